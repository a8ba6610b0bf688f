"""The configuration of `fuelmap soil-carbon`."""

from fuelmap.config.base import Section


class SoilCarbonConfig(Section):
    """Options of the soil carbon maps."""
