"""What happens between two years: fires, growth, felling and new forest."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import cycle

import numpy as np
import shapely

from fuelmap.core.arrays import Mask
from fuelmap.synthetic.forest import MEAN_AGE, Stands, forest_score, measure
from fuelmap.synthetic.geography import Places
from fuelmap.synthetic.ground import Ground
from fuelmap.synthetic.noise import Floats, point_keys, uniform
from fuelmap.synthetic.sizes import Size

FIRE_TYPES = ("surface", "crown", "surface", None, "surface")
FELLED_SHARE_OF_MATURE = 0.02
SURVIVING_SURFACE_FIRE = 0.85
KILLING_TYPES = ("crown", "stand_replacing")
REGROWTH_YEARS = 11  # The first year's youngest stands follow a felling so long ago.


@dataclass(frozen=True)
class Fire:
    perimeter: shapely.Geometry  # in the grid's CRS
    type: str | None
    day: date


def light_fires(size: Size, places: Places, ground: Ground) -> list[Fire]:
    """Every year's fires: each starts well inside a forest and is drawn out by the wind."""
    if not size.fires_per_year:
        return []
    inner = (np.abs(places.x) < 0.9 * places.x.max()) & (np.abs(places.y) < 0.9 * places.y.max())
    deep = np.flatnonzero(inner & (forest_score(size, places, ground) > 1))
    keys = point_keys(places.x[deep], places.y[deep])
    years = np.repeat(size.years, size.fires_per_year).tolist()
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    fires = []
    for year, kind, start in zip(years, cycle(FIRE_TYPES), np.argsort(keys, kind="stable")):
        extent, wind, season, *phases = (uniform(keys[[start]], n).item() for n in range(9))
        lobes = sum(np.sin(n * angle + 2 * np.pi * p) / n for n, p in enumerate(phases, 3))
        radius_m = (900 + 1500 * extent) * (1 + 0.35 * lobes)
        ring = radius_m * (1.5 * np.cos(angle) + 1j * np.sin(angle)) * np.exp(1j * np.pi * wind)
        ring += 1000 * complex(places.x[deep[start]], places.y[deep[start]])
        perimeter = shapely.Polygon(np.rint(np.column_stack([ring.real, ring.imag])))
        fire = Fire(perimeter, kind, date(year, 4, 20) + timedelta(int(140 * season)))
        fires += _with_lethal_flank(fire) if (kind, year) == ("crown", size.years[0]) else [fire]
    return fires


def _with_lethal_flank(fire: Fire) -> list[Fire]:
    """In its western half, the fire kills the trees without reaching their crowns."""
    left, bottom, _, top = fire.perimeter.bounds
    west = shapely.box(left, bottom, round(fire.perimeter.centroid.x), top)
    flank = replace(fire, perimeter=fire.perimeter & west, type="stand_replacing")
    return [replace(fire, perimeter=fire.perimeter - west), flank]


def next_year(
    stands: Stands, forested: Mask, places: Places, fires: list[Fire]
) -> tuple[Stands, Mask]:
    """The stands a year on, after these fires, and which of them are then forest."""
    x_m, y_m = 1000 * places.x[stands.index], 1000 * places.y[stands.index]
    killed, stocking = np.zeros_like(forested), stands.stocking.copy()
    for fire in fires:
        burned = shapely.contains_xy(fire.perimeter, x_m, y_m)
        if fire.type in KILLING_TYPES:
            killed |= burned
        else:
            stocking[burned] = np.maximum(stocking[burned] * SURVIVING_SURFACE_FIRE, 0.2)

    age = stands.age + 1
    felled = _is_due(stands)
    age[felled], stocking[felled] = 0, 0.3
    age[~forested] = 8  # about when a satellite first sees young trees
    return replace(stands, age=age, stocking=stocking), ~killed


def fellings(stands: Stands, first_year: int) -> tuple[Mask, dict[str, Floats]]:
    """Which of the first year's stands follow a felling or are felled next, when, and from what."""
    is_regrowth = stands.age < REGROWTH_YEARS
    age = np.where(is_regrowth, 1.2 * MEAN_AGE[stands.species], stands.age)
    year = np.where(is_regrowth, first_year - REGROWTH_YEARS, first_year + 1).astype(np.float32)
    earlier = measure(replace(stands, age=age))["growing_stock"].astype(np.float32)
    felled = stands.established & (is_regrowth | _is_due(stands))
    return felled, {"disturbance_year": year, "earlier_growing_stock": earlier}


def _is_due(stands: Stands) -> Mask:
    mature = stands.age > 1.1 * MEAN_AGE[stands.species]
    return mature & (stands.felling_draw < FELLED_SHARE_OF_MATURE)
