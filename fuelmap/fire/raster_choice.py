"""Which of the files and bands that a pattern matches hold a year's fires."""

import logging
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from fuelmap.config.fire import BurnedConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.io import archives
from fuelmap.io.gdal_dataset import is_raster_name
from fuelmap.io.raster_file import RasterFile
from fuelmap.io.raster_stack import RasterStack
from fuelmap.sources.opening import SourceOpener

log = logging.getLogger(__name__)


def _words(*patterns: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])({'|'.join(patterns)})(?![a-z])", re.IGNORECASE)


# The layers of MCD64A1, VNP64A1 and FireCCI, as archives, AppEEARS and Earth Engine name them.
_PRODUCT = re.compile(r"(MCD|VNP)64|ESACCI|FIRE-BA", re.IGNORECASE)
_BURN_DATES = _words(r"burn.?dates?(?!.?uncertainty)", "JD")
_OTHER_LAYERS = _words(
    *("qa", "quality", r"(burn.?date)?uncertainty", r"(first|last).?day"),
    *(r"confidence(level)?", r"land.?cover", r"observed.?flag", "CL", "LC"),
    r"fv[\d.]+-(BA|OB|SN)",
)

_YEAR = r"(19[7-9]\d|20[0-6]\d)"
_MONTH, _DAY = r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
# These come first, since a product's name may also hold the date on which it was processed.
_PRODUCT_DATES = (
    re.compile(r"(?:\bA|_A|doy)(\d{4})\d{3}"),
    re.compile(rf"(?<!\d){_YEAR}{_MONTH}{_DAY}(?:-ESACCI|-C3S|T\d{{6}}_aid)", re.IGNORECASE),
)
_ANY_DATE = re.compile(rf"(?<!\d){_YEAR}(?:{_MONTH}{_DAY}?|[0-3]\d\d)?(?!\d)")


def choose_rasters(
    config: BurnedConfig, paths: Sequence[Path], opener: SourceOpener, year: int
) -> tuple[list[RasterFile], list[str]]:
    """The bands to burn in a year, and the names of those files whose year cannot be told."""
    origin = str(config.path)
    files = [file for path in paths for file in _rasters_within(path)]
    named = dict(zip(_distinct_names(files), files, strict=True))
    bands = {}
    for name in _of_year(origin, _burn_date_layers(origin, list(named)), year):
        (stack,) = opener.stacks(config.at(named[name]), "burned")
        bands[name] = _bands(stack, config, year)
    if not any(bands.values()):
        raise InputError(f"{origin}: has no step in {year}. Give that year's, or change `years`.")
    undated = [name for name, own in bands.items() if own and not (own[0].date or _year_in(name))]
    return [band for own in bands.values() for band in own], undated


def _rasters_within(path: Path) -> list[Path]:
    return list(filter(is_raster_name, archives.files_within(path))) or [path]


def _distinct_names(files: Sequence[Path]) -> list[str]:
    """With the folders in which they differ, since those may name the year or the layer."""
    levels = zip(*(file.parent.parts for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(file.parts[shared:]) for file in files]


def _bands(stack: RasterStack, config: BurnedConfig, year: int) -> list[RasterFile]:
    """Of a series, such as AppEEARS's NetCDF of months, every step of the year."""
    if config.band is None:
        bands, labels = list(stack.bands), [band.label for band in stack.bands]
        if any(map(_BURN_DATES.search, labels)) and len(set(labels)) > 1:
            chosen = _burn_date_layers(str(stack.path), labels)
            bands = [band for band in bands if band.label in chosen]
        if all(band.date for band in bands):
            return [band for band in bands if band.date and band.date.year == year]
        if len(bands) == 1:
            return bands
    return [stack.choose(config.band, year)]


def product_year(name: str) -> int | None:
    """The year of a file that is named as a burned-area product names it."""
    return next((int(found[1]) for form in _PRODUCT_DATES if (found := form.search(name))), None)


def _year_in(name: str) -> int | None:
    """None if the name holds no year, or several."""
    years = set(_ANY_DATE.findall(name))
    return product_year(name) or (int(years.pop()) if len(years) == 1 else None)


def _burn_date_layers(origin: str, names: Sequence[str]) -> list[str]:
    """Without the quality and other layers that lie beside burn dates; those are reported."""
    plain = [name for name in names if not _OTHER_LAYERS.search(name)]
    chosen = [name for name in plain if _BURN_DATES.search(name)] or plain
    # Alone, a user's own `burn_date_qa_filtered.tif` is not a product's quality layer.
    chosen = chosen or [n for n in names if _BURN_DATES.search(n) or not _PRODUCT.search(n)]
    if not chosen:
        raise InputError(
            f"{origin}: by its name, {listing(names, 3)} holds no burn dates. Give the layer named "
            "Burn_Date, burndate or JD."
        )
    if skipped := sorted(set(names) - set(chosen)):
        log.warning("%s: skipped, as not named for burn dates: %s.", origin, listing(skipped))
    return chosen


def _of_year(origin: str, names: Sequence[str], year: int) -> list[str]:
    """Without those of other years. A name that tells no year is kept."""
    years = {name: _year_in(name) for name in names}
    chosen = [name for name in names if years[name] in (None, year)]
    if not chosen and len(set(years.values())) == 1 and not any(map(product_year, names)):
        # Such a year may be that of an export, or the user may mean to try another year's fires.
        log.warning("%s: is named for %d, but is burned in %d.", origin, years[names[0]], year)
        return list(names)
    if not chosen:
        raise InputError(
            f"{origin}: by their names, none of these files is of {year}. Give that year's, or "
            "change `years`."
        )
    if others := sorted(set(names) - set(chosen)):
        log.info("%s: left out of %d, as named for other years: %s.", origin, year, listing(others))
    return chosen
