"""The format of parameter tables, and the shipped ones."""
