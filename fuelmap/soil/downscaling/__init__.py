"""Downscaling a coarse soil map (Ershov 2024)."""
