"""Soil organic carbon in the top 30 cm, from profiles to stocks by legend unit and district."""
