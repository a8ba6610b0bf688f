"""Stocks from surveys of farmland, which measure the mineral soil directly."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.layers import INPUTS, Input
from fuelmap.soil.carbon import equations as model
from fuelmap.soil.carbon.stocks import LITTER, MINERAL, Flag, Stocks
from fuelmap.soil.carbon.tables import DENSITY_RANGE, STOCK_RANGE
from fuelmap.soil.carbon.units import SoilUnits

# The lower limits tell an untagged fill of 0, or humus as a fraction, from a soil.
DETAIL_INPUTS = {
    "soil": INPUTS["soil"],
    "humus": Input("humus", "Humus", "per cent", (0.15, model.ORGANIC_FROM_PERCENT)),
    "density": Input("density", "Bulk density", "g/cm3", (0.1, DENSITY_RANGE[1])),
    "stock": Input("stock", "Carbon in 30 cm of mineral soil", "t C/ha", (1, STOCK_RANGE[1])),
}


def humus_stock(
    humus: Floats, density: Floats, by_tyurin: bool, soil: Classes, units: SoilUnits
) -> Floats:
    """Carbon in 30 cm, t/ha. A missing density comes from the soil's function, if it has one."""
    index, soils = combine(soil)
    density = density.copy()
    for position, (code,) in enumerate(soils):
        if coefficients := units.density_function(code):
            own = (index == position) & np.isnan(density)
            density[own] = model.mineral_density(coefficients, model.DEPTH_CM / 2, humus[own])
    density[(density < DENSITY_RANGE[0]) | (density > DENSITY_RANGE[1])] = np.nan
    carbon = humus / model.HUMUS_PER_CARBON * (model.TYURIN_FACTOR if by_tyurin else 1.0)
    return model.horizon_stock(carbon, density, model.DEPTH_CM)


def surveyed(
    beneath: Stocks,
    places: NDArray[np.intp],
    mineral: Floats,
    relative_error: float,
    keeps_litter: bool,
) -> Stocks:
    """The stocks of surveyed places: mineral soil fills the 30 cm, so no peat is left in them."""
    pools = np.zeros((len(beneath.pools), places.size))
    pools[MINERAL] = mineral
    flags, litter_error = np.full(places.size, Flag.DETAIL, np.uint8), np.zeros(places.size)
    if keeps_litter:
        known = beneath.has_stock[places]
        pools[LITTER] = np.where(known, beneath.pools[LITTER, places], 0.0)
        litter_error = np.where(known, beneath.litter_error[places], 0.0)
        assumed = np.uint8(Flag.LITTER_ASSUMED)
        flags |= np.where(known, beneath.flags[places] & assumed, assumed)
    return Stocks(pools, np.hypot(relative_error * mineral, litter_error), litter_error, flags)
