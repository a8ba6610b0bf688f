"""Which files of a download an input means: a pattern also matches other layers and years."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing

log = logging.getLogger(__name__)

_NAMES = (
    # N60E030_ESACCI-BIOMASS-L4-AGB_SD-MERGED-100m-2020-fv5.0.tif; a map of change has two years.
    r"ESACCI-BIOMASS-L4-(?P<layer>AGB\w*)-MERGED-100m-(?P<year>\d{4})-fv(?P<version>\d+(\.\d+)*)",
    r"ESACCI-BIOMASS-L4-(?P<layer>AGB\w*-MERGED-[\w-]*?\d{4}[-_]\d{4})",
    # E020N60_PROBAV_LC100_global_v3.0.1_2019-nrt_Discrete-Classification-map_EPSG-4326.tif
    r"LC100_global_v(?P<version>[\d.]+)_(?P<year>\d{4})-[a-z]+_(?P<layer>[A-Z-]+)",
    # MCD12Q1.061_LC_Type1_doy2019001_aid0001.tif, from AppEEARS
    r"MCD12Q1\.(?P<version>\d+)_(?P<layer>\w+?)_(doy)?(?P<year>\d{4})\d{3}",
    # MCD12Q1.A2019001.h20v03.061.2022169161028.LC_Type1.tif; the layer may be left unsaid.
    r"MCD12Q1\.A(?P<year>\d{4})\d{3}\.h\d\dv\d\d\.(?P<version>\d+)(.*(?P<layer>LC_[A-Z]+\d\w*|QC))?",
)
_LAYER_OF_INPUT = {"biomass": "AGB", "earlier_biomass": "AGB", "biomass_sd": "AGB_SD"}
_LAYER_OF_LEGEND = {
    "cgls_lc100": "Discrete-Classification-map",
    "modis_igbp": "LC_Type1",
    "modis_pft": "LC_Type5",
}


class Download(NamedTuple):
    """What a file's name says. `layer` is None if it may hold any."""

    path: Path
    layer: str | None
    year: int
    version: tuple[int, ...]


def product_files(paths: Sequence[Path], config: SourceConfig) -> list[Path]:
    """Of files named as a known product, those of the input's layer and year, in one version."""
    name, year = config.purpose
    layer = _LAYER_OF_LEGEND.get(config.legend or "") or _LAYER_OF_INPUT.get(name)
    named = {path: _download(path) for path in paths}
    known = [file for file in named.values() if file]
    if not layer:
        _warn_of_several_layers(known, config)
    if not layer or not known:
        return list(paths)
    files = [file for file in known if (file.layer or layer).lower() == layer.lower()]
    others = [path for path, file in named.items() if not file]
    if not files and not others:
        wanted = f"`legend: {config.legend}`" if config.legend else f"`{name}`"
        raise InputError(
            f"{config.path}: matches only the layer {_layers(known)}, while {wanted} needs "
            f"{layer}. Download that layer, or correct the path."
        )
    if not files:
        return others
    if others:
        log.warning(
            "%s: %s left out, since the other files are named as a product's tiles. Give any "
            "such tile the product's name, or narrow the pattern.",
            *(config.path, listing([path.name for path in others])),
        )
    # The stand before an event is not that of the mapped year.
    files = _of_one_year(files, None if name == "earlier_biomass" else year, config)
    newest = max(file.version for file in files)
    if older := [file.path.name for file in files if file.version != newest]:
        log.warning(
            "%s: matches several versions. The newest is used, and %s left out.",
            *(config.path, listing(older, 3)),
        )
    return [file.path for file in files if file.version == newest]


def _download(path: Path) -> Download | None:
    for pattern in _NAMES:
        if match := re.search(pattern, path.name, re.IGNORECASE):
            said = match.groupdict()
            version = tuple(map(int, re.findall(r"\d+", said.get("version", ""))))
            # CCI's NetCDF is named AGB, but holds the SD too.
            holds_both = path.suffix.lower() == ".nc" and said["layer"] == "AGB"
            layer = None if holds_both else said["layer"]
            return Download(path, layer, int(said.get("year", 0)), version)
    return None


def _of_one_year(files: list[Download], year: int | None, config: SourceConfig) -> list[Download]:
    """A single year's files serve any year, as they would under any other name."""
    years = sorted({file.year for file in files})
    if len(years) > 1 and year not in years:
        raise InputError(
            f"{config.path}: matches the years {listing(map(str, years))}"
            + (f", but not {year}" if year else "")
            + f". Put the year to use for `{config.purpose[0]}` in the pattern, such as "
            + f"*{years[-1 if year else 0]}*."
        )
    return [file for file in files if len(years) == 1 or file.year == year]


def _warn_of_several_layers(files: list[Download], config: SourceConfig) -> None:
    if len({(file.layer, file.year) for file in files}) > 1:
        log.warning(
            "%s: matches several layers or years of a product (%s), and the first file by name "
            "hides the rest. Narrow the pattern.",
            *(config.path, listing(sorted({f"{file.layer} {file.year}" for file in files}))),
        )


def _layers(files: list[Download]) -> str:
    return listing(sorted({str(file.layer) for file in files}))
