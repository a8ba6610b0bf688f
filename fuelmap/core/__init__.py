"""Values that every subject shares: the catalogue of layers, names, classes, sums and errors."""
