"""IGBP calls open taiga savanna, which has no leaf type and so drops out of the maps."""

import logging
import math
from collections import Counter
from dataclasses import replace

from fuelmap.config.source import SourceConfig
from fuelmap.io.open_files import reusing_open_files
from fuelmap.sources.base import Source
from fuelmap.sources.legends import IGBP_NO_LAND, IGBP_SAVANNAS
from fuelmap.sources.raster import RasterSource

log = logging.getLogger(__name__)

_MUCH_OF_THE_LAND = 0.1
_PROBES_A_SIDE, _PROBE_SIDE = 10, 48


def warn_of_savannas(source: Source, config: SourceConfig) -> None:
    """Warn if savannas that `classes` does not decide on cover much of the grid's land."""
    if config.legend != "modis_igbp" or not isinstance(source, RasterSource):
        return
    if not (undecided := [code for code in IGBP_SAVANNAS if code not in (config.classes or {})]):
        return
    counts = _sampled_codes(source)
    land = sum(count for code, count in counts.items() if code and code not in IGBP_NO_LAND)
    if (savannas := sum(counts[code] for code in undecided)) > _MUCH_OF_THE_LAND * land:
        log.warning(
            "%s (%s): IGBP savannas (%s) cover about %.0f %% of the land, and are left out as "
            "non-forest. In Siberia they may be open larch forest. Use the layer LC_Type5 with "
            "`legend: modis_pft`, or decide with `classes: {8: deciduous_needle, 9: null}`.",
            *(source.meaning.origin, source.meaning.name, " and ".join(undecided)),
            100 * savannas / land,
        )


def _sampled_codes(source: RasterSource) -> Counter[str]:
    """The stored codes in windows spread evenly over the grid; in all of a small one."""
    grid = source.grid
    codes = RasterSource(replace(source.meaning, classes={}), source.rasters, grid, "nearest")
    side = math.ceil(max(grid.window.shape) / _PROBES_A_SIDE)
    share = min(_PROBE_SIDE / side, 1)
    counts: Counter[str] = Counter()
    with reusing_open_files():
        for cell in grid.window.tiles(side):
            margins = (-int(length * (1 - share) / 2) for length in cell.shape)
            counts.update(codes.classes(cell.padded(*margins)).counts())
    return counts
