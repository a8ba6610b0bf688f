"""The fuel models on a table of stands, for `fuelmap stands` and `fuel_table`."""
