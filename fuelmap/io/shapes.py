"""Polygons repaired and brought onto a grid, as plain arrays in its pixel coordinates."""

import logging
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel
from fuelmap.core.errors import InputError, listing
from fuelmap.io.crs import is_geographic, transform_points
from fuelmap.io.grid import Bounds, Grid, Window, format_bounds
from fuelmap.io.polygon_file import PolygonFile

log = logging.getLogger(__name__)

Offsets = NDArray[np.int64]

_POLYGON = 3
_BATCH_POINTS = 500_000
_SEGMENT_DEGREES, _SEGMENT_METRES = 0.02, 2000.0


@dataclass(frozen=True)
class Shapes:
    """Simple polygons, the largest first so that one inside another is drawn over it."""

    points: Floats
    ring_starts: Offsets
    polygon_starts: Offsets
    boxes: Floats
    feature_of: NDArray[np.int32]

    def reaching(self, window: Window) -> NDArray[np.intp]:
        """The polygons whose boxes reach into a window."""
        left, top, right, bottom = self.boxes.T
        across = (right > window.col) & (left < window.col + window.width)
        return np.flatnonzero(across & (bottom > window.row) & (top < window.row + window.height))

    def paint(self, window: Window, values: NDArray[np.int32]) -> tuple[NDArray[np.int32], int]:
        """The feature's value at each pixel centre, and how many pixels two values claim.

        0 is no value: such a feature is not drawn. GDAL's rasteriser gives the same pixels,
        but needs the GIL and Python shapes.
        """
        canvas = np.zeros(window.shape, np.int32)
        chosen = self.reaching(window)
        contested = _paint(
            *(canvas, window.row, window.col, chosen, values[self.feature_of[chosen]]),
            *(self.points, self.ring_starts, self.polygon_starts, self.boxes),
        )
        return canvas, contested


@kernel
def _paint(
    canvas: NDArray[np.int32],
    row: int,
    col: int,
    chosen: NDArray[np.intp],
    values: NDArray[np.int32],
    points: Floats,
    ring_starts: Offsets,
    polygon_starts: Offsets,
    boxes: Floats,
) -> int:
    """Even-odd scanlines, in the grid's own coordinates so that no window differs."""
    height, width = canvas.shape
    crossings = np.zeros((height, width + 1), np.uint8)
    contested = 0
    for polygon, value in zip(chosen, values):  # noqa: B905  (numba has no `strict`)
        if value == 0:
            continue
        first_col = int(min(max(np.floor(boxes[polygon, 0]) - col - 1, 0), width))
        end_col = int(min(max(np.ceil(boxes[polygon, 2]) - col + 1, 0), width))
        first_row, end_row = height, 0
        for ring in range(polygon_starts[polygon], polygon_starts[polygon + 1]):
            for point in range(ring_starts[ring], ring_starts[ring + 1] - 1):
                # From top to bottom, so that two neighbours see their shared edge alike.
                rises = points[point, 1] > points[point + 1, 1]
                upper, lower = point + rises, point + 1 - rises
                y0, y1 = points[upper, 1], points[lower, 1]
                if y1 < row or y0 > row + height:
                    continue
                x0, x1 = points[upper, 0], points[lower, 0]
                top = int(max(np.ceil(y0 - 0.5) - row, 0))
                end = int(min(np.ceil(y1 - 0.5) - row, height))
                for line in range(top, end):
                    x = x0 + (line + row + 0.5 - y0) * (x1 - x0) / (y1 - y0)
                    after = np.floor(x + 0.5) - col  # A centre on the edge goes left, as in GDAL.
                    crossings[line, int(min(max(after, first_col), end_col))] ^= 1
                first_row, end_row = min(first_row, top), max(end_row, end)
        for line in range(first_row, end_row):
            inside = 0
            for column in range(first_col, end_col):
                inside ^= crossings[line, column]
                if inside:
                    contested += canvas[line, column] != 0 and canvas[line, column] != value
                    canvas[line, column] = value
            crossings[line, first_col : end_col + 1] = 0
    return contested


