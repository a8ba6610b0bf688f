"""Height by age and site class, and normal basal area by height, fitted to the plots."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from fuelmap.calibration.forms import GROUP_OF
from fuelmap.calibration.plot_database import CREDIT
from fuelmap.calibration.plots import Plots
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import CONIFERS, SPECIES
from fuelmap.io.table_writer import write_table

BASE_AGE_50 = ("birch", "aspen", "other_softwood")
CURVE_AGES = (*range(10, 60, 5), *range(60, 160, 10), *range(160, 320, 20))
CURVE_CODES = range(4, 13)
HEIGHTS = (*range(1, 11), *range(12, 42, 2))
LEAST_PLOTS = 50

_SCALE = (
    "Schepaschenko et al. 2017: at 100 years code 0 is 49-53 m and code 12 is 5-8 m, in equal "
    "steps; class midpoints"
)


def height_at_100(site_code: ArrayLike) -> Floats:
    """The published scale of site codes, in m."""
    return 51.0 - (51.0 - 6.5) / 12 * np.asarray(site_code, dtype=np.float64)


@dataclass(frozen=True)
class SiteCurve:
    """A Chapman-Richards curve through `share` of the published scale at the base age."""

    base_age: float
    rate: float
    shape: float
    shape_by_code: float
    share: float = 1.0

    def height(self, age: ArrayLike, site_code: ArrayLike) -> Floats:
        """Mean height in m."""
        growth = np.expm1(-self.rate * np.asarray(age)) / np.expm1(-self.rate * self.base_age)
        shape = self.shape * np.exp(self.shape_by_code * (np.asarray(site_code) - 8.0))
        return self.share * height_at_100(site_code) * growth**shape


def fit_site_curve(plots: Plots, base_age: float) -> SiteCurve:
    """A robust fit. The scale is published for 100 years, so only another base age frees it."""

    def errors(values: Floats) -> Floats:
        curve = SiteCurve(base_age, *values)
        return np.sqrt(curve.height(plots.age, plots.site_code)) - np.sqrt(plots.height)

    start = [0.02, 1.2, 0.0] if base_age == 100 else [0.02, 1.2, 0.0, 0.7]
    fit = least_squares(errors, start, loss="soft_l1", f_scale=0.2, x_scale="jac")
    return SiteCurve(base_age, *fit.x)


def write_site_tables(plots: Plots, destination: Path) -> None:
    """Write site_height.csv, site_curves.csv and normal_basal_area.csv."""
    measured = plots[(plots.age >= 5) & (plots.height > 0) & np.isfinite(plots.site_code)]
    heights, curves = [], []
    for species in SPECIES:
        base_age = 50 if species in BASE_AGE_50 else 100
        alike = [name for name in SPECIES if (name in BASE_AGE_50) == (base_age == 50)]
        # Foresters class all these species on one scale, so one curve serves them.
        pool = measured[np.isin(measured.species, alike)]
        curve = fit_site_curve(pool, base_age)
        source = f"{len(pool)} {CREDIT}; one curve for the species of base age {base_age}"
        origins = [("published", _SCALE) if base_age == 100 else ("fitted", source)] * 13
        origins.append(("assumption", "the scale ends at code 12, and is carried one step on"))
        heights += [
            (species, code, round(float(curve.height(base_age, code)), 2), *origin)
            for code, origin in enumerate(origins)
        ]
        basis = "fitted" if species in pool.species and species != "dwarf_pine" else "assumption"
        short = f"{len(pool)} plots of base age {base_age} in Schepaschenko et al. 2017"
        curves += [
            (species, age, code, round(float(curve.height(age, code)), 2), basis, short)
            for age in CURVE_AGES
            for code in CURVE_CODES
        ]
    tail = ("height_m", "basis", "source")
    write_table(destination / "site_height.csv", ("species", "site_code", *tail), heights)
    write_table(destination / "site_curves.csv", ("species", "age", "site_code", *tail), curves)
    write_table(
        destination / "normal_basal_area.csv",
        ("species", "height_m", "basal_area_m2_ha", "basis", "source"),
        _normal_basal_areas(plots),
    )


def _normal_basal_areas(plots: Plots) -> Iterator[tuple[object, ...]]:
    # The database cuts stocking off at the top of the valid range.
    uncut = plots.stocking < INPUTS["stocking"].limits[1]
    plots = plots[uncut & (plots.stocking > 0) & (plots.basal_area > 0) & (plots.height >= 1.5)]
    for species in SPECIES:
        label, chosen = next(p for p in _pools(plots, species) if p[1].sum() >= LEAST_PLOTS)
        pool = plots[chosen]

        def errors(values: Floats, pool: Plots = pool) -> Floats:
            return np.log(_basal_area(values, pool.height) * pool.stocking / pool.basal_area)

        bounds = ([1.0, 0.005, 0.2], [300.0, 1.0, 1.5])
        fit = least_squares(errors, [40, 0.06, 1], bounds=bounds, loss="soft_l1", f_scale=0.1)
        basis = "fitted" if species in pool.species else "assumption"
        for height in (height for height in HEIGHTS if height <= pool.height.max() + 2):
            area = round(float(_basal_area(fit.x, height)), 1)
            yield species, height, area, basis, f"{len(pool)} {CREDIT}: {label}"


def _pools(plots: Plots, species: str) -> Iterator[tuple[str, Mask]]:
    """Ever wider sets of plots that can stand for a species."""
    yield species, plots.species == species
    # Stone birch weighs like an oak, but its stands are shaped like those of a birch.
    groups = GROUP_OF | {"stone_birch": GROUP_OF["birch"]}
    group = [name for name in SPECIES if groups[name] == groups[species]]
    yield groups[species], np.isin(plots.species, group)
    conifer = species in CONIFERS
    yield "conifers" if conifer else "broadleaves", np.isin(plots.species, [*CONIFERS]) == conifer


def _basal_area(values: Floats, height: ArrayLike) -> Floats:
    most, rate, shape = values
    return most * (-np.expm1(-rate * np.asarray(height))) ** shape
