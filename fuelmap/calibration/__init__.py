"""Fitting parameter tables to field data."""
