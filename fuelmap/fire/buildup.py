"""The Buildup Index as a daily series: a dated table, or a map for each day."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.fire.burns import LAST_DAY
from fuelmap.fire.dates import ADVICE, year_and_day
from fuelmap.io.crs import is_geographic, transform_points
from fuelmap.io.grid import Grid, Window, near_longitude
from fuelmap.io.raster_band import RasterFile
from fuelmap.io.raster_stack import date_in
from fuelmap.io.tables import Table, read_table
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.opening import SourceOpener, is_polygons
from fuelmap.sources.raster import RasterSource

Index = NDArray[np.intp]

BUILDUP = "buildup_index"

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_DATE_COLUMNS = {
    "date": ("дата", "time"),
    "year": ("yr",),
    "month": ("mon", "месяц"),
    "day": ("день",),
}


class DailyTable:
    """One value a day for the whole grid. `years` are all that the table has."""

    def __init__(self, config: SourceConfig, year: int) -> None:
        assert config.path is not None
        self.files: tuple[Path, ...] = (config.path,)
        self.reading: list[object] = []
        column = config.field or BUILDUP
        table = read_table(
            config.path,
            {**_DATE_COLUMNS, column: () if config.field else ("bui",)},
            [column],
            encoding=config.encoding,
        )
        values, days = _checked_values(table, column, config), _days(table)
        self.years = {own for own, _ in days}
        self._by_day = np.full(LAST_DAY + 1, np.nan)
        for (own, day), row in days.items():
            if own == year:
                self._by_day[day] = values[row]

    def at(self, window: Window, pixels: Index, days: Index) -> Floats:
        """The index at these pixels of a window on these days of the year; NaN where unknown."""
        return self._by_day[days]

    def describe(self) -> list[str]:
        return [f"a table of {np.count_nonzero(~np.isnan(self._by_day))} days of this year"]


class DailyMaps:
    """A pixel takes the cell that holds its centre, so only the few cells under a fire are read."""

    def __init__(
        self, meaning: Meaning, maps: Mapping[date, RasterFile], grid: Grid, year: int
    ) -> None:
        self._meaning, self._grid, self.years = meaning, grid, {day.year for day in maps}
        self._maps = {day.timetuple().tm_yday: maps[day] for day in maps if day.year == year}
        self._first = first = next(iter(self._maps.values() or maps.values()))
        if other := next((own for own in self._maps.values() if own.grid != first.grid), None):
            raise InputError(
                f"{other.path}: is on another grid than {first.path}. Give every day on one grid."
            )
        self.first_day = RasterSource(meaning, [first], grid, None)
        self.first_day.require_overlap()
        self.files = tuple(dict.fromkeys(file for own in self._maps.values() for file in own.files))
        self.reading: list[object] = [list(self._maps), first.grid.crs, first.grid.transform[:6]]

    def at(self, window: Window, pixels: Index, days: Index) -> Floats:
        """The index at these pixels of a window on these days of the year; NaN where unknown."""
        values, own_grid = np.full(pixels.size, np.nan), self._first.grid
        cols, rows = self._cells(window, pixels)
        inside = (cols >= 0) & (cols < own_grid.width) & (rows >= 0) & (rows < own_grid.height)
        for day in self._maps.keys() & set(np.unique(days[inside]).tolist()):
            own = inside & (days == day)
            row, col = rows[own].astype(np.intp), cols[own].astype(np.intp)
            top, left = int(row.min()), int(col.min())
            cells = Window(top, left, int(row.max()) - top + 1, int(col.max()) - left + 1)
            source = RasterSource(self._meaning, [self._maps[day]], own_grid, None)
            values[own] = source.numbers(cells)[row - top, col - left]
        return values

    def describe(self) -> list[str]:
        return [f"maps of {len(self._maps)} days of this year; a pixel takes the cell it lies in"]

    def _cells(self, window: Window, pixels: Index) -> tuple[Floats, Floats]:
        own_grid, (rows, cols) = self._first.grid, np.divmod(pixels, window.width)
        centres = self._grid.part(window).coordinates(cols + 0.5, rows + 0.5)
        x, y = transform_points(self._grid.crs, own_grid.crs, *centres)
        if is_geographic(own_grid.crs):
            x = near_longitude(x, (own_grid.bounds[0] + own_grid.bounds[2]) / 2)
        return own_grid.positions(x, y)


def open_series(
    config: SourceConfig, opener: SourceOpener, grid: Grid, year: int
) -> DailyTable | DailyMaps | None:
    """None if the source is not a series, but one value or map for the year."""
    if config.path and config.path.suffix.lower() in _TABLE_SUFFIXES:
        return DailyTable(config, year)
    if not config.path or config.band or is_polygons(config):
        return None
    stacks = opener.stacks(config, BUILDUP)
    bands = [band for stack in stacks for band in stack.bands]
    # A file for each day may give its date in its name alone.
    dates = [band.date or date_in(band.path.stem) for band in bands]
    distinct = set(filter(None, dates))
    if not all(dates) or len(distinct) == len({day.year for day in distinct}):
        return None
    maps: dict[date, RasterFile] = {}
    for day, band in zip(filter(None, dates), bands, strict=True):
        if maps.setdefault(day, band) is not band:
            raise InputError(f"{band.path}: a second map of {day}. Give one map a day, for noon.")
    return DailyMaps(Meaning.of(BUILDUP, config), maps, grid, year)


def _checked_values(table: Table, column: str, config: SourceConfig) -> Floats:
    meaning = Meaning.of(BUILDUP, config)
    values, (low, high) = meaning.numbers(table.text(column)), meaning.kind.limits
    if (wrong := np.flatnonzero((values < low) | (values > high))).size:
        raise InputError(
            f"{table.where(wrong[0])}: '{table.text(column)[wrong[0]][:80]}' is not a Buildup "
            f"Index, which is {low:g} to {high:g}. Correct it, or give a fill as `nodata`."
        )
    return values


def _days(table: Table) -> dict[tuple[int, int], int]:
    """The row of each year and day of the year."""
    texts, parts = table.text("date"), ("year", "month", "day")
    if "date" not in table:
        if not all(part in table for part in parts):
            raise InputError(f"{table.path}: has no column `date`, nor `year`, `month` and `day`.")
        texts = [f"{y}-{m:0>2}-{d:0>2}" for y, m, d in zip(*map(table.text, parts), strict=True)]
    rows: dict[tuple[int, int], int] = {}
    for row, text in enumerate(texts):
        if (day := year_and_day(text)) is None:
            raise InputError(f"{table.where(row)}: '{text[:80]}' is not a clear date. {ADVICE}.")
        if rows.setdefault(day, row) != row:
            raise InputError(
                f"{table.where(row)}: a second row for {text}. Give one a day: keep one station, "
                "or their mean."
            )
    return rows
