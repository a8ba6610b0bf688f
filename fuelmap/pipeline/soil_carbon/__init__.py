"""The steps of `fuelmap soil-carbon`."""
