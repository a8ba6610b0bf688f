"""Carbon in a soil horizon (Chernova 2021)."""

from typing import NamedTuple, TypeVar

from fuelmap.core.arrays import Floats

DEPTH_CM = 30.0
MOST_LITTER_CM = 10.0
ORGANIC_FROM_PERCENT = 15.0
LITTER_FROM_PERCENT = 35.0

TYURIN_FACTOR = 1.28
TYURIN_FACTOR_ERROR = 0.19
CARBON_IN_PEATY_MATTER = 0.5
# The conventional factor, and the median ratio in the soil register where it gives both.
HUMUS_PER_CARBON = 1.724

Value = TypeVar("Value", float, Floats)


class DensityFunction(NamedTuple):
    """The coefficients of equation 1, for one group of soils."""

    a1: float  # g/cm3
    a2: float  # g/cm2
    a3: float  # cm
    a4: float  # g/cm3 times per cent
    a5: float  # per cent


def mineral_density(
    function: DensityFunction, mid_depth_cm: Value | float, humus_percent: Value
) -> Value:
    """Bulk density of a mineral horizon, g/cm3 (equation 1).

    density = a1 - a2 / (mid-depth + a3) + a4 / (humus + a5)
    """
    a1, a2, a3, a4, a5 = function
    return a1 - a2 / (mid_depth_cm + a3) + a4 / (humus_percent + a5)


def horizon_stock(
    carbon_percent: Value, density: Value, thickness_cm: float, stones_percent: float = 0.0
) -> Value:
    """Carbon in t/ha. With density in g/cm3, per cent times g/cm2 is t/ha as it stands.

    stock = carbon * density * thickness * (1 - stones / 100)
    """
    return carbon_percent * density * thickness_cm * (1 - stones_percent / 100)


def peat_stock(ash_percent: float, carbon_in_matter_percent: float, density: float) -> float:
    """Carbon in 30 cm of peat, t/ha (Table 2).

    stock = (1 - ash / 100) * carbon in organic matter * density * 30
    """
    return horizon_stock((1 - ash_percent / 100) * carbon_in_matter_percent, density, DEPTH_CM)
