"""A configuration as work: which steps it needs, in what order, and the manifest."""
