"""What the `fuelmap` package exports."""
