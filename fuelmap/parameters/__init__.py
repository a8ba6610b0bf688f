"""Coefficient tables, and their resolution to dense arrays."""
