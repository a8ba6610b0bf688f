"""The grid of a model's NetCDF file, whose axes seldom say where their cells end."""

from pathlib import Path

import numpy as np
from affine import Affine

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.export.cells import Axis, Target
from fuelmap.io.crs import is_geographic
from fuelmap.io.grid import Grid, near_longitude
from fuelmap.io.netcdf import axes
from fuelmap.io.netcdf.dataset import ANY_LAYER, open_map
from fuelmap.io.netcdf.spacing import without_jump
from fuelmap.io.raster_file import inspect_raster

# Steps that differ by less than this share of a cell, beside the type's rounding, are the same.
_SAME_STEP = 1e-3


def model_grid(path: Path) -> Target:
    """Rows run from the north and columns from the west, in whatever order the file has them."""
    with open_map(path, ANY_LAYER) as found:
        crs, x, y = found.crs, found.x, found.y
    if crs is None:
        raise InputError(
            f"{path}: its axes '{x.name}' and '{y.name}' are not longitude and latitude, and no "
            "`grid_mapping` gives their projection or rotated pole. Add it, or give another grid."
        )
    if not is_geographic(crs):
        return Target.of(inspect_raster(path, band=1, layer=ANY_LAYER).grid)
    longitudes = _axis(path, x, without_jump(x.centres), is_latitude=False)
    latitudes = _axis(path, y, y.centres, is_latitude=True).reversed()
    if np.ptp(longitudes.centres) > 360 + 2 * x.rounding:
        raise InputError(f"{path}: its longitudes go round more than once. Cut off the halo.")
    grid = None
    if _is_even(longitudes.edges, x.rounding) and _is_even(latitudes.edges, y.rounding):
        width, height = (float(np.diff(own.edges).mean()) for own in (longitudes, latitudes))
        transform = Affine(width, 0, longitudes.edges[0], 0, height, latitudes.edges[0])
        grid = Grid(crs, transform, y.centres.size, x.centres.size)
    return Target(crs, longitudes.once_round(), latitudes, grid)


def _axis(path: Path, stored: axes.Axis, centres: Floats, is_latitude: bool) -> Axis:
    """Rising, with the file's bounds or else those that the model is known to use."""
    order = centres.argsort()
    centres = centres[order]
    if stored.bounds is not None:
        bounds = np.sort(near_longitude(stored.bounds[order].T, centres), axis=0)
        edges = np.append(bounds[0], bounds[1, -1])
        if (np.abs(edges[1:] - bounds[1]) > 0.1 * np.diff(edges)).any():
            raise InputError(f"{path}: the cells of '{stored.name}' have gaps. Give a whole grid.")
    elif centres.size < 2:
        raise InputError(
            f"{path}: its axis '{stored.name}' has one value, so the cell has no size."
        )
    else:
        edges = _edges(centres, stored.rounding, is_latitude)
    if not (np.diff(edges) > 0).all() or not (np.diff(centres) > 0).all():
        raise InputError(f"{path}: its axis '{stored.name}' has missing or repeated values.")
    return Axis(centres, edges)


def _edges(centres: Floats, rounding: float, is_latitude: bool) -> Floats:
    if is_latitude and centres.size > 4 and not _is_even(centres, rounding):
        centres = _as_whole_polar_cells(centres, rounding)
    if _is_even(centres, rounding):
        half_step = np.diff(centres).mean() / 2
        return np.linspace(centres[0] - half_step, centres[-1] + half_step, centres.size + 1)
    if is_latitude and (gaussian := _gaussian_edges(centres)) is not None:
        return gaussian
    between = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - between[0]], between, [2 * centres[-1] - between[-1]]])


def _as_whole_polar_cells(latitudes: Floats, rounding: float) -> Floats:
    """GEOS-Chem centres its half cells off the pole: 89, 86, 82 stand for 90, 86, 82."""
    step, whole = np.median(np.diff(latitudes)), latitudes.copy()
    is_half = np.abs(90 - step / 4 - np.abs(whole)) < 0.05 * step
    whole[is_half] = 90 * np.sign(whole[is_half])
    return whole if _is_even(whole, rounding) else latitudes


def _gaussian_edges(latitudes: Floats) -> Floats | None:
    """Each band of a Gaussian grid covers the share of the sphere that its weight gives."""
    from scipy.special import roots_legendre

    if not np.allclose(latitudes, -latitudes[::-1], atol=0.01):
        return None
    sines, weights = roots_legendre(latitudes.size)
    if not np.allclose(np.degrees(np.arcsin(sines)), latitudes, rtol=0, atol=2 / latitudes.size):
        return None
    return np.degrees(np.arcsin(np.concatenate([[-1], np.cumsum(weights[:-1]) - 1, [1]])))


def _is_even(values: Floats, rounding: float) -> bool:
    line, step = np.linspace(values[0], values[-1], values.size, retstep=True)
    return bool(np.abs(values - line).max() <= _SAME_STEP * abs(step) + 2 * rounding)
