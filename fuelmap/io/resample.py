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

from fuelmap.core.classes import Index
from fuelmap.core.compiler import inline, kernel
from fuelmap.io.grid import Grid
from fuelmap.io.outlines import Floats, Outlines

Mask = NDArray[np.bool_]
# How much of each source pixel is of the kind of land that counts, from 0 to `WHOLE`.
Shares = NDArray[np.uint8]
Four = tuple[float, float, float, float]

WHOLE = 255
# A pixel that is only partly of that land has a say only where hardly any whole one does.
_TRUST = np.append(1e-4 * (np.arange(WHOLE) / WHOLE) ** 4, 1.0)
_TRUST_OF_ZERO = 1e-9  # Further, if it holds 0, which then stands for the other land.
_SLIVER = 1e-5  # A smaller share of a pixel is rounding.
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


@kernel
def area_mean(
    values: NDArray[np.floating],
    shares: Shares,
    corners: Floats,
    wanted: Mask,
    possible: tuple[float, float, float],
) -> Floats:
    """The mean over each wanted pixel's ground; NaN where no source pixel there has a value.

    `possible` is the least value, the greatest, and a fill between them. An impossible value is
    passed on as it is, since a mean could make it look plausible.
    """
    least, greatest, fill = possible
    means = np.full(wanted.shape, np.nan)
    covered = np.empty(values.shape[1] + 1)
    for i in range(wanted.shape[0]):
        for j in range(wanted.shape[1]):
            if not wanted[i, j]:
                continue
            x, y = _outline(corners, i, j)
            top, bottom, left, right = _box(x, y, values.shape)
            slopes, sliver = _slopes(x, y), _SLIVER * min(_area(x, y), 1.0)
            total, weights, impossible, is_spoilt = 0.0, 0.0, np.nan, False
            for row in range(top, bottom):
                _cover_row(x, y, slopes, row, left, right, covered)
                for col in range(left, right):
                    area = abs(covered[col + np.uintp(1)] - covered[col])
                    value, share = values[row, col], shares[row, col]
                    weight = area * _TRUST[share] if area > sliver else 0.0
                    if least <= value <= greatest and value != fill:
                        weight *= _TRUST_OF_ZERO if (value == 0) & (share != WHOLE) else 1.0
                        total += weight * value
                        weights += weight
                    elif weight > 0 and value == value and (share == WHOLE or not is_spoilt):
                        impossible, is_spoilt = value, share == WHOLE
            means[i, j] = impossible if is_spoilt or weights == 0 else total / weights
    return means


@kernel
def vote(
    ballots: Index, shares: Shares, corners: Floats, wanted: Mask, count: int, none_votes: bool
) -> Index:
    """Of `count` candidates, the one that covers most of each wanted pixel; 0 is none.

    If `none_votes`, none wins where it covers more than all the others together. The first source
    pixel decides a tie, so that ties favour no candidate.
    """
    winners = np.zeros(wanted.shape, np.int32)
    covered = np.empty(ballots.shape[1] + 1)
    tally, running = np.zeros(count), np.empty(count, np.int32)
    for i in range(wanted.shape[0]):
        for j in range(wanted.shape[1]):
            if not wanted[i, j]:
                continue
            x, y = _outline(corners, i, j)
            top, bottom, left, right = _box(x, y, ballots.shape)
            if top >= bottom or left >= right:
                continue
            only, differs, least_share = ballots[top, left], 0, np.uint8(WHOLE)
            for row in range(top, bottom):
                for col in range(left, right):
                    differs |= ballots[row, col] ^ only
                    least_share &= shares[row, col]
            is_inside = top <= min(y) and max(y) <= bottom and left <= min(x) and max(x) <= right
            if not differs and (not only or (is_inside and least_share == WHOLE)):
                winners[i, j] = only
                continue
            slopes, whole_area = _slopes(x, y), _area(x, y)
            sliver, runners = _SLIVER * min(whole_area, 1.0), 0
            for row in range(top, bottom):
                _cover_row(x, y, slopes, row, left, right, covered)
                for col in range(left, right):
                    area = abs(covered[col + np.uintp(1)] - covered[col])
                    if area > sliver and shares[row, col]:
                        ballot = ballots[row, col]
                        if tally[ballot] == 0:
                            running[runners] = ballot
                            runners += 1
                        tally[ballot] += area * _TRUST[shares[row, col]]
            winner, most, cast = 0, 0.0, 0.0
            for runner in range(runners):
                ballot = running[runner]
                if ballot:
                    cast += tally[ballot]
                    if tally[ballot] > most * (1 + _TIE):
                        winner, most = ballot, tally[ballot]
                tally[ballot] = 0
            lead = cast / whole_area - 0.5
            if not none_votes or lead > _TIE or (lead > -_TIE and running[0]):
                winners[i, j] = winner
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
    return _sampled_shares(ballots, nodes, step, down, across)[row:, col:][:height, :width]


