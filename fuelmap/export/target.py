"""The grid to export onto."""

import math
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from fuelmap.core.errors import InputError
from fuelmap.io.crs import is_geographic, parse_crs, transform_points
from fuelmap.io.grid import Grid
from fuelmap.io.numbers import parse_number
from fuelmap.io.raster_file import ANY_LAYER, inspect_raster

MOST_CELLS = 1_000_000_000
COARSEST_DEGREES = 30.0


def target_grid(text: str, source: Grid) -> Grid:
    """`text` is a cell size in degrees, or the path of a raster whose grid to take."""
    try:
        degrees = parse_number(text.replace(",", "."), ".")
    except ValueError:
        with rasterio.Env(GDAL_NETCDF_ASSUME_LONGLAT="YES"):  # Models' files seldom name a CRS.
            grid = inspect_raster(Path(text), band=1, layer=ANY_LAYER).grid
        if grid.transform.b or grid.transform.d:
            raise InputError(f"{text}: its grid is rotated. Give a north-up one.") from None
    else:
        grid = _in_degrees(degrees, source)
    if grid.window.size > MOST_CELLS:
        raise InputError(
            f"--grid {text}: {grid.window.size:,} cells is over the limit of {MOST_CELLS:,}. "
            "Choose a coarser grid."
        )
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
