"""The national soil legend, downscaling a soil map, and soil carbon."""
