"""A north-up grid of pixels, and windows on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from fuelmap.core.arrays import Floats
from fuelmap.io.crs import is_geographic, transform_points

Bounds = tuple[float, float, float, float]

# All work is done in blocks of this side, whatever the chunk, so results cannot depend on it.
BLOCK = 512


class Window(NamedTuple):
    """Pixels from (row, col) on; it may reach beyond its grid."""

    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    def padded(self, rows: int, cols: int) -> "Window":
        return Window(
            self.row - rows, self.col - cols, self.height + 2 * rows, self.width + 2 * cols
        )

    def moved(self, rows: int, cols: int) -> "Window":
        return self._replace(row=self.row + rows, col=self.col + cols)

    def overlap(self, other: "Window") -> "Window | None":
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Window(row, col, height, width) if height > 0 and width > 0 else None

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that covers `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)

    def tiles(self, side: int) -> Iterator["Window"]:
        return self.pieces(side, side)

    def pieces(self, rows: int, cols: int) -> Iterator["Window"]:
        """Windows of this shape that cover it, row by row; the last ones may be smaller."""
        for row in range(0, self.height, rows):
            for col in range(0, self.width, cols):
                height, width = min(rows, self.height - row), min(cols, self.width - col)
                yield Window(self.row + row, self.col + col, height, width)


@dataclass(frozen=True)
class Grid:
    """`crs` is WKT. Longitudes may run past 180 degrees."""

    crs: str
    transform: Affine
    height: int
    width: int

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def resolution(self) -> tuple[float, float]:
        """The pixel's width and height in the CRS's units."""
        t = self.transform
        return math.hypot(t.a, t.d), math.hypot(t.b, t.e)

    @property
    def bounds(self) -> Bounds:
        """Left, bottom, right, top."""
        x, y = self.coordinates([0, self.width] * 2, [0, 0, self.height, self.height])
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def part(self, window: Window) -> "Grid":
        x, y = self.coordinates(window.col, window.row)
        t = self.transform
        return Grid(self.crs, Affine(t.a, t.b, float(x), t.d, t.e, float(y)), *window.shape)

    def coordinates(self, cols: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]:
        """Map coordinates of pixel positions; (0, 0) is the outer corner of the first pixel."""
        return _apply(self.transform, cols, rows)

    def positions(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional columns and rows of map coordinates."""
        t = self.transform
        if t.b or t.d:
            return _apply(~t, x, y)
        # Rounded as GDAL does, so that a pixel centre on a polygon's edge falls the same way.
        return _apply(Affine(1 / t.a, 0, -t.c / t.a, 0, 1 / t.e, -t.f / t.e), x, y)

    def lattice_in(self, crs: str, points: int = 9) -> tuple[Floats, Floats]:
        """Points across the whole grid, edges included, as coordinates of another CRS.

        Longitudes run on without a jump; a point that has no place there is not finite.
        """
        cols, rows = np.meshgrid(*(np.linspace(0, n, points) for n in (self.width, self.height)))
        x, y = transform_points(self.crs, crs, *self.coordinates(cols, rows))
        if crs != self.crs and is_geographic(crs) and np.isfinite(x).any():
            centre = x[points // 2, points // 2]
            x = near_longitude(x, centre if np.isfinite(centre) else x[np.isfinite(x)][0])
        return x, y

    def bounds_in(self, crs: str) -> Bounds | None:
        """The box round this grid in another CRS, if it has a place there."""
        if crs == self.crs:
            return self.bounds
        x, y = self.lattice_in(crs, 65)
        placed = np.isfinite(x) & np.isfinite(y)
        if not placed.any():
            return None
        x, y = x[placed], y[placed]
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def near_longitude(longitudes: Floats, centre: float | Floats) -> Floats:
    """The same meridians, within 180 degrees of `centre`."""
    with np.errstate(invalid="ignore"):
        return longitudes - 360.0 * np.round((longitudes - centre) / 360.0)


def format_bounds(bounds: Bounds | None) -> str:
    return "(" + ", ".join(f"{value:.7g}" for value in bounds) + ")" if bounds else "(nowhere)"


def _apply(t: Affine, first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    u, v = np.asarray(first, np.float64), np.asarray(second, np.float64)
    with np.errstate(invalid="ignore"):
        return t.a * u + t.b * v + t.c, t.d * u + t.e * v + t.f
