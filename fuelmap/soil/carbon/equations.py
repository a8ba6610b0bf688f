"""Carbon in a soil horizon (Chernova 2021)."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

DEPTH_CM = 30.0
MOST_LITTER_CM = 10.0
ORGANIC_FROM_PERCENT = 15.0
LITTER_FROM_PERCENT = 35.0

TYURIN_FACTOR = 1.28
TYURIN_FACTOR_ERROR = 0.19
CARBON_IN_PEATY_MATTER = 0.5
# The conventional factor, and the median ratio in the soil register where it gives both.
HUMUS_PER_CARBON = 1.724

Value = TypeVar("Value", float, NDArray[np.float64])


def mineral_density(a: Sequence[float], mid_depth_cm: Value | float, humus_percent: Value) -> Value:
    """Bulk density of a mineral horizon, g/cm3, from the coefficients a1 to a5 (equation 1)."""
    return a[0] - a[1] / (mid_depth_cm + a[2]) + a[3] / (humus_percent + a[4])


def horizon_stock(
    carbon_percent: Value, density: Value, thickness_cm: float, stones_percent: float = 0.0
) -> Value:
    """Carbon in t/ha. With density in g/cm3, per cent times g/cm2 is t/ha as it stands."""
    return carbon_percent * density * thickness_cm * (1 - stones_percent / 100)


def peat_stock(ash_percent: float, carbon_in_matter_percent: float, density: float) -> float:
    """Carbon in 30 cm of peat, t/ha."""
    return horizon_stock((1 - ash_percent / 100) * carbon_in_matter_percent, density, DEPTH_CM)
