"""The configuration file: its YAML, its model and its error messages."""
