"""The steps that downscale the soil map."""
