"""Values of a lattice brought onto the pixels of another grid.

Means and votes weigh each source pixel by the exact area that it shares with the target pixel.
GDAL takes the box round the target pixel instead, which is wrong on turned or sheared grids.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.warp import reproject

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Index
from fuelmap.core.compiler import kernel
from fuelmap.io.covers import Covers, boxes_of, covers_of
from fuelmap.io.grid import Grid
from fuelmap.io.outlines import Outlines

# How much of each source pixel is of the kind of land that counts, from 0 to `WHOLE`.
Shares = NDArray[np.uint8]
# The least possible value, the greatest, and a fill between them.
Possible = tuple[float, float, float]
_at = np.uintp  # An unsigned index spares numba the check for a negative one.

WHOLE = 255
# A pixel that is only partly of that land has a say only where hardly any whole one does.
# The second row is for one that holds 0, which then stands for the other land.
_TRUST = np.array([[*most * (np.arange(WHOLE) / WHOLE) ** 4, 1.0] for most in (1e-4, 1e-13)])
_SPLIT = -1
_TIE = 1e-4
_INSET = 0.02  # Keeps a sample at a pixel's edge within the pixel.


def nearest(values: NDArray[Any], outlines: Outlines, none: float) -> NDArray[Any]:
    """The value at each pixel's centre."""
    cols, rows = np.floor(outlines.centres() + 1e-9).astype(np.intp)
    height, width = values.shape
    picked = values.ravel().take(rows * width + cols, mode="clip")
    picked[(cols < 0) | (cols >= width) | (rows < 0) | (rows >= height)] = none
    return picked


def bilinear(values: NDArray[np.floating], source: Grid, target: Grid) -> Floats:
    """GDAL's interpolation, with NaN for no value."""
    warped = np.full(target.window.shape, np.nan)
    reproject(
        values.astype(np.float64),
        warped,
        src_transform=source.transform,
        src_crs=source.crs,
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=target.crs,
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
    )
    return warped


def area_mean(
    values: NDArray[np.floating], shares: Shares, covers: Covers, possible: Possible
) -> Floats:
    """The mean over each pixel's ground; NaN where no source pixel there has a value.

    An impossible value is passed on as it is, since a mean could make it look plausible.
    """
    return _means(values.ravel(), shares.ravel(), *covers, *possible)


def vote(ballots: Index, shares: Shares, corners: Floats, wanted: Mask, none_votes: bool) -> Index:
    """The ballot that covers most of each wanted pixel; 0 is none.

    If `none_votes`, none wins where it covers more than all the others together. The first source
    pixel decides a tie, so that ties favour no candidate.
    """
    winners = _unanimous(ballots, boxes_of(corners, ballots.shape))
    contested = wanted & (winners == _SPLIT if shares.min() == WHOLE else winners != 0)
    winners *= wanted
    covers = covers_of(corners, contested, ballots.shape)
    winners[contested] = _winners(ballots.ravel(), shares.ravel(), *covers, none_votes)
    return winners


@kernel
def _means(
    values: NDArray[np.floating],
    shares: Shares,
    ends: NDArray[np.uintp],
    sources: NDArray[np.uint32],
    areas: NDArray[np.float32],
    least: float,
    greatest: float,
    fill: float,
) -> Floats:
    means, start = np.empty(ends.size), np.uintp(0)
    for n in range(ends.size):
        total, weights, impossible, is_spoilt = 0.0, 0.0, np.nan, False
        for k in range(start, ends[n]):
            value, share = values[sources[k]], shares[sources[k]]
            if least <= value <= greatest and value != fill:
                weight = areas[k] * _TRUST[np.uintp(value == 0), share]
                total += weight * value
                weights += weight
            elif share and value == value and not is_spoilt:
                impossible, is_spoilt = value, share == WHOLE
        means[n], start = impossible if is_spoilt or weights == 0 else total / weights, ends[n]
    return means


@kernel
def _unanimous(ballots: Index, boxes: NDArray[np.int32]) -> Index:
    """The one ballot in each box; `_SPLIT` if there are several, or the box is at the edge."""
    height, width = ballots.shape
    only = np.zeros_like(boxes[0])
    for i in range(only.shape[0]):
        for j in range(only.shape[1]):
            top, bottom, left, right = (
                boxes[0, i, j],
                boxes[1, i, j],
                boxes[2, i, j],
                boxes[3, i, j],
            )
            if top < bottom and left < right:
                first, row, differs = ballots[top, left], top, False
                while row < bottom and not differs:
                    col = left
                    while col < right and ballots[_at(row), _at(col)] == first:
                        col += 1
                    row, differs = row + 1, col < right
                is_cut = top == 0 or left == 0 or bottom == height or right == width
                only[i, j] = _SPLIT if differs or (is_cut and first) else first
    return only


