"""A seeded synthetic landscape, to try the product and to time it.

Every number in this package is invented to look plausible. None describes a real forest, and none
enters the fuel models.
"""
