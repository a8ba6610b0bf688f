"""The cells of a grid to export onto: rows and columns, evenly spaced or not."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fuelmap.core.arrays import Floats
from fuelmap.io.crs import describe, geographic_of, is_geographic, transform_points
from fuelmap.io.grid import Grid, Window
from fuelmap.io.ground import M2_PER_HA, Ground, area_below


@dataclass(frozen=True, eq=False)
class Axis:
    """Centres, and the edges round them, which run one way. An edge may lie past a pole."""

    centres: Floats
    edges: Floats

    @classmethod
    def even(cls, start: float, step: float, count: int) -> "Axis":
        return cls(start + step * (np.arange(count) + 0.5), start + step * np.arange(count + 1))

    @property
    def rises(self) -> bool:
        return bool(self.edges[-1] > self.edges[0])

    def reversed(self) -> "Axis":
        return Axis(self.centres[::-1], self.edges[::-1])

    def positions(self, values: ArrayLike) -> Floats:
        """In cells from the first edge; beyond the ends, as if the end cells went on."""
        if not self.rises:
            return self.centres.size - self.reversed().positions(values)
        (first, second), (before_last, last) = self.edges[:2], self.edges[-2:]
        values = np.asarray(values, np.float64)
        within = np.interp(values, self.edges, np.arange(self.edges.size))
        below = np.minimum(values - first, 0) / (second - first)
        return within + below + np.maximum(values - last, 0) / (last - before_last)

    def once_round(self) -> "Axis":
        """Of longitudes whose ends overlap, as at 0 and 360: the two end cells share the ground."""
        excess = max(float(np.ptp(self.edges)) - 360, 0.0) / 2
        edges = np.clip(self.edges, self.edges.min() + excess, self.edges.max() - excess)
        return replace(self, edges=edges)


@dataclass(frozen=True, eq=False)
class Target:
    """`grid` has the same cells if they are evenly spaced, as projected ones always are."""

    crs: str
    x: Axis
    y: Axis
    grid: Grid | None

    @classmethod
    def of(cls, grid: Grid) -> "Target":
        t = grid.transform
        x, y = Axis.even(t.c, t.a, grid.width), Axis.even(t.f, t.e, grid.height)
        return cls(grid.crs, x.once_round() if is_geographic(grid.crs) else x, y, grid)

    @property
    def window(self) -> Window:
        return Window(0, 0, self.y.centres.size, self.x.centres.size)

    @property
    def is_rotated(self) -> bool:
        """Whether it is in degrees round a displaced pole."""
        return is_geographic(self.crs) and describe(self.crs).is_derived

    @property
    def is_latitude_longitude(self) -> bool:
        return is_geographic(self.crs) and not self.is_rotated

    def coordinates(self, cols: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]:
        """Of the cells' corners, by whole columns and rows."""
        return self.x.edges[np.asarray(cols, np.intp)], self.y.edges[np.asarray(rows, np.intp)]

    def positions(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional columns and rows of coordinates."""
        return self.x.positions(x), self.y.positions(y)

    def in_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The true longitudes and latitudes at every pair of these coordinates."""
        unrotated = describe(self.crs).source_crs if self.is_rotated else None
        degrees = unrotated.to_wkt() if unrotated else geographic_of(self.crs)
        return transform_points(self.crs, degrees, *np.meshgrid(x, y))

    def edges(self, window: Window) -> tuple[Floats, Floats]:
        """Of a window's columns and of its rows."""
        x = self.x.edges[window.col : window.col + window.width + 1]
        return x, self.y.edges[window.row : window.row + window.height + 1]

    def cell_areas(self, window: Window) -> Floats:
        """On the WGS 84 ellipsoid, in m2."""
        if self.grid and not is_geographic(self.crs):
            hectares = Ground(self.grid, window).areas_ha(np.arange(window.size))
            return hectares.reshape(window.shape) * M2_PER_HA
        x, y = self.edges(window)
        if not self.is_rotated:
            return np.abs(np.outer(np.diff(area_below(y)), np.diff(x)))
        # A rotation keeps areas on the unit sphere; the ellipsoid's scale is that of the centre.
        on_sphere = np.abs(np.outer(np.diff(_sine(y)), np.diff(x)))
        _, latitudes = self.in_degrees((x[:-1] + x[1:]) / 2, np.clip((y[:-1] + y[1:]) / 2, -90, 90))
        north, south = latitudes + 0.01, latitudes - 0.01
        return on_sphere * (area_below(north) - area_below(south)) / (_sine(north) - _sine(south))


def _sine(latitudes: Floats) -> Floats:
    return np.sin(np.radians(np.clip(latitudes, -90, 90)))
