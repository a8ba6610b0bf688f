"""Downscaling a coarse soil map."""
