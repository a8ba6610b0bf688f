"""Where the pixels of a grid lie on another lattice, in pieces that are small enough to read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.io.crs import is_geographic, transform_points
from fuelmap.io.grid import Grid, Window, near_longitude
from fuelmap.io.ground import pixel_size_m

_MOST_SOURCE_PIXELS = 1_000_000
# Between nodes this close, a projection departs from a straight line by under a metre at 60° N.
_NODE_SPACING_M = 4000.0
_MOST_STEP = 32
# A cell's middle is this far off, as a share of the cell, only where the lattice's CRS is cut.
_TORN = 0.1
_SHRINKAGES = (0.999, 0.5, 0.1, 0.001)


@dataclass(frozen=True)
class Outlines:
    """The pixels of `window` of a grid, which fall within `source` of a lattice.

    `nodes[0]` and `nodes[1]` are the columns and rows in `source` of every `step`-th pixel corner.
    The window starts `skipped` rows and columns after the first node.
    """

    window: Window
    source: Window
    nodes: Floats
    step: int
    skipped: tuple[int, int]

    def corners(self) -> Floats:
        """The columns and rows in `source` of every corner: (2, height + 1, width + 1)."""
        return self._interpolated(0.0, 1)

    def centres(self) -> Floats:
        """The same of every pixel's centre: (2, height, width)."""
        return self._interpolated(0.5, 0)

    def _interpolated(self, start: float, more: int) -> Floats:
        positions = self.nodes
        for axis in (2, 1):
            count, skipped = self.window.shape[axis - 1] + more, self.skipped[axis - 1]
            along = (skipped + start + np.arange(count)) / self.step
            before = np.minimum(along.astype(np.intp), positions.shape[axis] - 2)
            rise = np.diff(positions, axis=axis).take(before, axis)
            rise *= (along - before).reshape((-1, 1) if axis == 1 else -1)
            positions = np.add(rise, positions.take(before, axis), out=rise)
        return positions


def outlines(
    grid: Grid, window: Window, lattice: Grid, extent: Window, most_pixels: int = 0
) -> Iterator[Outlines]:
    """The pieces of a window of `grid` that may reach into `extent` of `lattice`.

    Nodes are counted from the grid's corner, so a pixel's outline does not depend on the window.
    """
    pending = [(window, _node_step(grid))]
    while pending:
        piece, step = pending.pop()
        rows, cols = (
            step * np.arange(start // step, -(-(start + length) // step) + 1)
            for start, length in ((piece.row, piece.height), (piece.col, piece.width))
        )
        nodes, is_whole = _nodes(grid, rows, cols, lattice)
        if not is_whole and piece.size == 1 and step == 1:
            nodes, is_whole = _shrunk(grid, piece, lattice)
        half = (max(piece.shape) + 1) // 2
        if not is_whole:
            if piece.size * step > 1 and _comes_near(nodes, extent):
                pending += [(part, step if half > step else 1) for part in piece.tiles(half)]
        elif source := _bounding(nodes).overlap(extent):
            if source.size > max(most_pixels, _MOST_SOURCE_PIXELS) and piece.size > 1:
                # Nodes beyond the piece would keep its source large.
                pending += [(part, step if half >= step else 1) for part in piece.tiles(half)]
            else:
                nodes -= np.reshape([source.col, source.row], (2, 1, 1))
                skipped = (int(piece.row - rows[0]), int(piece.col - cols[0]))
                yield Outlines(piece, source, nodes, step, skipped)


@lru_cache(maxsize=64)
def _node_step(grid: Grid) -> int:
    size_m = pixel_size_m(grid)
    pixels = min(max(_NODE_SPACING_M / size_m, 1), _MOST_STEP) if size_m > 0 else 1
    return 1 << int(math.log2(pixels))


def _nodes(
    grid: Grid, rows: NDArray[np.number], cols: NDArray[np.number], lattice: Grid
) -> tuple[Floats, bool]:
    """Where these rows and columns cross, and whether the lattice is unbroken between them."""
    crossings = np.meshgrid(cols, rows)
    middles = np.meshgrid((cols[1:] + cols[:-1]) / 2, (rows[1:] + rows[:-1]) / 2)
    points = (np.append(own, middle) for own, middle in zip(crossings, middles, strict=True))
    x, y = transform_points(grid.crs, lattice.crs, *grid.coordinates(*points))
    if is_geographic(lattice.crs) and (placed := np.isfinite(x)).any():
        if grid.crs != lattice.crs:
            x = near_longitude(x, x[placed][0])
        left, _, right, _ = lattice.bounds
        x = x + 360.0 * round(((left + right) / 2 - x[placed].mean()) / 360.0)
    positions, count = np.array(lattice.positions(x, y)), rows.size * cols.size
    nodes = positions[:, :count].reshape(2, rows.size, cols.size).copy()
    if not np.isfinite(positions).all():
        return nodes, False
    around = np.array([nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, :-1], nodes[:, 1:, 1:]])
    off = np.abs(around.mean(axis=0).reshape(2, -1) - positions[:, count:]).sum(axis=0)
    return nodes, bool((off <= _TORN * np.ptp(around, axis=0).sum(axis=0).ravel()).all())


def _shrunk(grid: Grid, pixel: Window, lattice: Grid) -> tuple[Floats, bool]:
    """The middle of a pixel that lies on a cut, such as 180° in a sinusoidal lattice."""
    for share in _SHRINKAGES:
        edges = 0.5 + share * np.array([-0.5, 0.5])
        nodes, is_whole = _nodes(grid, pixel.row + edges, pixel.col + edges, lattice)
        if is_whole:
            break
    return nodes, is_whole


def _comes_near(nodes: Floats, extent: Window) -> bool:
    """Whether a torn piece is worth splitting: far from its zone, a CRS is torn all over."""
    with np.errstate(invalid="ignore"):
        gaps = np.concatenate([np.abs(np.diff(nodes, axis=a)).sum(axis=0).ravel() for a in (1, 2)])
    gaps = gaps[np.isfinite(gaps)]
    near = extent.padded(*[math.ceil(2 * np.quantile(gaps, 0.25)) if gaps.size else 0] * 2)
    cols, rows = nodes - np.reshape([near.col, near.row], (2, 1, 1))
    return bool(((cols >= 0) & (cols <= near.width) & (rows >= 0) & (rows <= near.height)).any())


def _bounding(nodes: Floats) -> Window:
    col, row = (math.floor(least) for least in nodes.min(axis=(1, 2)))
    right, bottom = (math.floor(most) + 1 for most in nodes.max(axis=(1, 2)))
    return Window(row, col, bottom - row, right - col)