@kernel
def _winners(
    ballots: Index,
    shares: Shares,
    ends: NDArray[np.uintp],
    sources: NDArray[np.uint32],
    areas: NDArray[np.float32],
    none_votes: bool,
) -> Index:
    winners, start = np.zeros(ends.size, np.int32), np.uintp(0)
    tally = np.zeros(ballots.max() + 1)
    for n in range(ends.size):
        winner, most, cast = 0, 0.0, 0.0
        for k in range(start, ends[n]):
            tally[np.uintp(ballots[sources[k]])] += areas[k] * _TRUST[0, shares[sources[k]]]
        tally[0] = 0.0
        for k in range(start, ends[n]):
            ballot = np.uint32(ballots[sources[k]])
            votes, tally[ballot] = tally[ballot], 0.0
            cast += votes
            if votes > most * (1 + _TIE):
                winner, most = int(ballot), votes
        if not none_votes or cast > 0.5 + _TIE or (cast > 0.5 - _TIE and ballots[sources[start]]):
            winners[n] = winner
        start = ends[n]
    return winners


def shares_of(ballots: Index, outlines: Outlines) -> Shares:
    """The share of each pixel that lies on ballots other than 0, roughly; whole or none, exactly.

    The samples reach a pixel's edges, and lie no further apart than the ballots.
    """
    nodes, step = outlines.nodes, outlines.step
    down, across = (
        np.linspace(_INSET, 1 - _INSET, math.ceil(span / step * (1 - 2 * _INSET)) + 1)
        for span in (np.abs(np.diff(nodes, axis=axis)).max() for axis in (1, 2))
    )
    (row, col), (height, width) = outlines.skipped, outlines.window.shape
    boxes = boxes_of(nodes, ballots.shape)
    return _sampled_shares(ballots, nodes, boxes, step, down, across)[row:, col:][:height, :width]


@kernel
def _sampled_shares(
    ballots: Index, nodes: Floats, boxes: NDArray[np.int32], step: int, down: Floats, across: Floats
) -> Shares:
    height, width = ballots.shape
    shares = np.zeros(((nodes.shape[1] - 1) * step, (nodes.shape[2] - 1) * step), np.uint8)
    hits, samples = np.empty(step, np.int32), down.size * across.size
    share_of_hits = np.ceil(np.arange(samples + 1) * (WHOLE - 1) / samples).astype(np.uint8)
    share_of_hits[samples] = WHOLE
    for i in range(nodes.shape[1] - 1):
        for j in range(nodes.shape[2] - 1):
            top, bottom, left, right = boxes[:, i, j]
            cast = 0
            for row in range(top, bottom):
                for col in range(left, right):
                    cast += ballots[_at(row), _at(col)] != 0
            if not cast:
                continue
            x, y = nodes[0, i : i + 2, j : j + 2], nodes[1, i : i + 2, j : j + 2]
            is_inside = x.min() >= 0 and y.min() >= 0 and x.max() <= width and y.max() <= height
            if is_inside and cast == (bottom - top) * (right - left):
                shares[i * step : (i + 1) * step, j * step : (j + 1) * step] = WHOLE
                continue
            for line in range(step):
                hits[:] = 0
                for lower in down:
                    v = (line + lower) / step
                    x0, y0 = x[0, 0] + v * (x[1, 0] - x[0, 0]), y[0, 0] + v * (y[1, 0] - y[0, 0])
                    dx = (x[0, 1] + v * (x[1, 1] - x[0, 1]) - x0) / step
                    dy = (y[0, 1] + v * (y[1, 1] - y[0, 1]) - y0) / step
                    for further in across:
                        at_x, at_y = x0 + dx * further, y0 + dy * further
                        for k in range(step):
                            if is_inside or (0 <= at_x < width and 0 <= at_y < height):
                                hits[k] += ballots[np.uint32(at_y), np.uint32(at_x)] != 0
                            at_x, at_y = at_x + dx, at_y + dy
                for k in range(step):
                    shares[i * step + line, j * step + k] = share_of_hits[hits[k]]
    return shares
