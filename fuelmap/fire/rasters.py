"""Rasters of fires: classes, or days of the year as in MCD64A1 and FireCCI.

Each burned pixel is laid over the grid as the shape that it is, so its area is kept on any grid.
"""

import logging
from calendar import isleap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask
from fuelmap.core.classes import compact
from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import (
    KINDS_BY_PRECEDENCE,
    LAST_DAY,
    NO_DAY,
    UNBURNED,
    UNKNOWN_TYPE,
    UNMAPPED,
    Burns,
    FireMap,
    kind_of,
)
from fuelmap.fire.raster_choice import product_year
from fuelmap.io.coverage import pixel_overlaps
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.mosaic import Mosaic
from fuelmap.io.raster_file import RasterFile
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.raster import RasterSource

log = logging.getLogger(__name__)

# A pixel's code; of several files, the lowest holds. Below these are days, or ranked fire types.
_UNBURNED, _UNMAPPED, _ABSENT = 1000, 1001, 1002
_PROBES_A_SIDE = 16
_DAYS = ("fire", "days")
# As MCD64A1 and FireCCI mark what was not seen, and water or other ground that cannot burn.
_UNSEEN, _UNBURNABLE = -1, -2
_MOST_CLASS_CODE = 3


def _covered_share(source: RasterSource) -> float:
    """Of pixels spread evenly over the grid, the share that lies within some file."""
    grid, spread = source.grid, (np.arange(_PROBES_A_SIDE) + 0.5) / _PROBES_A_SIDE
    probes = {
        Window(int(r), int(c), 1, 1) for r in spread * grid.height for c in spread * grid.width
    }

    def is_covered(probe: Window) -> bool:
        found = ((m, m.footprint(grid.part(probe), margin=0)) for m in source.mosaics)
        return any(window and any(mosaic.parts(window)) for mosaic, window in found)

    return sum(map(is_covered, probes)) / len(probes)


class BurnedRasters(FireMap):
    """With `classes` that name fire types the values are classes; otherwise they are days."""

    def __init__(
        self, meaning: Meaning, rasters: Sequence[RasterFile], grid: Grid, year: int
    ) -> None:
        self.source = RasterSource(meaning, rasters, grid, None)
        self.source.require_overlap()
        self.meaning, self.grid, self.year = meaning, grid, year
        self.files, self.reading = self.source.files, self.source.reading
        self.holds_days = not meaning.lists_every_code
        if (covered := _covered_share(self.source)) < 1:
            log.warning(
                "%s: covers about %.0f %% of the grid. Any forest beyond it counts as unburned.",
                *(meaning.origin, min(100 * covered, 99)),
            )
        self._is_product = all(product_year(raster.path.name) for raster in rasters)
        self._kind_of_code = np.full(_ABSENT, UNKNOWN_TYPE)
        self._kind_of_code[_UNMAPPED] = UNMAPPED
        self._day_of_code = np.full(_ABSENT, NO_DAY)
        if self.holds_days:
            days = np.arange(LAST_DAY + 1)
            self._day_of_code[days] = np.minimum(days, 365 + isleap(year))
        else:
            self._kind_of_code[: len(KINDS_BY_PRECEDENCE)] = KINDS_BY_PRECEDENCE

    def burns(self, window: Window, sums: Sums) -> Burns:
        pieces = []
        for mosaic in self.source.mosaics:
            is_aligned = mosaic.lattice == self.grid
            footprint = window if is_aligned else mosaic.footprint(self.grid.part(window))
            covered = footprint and footprint.overlap(mosaic.extent)
            for part in covered.tiles(2 * BLOCK) if covered else ():
                codes = self._codes(mosaic, part, sums).ravel()
                pixels = np.flatnonzero((codes < _UNBURNED) | (codes == _UNMAPPED))
                if pixels.size:
                    found = pixel_overlaps(mosaic.lattice.part(part), pixels, self.grid, window)
                    own = codes[pixels[found.shapes]]
                    pieces.append(
                        Burns(
                            found.cells,
                            found.areas,
                            self._kind_of_code[own],
                            self._day_of_code[own],
                        )
                    )
        return Burns.joined(pieces)

    def judge(self, sums: Sums) -> None:
        days = sums.entries.get(_DAYS)
        if days and days.high <= _MOST_CLASS_CODE and not self._is_product:
            raise InputError(
                f"{self.meaning.origin}: holds no value above {days.high:g}, so it has classes "
                "rather than days of the year. Name them, as in `classes: {1: surface, 2: crown}` "
                "or `classes: {1: unknown}`."
            )

    def describe(self) -> list[str]:
        values = "days of the year, of fires of unknown type" if self.holds_days else "fire types"
        return [*self.source.describe()[:2], f"read as {values}; a pixel burns by its share"]

    def _codes(self, mosaic: Mosaic, window: Window, sums: Sums) -> NDArray[np.int16]:
        codes = np.full(window.shape, _ABSENT, np.int16)
        for placement, part in mosaic.parts(window):
            stored, hidden = placement.file.read(placement.in_file(part))
            missing = self.meaning.is_missing(stored, placement.file.nodata)
            missing = missing if hidden is None else missing | hidden
            if self.holds_days:
                own = self._days(placement.file, stored, missing, sums)
            else:
                own = self._ranks(np.where(missing, 0, stored), missing)
            target = codes[part.within(window)]
            np.minimum(target, own[placement.flips], out=target)
        return codes

    def _days(
        self, file: RasterFile, stored: NDArray[Any], missing: Mask, sums: Sums
    ) -> NDArray[np.int16]:
        codes = np.where(missing, np.int16(_ABSENT), np.int16(_UNBURNED))
        # The products' mark for unmapped ground holds even where it is tagged as nodata.
        codes[(stored < 0) & (stored != _UNBURNABLE) & (~missing | (stored == _UNSEEN))] = _UNMAPPED
        burned = (stored > 0) & ~missing
        if (days := stored[burned]).size:
            wrong = (days > LAST_DAY) | (days < 1) | ((days == 255) & (stored.dtype == np.uint8))
            if wrong.any():
                raise InputError(
                    f"{file.path}: {days[wrong][0]:g} is not a day of the year. Give a fill as "
                    "`nodata`, and name fire types in `classes`."
                )
            codes[burned] = days
            sums.add(_DAYS, [days.size], float(days.min()), float(days.max()))
        return codes

    def _ranks(self, stored: NDArray[Any], missing: Mask) -> NDArray[np.int16]:
        index, values = compact(stored)
        kinds = (kind_of(self.meaning, value) for value in values)
        ranks = [
            _UNBURNED if kind == UNBURNED else KINDS_BY_PRECEDENCE.index(kind) for kind in kinds
        ]
        return np.where(missing, np.int16(_ABSENT), np.array(ranks, np.int16).take(index))
