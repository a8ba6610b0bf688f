"""Slope and aspect by Horn's method, in true metres on any grid."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats

_DROPPED_BITS = 50  # Of a float64's 53.
_HORN_WEIGHTS = (1.0, 2.0, 1.0)


def slope_and_aspect(elevation: Floats, pixels: NDArray[np.intp], axes: Floats) -> Floats:
    """Rows of elevation (m), slope (degrees), and the east and north parts of the aspect.

    `elevation` has a border of one pixel round the window that `pixels` lie in, and `axes` are
    those of `io.ground`. Aspect is a unit vector downhill, since it is circular; on flat ground
    it is zero.
    """
    width = elevation.shape[1]
    corner = pixels + 2 * (pixels // (width - 2))
    steps = np.arange(3)[:, np.newaxis] * width + np.arange(3)
    around = elevation.ravel().take(corner + steps[..., np.newaxis])
    per_col, per_row = _rise(around), _rise(around.swapaxes(0, 1))
    col_east, col_north, row_east, row_north = axes
    area = col_east * row_north - col_north * row_east
    east = (per_col * row_north - per_row * col_north) / area
    north = (per_row * col_east - per_col * row_east) / area
    gradient = np.sqrt(east * east + north * north)
    length = np.where(gradient > 0, gradient, np.inf)
    return np.stack(
        [around[1, 1], np.degrees(np.arctan(gradient)), -east / length, -north / length]
    )


def _rise(lines: Floats) -> Floats:
    """Metres gained per step along three lines of three; beside a gap, from those that exist."""
    total, weights = np.zeros(lines.shape[-1]), np.full(lines.shape[-1], sum(_HORN_WEIGHTS))
    for weight, (before, here, after) in zip(_HORN_WEIGHTS, lines, strict=True):
        rise = (after - before) / 2
        gaps = np.flatnonzero(np.isnan(rise))
        one_sided = np.fmax(here[gaps] - before[gaps], after[gaps] - here[gaps])  # One is NaN.
        rise[gaps] = np.nan_to_num(one_sided)
        weights[gaps] -= weight * np.isnan(one_sided)
        total += weight * rise
    return total / np.maximum(weights, 1.0)


def in_classes(terrain: Floats) -> list[Floats]:
    """The rows of `slope_and_aspect`, with the slope cut to three binary digits and each part of
    the aspect rounded to a quarter. Trees grow half as fast again on so few distinct values.
    """
    elevation, slope, east, north = terrain
    coarse_slope = (slope.view(np.int64) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float64)
    return [elevation, coarse_slope, np.rint(4 * east) / 4, np.rint(4 * north) / 4]
