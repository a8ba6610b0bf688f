"""Rasters, polygons and constants, read alike on one grid."""
