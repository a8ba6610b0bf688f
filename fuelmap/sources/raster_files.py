"""Which files a source's path means, and which variable and step of each an input takes."""

import logging
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import fold
from fuelmap.io import archives
from fuelmap.io.crs_checks import check_crs
from fuelmap.io.gdal_dataset import is_raster_name
from fuelmap.io.grid import Bounds, Grid
from fuelmap.io.raster_file import RasterFile, inspect_stack
from fuelmap.io.raster_stack import RasterStack

log = logging.getLogger(__name__)

MOST_TILES = 50_000

# What products call an input: ESA CCI Biomass, Copernicus's fire danger, MODIS and FireCCI.
_VARIABLES = {
    "biomass": ("agb",),
    "biomass_sd": ("agb_sd", "agb_se"),
    "buildup_index": ("bui", "fbupinx"),
    "burned": ("Burn_Date", "JD"),
}
OF_THE_PAST = "earlier_"
_SIDECAR_SUFFIXES = (
    *(".xml", ".ovr", ".msk", ".aux", ".rrd", ".prj", ".tfw", ".tifw", ".wld", ".j2w", ".hdr"),
    *(".stx", ".sgrd", ".dbf", ".shx", ".cpg", ".sbn", ".sbx", ".qix", ".qml", ".qmd", ".lyr"),
    *(".lock", ".md5", ".pdf"),
)


def matching_paths(pattern: Path) -> list[Path]:
    """The path itself if it exists, else the files that it matches; it may lead into a .zip."""
    if pattern.exists():
        return [pattern]
    outer = next((part for part in pattern.parents if part.suffix.lower() == ".zip"), None)
    if outer and (found_archives := list(filter(archives.is_archive, matching_paths(outer)))):
        inner = pattern.relative_to(outer).parts
        found = [path for own in found_archives for path in archives.matching_members(own, inner)]
    elif any(sign in str(pattern) for sign in "*?["):
        base = next((folder for folder in pattern.parents if folder.is_dir()), None)
        found = list(base.glob(pattern.relative_to(base).as_posix())) if base else []
    else:
        return []
    return sorted(filter(_may_be_data, found))


def open_stacks(
    paths: list[Path], config: SourceConfig, name: str, used_bands: Collection[int | str]
) -> list[RasterStack]:
    """Every band of each of the files that the input `name` is read from."""
    if len(paths) > MOST_TILES:
        raise InputError(f"{config.path}: over the limit of {MOST_TILES:,} tiles. Merge them.")
    likely = likely_variables(config, name)
    stacks = [
        inspect_stack(
            path, layer=config.layer, crs=config.crs, likely_layers=likely, used_bands=used_bands
        )
        for path in paths
    ]
    if name == "biomass_sd" and not config.layer and stacks[0].bands[0].name.endswith(":agb"):
        raise InputError(f"{config.path}: holds only `agb`, the biomass itself. Add its `agb_sd`.")
    extents: dict[str, list[Bounds]] = defaultdict(list)
    for stack in stacks:
        extents[stack.grid.crs].append(stack.grid.bounds)
    for crs, own in extents.items():
        left, bottom, right, top = zip(*own, strict=True)
        check_crs(crs, (min(left), min(bottom), max(right), max(top)), config.path)
    return stacks


def likely_variables(config: SourceConfig, name: str) -> tuple[str, ...]:
    """The NetCDF variables to look for where there is no `layer`. GDAL makes one of each band."""
    own = _short_name(name)
    of_band = [f"Band{config.band}"] if isinstance(config.band, int) else []
    return () if config.layer else (own, *_VARIABLES.get(own, ()), *of_band)


def raster_within(path: Path, name: str) -> Path:
    """The raster that an archive or one of its folders stands for; any other path as it is."""
    files = archives.files_within(path)
    if not files and not archives.is_archive(path):
        return path
    rasters = [file for file in files if is_raster_name(file)]
    named = [file for file in rasters if fold(file.stem) == fold(_short_name(name))]
    if len(named or rasters) == 1:
        return (named or rasters)[0]
    held = listing(file.relative_to(path).as_posix() for file in rasters or files)
    if not rasters:
        raise InputError(f"{path}: holds no raster, only {held or 'nothing'}. Check the path.")
    first = Path(path.name, rasters[0].relative_to(path))
    raise InputError(
        f"{path}: holds several rasters: {held}. Name one, as in {first.as_posix()}, or its "
        f"tiles, as in {first.with_stem('*').as_posix()}."
    )


def choose_bands(stacks: list[RasterStack], config: SourceConfig, name: str) -> list[RasterFile]:
    """The band of each file that the source means in its year."""
    year = None if name.startswith(OF_THE_PAST) else config.purpose[1]
    chosen = []
    for stack in _of_the_year(stacks, config, year):
        is_own_variable = stack.bands[0].name.endswith(f":Band{config.band}")
        band = stack.choose(None if is_own_variable else config.band, year, _short_name(name))
        if year and year in stack.years and band.date and band.date.year != year:
            log.warning(
                "%s: `band: %s` is of %d and serves every year, though the file has a step for "
                "%d. Remove `band`, and each year takes its own.",
                *(config.path, config.band, band.date.year, year),
            )
        chosen.append(band)
    return chosen


def _of_the_year(
    stacks: list[RasterStack], config: SourceConfig, year: int | None
) -> list[RasterStack]:
    """Files of one place and of several years are a series, not tiles that overlap."""
    years_of: dict[Grid, set[frozenset[int]]] = defaultdict(set)
    for stack in stacks:
        if stack.years:
            years_of[stack.grid].add(frozenset(stack.years))
    for series in years_of.values():
        if year and len(series) > 1 and year not in (held := frozenset().union(*series)):
            raise InputError(
                f"{config.path}: no file is of {year}, only of {listing(sorted(held), 30)}. "
                "Change `years`, or name the one file that is to serve every year."
            )
    return [
        stack
        for stack in stacks
        if not year or not stack.years or year in stack.years or len(years_of[stack.grid]) < 2
    ]


def _short_name(name: str) -> str:
    """`pine` of `species_volume.pine`, and `biomass` of `earlier_biomass`."""
    return name.rpartition(".")[2].removeprefix(OF_THE_PAST)


def _may_be_data(path: Path) -> bool:
    is_system_file = path.name.startswith(("._", ".DS_Store")) or path.name == "Thumbs.db"
    return not is_system_file and path.suffix.lower() not in _SIDECAR_SUFFIXES
