"""What happens between two years: fires, growth, felling and new forest."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import cycle

import numpy as np
import shapely

from fuelmap.synthetic.forest import MEAN_AGE, Stands, forest_score
from fuelmap.synthetic.geography import Mask, Places
from fuelmap.synthetic.ground import Ground
from fuelmap.synthetic.noise import point_keys, uniform
from fuelmap.synthetic.sizes import Size

FIRE_TYPES = ("surface", "crown", "surface", None, "surface")
FELLED_SHARE_OF_MATURE = 0.02
SURVIVING_SURFACE_FIRE = 0.85


@dataclass(frozen=True)
class Fire:
    perimeter: shapely.Polygon  # in the grid's CRS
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
        fires.append(Fire(perimeter, kind, date(year, 4, 20) + timedelta(int(140 * season))))
    return fires


def next_year(
    stands: Stands, forested: Mask, places: Places, fires: list[Fire]
) -> tuple[Stands, Mask]:
    """The stands a year on, after these fires, and which of them are then forest."""
    x_m, y_m = 1000 * places.x[stands.index], 1000 * places.y[stands.index]
    killed, stocking = np.zeros_like(forested), stands.stocking.copy()
    for fire in fires:
        burned = shapely.contains_xy(fire.perimeter, x_m, y_m)
        if fire.type == "crown":
            killed |= burned
        else:
            stocking[burned] = np.maximum(stocking[burned] * SURVIVING_SURFACE_FIRE, 0.2)

    age = stands.age + 1
    mature = stands.age > 1.1 * MEAN_AGE[stands.species]
    felled = mature & (stands.felling_draw < FELLED_SHARE_OF_MATURE)
    age[felled], stocking[felled] = 0, 0.3
    age[~forested] = 8  # about when a satellite first sees young trees
    return replace(stands, age=age, stocking=stocking), ~killed
