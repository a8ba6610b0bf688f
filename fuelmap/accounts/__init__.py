"""The carbon of living trees (Filipchuk 2024), and its yearly budget (Zamolodchikov 2013)."""
