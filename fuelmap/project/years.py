"""Which years a configuration covers."""

import logging
import re
from contextlib import suppress
from pathlib import Path

from fuelmap.config.model import Config
from fuelmap.config.yaml_text import YEAR
from fuelmap.core.errors import InputError
from fuelmap.sources.opening import SourceOpener, is_polygons, matching_paths
from fuelmap.sources.raster_files import OF_THE_PAST
from fuelmap.sources.yearly import FIRE_INPUTS

log = logging.getLogger(__name__)


def configured_years(config: Config) -> list[int]:
    """The listed years, or for `all` every year for which each input has its file or its step."""
    if config.years is not None:
        return sorted(set(config.years))
    yearly = [source for _, source in config.inputs.sources() if source.is_yearly]
    series = _years_of_series(config)
    if not yearly and not series:
        raise InputError("No input's path holds {year}, so list the year: `years: [2020]`.")
    first = Path(str(yearly[0].path)) if yearly else next(iter(series))
    complete = []
    for year in sorted(_candidates(first) if yearly else series[first]):
        paths = (Path(str(source.for_year(year).path)) for source in yearly)
        absent = [str(path) for path in paths if not matching_paths(path)]
        absent += [f"step for it in {path}" for path, held in series.items() if year not in held]
        if absent:
            log.warning("%d is left out of `years: all`: there is no %s.", year, absent[0])
        else:
            complete.append(year)
    if not complete:
        raise InputError(f"{first}: no year has all its files. Check the paths.")
    return complete


def _years_of_series(config: Config) -> dict[Path, set[int]]:
    """The years in each raster of the forest that has a step or a band for each of several."""
    opener, series = SourceOpener(), {}
    for name, source in config.inputs.sources():
        is_fixed = source.band is not None and YEAR not in str(source.band)
        if name in FIRE_INPUTS or name.startswith(OF_THE_PAST) or is_fixed or source.is_yearly:
            continue
        if source.path and not is_polygons(source):
            with suppress(InputError):  # The check of the inputs lists it with all the others.
                years = max((stack.years for stack in opener.stacks(source, name)), key=len)
                if len(years) > 1:
                    series[source.path] = years
    return series


def _candidates(template: Path) -> set[int]:
    paths = matching_paths(Path(str(template).replace(YEAR, "[12][0-9][0-9][0-9]")))
    numbers = {int(text) for path in paths for text in re.findall(r"(?=([12]\d{3}))", str(path))}
    return {n for n in numbers if matching_paths(Path(str(template).replace(YEAR, str(n))))}
