"""The steps of a run, and what each depends on."""
