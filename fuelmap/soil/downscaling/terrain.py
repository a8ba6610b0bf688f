"""Slope and aspect by Horn's method, in true metres on any grid."""

import math

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.compiler import inline, kernel

Floats = NDArray[np.float64]

_DROPPED_BITS = 50  # Of a float64's 53.


@inline
def _rise(elevation: Floats, row: int, col: int, down: int, across: int) -> float:
    """Metres gained per step along an axis; beside a gap, from the neighbours that exist."""
    total, weights = 0.0, 0.0
    for side in range(-1, 2):
        r, c = row + side * across, col + side * down
        before, here = elevation[r - down, c - across], elevation[r, c]
        after = elevation[r + down, c + across]
        rise = (after - before) / 2
        if np.isnan(rise):
            rise = here - before if np.isnan(after) else after - here
        if not np.isnan(rise):
            weight = 1.0 if side else 2.0
            total, weights = total + weight * rise, weights + weight
    return total / weights if weights else 0.0


@kernel
def slope_and_aspect(elevation: Floats, pixels: NDArray[np.intp], axes: Floats) -> Floats:
    """Rows of elevation (m), slope (degrees), and the east and north parts of the aspect.

    `elevation` has a border of one pixel round the window that `pixels` lie in, and `axes` are
    those of `io.ground`. Aspect is a unit vector downhill, since it is circular; on flat ground
    it is zero.
    """
    width = elevation.shape[1] - 2
    result = np.zeros((4, pixels.size))
    for i in range(pixels.size):
        row, col = pixels[i] // width + 1, pixels[i] % width + 1
        per_col, per_row = _rise(elevation, row, col, 0, 1), _rise(elevation, row, col, 1, 0)
        col_east, col_north, row_east, row_north = axes[0, i], axes[1, i], axes[2, i], axes[3, i]
        area = col_east * row_north - col_north * row_east
        east = (per_col * row_north - per_row * col_north) / area
        north = (per_row * col_east - per_col * row_east) / area
        gradient = math.sqrt(east * east + north * north)
        result[0, i], result[1, i] = elevation[row, col], math.degrees(math.atan(gradient))
        if gradient > 0.0:
            result[2, i], result[3, i] = -east / gradient, -north / gradient
    return result


def in_classes(terrain: Floats) -> list[Floats]:
    """The rows of `slope_and_aspect`, with the slope cut to three binary digits and each part of
    the aspect rounded to a quarter. Trees grow half as fast again on so few distinct values.
    """
    elevation, slope, east, north = terrain
    coarse_slope = (slope.view(np.int64) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float64)
    return [elevation, coarse_slope, np.rint(4 * east) / 4, np.rint(4 * north) / 4]
