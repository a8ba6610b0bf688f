"""Loads and emissions on an emission model's grid."""