def usable_polygons(file: PolygonFile, crs: str) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Valid simple polygons with the feature of each. Says what it repaired or left out."""
    shapes = shapely.from_wkb(file.shapes, on_invalid="ignore")
    polygons, features = polygon_parts(shapes, np.arange(len(shapes)))
    if is_geographic(crs):
        _refuse_metres_as_degrees(file, polygons)
        polygons = _unwrapped(polygons)
    invalid = ~shapely.is_valid(polygons)
    if invalid.any():
        log.warning("%s: %d invalid polygon(s) repaired.", file.path, invalid.sum())
        polygons[invalid] = shapely.make_valid(polygons[invalid])
        polygons, features = polygon_parts(polygons, features)
    if len(shapes) and not len(polygons):
        raise InputError(f"{file.path}: holds no polygons, only points, lines or empty shapes.")
    if empty := (np.setdiff1d(np.arange(len(shapes)), features) + 1).tolist():
        log.warning(
            "%s: %d feature(s) without a polygon left out (rows %s).",
            *(file.path, len(empty), listing(empty)),
        )
    return polygons, features


def stored_extent(file: PolygonFile) -> Bounds:
    """The box round a layer's coordinates, whatever they mean."""
    return tuple(shapely.total_bounds(shapely.from_wkb(file.shapes, on_invalid="ignore")))


def polygon_bounds(polygons: NDArray[Any], crs: str, target: str) -> Bounds:
    """The box round polygons in the `target` CRS; in degrees, it may run past 180."""
    moved = (_reprojected(polygons[at], crs, target) for at in _batches(polygons))
    boxes = np.concatenate([*map(shapely.bounds, moved)])
    if is_geographic(target):
        eastward = boxes + np.outer(boxes[:, 2] < 0, [360, 0, 360, 0])
        boxes = min(boxes, eastward, key=lambda b: round(b[:, 2].max() - b[:, 0].min(), 6))
    return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())


def place_polygons(
    polygons: NDArray[Any], features: NDArray[np.intp], crs: str, grid: Grid, margin: int
) -> Shapes:
    """The polygons within `margin` pixels of the grid."""
    batches = [
        _in_pixels(polygons[at], features[at], crs, grid, margin) for at in _batches(polygons)
    ]
    points, ring_sizes, ring_counts, boxes, areas, features = map(
        np.concatenate, zip(*batches, strict=True)
    )
    del batches
    order = np.argsort(-areas, kind="stable")
    polygon_starts, rings = _reordered(ring_counts, order)
    ring_starts, positions = _reordered(ring_sizes, rings)
    return Shapes(
        points[positions],
        ring_starts,
        polygon_starts,
        boxes[order],
        features[order].astype(np.int32),
    )


def _batches(polygons: NDArray[Any]) -> list[slice]:
    """Each step makes a copy of its polygons, so a large layer goes through them in parts."""
    batch_of = np.cumsum(shapely.get_num_coordinates(polygons)) // _BATCH_POINTS
    starts = [0, *np.flatnonzero(np.diff(batch_of)) + 1, len(polygons)]
    return [slice(*ends) for ends in pairwise(starts)]


def _in_pixels(
    polygons: NDArray[Any], features: NDArray[np.intp], crs: str, grid: Grid, margin: int
) -> tuple[NDArray[Any], ...]:
    """The points, the size of each ring, and each polygon's rings, box, area and feature."""
    around = grid.part(grid.window.padded(margin, margin))
    if crs != grid.crs:
        polygons, features = _near(polygons, features, crs, around)
        polygons = _reprojected(polygons, crs, grid.crs)
    if is_geographic(grid.crs):
        turns = [
            shapely.transform(polygons, lambda p, t=t: np.add(p, [t, 0])) for t in (0, 360, -360)
        ]
        polygons, features = np.concatenate(turns), np.tile(features, 3)
    polygons = shapely.transform(polygons, lambda p: np.column_stack(grid.positions(*p.T)))
    boxes = shapely.bounds(polygons).reshape(-1, 4)
    kept = np.isfinite(boxes).all(axis=1) & (boxes[:, 2:] > -margin).all(axis=1)
    kept &= (boxes[:, :2] < [grid.width + margin, grid.height + margin]).all(axis=1)
    polygons = polygons[kept]
    rings = shapely.get_rings(polygons)
    return (
        *(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)),
        *(shapely.get_num_interior_rings(polygons) + 1, boxes[kept], shapely.area(polygons)),
        features[kept],
    )


