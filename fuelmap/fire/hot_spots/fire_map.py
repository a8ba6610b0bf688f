"""A year's hot spots on the grid. Each burns its nominal square; ground burns on its first day."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import listing
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import UNKNOWN_TYPE, Burns, FireMap
from fuelmap.fire.hot_spots.detections import MODIS_SIDE_M, Detections, Verdict
from fuelmap.fire.hot_spots.squares import corners, first_cover, squares
from fuelmap.io.coverage import quad_overlaps
from fuelmap.io.crs import describe, is_geographic, parse_crs, transform_points
from fuelmap.io.grid import Grid, Window, near_longitude

log = logging.getLogger(__name__)

Whole = NDArray[np.intp]

_SQUARES_AT_ONCE = 100_000
# A square that a projection makes wider than this straddles its cut, or lies far outside its use.
_TORN_M = 100_000


class HotSpots(FireMap):
    """Squares are kept from the grid's top row down, with their extents in its pixels."""

    caveat = "Hot spots give a rougher burned area than burn maps do."

    def __init__(
        self, origin: str, files: tuple[Path, ...], found: Detections, grid: Grid, year: int
    ) -> None:
        self.files, self.grid, self.year = files, grid, year
        self._degrees = parse_crs("EPSG:4326", origin)
        spots = np.flatnonzero((found.years == year) & self._is_near(found))
        boxes, point_of = squares(
            found.longitudes[spots], found.latitudes[spots], found.sides_m[spots]
        )
        box_of, extents = self._extents(boxes)
        spot_of = spots[point_of[box_of]]
        burning = np.flatnonzero(found.verdicts[spot_of] == Verdict.FIRE)
        order = burning[extents[burning, 1].argsort(kind="stable")]
        self._boxes, self._days = boxes[box_of[order]], found.days[spot_of[order]]
        self._left, self._top, self._right, self._bottom = extents[order].T.copy()
        self._tallest = float((self._bottom - self._top).max(initial=0))
        self._description = _counts(found, np.unique(spot_of), year)
        log.info("%s: %s.", origin, "; ".join(self._description))
        if not order.size and found.years.size:
            held = listing(np.unique(found.years))
            log.warning("%s: no hot spot burns the grid in %d. It holds %s.", origin, year, held)

    def burns(self, window: Window, sums: Sums) -> Burns:
        rows = np.array([window.row - self._tallest, window.row + window.height], self._top.dtype)
        near = slice(*self._top.searchsorted(rows))
        reaches = (self._right[near] > window.col) & (self._left[near] < window.col + window.width)
        chosen = near.start + np.flatnonzero(reaches & (self._bottom[near] > window.row))
        if not chosen.size:
            return Burns.joined([])
        chosen = chosen[self._days[chosen].argsort(kind="stable")]
        parts, owners = first_cover(self._boxes[chosen])
        found = quad_overlaps(np.stack(self._projected(parts), axis=-1), self.grid, window)
        days = self._days[chosen[owners[found.shapes]]].astype(np.intp)
        return Burns.joined(
            [Burns(found.cells, found.areas, np.full_like(days, UNKNOWN_TYPE), days)]
        )

    def describe(self) -> list[str]:
        return [*self._description, "of unknown type; ground burns once, on its first day (UTC)"]

    def _projected(self, boxes: Floats) -> tuple[Floats, Floats]:
        return transform_points(self._degrees, self.grid.crs, *corners(boxes))

    def _is_near(self, found: Detections) -> Mask:
        """Far from the grid, its projection may fold over onto it."""
        west, south, east, north = self.grid.bounds_in(self._degrees) or (-180, -90, 180, 90)
        margin = 1 + 0.05 * max(east - west, north - south)
        away = np.abs(near_longitude(found.longitudes - (west + east) / 2, 0.0))
        is_between = (found.latitudes > south - margin) & (found.latitudes < north + margin)
        return is_between & (away < (east - west) / 2 + margin)

    def _extents(self, boxes: Floats) -> tuple[Whole, Floats]:
        """The boxes that reach the grid, with their left, top, right and bottom in its pixels.

        A box comes twice if it lies at both ends of a grid that goes round the world.
        """
        grid, in_degrees = self.grid, is_geographic(self.grid.crs)
        left, _, right, _ = grid.bounds
        metres_a_unit = describe(grid.crs).axis_info[0].unit_conversion_factor
        found, extents = [np.empty(0, np.intp)], [np.empty((0, 4))]
        for first in range(0, len(boxes), _SQUARES_AT_ONCE):
            x, y = self._projected(boxes[first : first + _SQUARES_AT_ONCE])
            if in_degrees:
                x = near_longitude(x, near_longitude(x[:, :1], (left + right) / 2))
            with np.errstate(invalid="ignore"):
                is_whole = in_degrees | (np.ptp(x, axis=1) * metres_a_unit < _TORN_M)
            for turn in (0, 360, -360) if in_degrees and right - left > 180 else (0,):
                points = np.stack(grid.positions(x + turn, y), axis=-1)
                low, high = points.min(axis=1), points.max(axis=1)
                reaches = is_whole & ((high > 0) & (low < [grid.width, grid.height])).all(axis=1)
                found.append(first + np.flatnonzero(reaches))
                extents.append(np.hstack([low, high])[reaches])
        return np.concatenate(found), np.concatenate(extents)


def _counts(found: Detections, on_grid: Whole, year: int) -> list[str]:
    fires, doubtful, static = np.bincount(found.verdicts[on_grid], minlength=len(Verdict))
    of_year = int((found.years == year).sum())
    burning = on_grid[found.verdicts[on_grid] == Verdict.FIRE]
    modis = int((found.sides_m[burning] == MODIS_SIDE_M).sum())
    return [
        f"{found.years.size:,} hot spot(s), of which {fires:,} burn the grid in {year} "
        f"({modis:,} of MODIS, {fires - modis:,} of VIIRS)",
        f"dropped: {doubtful:,} doubtful (low confidence), {static:,} static (volcanoes and "
        f"industry), {of_year - on_grid.size:,} off the grid, {found.years.size - of_year:,} of "
        "other years",
    ]
