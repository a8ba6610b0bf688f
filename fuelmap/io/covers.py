"""The exact area that each pixel of a grid shares with the pixels of another lattice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.compiler import inline, kernel

_SLIVER = 1e-5  # A smaller share of a pixel is rounding.
_BATCH_VALUES = 4096  # Fits the processor's nearest cache.


class Covers(NamedTuple):
    """Pixel n covers the flat `sources[ends[n - 1]:ends[n]]`, with `areas` as shares of itself."""

    ends: NDArray[np.uintp]
    sources: NDArray[np.uint32]
    areas: NDArray[np.float32]


def covers_of(corners: Floats, wanted: Mask, shape: tuple[int, ...]) -> Covers:
    """What the wanted pixels, with these corners, cover of a source array of this shape."""
    rows, cols = np.nonzero(wanted)
    return Covers(*_covers(corners, rows, cols, shape))


@kernel
def boxes_of(corners: Floats, shape: tuple[int, ...]) -> NDArray[np.int32]:
    """The top, bottom, left and right of each cell's box, within a source of this shape."""
    boxes = np.empty((4, corners.shape[1] - 1, corners.shape[2] - 1), np.int32)
    for side in range(2):
        z, size = corners[1 - side], shape[side]
        for i in range(boxes.shape[1]):
            for j in range(boxes.shape[2]):
                low, high = _span(z[i, j], z[i, j + 1], z[i + 1, j + 1], z[i + 1, j], size)
                boxes[2 * side, i, j], boxes[2 * side + 1, i, j] = low, high
    return boxes


@kernel
def _covers(
    corners: Floats, rows: NDArray[np.intp], cols: NDArray[np.intp], shape: tuple[int, ...]
) -> tuple[NDArray[np.uintp], NDArray[np.uint32], NDArray[np.float32]]:
    """Pixels go in batches, each pixel in a lane, so that the loops over them are vectorised."""
    boxes = boxes_of(corners, shape)
    heights, widths = boxes[1] - boxes[0], boxes[3] - boxes[2]
    room, count = 1, 0
    for n in range(rows.size):
        room += heights[rows[n], cols[n]] * widths[rows[n], cols[n]]
    ends = np.empty(rows.size, np.uintp)
    sources, areas = np.empty(room, np.uint32), np.empty(room, np.float32)
    height, width = heights.max(), widths.max()
    batch = min(max(_BATCH_VALUES // (height * (width + 1) + 1) // 16 * 16, 16), rows.size + 1)
    x, y, swept = np.zeros((4, batch)), np.zeros((4, batch)), np.empty((height, width + 1, batch))
    for start in range(0, rows.size, batch):
        lanes = min(batch, rows.size - start)
        for lane in range(lanes):
            i, j = rows[start + lane], cols[start + lane]
            for corner, (down, across) in enumerate(((0, 0), (0, 1), (1, 1), (1, 0))):
                x[corner, lane] = corners[0, i + down, j + across] - boxes[2, i, j]
                y[corner, lane] = corners[1, i + down, j + across] - boxes[0, i, j]
        _sweep(x, y, swept)
        for lane in range(lanes):
            i, j = rows[start + lane], cols[start + lane]
            per_whole = 2 / abs(
                (x[2, lane] - x[0, lane]) * (y[3, lane] - y[1, lane])
                - (x[3, lane] - x[1, lane]) * (y[2, lane] - y[0, lane])
            )
            sliver = _SLIVER * _less(per_whole, 1.0)
            for row in range(heights[i, j]):
                first = (boxes[0, i, j] + row) * shape[1] + boxes[2, i, j]
                for col in range(widths[i, j]):
                    area = abs(swept[row, col + 1, lane] - swept[row, col, lane]) * per_whole
                    sources[np.uintp(count)], areas[np.uintp(count)] = first + col, area
                    count += area > sliver
            ends[start + lane] = count
    return ends, sources, areas


@kernel
def _sweep(x: Floats, y: Floats, swept: Floats) -> None:
    """Set `swept[row, t]` to each outline's signed area within a row and left of column t.

    By Green's theorem, that is the sum over its edges of the integral of max(t - x, 0) dy.
    """
    swept[:] = 0.0
    lanes = x.shape[1]
    low, high, descent, bend = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for edge in range(4):
        x0, y0, x1, y1 = x[edge], y[edge], x[(edge + 1) % 4], y[(edge + 1) % 4]
        for row in range(swept.shape[0]):
            crossings = 0
            for n in range(lanes):
                enters, leaves = _clip(y0[n], row, row + 1), _clip(y1[n], row, row + 1)
                slope = (x1[n] - x0[n]) / (y1[n] - y0[n]) if enters != leaves else 0.0
                first, last = x0[n] + (enters - y0[n]) * slope, x0[n] + (leaves - y0[n]) * slope
                low[n], high[n] = _less(first, last), _greater(first, last)
                descent[n], bend[n] = leaves - enters, 0.5 / _greater(abs(last - first), 1e-12)
                crossings += enters != leaves
            for t in range(swept.shape[1] if crossings else 0):
                for n in range(lanes):
                    within = _clip(t, low[n], high[n]) - low[n]
                    mean = within * within * bend[n] + _greater(t - high[n], 0.0)
                    swept[row, t, n] += descent[n] * mean


@inline
def _span(a: float, b: float, c: float, d: float, size: int) -> tuple[int, int]:
    low, high = _less(_less(a, b), _less(c, d)), _greater(_greater(a, b), _greater(c, d))
    return math.floor(_clip(low, 0.0, size)), math.ceil(_clip(high, 0.0, size))


@inline
def _clip(value: float, low: float, high: float) -> float:
    return _less(_greater(value, low), high)


@inline
def _less(a: float, b: float) -> float:
    """One instruction, where `min` also looks out for NaN."""
    return a if a < b else b


@inline
def _greater(a: float, b: float) -> float:
    return a if a > b else b
