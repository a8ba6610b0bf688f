"""Stand attributes resampled over the forest alone. Many maps hold 0, or little, outside it."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from fuelmap.core.classes import Index
from fuelmap.io.grid import Grid, Window
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.mosaic import TOLERANCE_PIXELS, lattice_offset
from fuelmap.io.outlines import outlines
from fuelmap.io.resample import WHOLE, Shares, shares_of
from fuelmap.sources.base import MARGIN, Source
from fuelmap.sources.polygons import PolygonSource
from fuelmap.sources.raster import MUCH_FINER, RasterSource
from fuelmap.sources.regridding import EVENT_MAPS, FOREST_MAPS
from fuelmap.sources.tiles import Candidates

log = logging.getLogger(__name__)

_STAND_ATTRIBUTES = (
    *("growing_stock", "biomass", "age", "growing_stock_sd", "biomass_sd", "age_sd"),
    *("height", "stocking", "basal_area", "crown_closure", "site_code", "site_class"),
)
_EVENT_ATTRIBUTES = ("disturbance", "earlier_species", "earlier_growing_stock", "earlier_biomass")


@dataclass(frozen=True)
class MappedLand:
    """The land where a raster or polygons have a class or an event."""

    source: RasterSource | PolygonSource
    grid: Grid

    @property
    def name(self) -> str:
        return self.source.meaning.name

    def has_pixels_of(self, lattice: Grid) -> bool:
        return all(_shift(lattice, own) for own, _, _ in self.layers())

    def shares(self, lattice: Grid, window: Window) -> Shares:
        """How much of each pixel in a window of a lattice is on the land."""
        shares = np.zeros(window.shape, np.uint8)
        for own, extent, read in self.layers():
            if shift := _shift(lattice, own):
                shares |= (read(window.moved(*shift)) > 0) * np.uint8(WHOLE)
                continue
            for piece in outlines(lattice, window, own, extent, most_pixels=2 * window.size):
                part = shares[piece.window.within(window)]
                np.maximum(part, shares_of(read(piece.source), piece), out=part)
        return shares

    def layers(self) -> Iterator[tuple[Grid, Window, Callable[[Window], Index]]]:
        """Each lattice, the extent on it, and a reader that gives 0 off the land."""
        if isinstance(self.source, PolygonSource):
            yield self.grid, self.grid.window.padded(MARGIN, MARGIN), self._painted
            return
        for mosaic in self.source.mosaics:
            read = partial(self.source.reader.ballots, mosaic, candidates=Candidates())
            yield mosaic.lattice, mosaic.extent, read

    def _painted(self, window: Window) -> Index:
        if self.source.meaning.kind.is_class:
            return self.source.classes(window).where(bool).astype(np.int32)
        return (~np.isnan(self.source.numbers(window))).astype(np.int32)


def within_forest(sources: Mapping[str, Source], grid: Grid) -> dict[str, Source]:
    """The sources, with each resampled attribute confined to the forest or event it describes."""
    confined = dict(sources)
    for maps, attributes in ((FOREST_MAPS, _STAND_ATTRIBUTES), (EVENT_MAPS, _EVENT_ATTRIBUTES)):
        shown = next((sources[name] for name in maps if name in sources), None)
        land = MappedLand(shown, grid) if isinstance(shown, RasterSource | PolygonSource) else None
        for name in attributes:
            source = sources.get(name)
            if isinstance(source, RasterSource) and source.is_resampled:
                if land:
                    confined[name] = source.within(land)
                if maps is FOREST_MAPS:
                    _warn_if_diluted(source, land)
    return confined


def _warn_if_diluted(source: RasterSource, land: MappedLand | None) -> None:
    """A forest map much coarser than the attribute does not show the gaps in its own pixels."""
    is_averaged = {"average", "bilinear"} & set(source.methods.values())
    if not is_averaged or source.meaning.nodata or not source.reader.may_be_padded(source.first):
        return
    own_m = pixel_size_m(source.first.grid)
    if not land or any(pixel_size_m(its) > MUCH_FINER * own_m for its, _, _ in land.layers()):
        log.warning(
            "%s (%s): is averaged onto the grid, and has no nodata. If it holds 0 outside the "
            "forest, give `nodata: 0`, or the forest's edges and gaps will lower its mean.",
            *(source.meaning.origin, source.meaning.name),
        )


@lru_cache(maxsize=256)
def _shift(lattice: Grid, other: Grid) -> tuple[int, int] | None:
    """The rows and columns from one lattice to another, if they have the very same pixels."""
    if (offset := lattice_offset(lattice, other)) is None or any(offset[2:]):
        return None
    row, col = round(offset[0]), round(offset[1])
    is_same = max(abs(offset[0] - row), abs(offset[1] - col)) <= TOLERANCE_PIXELS
    return (row, col) if is_same else None