def _reordered(sizes: NDArray[Any], order: NDArray[Any]) -> tuple[Offsets, Offsets]:
    """Of runs of these sizes put in another order: their new starts, and each item's old place."""
    old_starts = np.cumsum(sizes, dtype=np.int64) - sizes
    starts = np.concatenate([[0], np.cumsum(sizes[order], dtype=np.int64)])
    places = np.repeat(old_starts[order] - starts[:-1], sizes[order])
    places += np.arange(places.size)
    return starts, places


def polygon_parts(
    shapes: NDArray[Any], features: NDArray[np.intp]
) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The simple polygons within any geometries, with the feature of each."""
    while (shapely.get_type_id(shapes) > _POLYGON).any():
        shapes, parents = shapely.get_parts(shapes, return_index=True)
        features = features[parents]
    kept = (shapely.get_type_id(shapes) == _POLYGON) & ~shapely.is_empty(shapes)
    return shapes[kept], features[kept]


def _refuse_metres_as_degrees(file: PolygonFile, polygons: NDArray[Any]) -> None:
    if len(polygons) and np.abs(bounds := shapely.total_bounds(polygons)).max() > 720:
        raise InputError(
            f"{file.path}: its coordinates {format_bounds(tuple(bounds))} are not the degrees "
            "that its coordinate system says. Give the right `crs`."
        )


def _unwrapped(polygons: NDArray[Any]) -> NDArray[Any]:
    """Polygons whose edges jump from 180 to -180 degrees, made to run on past 180."""
    boxes = shapely.bounds(polygons).reshape(-1, 4)
    for position in np.flatnonzero(boxes[:, 2] - boxes[:, 0] > 180):
        outline = shapely.get_coordinates(polygons[position].exterior)[:, 0]
        jumps = np.abs(np.diff(outline))
        # An edge from -180 to 180 itself goes round the world.
        if ((jumps > 180) & (jumps < 360 - 1e-6)).any():
            polygons[position] = shapely.transform(
                polygons[position], lambda p: p + np.outer(p[:, 0] < 0, [360, 0])
            )
    return polygons


def _near(
    polygons: NDArray[Any], features: NDArray[np.intp], crs: str, grid: Grid
) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Polygons cut to the grid's surroundings, beyond which its projection may fold over."""
    if (bounds := grid.bounds_in(crs)) is None:
        return polygons[:0], features[:0]
    left, bottom, right, top = bounds
    pad = 0.05 * max(right - left, top - bottom)
    turns = (0, 360, -360) if is_geographic(crs) else (0,)
    if is_geographic(crs) and right - left + 2 * pad >= 360:
        left, right, turns = -360, 720, (0,)
    boxes = [shapely.box(left - pad + t, bottom - pad, right + pad + t, top + pad) for t in turns]
    pieces = np.concatenate([polygons] * len(boxes))
    boxes_of = np.repeat(np.array(boxes, dtype=object), len(polygons))
    cut = ~shapely.contains(boxes_of, shapely.envelope(pieces))
    pieces[cut] = shapely.intersection(pieces[cut], boxes_of[cut])
    return polygon_parts(pieces, np.tile(features, len(boxes)))


def _reprojected(polygons: NDArray[Any], crs: str, target: str) -> NDArray[Any]:
    if crs == target:
        return polygons
    # A straight edge in one CRS is a curve in another.
    dense = shapely.segmentize(
        polygons, _SEGMENT_DEGREES if is_geographic(crs) else _SEGMENT_METRES
    )
    moved = shapely.transform(dense, lambda p: np.column_stack(transform_points(crs, target, *p.T)))
    return _unwrapped(moved) if is_geographic(target) else moved
