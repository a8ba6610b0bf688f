"""Soil organic carbon in the top 30 cm (Chernova 2021): from profiles to maps and totals."""
