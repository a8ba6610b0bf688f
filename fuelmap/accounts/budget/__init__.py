"""The ROBUL forest carbon budget (Zamolodchikov 2013)."""
