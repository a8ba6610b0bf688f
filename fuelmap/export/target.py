"""The grid to export onto."""

import math
from pathlib import Path

import numpy as np
from affine import Affine

from fuelmap.core.errors import InputError
from fuelmap.export.cells import Target
from fuelmap.export.model_grid import model_grid
from fuelmap.io.crs import is_geographic, parse_crs, transform_points
from fuelmap.io.grid import Grid
from fuelmap.io.netcdf.dataset import ANY_LAYER, is_netcdf
from fuelmap.io.numbers import parse_number
from fuelmap.io.open_files import reusing_open_files
from fuelmap.io.raster_file import inspect_raster

MOST_CELLS = 1_000_000_000
COARSEST_DEGREES = 30.0


def target_grid(text: str, source: Grid) -> Target:
    """`text` is a cell size in degrees, or the path of a raster or a model's file."""
    try:
        degrees = parse_number(text.replace(",", "."), ".")
    except ValueError:
        found = _of_file(Path(text))
    else:
        found = _in_degrees(degrees, source)
    if found.window.size > MOST_CELLS:
        raise InputError(
            f"--grid {text}: {found.window.size:,} cells is over the limit of {MOST_CELLS:,}. "
            "Choose a coarser grid."
        )
    return Target.of(found) if isinstance(found, Grid) else found


def _of_file(path: Path) -> Grid | Target:
    if is_netcdf(path):
        return model_grid(path)
    with reusing_open_files(GDAL_NETCDF_ASSUME_LONGLAT="YES"):  # Models seldom name a CRS.
        grid = inspect_raster(path, band=1, layer=ANY_LAYER).grid
    if grid.transform.b or grid.transform.d:
        raise InputError(f"{path}: its rows are turned against its CRS. Give a north-up grid.")
    return grid


def _in_degrees(size: float, source: Grid) -> Grid:
    """Cells on multiples of `size` round the source; across 180, longitudes run on past it."""
    if not 1e-6 <= size <= COARSEST_DEGREES:
        raise InputError(
            f"--grid {size:g}: give the cell size in degrees, up to {COARSEST_DEGREES:g}, such as "
            "0.25. For cells in metres, give a raster that has them."
        )
    crs = parse_crs("EPSG:4326", "--grid")
    bounds = source.bounds_in(crs)
    assert bounds is not None
    # Edges bulge between the points that the bounds come from.
    margin = 0.0 if is_geographic(source.crs) else 1e-3 * (bounds[3] - bounds[1])
    left, bottom = (math.floor((edge - margin) / size + 1e-9) for edge in bounds[:2])
    right, top = (math.ceil((edge + margin) / size - 1e-9) for edge in bounds[2:])
    if _holds_pole(source, crs) or (right - left) * size >= 360:
        left = math.floor(-180 / size + 1e-9)
        right = left + math.ceil(360 / size - 1e-9)
    limit = math.ceil(90 / size - 1e-9)
    top = limit if _holds_pole(source, crs) else min(top, limit)
    turn = 360.0 * (left * size < -180 - size)
    transform = Affine(size, 0, left * size + turn, 0, -size, top * size)
    return Grid(crs, transform, top - max(bottom, -limit), right - left)


def _holds_pole(source: Grid, degrees: str) -> bool:
    if is_geographic(source.crs):
        return False
    pole = transform_points(degrees, source.crs, np.zeros(1), np.full(1, 90.0))
    col, row = source.positions(*pole)
    return bool(0 < col[0] < source.width and 0 < row[0] < source.height)
