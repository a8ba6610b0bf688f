"""Which years a configuration covers."""

import logging
import re
from pathlib import Path

from fuelmap.config.model import Config
from fuelmap.config.yaml_text import YEAR
from fuelmap.core.errors import InputError
from fuelmap.sources.opening import matching_paths

log = logging.getLogger(__name__)


def configured_years(config: Config) -> list[int]:
    """The listed years, or for `all` every year for which each yearly input has its file."""
    if config.years is not None:
        return sorted(set(config.years))
    yearly = [source for _, source in config.inputs.sources() if source.is_yearly]
    if not yearly:
        raise InputError("No input's path holds {year}, so list the year: `years: [2020]`.")
    complete = []
    for year in sorted(_candidates(Path(str(yearly[0].path)))):
        paths = (Path(str(source.for_year(year).path)) for source in yearly)
        if absent := next((path for path in paths if not matching_paths(path)), None):
            log.warning("%d is left out of `years: all`: there is no %s.", year, absent)
        else:
            complete.append(year)
    if not complete:
        raise InputError(f"{yearly[0].path}: no year has all its files. Check the paths.")
    return complete


def _candidates(template: Path) -> set[int]:
    paths = matching_paths(Path(str(template).replace(YEAR, "[12][0-9][0-9][0-9]")))
    numbers = {int(text) for path in paths for text in re.findall(r"(?=([12]\d{3}))", str(path))}
    return {n for n in numbers if matching_paths(Path(str(template).replace(YEAR, str(n))))}
