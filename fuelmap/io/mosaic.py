"""Raster files that share one lattice of pixels, and how that lattice lies on a grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from affine import Affine

from fuelmap.io.crs import is_geographic
from fuelmap.io.grid import Grid, Window
from fuelmap.io.raster_file import RasterFile

TOLERANCE_PIXELS = 0.01


@dataclass(frozen=True)
class Placement:
    """A file at `window` of a lattice, perhaps with its rows or columns the other way round."""

    file: RasterFile
    window: Window
    flip_rows: bool = False
    flip_cols: bool = False

    def in_file(self, part: Window) -> Window:
        """The file's own window for a part of `window`."""
        row, col = part.row - self.window.row, part.col - self.window.col
        if self.flip_rows:
            row = self.window.height - row - part.height
        if self.flip_cols:
            col = self.window.width - col - part.width
        return Window(row, col, part.height, part.width)

    @property
    def flips(self) -> tuple[slice, slice]:
        """Turns an array from the file to the lattice's order."""
        return slice(None, None, -1 if self.flip_rows else 1), slice(
            None, None, -1 if self.flip_cols else 1
        )


@dataclass(frozen=True)
class Mosaic:
    """Files placed on `lattice`; where they overlap, the first with a value wins."""

    lattice: Grid
    placements: tuple[Placement, ...]

    @cached_property
    def extent(self) -> Window:
        (row, col, _, _), (_, _, bottom, right) = self._edges.min(axis=1), self._edges.max(axis=1)
        return Window(int(row), int(col), int(bottom - row), int(right - col))

    @cached_property
    def _edges(self) -> np.ndarray:
        """The top, left, bottom and right of all files, to search thousands at once."""
        row, col, height, width = np.array([placement.window for placement in self.placements]).T
        return np.array([row, col, row + height, col + width])

    def parts(self, window: Window) -> Iterator[tuple[Placement, Window]]:
        """Each file that has pixels in a window of the lattice, with their window."""
        top, left, bottom, right = self._edges
        is_level = (top < window.row + window.height) & (bottom > window.row)
        for n in np.flatnonzero(
            is_level & (left < window.col + window.width) & (right > window.col)
        ):
            if part := self.placements[n].window.overlap(window):
                yield self.placements[n], part

    def footprint(self, grid: Grid, margin: int = 2) -> Window | None:
        """The window of the lattice that covers a grid, if the grid has a place on it."""
        cols, rows = _positions_on(self.lattice, grid, 33)
        placed = np.isfinite(cols) & np.isfinite(rows)
        if not placed.any():
            return None
        col, row = math.floor(cols[placed].min()), math.floor(rows[placed].min())
        width, height = math.ceil(cols[placed].max()) - col, math.ceil(rows[placed].max()) - row
        bulge = margin and margin + max(width, height) // 200  # Edges curve between the points.
        return Window(row, col, height, width).padded(bulge, bulge)


def north_up(grid: Grid) -> Grid:
    """The same pixels with rows from north to south; a rotated grid is returned as it is."""
    if grid.transform.b or grid.transform.d:
        return grid
    (left, _, _, top), (width, height) = grid.bounds, grid.resolution
    return replace(grid, transform=Affine(width, 0, left, 0, -height, top))


def lattice_offset(inner: Grid, lattice: Grid) -> tuple[float, float, bool, bool] | None:
    """Where a grid starts on a lattice of the same pixels: row, column and the two flips.

    Pixels are compared on the ground, so that a CRS may be spelled in any way.
    """
    cols, rows = _positions_on(lattice, inner, 3)
    found = []
    for positions, length in ((rows, inner.height), (cols.T, inner.width)):
        if not np.isfinite(positions).all():
            return None
        flipped = bool(positions[2, 0] < positions[0, 0])
        steps = np.linspace(0, length, 3)[:: -1 if flipped else 1]
        starts = positions - steps[:, np.newaxis]
        if np.ptp(starts) > TOLERANCE_PIXELS:
            return None
        found.append((float(starts.mean()), flipped))
    return found[0][0], found[1][0], found[0][1], found[1][1]


def build_mosaics(files: Sequence[RasterFile], preferred: Sequence[Grid]) -> list[Mosaic]:
    """Group files by lattice. Those on the pixels of a `preferred` one are placed on it."""
    groups: dict[Grid, list[Placement]] = {lattice: [] for lattice in preferred}
    for file in files:
        for lattice, placements in groups.items():
            if placement := _place(file, lattice):
                placements.append(placement)
                break
        else:
            lattice = north_up(file.grid)
            groups[lattice] = [_place(file, lattice) or Placement(file, lattice.window)]
    return [Mosaic(lattice, tuple(found)) for lattice, found in groups.items() if found]


def round_the_world(mosaic: Mosaic) -> Mosaic:
    """A mosaic in degrees with its files also 360 degrees to either side, to read across 180."""
    turn = 360.0 / mosaic.lattice.resolution[0]
    if not is_geographic(mosaic.lattice.crs) or abs(turn - round(turn)) > 5 * TOLERANCE_PIXELS:
        return mosaic
    copies = [
        replace(placement, window=placement.window.moved(0, side * round(turn)))
        for side in (0, 1, -1)
        for placement in mosaic.placements
    ]
    return replace(mosaic, placements=tuple(copies))


def _positions_on(lattice: Grid, grid: Grid, points: int) -> tuple[np.ndarray, np.ndarray]:
    x, y = grid.lattice_in(lattice.crs, points)
    if is_geographic(lattice.crs) and np.isfinite(x).any():
        left, _, right, _ = lattice.bounds
        x = x + 360.0 * round(((left + right) / 2 - float(x[np.isfinite(x)].mean())) / 360.0)
    return lattice.positions(x, y)


def _place(file: RasterFile, lattice: Grid) -> Placement | None:
    if (offset := lattice_offset(file.grid, lattice)) is None:
        return None
    row, col, flip_rows, flip_cols = offset
    if max(abs(row - round(row)), abs(col - round(col))) > TOLERANCE_PIXELS:
        return None
    window = Window(round(row), round(col), file.grid.height, file.grid.width)
    return Placement(file, window, flip_rows, flip_cols)
