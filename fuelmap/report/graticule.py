"""The meridians and parallels that place a map, and where their labels go."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from fuelmap.core.arrays import Floats
from fuelmap.io.crs import is_geographic, transform_points
from fuelmap.io.grid import Grid, near_longitude
from fuelmap.report.catalogue import WGS_84, geographic_box

_MOST_LINES = 4
_POINTS = 91
_STEPS_IN_SECONDS = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * degrees for degrees in (1, 2, 5, 10, 20, 30, 45, 90)),
)


class Line(NamedTuple):
    """A meridian or a parallel at so many `seconds` of arc east or north.

    `pieces` are rows of x and y, as shares of the map from its top left corner.
    """

    is_meridian: bool
    seconds: int
    pieces: list[Floats]

    @property
    def label_places(self) -> Floats:
        """Where it meets the map's edge: a meridian's lowest first, or a parallel's leftmost."""
        points = np.concatenate(self.pieces)
        on_edge = (np.abs(points - 0.5) > 0.5 - 1e-6).any(axis=1)
        points = points[on_edge] if on_edge.any() else points  # It may circle a pole.
        return points[np.argsort(-points[:, 1] if self.is_meridian else points[:, 0])]


def graticule(grid: Grid) -> list[Line]:
    """A few round lines each way; none for a grid that has no place on the globe."""
    if (box := geographic_box(grid)) is None:
        return []
    west, south, east, north = box
    east += 360 * (east < west)
    # The box comes from a few points, so a curved edge may bulge past it.
    latitudes = _padded(south, north).clip(-90, 90)
    lines = [
        Line(True, (at + 648_000) % 1_296_000 - 648_000, _on_map(grid, at / 3600, latitudes))
        for at in _round_values(west, east)
    ]
    lines += (
        Line(False, at, _on_map(grid, _padded(west, east), at / 3600))
        for at in _round_values(south, north)
    )
    return [line for line in lines if line.pieces]


def _padded(low: float, high: float) -> Floats:
    margin = 0.05 * (high - low) * (high - low < 320)
    return np.linspace(low - margin, high + margin, _POINTS)


def _round_values(low: float, high: float) -> Iterator[int]:
    """Seconds of arc strictly between two angles in degrees."""
    for step in _STEPS_IN_SECONDS:
        steps = range(
            math.floor(3600 * low / step + 1e-6) + 1, math.ceil(3600 * high / step - 1e-6)
        )
        if len(steps) <= _MOST_LINES:
            break
    return (step * count for count in steps)


def _on_map(grid: Grid, longitudes: Floats | float, latitudes: Floats | float) -> list[Floats]:
    longitudes, latitudes = (own.copy() for own in np.broadcast_arrays(longitudes, latitudes))
    x, y = transform_points(WGS_84, grid.crs, longitudes, latitudes)
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if is_geographic(grid.crs):
        x = near_longitude(x, (grid.bounds[0] + grid.bounds[2]) / 2)
    points = np.column_stack(grid.positions(x, y)) / (grid.width, grid.height)
    # Where a projection is cut, a line leaves the map on one side and returns on the other.
    jumps = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 0.9) + 1
    lines = [shapely.LineString(run) for run in np.split(points, jumps) if len(run) > 1]
    clipped = shapely.get_parts([shapely.clip_by_rect(line, 0, 0, 1, 1) for line in lines])
    return [shapely.get_coordinates(line) for line in shapely.simplify(clipped, 2e-4)]
