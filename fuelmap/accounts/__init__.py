"""Totals, comparisons, emissions and carbon accounts."""
