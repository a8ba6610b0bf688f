"""Fire perimeters. A pixel burns by the exact share of it that they cover."""

import logging
import re
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from fuelmap.config.fire import BurnedConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import fire_type
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import (
    KINDS_BY_PRECEDENCE,
    LAST_DAY,
    NO_DAY,
    UNBURNED,
    UNKNOWN_TYPE,
    Burns,
    FireMap,
    kind_of,
)
from fuelmap.fire.dates import ADVICE, year_and_day
from fuelmap.io.coverage import ring_overlaps
from fuelmap.io.grid import Grid, Window
from fuelmap.io.polygon_file import PolygonFile, polygon_files
from fuelmap.io.shapes import place_polygons, polygon_parts
from fuelmap.io.tables import match_columns
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.opening import PolygonLayer

log = logging.getLogger(__name__)

_DATE_FIELD = {"date": ("fire_date", "дата", "дата пожара")}
_NO_YEAR = 0


class Perimeters(FireMap):
    """Where perimeters overlap, the earlier fire has the ground; on one day, the fiercer."""

    def __init__(
        self, config: BurnedConfig, layer: PolygonLayer, grid: Grid, year: int, is_yearly: bool
    ) -> None:
        file, meaning = layer.file, Meaning.of("burned", config)
        self.year, self.files = year, polygon_files(file.path)
        type_field = config.field or _field_of_types(file)
        date_field = config.date_field or _field_of_dates(file)
        if not date_field and (dated := [name for name in file.fields if _holds_dates(file, name)]):
            log.warning(
                "%s: every fire is taken to be of %d, though the field %s holds dates. If they are "
                "the fires', give it as `date_field`.",
                *(file.path, year, listing(dated)),
            )
        blanks = [""] * len(file.shapes)
        types = file.texts(type_field) if type_field else blanks
        kinds = {text: kind_of(meaning, text) if text else UNKNOWN_TYPE for text in set(types)}
        self.kinds = np.array([kinds[text] for text in types], np.intp)
        dates = [_date(file, text) for text in (file.texts(date_field) if date_field else blanks)]
        years, self.days = np.array(dates, np.intp).reshape(-1, 2).T
        self.has_no_year = bool((years == _NO_YEAR).any())
        counts = (self.kinds != UNBURNED) & np.isin(years, (_NO_YEAR, year))
        if is_yearly and (others := int((~np.isin(years, (_NO_YEAR, year))).sum())):
            log.warning("%s: %d fire(s) dated outside %d are left out.", file.path, others, year)
        when = np.where(self.days == NO_DAY, LAST_DAY + 1, self.days)
        precedence = [(*KINDS_BY_PRECEDENCE, UNBURNED).index(kind) for kind in self.kinds]
        ranks = np.lexsort((np.array(precedence, np.intp), when)).argsort()
        chosen = counts[layer.features]
        features = layer.features[chosen]
        polygons = _without_overlaps(layer.polygons[chosen], ranks[features])
        self.shapes = place_polygons(*polygon_parts(polygons, features), layer.crs, grid, 1)
        on_grid = np.unique(self.shapes.feature_of[self.shapes.reaching(grid.window)]).size
        if not on_grid and (features.size or is_yearly):
            log.warning("%s: no fire of %d lies on the grid. Check its `crs`.", file.path, year)
        self._description = [
            f"{len(types):,} perimeter(s), of which {on_grid:,} burn the grid in {year}",
            f"fire type from {f'the field {type_field!r}' if type_field else 'no field: unknown'}; "
            f"dates from {f'the field {date_field!r}' if date_field else 'no field'}",
        ]

    def burns(self, window: Window, sums: Sums) -> Burns:
        shapes = self.shapes
        if not (polygons := shapes.reaching(window)).size:
            return Burns.joined([])
        first, counts = shapes.polygon_starts[polygons], np.diff(shapes.polygon_starts)[polygons]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        rings = np.repeat(first, counts) + within
        starts, ends = shapes.ring_starts[rings], shapes.ring_starts[rings + 1]
        found = ring_overlaps(shapes.points, starts, ends, window)
        features = np.repeat(shapes.feature_of[polygons], counts)[found.shapes]
        shares = np.where(within[found.shapes] > 0, -found.areas, found.areas)  # Holes.
        return Burns.joined([Burns(found.cells, shares, self.kinds[features], self.days[features])])

    def describe(self) -> list[str]:
        return self._description


def _field_of_types(file: PolygonFile) -> str | None:
    for name, values in file.fields.items():
        texts = set(file.texts(name)) - {""} if values.dtype == object else set()
        if any(map(fire_type, texts)):
            return name
    return None


def _field_of_dates(file: PolygonFile) -> str | None:
    header = list(file.fields)
    for names in (_DATE_FIELD, ["year"]):
        for position in match_columns(file.path, header, names).values():
            return header[position]
    return None


def _holds_dates(file: PolygonFile, field: str) -> bool:
    first = next(filter(None, file.texts(field)), "")
    return not first.isdecimal() and year_and_day(first) is not None  # Eight digits may be an ID.


def _date(file: PolygonFile, text: str) -> tuple[int, int]:
    """The year and the day of the year, as far as they are given."""
    if not text:
        return _NO_YEAR, NO_DAY
    if re.fullmatch(r"[12]\d{3}", text):
        return int(text), NO_DAY
    if found := year_and_day(text):
        return found
    raise InputError(
        f"{file.path}: '{text[:80]}' is not a clear date. {ADVICE}, or choose another `date_field`."
    )


def _without_overlaps(polygons: NDArray[Any], ranks: NDArray[np.intp]) -> NDArray[Any]:
    """Each polygon less those of a lower rank."""
    own, other = shapely.STRtree(polygons).query(polygons, "intersects")
    loses = (ranks[other] < ranks[own]) | ((ranks[other] == ranks[own]) & (other < own))
    remains = polygons.copy()
    for loser, winner in zip(own[loses], other[loses], strict=True):
        remains[loser] = shapely.difference(remains[loser], polygons[winner])
    return remains
