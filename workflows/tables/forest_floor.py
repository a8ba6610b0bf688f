"""The curve of forest-floor consumption, fitted to burned plots in Canada and Alaska."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from fuelmap.core.arrays import Floats, Mask
from fuelmap.fire.combustion import USUAL_BUI, ceiling_at, levelling
from fuelmap.io.tables import read_table

CREDIT = "de Groot et al. 2009 (doi 10.1139/X08-192) and Walker et al. 2020 (10.3334/ORNLDAAC/1744)"
SHALLOW_T_HA = 100.0  # The litter model hardly gives more.

_G_CARBON_M2_PER_DRY_T_HA = 50.0
_REWEIGHTINGS = 5


@dataclass(frozen=True)
class Plots:
    """Dry t/ha before a fire and consumed by it; `bui` is NaN where unknown."""

    load: Floats
    consumed: Floats
    bui: Floats
    fire: NDArray[np.str_]
    study: NDArray[np.str_]
    is_wildfire: Mask

    def take(self, chosen: Mask) -> "Plots":
        return Plots(*(column[chosen] for column in vars(self).values()))


class Curve(NamedTuple):
    """The columns of completeness.csv that have these names."""

    completeness: float
    ceiling_t_ha: float
    bui_exponent: float

    def consumed(self, load: Floats, bui: Floats | None = None) -> Floats:
        index = np.full(load.size, np.nan) if bui is None else bui
        index = np.nan_to_num(index, nan=USUAL_BUI)
        ceiling = ceiling_at(index, self.ceiling_t_ha, self.bui_exponent)
        return self.completeness * load * levelling(load, self.completeness, ceiling)


def read_plots(sources: Path) -> Plots:
    """Every plot with a load and a loss; Walker's copy of de Groot's plots is left out."""
    columns = ["site", "fire_type", "load_t_ha", "consumed_t_ha", "bui"]
    groot = read_table(sources / "data/fire/degroot2009_forest_floor.csv", columns, columns)
    columns = ["study", "fire_group", "soil_c_prefire_g_m2", "soil_c_burned_g_m2", "bui"]
    walker = read_table(sources / "data/fire/walker2020_above_plots.csv", columns, columns)
    load, consumed = (walker.numbers(name) / _G_CARBON_M2_PER_DRY_T_HA for name in columns[2:4])
    plots = Plots(
        np.r_[groot.numbers("load_t_ha"), load],
        np.r_[groot.numbers("consumed_t_ha"), consumed],
        np.r_[groot.numbers("bui"), walker.numbers("bui")],
        np.array([*groot.text("site"), *walker.text("fire_group")]),
        np.array(["de Groot"] * len(groot) + list(walker.text("study"))),
        np.r_[np.array(groot.text("fire_type")) == "wildfire", np.full(len(walker), True)],
    )
    return plots.take(~np.isnan(plots.load + plots.consumed) & (plots.study != "CAN_deGroot"))


def fit_curve(plots: Plots) -> Curve:
    """To the wildfires. The exponent comes second, so the usual BUI changes nothing."""
    wild = plots.take(plots.is_wildfire)
    curve = _fit(Curve(0.7, 70.0, 0.0), wild, None, ["completeness", "ceiling_t_ha"])
    return _fit(curve, wild, wild.bui, ["bui_exponent"])


def _fit(start: Curve, plots: Plots, bui: Floats | None, free: list[str]) -> Curve:
    """Least squares, with a plot's variance in proportion to its predicted consumption."""

    def with_values(values: Floats) -> Curve:
        return start._replace(**dict(zip(free, values.tolist(), strict=True)))

    def residuals(values: Floats, weights: Floats) -> Floats:
        return (with_values(values).consumed(plots.load, bui) - plots.consumed) * weights

    values = np.array([getattr(start, name) for name in free])
    for _ in range(_REWEIGHTINGS):
        weights = with_values(values).consumed(plots.load, bui) ** -0.5
        values = least_squares(residuals, values, args=[weights]).x
    return with_values(values)


def spread_between_fires(plots: Plots, curve: Curve) -> float:
    """The standard deviation, over wildfires, of measured over predicted consumption."""
    wild = plots.take(plots.is_wildfire)
    fire = np.unique(wild.fire, return_inverse=True)[1]
    ratios = np.bincount(fire, wild.consumed) / np.bincount(fire, curve.consumed(wild.load))
    return float(ratios.std(ddof=1))