@kernel
def _sampled_shares(
    ballots: Index, nodes: Floats, step: int, down: Floats, across: Floats
) -> Shares:
    height, width = ballots.shape
    shares = np.zeros(((nodes.shape[1] - 1) * step, (nodes.shape[2] - 1) * step), np.uint8)
    hits, samples = np.empty(step, np.int32), down.size * across.size
    share_of_hits = np.ceil(np.arange(samples + 1) * (WHOLE - 1) / samples).astype(np.uint8)
    share_of_hits[samples] = WHOLE
    for i in range(nodes.shape[1] - 1):
        for j in range(nodes.shape[2] - 1):
            x, y = _outline(nodes, i, j)
            top, bottom, left, right = _box(x, y, ballots.shape)
            cast = 0
            for row in range(top, bottom):
                for col in range(left, right):
                    cast += ballots[row, col] != 0
            if not cast:
                continue
            is_inside = top <= min(y) and max(y) <= bottom and left <= min(x) and max(x) <= right
            if is_inside and cast == (bottom - top) * (right - left):
                shares[i * step : (i + 1) * step, j * step : (j + 1) * step] = WHOLE
                continue
            for line in range(step):
                hits[:] = 0
                for lower in down:
                    v = (line + lower) / step
                    x0, y0 = x[0] + v * (x[3] - x[0]), y[0] + v * (y[3] - y[0])
                    dx = (x[1] + v * (x[2] - x[1]) - x0) / step
                    dy = (y[1] + v * (y[2] - y[1]) - y0) / step
                    for further in across:
                        at_x, at_y = x0 + dx * further, y0 + dy * further
                        for k in range(step):
                            if is_inside or (0 <= at_x < width and 0 <= at_y < height):
                                hits[k] += ballots[np.uint32(at_y), np.uint32(at_x)] != 0
                            at_x, at_y = at_x + dx, at_y + dy
                for k in range(step):
                    shares[i * step + line, j * step + k] = share_of_hits[hits[k]]
    return shares


@inline
def _outline(corners: Floats, i: int, j: int) -> tuple[Four, Four]:
    """The columns and the rows of a cell's corners, clockwise from the top left."""
    return (
        (corners[0, i, j], corners[0, i, j + 1], corners[0, i + 1, j + 1], corners[0, i + 1, j]),
        (corners[1, i, j], corners[1, i, j + 1], corners[1, i + 1, j + 1], corners[1, i + 1, j]),
    )


@inline
def _box(x: Four, y: Four, shape: tuple[int, ...]) -> tuple[Any, Any, Any, Any]:
    """Top, bottom, left and right within an array. Unsigned indices spare numba a sign check."""
    return (
        np.uintp(min(max(min(y), 0.0), shape[0])),
        np.uintp(min(max(np.ceil(max(y)), 0.0), shape[0])),
        np.uintp(min(max(min(x), 0.0), shape[1])),
        np.uintp(min(max(np.ceil(max(x)), 0.0), shape[1])),
    )


@inline
def _area(x: Four, y: Four) -> float:
    return abs((x[2] - x[0]) * (y[3] - y[1]) - (x[3] - x[1]) * (y[2] - y[0])) / 2


@inline
def _slopes(x: Four, y: Four) -> Four:
    """dx/dy of each edge. That of a level edge is never used."""
    return (
        (x[1] - x[0]) / (y[1] - y[0]),
        (x[2] - x[1]) / (y[2] - y[1]),
        (x[3] - x[2]) / (y[3] - y[2]),
        (x[0] - x[3]) / (y[0] - y[3]),
    )


@inline
def _cover_row(
    x: Four, y: Four, slopes: Four, row: int, left: int, right: int, covered: Floats
) -> None:
    """Set `covered[t]` to the outline's signed area within a row and to the left of column t.

    By Green's theorem it is the sum over the edges of the integral of max(t - x, 0) dy.
    """
    end = right + np.uintp(1)
    for t in range(left, end):
        covered[t] = 0.0
    for edge in range(4):
        enters = min(max(y[edge], row), row + 1.0)
        leaves = min(max(y[(edge + 1) % 4], row), row + 1.0)
        if enters != leaves:
            first = x[edge] + (enters - y[edge]) * slopes[edge]
            last = x[edge] + (leaves - y[edge]) * slopes[edge]
            low, high = min(first, last), max(first, last)
            bend = 0.5 / max(high - low, 1e-12)
            for t in range(left, end):
                within = min(max(t, low), high) - low
                covered[t] += (leaves - enters) * (within * within * bend + max(t - high, 0.0))
