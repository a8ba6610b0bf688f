"""Field plots: where they lie, and the loads measured on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from fuelmap.compare.maps import MASS_LAYERS
from fuelmap.compare.measures import amounts, require_unit
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import LOADS
from fuelmap.io.crs import is_geographic, parse_crs, source_crs
from fuelmap.io.numbers import parse_numbers
from fuelmap.io.tables import Table
from fuelmap.stand_table.files import StandFile

_COLUMNS = {
    "lon": ("longitude", "long", "долгота"),
    "lat": ("latitude", "широта"),
    "x": ("easting",),
    "y": ("northing",),
    **{name: (LOADS[name].meaning_ru.partition(",")[0],) for name in MASS_LAYERS},
}


@dataclass(frozen=True)
class Plots:
    """`x` and `y` are in `crs`, and `observed` in each layer's unit; NaN is not given."""

    table: Table
    crs: str
    x: Floats
    y: Floats
    observed: dict[str, Floats]


def read_plots(path: Path, crs: str | None, layer: str | None, encoding: str | None) -> Plots:
    """A table with coordinates, or a layer of points or of small polygons."""
    file = StandFile.read(path, _COLUMNS, layer, encoding)
    table = file.table
    if not (measured := [name for name in MASS_LAYERS if name in table]):
        raise InputError(
            f"{path}: no column is named like a layer ({listing(MASS_LAYERS, 20)}). Its columns "
            f"are: {listing(table.header, 30)}. Rename those that hold the measured loads."
        )
    if not len(table):
        raise InputError(f"{path}: has a header but no plots. Add a row for each.")
    for name in measured:
        require_unit(table, name, LOADS[name].unit)
    observed = {name: amounts(table, name) for name in measured}
    if file.polygons:
        centres = shapely.centroid(shapely.from_wkb(file.polygons.shapes, on_invalid="ignore"))
        x, y = shapely.bounds(centres).T[:2]
        return Plots(table, source_crs(file.polygons.crs, crs, path), x, y, observed)
    has_degrees, has_xy = ("lon" in table and "lat" in table), ("x" in table and "y" in table)
    if not (has_degrees or (has_xy and crs)):
        raise InputError(
            f"{path}: needs the columns lon and lat, or x and y with `crs`. Its columns are: "
            f"{listing(table.header, 30)}."
        )
    wkt = parse_crs(crs or "EPSG:4326", path)
    if has_xy and crs and not (has_degrees and is_geographic(wkt)):
        return Plots(table, wkt, table.numbers("x"), table.numbers("y"), observed)
    if not is_geographic(wkt):
        raise InputError(f"{path}: `crs` is not in degrees. Name such coordinates x and y.")
    return Plots(table, wkt, _degrees(table, "lon", 360), _degrees(table, "lat", 90), observed)


def _degrees(table: Table, column: str, limit: float) -> Floats:
    # No angle has thousands, so 56,125 is beyond doubt.
    values, faults = parse_numbers([cell.replace(",", ".") for cell in table.text(column)], ".")
    if wrong := [*faults, *np.flatnonzero(np.abs(values) > limit).tolist()]:
        raise InputError(
            f"{table.where(wrong[0])}: {column} '{table.text(column)[wrong[0]][:40]}' is not in "
            "decimal degrees. Convert it, or name metres x and y and give `crs`."
        )
    return values
