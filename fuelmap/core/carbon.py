"""Litter carbon (Ershov 2024), and the carbon fractions of dry matter."""

from fuelmap.core.compiler import kernel

LITTER_CARBON_FRACTION = 0.379  # Chernova 2021
CONIFER_CARBON_FRACTION = 0.5  # Filipchuk 2024
BROADLEAF_CARBON_FRACTION = 0.47  # Filipchuk 2024

T_HA_PER_KG_M2 = 10.0


@kernel
def litter_carbon(
    c_min: float, c_max: float, k_region: float, k_species: float, k_land_use: float
) -> float:
    """Litter carbon in t C/ha, from the soil's least and greatest stock in kg/m2."""
    return (c_min + (c_max - c_min) / 2 * k_region * k_species) * k_land_use * T_HA_PER_KG_M2
