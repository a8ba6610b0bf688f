"""The ground that detections burn, as boxes of west, south, east and north in degrees."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import inline, kernel
from fuelmap.io.ground import ECCENTRICITY_SQUARED, SEMI_MAJOR_M

Whole = NDArray[np.intp]

WEST, SOUTH, EAST, NORTH = range(4)
_SLIVER_DEGREES = 1e-11  # A micrometre, left by rounding.


def squares(
    longitudes: Floats, latitudes: Floats, sides_m: NDArray[np.int16]
) -> tuple[Floats, Whole]:
    """North-up squares on the ground, and the point of each. One across 180 is cut in two."""
    latitude = np.radians(latitudes)
    curvature = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    parallel_radius = SEMI_MAJOR_M * np.cos(latitude) / np.sqrt(curvature)
    meridian_radius = SEMI_MAJOR_M * (1 - ECCENTRICITY_SQUARED) / curvature**1.5
    half_width = np.minimum(np.degrees(sides_m / 2 / parallel_radius), 180)
    half_height = np.degrees(sides_m / 2 / meridian_radius)
    west, east = longitudes - half_width, longitudes + half_width
    boxes = np.column_stack([west, latitudes - half_height, east, latitudes + half_height])
    cut = np.flatnonzero((west < -180) | (east > 180))
    far_sides = boxes[cut] - np.outer(np.sign(longitudes[cut]), [360, 0, 360, 0])
    boxes = np.clip(np.concatenate([boxes, far_sides]), [-180, -90] * 2, [180, 90] * 2)
    return boxes, np.concatenate([np.arange(longitudes.size), cut])


def corners(boxes: Floats) -> tuple[Floats, Floats]:
    """The longitudes and the latitudes round each box."""
    return boxes[:, [WEST, EAST, EAST, WEST]], boxes[:, [SOUTH, SOUTH, NORTH, NORTH]]


def first_cover(boxes: Floats) -> tuple[Floats, Whole]:
    """The union of boxes, cut into boxes that do not overlap, and the first to cover each."""
    # No box is larger than a cell, so it meets only boxes of its own cell and the eight around.
    cell = (boxes[:, EAST:] - boxes[:, :EAST]).max(axis=0)
    col, row = ((boxes[:, :EAST] - boxes[:, :EAST].min(axis=0)) // cell).astype(np.intp).T
    stride = col.max() + 2
    cells, cell_of = np.unique(row * stride + col, return_inverse=True)
    around = np.add.outer(cells, np.add.outer([0, -stride, stride], [0, -1, 1]).ravel())
    found = np.minimum(cells.searchsorted(around), cells.size - 1)
    return _uncovered_parts(boxes, cell_of, np.where(cells[found] == around, found, -1))


@inline
def _subtract(pieces: list[tuple[float, float, float, float]], box: Floats) -> None:
    """Replace each piece that a box meets by the up to four that lie round it."""
    for position in range(len(pieces) - 1, -1, -1):
        west, south, east, north = pieces[position]
        left, right = max(west, box[WEST]), min(east, box[EAST])
        low, high = max(south, box[SOUTH]), min(north, box[NORTH])
        if left < right and low < high:
            pieces[position] = pieces[-1]
            pieces.pop()
            for rest in (
                (west, south, east, low),
                (west, high, east, north),
                (west, low, left, high),
                (right, low, east, high),
            ):
                if min(rest[EAST] - rest[WEST], rest[NORTH] - rest[SOUTH]) > _SLIVER_DEGREES:
                    pieces.append(rest)


@kernel
def _uncovered_parts(boxes: Floats, cell_of: Whole, neighbours: Whole) -> tuple[Floats, Whole]:
    """Each box less the earlier ones.

    A box that adds no ground is forgotten, so a place seen a thousand times takes no longer for it.
    """
    # The boxes of a cell form a chain, from its latest back to -1.
    latest, earlier = np.full(len(neighbours), -1), np.full(len(boxes), -1)
    parts, owners = [], []
    for own in range(len(boxes)):
        pieces = [(boxes[own, WEST], boxes[own, SOUTH], boxes[own, EAST], boxes[own, NORTH])]
        for cell in neighbours[cell_of[own]]:
            other = latest[cell] if cell >= 0 else -1
            while other >= 0 and len(pieces):
                _subtract(pieces, boxes[other])
                other = earlier[other]
        if len(pieces):
            earlier[own], latest[cell_of[own]] = latest[cell_of[own]], own
        for piece in pieces:
            parts.append(piece)
            owners.append(own)
    return np.array(parts), np.array(owners)
