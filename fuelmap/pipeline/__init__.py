"""The steps of a run, what each depends on, and where they execute."""
