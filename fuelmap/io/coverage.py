"""The exact area that shapes cover in each cell of a grid."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import inline, kernel
from fuelmap.io.crs import is_geographic, transform_points
from fuelmap.io.grid import Grid, Window, near_longitude

Whole = NDArray[np.intp]

# Rounding leaves about this share of a ring's area in cells that it does not reach.
_NOISE = 1e-9
# A pixel this many times as wide as the usual one straddles the cut of a world projection.
_TORN = 1000.0


class Overlaps(NamedTuple):
    """Shape `shapes[i]` covers `areas[i]` of the cell at flat position `cells[i]` of a window.

    Areas are in cells; `shares` are of the shape's own area.
    """

    shapes: Whole
    cells: Whole
    areas: Floats
    shares: Floats


class Cells(Protocol):
    """A `Grid`, or rows and columns of uneven sizes."""

    @property
    def crs(self) -> str: ...

    def coordinates(self, cols: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]: ...

    def positions(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]: ...


def ring_overlaps(points: Floats, starts: Whole, ends: Whole, window: Window) -> Overlaps:
    """Of the rings `points[starts[i]:ends[i]]`, in columns and rows and turning either way."""
    origin = np.array([window.col, window.row], np.float64)
    return Overlaps(*_overlaps(points, starts, ends, origin, *window.shape))


def pixel_overlaps(source: Grid, pixels: Whole, target: Cells, window: Window) -> Overlaps:
    """Of the pixels at these flat positions of `source`, on a window of `target`."""
    return quad_overlaps(_corners(source, pixels, target.crs), target, window)


def quad_overlaps(corners: Floats, target: Cells, window: Window) -> Overlaps:
    """Of shapes of four corners, given as (shape, corner, x and y) in the target's CRS."""
    x, y, turns = corners[..., 0], corners[..., 1], [0.0]
    if is_geographic(target.crs):
        ends, _ = target.coordinates([window.col, window.col + window.width], [window.row] * 2)
        x = near_longitude(x, near_longitude(x[:, :1], ends.mean()))
        # Only a window that goes round the world holds a pixel on both its sides.
        turns += [360.0, -360.0] if np.ptp(ends) > 180 else []
    starts, found = 4 * np.arange(len(corners)), []
    for turn in turns:
        points = np.stack(target.positions(x + turn, y), axis=-1)
        found.append(ring_overlaps(points.reshape(-1, 2), starts, starts + 4, window))
    return Overlaps(*map(np.concatenate, zip(*found, strict=True)))


def _corners(source: Grid, pixels: Whole, crs: str) -> Floats:
    """Each pixel's four corners in another CRS; a corner that pixels share is projected once."""
    stride = source.width + 1
    numbers = (pixels + pixels // source.width)[:, np.newaxis] + [0, 1, stride + 1, stride]
    is_used = np.zeros((source.height + 1) * stride, np.bool_)
    is_used[numbers] = True
    rows, cols = np.divmod(np.flatnonzero(is_used), stride)
    points = np.column_stack(transform_points(source.crs, crs, *source.coordinates(cols, rows)))
    corners = points.take(np.cumsum(is_used).take(numbers) - 1, axis=0)
    if pixels.size and not is_geographic(crs):
        with np.errstate(invalid="ignore"):
            width = np.abs(corners[:, 2, 0] - corners[:, 0, 0])
            width += np.abs(corners[:, 3, 0] - corners[:, 1, 0])
            torn = width > _TORN * width.min(where=np.isfinite(width), initial=np.inf)
        rows, cols = np.divmod(pixels[torn], source.width)
        centres = transform_points(source.crs, crs, *source.coordinates(cols + 0.5, rows + 0.5))
        corners[torn] = np.column_stack(centres)[:, np.newaxis]
    return corners


@inline
def _add_edge(steps: Floats, x0: float, y0: float, x1: float, y1: float) -> None:
    """Add to each row the change, from cell to cell, in the area to the right of an edge."""
    height, width = steps.shape[0], steps.shape[1] - 1
    if y0 == y1:
        return
    slope, sign = (x1 - x0) / (y1 - y0), 1.0 if y1 > y0 else -1.0
    top, bottom = max(min(y0, y1), 0.0), min(max(y0, y1), height)
    if top >= bottom:
        return
    for row in range(int(top), int(np.ceil(bottom))):
        upper, lower = max(top, row), min(bottom, row + 1.0)
        first, second = x0 + (upper - y0) * slope, x0 + (lower - y0) * slope
        left, right, rise = min(first, second), max(first, second), sign * (lower - upper)
        before = 0.0
        for col in range(int(min(max(left, 0), width)), int(min(max(right + 2, 1), width))):
            # The mean, along the edge, of how much of the cell lies to its right.
            start, end = min(max(left, col), col + 1.0), min(max(right, col), col + 1.0)
            covered = col + 1.0 - (start + end) / 2
            if right - left > 1e-12:
                passed = min(max(col - left, 0.0), right - left)
                covered = (passed + (end - start) * covered) / (right - left)
            steps[row, col] += rise * (covered - before)
            before = covered


@kernel
def _overlaps(
    points: Floats, starts: Whole, ends: Whole, origin: Floats, height: int, width: int
) -> tuple[Whole, Whole, Floats, Floats]:
    shapes = []
    cells = []
    areas = []
    shares = []
    for shape in range(starts.size):
        ring = points[starts[shape] : ends[shape]]
        left, top, right, bottom, area = np.inf, np.inf, -np.inf, -np.inf, 0.0
        for i in range(ring.shape[0]):
            x, y = ring[i, 0] - origin[0], ring[i, 1] - origin[1]
            left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
            across = (ring[i, 0] - ring[0, 0]) + (ring[i - 1, 0] - ring[0, 0])
            area += across * (ring[i - 1, 1] - ring[i, 1]) / 2
        if not (np.isfinite(area) and right >= 0 and bottom >= 0 and left < width and top < height):
            continue
        col, row = int(max(left, 0.0)), int(max(top, 0.0))
        if left >= 0 and top >= 0 and right <= col + 1 and bottom <= row + 1:
            shapes.append(shape)
            cells.append(row * width + col)
            areas.append(abs(area))
            shares.append(1.0)
            continue
        if area == 0.0:
            continue
        cols, rows = int(min(np.ceil(right), width)) - col, int(min(np.ceil(bottom), height)) - row
        steps = np.zeros((rows, cols + 1))
        dx, dy = origin[0] + col, origin[1] + row
        for i in range(ring.shape[0]):
            _add_edge(
                steps, ring[i - 1, 0] - dx, ring[i - 1, 1] - dy, ring[i, 0] - dx, ring[i, 1] - dy
            )
        for down in range(rows):
            covered = 0.0
            for along in range(cols):
                covered += steps[down, along]
                if abs(covered) > _NOISE * min(abs(area), 1.0):
                    shapes.append(shape)
                    cells.append((row + down) * width + col + along)
                    areas.append(abs(covered))
                    shares.append(abs(covered / area))
    return np.array(shapes), np.array(cells), np.array(areas), np.array(shares)
