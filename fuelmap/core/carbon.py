"""The carbon fractions of dry matter."""

LITTER_CARBON_FRACTION = 0.379
LITTER_CARBON_SOURCE = (
    "Chernova 2021 gives 0.379 for the organic matter of litter; using it for dry mass, "
    "ash included, is an assumption"
)
CONIFER_CARBON_FRACTION = 0.5  # Filipchuk 2024
BROADLEAF_CARBON_FRACTION = 0.47  # Filipchuk 2024

T_HA_PER_KG_M2 = 10.0
