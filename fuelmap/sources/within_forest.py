"""A stand attribute resampled over the forest alone. Many maps hold an untagged 0 outside it."""

import logging

import numpy as np

from fuelmap.io.grid import Window
from fuelmap.io.mosaic import TOLERANCE_PIXELS, Mosaic, lattice_offset
from fuelmap.sources.base import Floats, Source
from fuelmap.sources.raster import ORDINAL, RasterSource

log = logging.getLogger(__name__)

_STAND_ATTRIBUTES = ("age", "growing_stock", "height", "stocking", "basal_area", "crown_closure")


class _WithinForest(RasterSource):
    """`source`, missing wherever the same pixel of `species` is not forest."""

    def __init__(self, source: RasterSource, species: RasterSource) -> None:
        super().__init__(source.meaning, source.rasters, source.grid, source.resampling)
        self.species = species

    def on_lattice(self, mosaic: Mosaic, window: Window) -> Floats:
        values = super().on_lattice(mosaic, window)
        if same := _same_pixels(mosaic, self.species):
            codes = self.species.on_lattice(same[0], window.moved(*same[1]))
            distinct = np.unique(codes[~np.isnan(codes)]).tolist()
            forest = [code for code in distinct if self.species.meaning.label(code)]
            values[~np.isin(codes, forest)] = np.nan
        return values

    def describe(self) -> list[str]:
        return [*super().describe(), "only the pixels that are forest in the species raster count"]


def within_forest(source: Source, species: Source | None) -> Source:
    """`source`, so that non-forest takes no part in resampling it; or a warning, if it may."""
    name = source.meaning.name
    if not isinstance(source, RasterSource) or name not in (*_STAND_ATTRIBUTES, *ORDINAL):
        return source
    resampled = [mosaic for mosaic in source.mosaics if mosaic.lattice != source.grid]
    if not resampled:
        return source
    if isinstance(species, RasterSource) and all(_same_pixels(m, species) for m in resampled):
        return _WithinForest(source, species)
    is_averaged = {"average", "bilinear"} & set(source.methods.values())
    is_tagged = source.first.nodata is not None or source.first.has_mask or source.meaning.nodata
    if is_averaged and not is_tagged:
        log.warning(
            "%s (%s): is averaged onto the grid, and has no nodata. If it holds 0 outside the "
            "forest, give `nodata: 0`, or the forest's edges will come out too low.",
            *(source.meaning.origin, name),
        )
    return source


def _same_pixels(mosaic: Mosaic, species: RasterSource) -> tuple[Mosaic, tuple[int, int]] | None:
    """The species' mosaic that has these very pixels, and the rows and columns from one to it."""
    for other in species.mosaics:
        offset = lattice_offset(mosaic.lattice, other.lattice)
        if offset and all(abs(n - round(n)) <= TOLERANCE_PIXELS for n in offset[:2]):
            return other, (round(offset[0]), round(offset[1]))
    return None
