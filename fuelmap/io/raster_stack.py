"""All the bands or time steps of a raster, and which of them a year takes."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import fold
from fuelmap.io.grid import Grid
from fuelmap.io.raster_band import RasterFile

_DATE = re.compile(r"(?<!\d)((?:19|20|21)\d\d)(?:([-_./]?)(\d\d)\2(\d\d))?(?!\d)")


@dataclass(frozen=True)
class RasterStack:
    """`alpha` is the number of a band that only masks the others."""

    bands: tuple[RasterFile, ...]
    alpha: int | None = None

    @property
    def path(self) -> Path:
        return self.bands[0].path

    @property
    def grid(self) -> Grid:
        return self.bands[0].grid

    @property
    def count(self) -> int:
        return len(self.bands)

    @property
    def dates(self) -> tuple[datetime.date | None, ...]:
        """Of each band; 1 January where only its year is known."""
        return tuple(band.date for band in self.bands)

    @property
    def years(self) -> set[int]:
        """The years of a file whose bands all have dates."""
        dates = [band.date for band in self._data_bands]
        return {date.year for date in dates if date} if all(dates) else set()

    def band(self, number: int) -> RasterFile:
        """A band by its number, from 1."""
        if not 1 <= number <= self.count:
            raise self._no_such_band(number)
        return self.bands[number - 1]

    def choose(self, band: int | str | None, year: int | None = None, name: str = "") -> RasterFile:
        """The band of a number, label or date. Of several, that of the input `name` or the year."""
        if isinstance(band, int) and (band <= self.count or band not in self.years):
            return self.band(band)
        if band is None:
            found = _labelled(self._data_bands, name) or self._data_bands
        elif not (found := _labelled(self.bands, str(band)) or _dated(self.bands, str(band))):
            raise self._no_such_band(band)
        if len(found) > 1 and year and len({own.date for own in found}) > 1 and self.years:
            found = _dated(found, str(year))
            if not found:
                raise InputError(
                    f"{self.path}: has no step in {year}, only in {listing(sorted(self.years), 30)}"
                    ". Change `years`, or let one step serve every year with `band`."
                )
        if len(found) > 1:
            of_year = f" in {year}" if year and self.years else ""
            raise InputError(f"{self.path}: has {len(found)} band(s){of_year}. {_advice(found)}")
        return found[0]

    @property
    def _data_bands(self) -> list[RasterFile]:
        return [band for band in self.bands if band.band != self.alpha]

    def _no_such_band(self, band: int | str) -> InputError:
        return InputError(
            f"{self.path}: has {self.count} band(s), and none is '{band}'. {_advice(self.bands)}"
        )


def date_in(label: str) -> datetime.date | None:
    """The one date or year in a label such as `2018_07_01_BUI` or `volume2018`."""
    if len(found := _DATE.findall(label)) == 1:
        year, _, month, day = found[0]
        with suppress(ValueError):
            return datetime.date(int(year), int(month or 1), int(day or 1))
    return None


def _labelled(bands: Sequence[RasterFile], label: str) -> list[RasterFile]:
    return [band for band in bands if band.label and fold(band.label) == fold(label)]


def _dated(bands: Sequence[RasterFile], start: str) -> list[RasterFile]:
    """The bands of a year, a month (`2018-07`) or a day."""
    return [band for band in bands if band.date and f"{band.date}-".startswith(f"{start}-")]


def _advice(bands: Sequence[RasterFile]) -> str:
    names = [band.label or band.date for band in bands]
    if all(names):
        return f"Choose one with `band`, by its number from 1 or as one of: {listing(names)}."
    by_year = " If they are years from 2001 on, write `band: '{year} - 2000'`."
    return "Choose one with `band`, counting from 1." + by_year * (len(bands) > 1)
