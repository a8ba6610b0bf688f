"""The builders of the shipped parameter tables; `regenerate_tables.py` runs them all."""
