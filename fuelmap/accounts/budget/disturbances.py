"""Reading the areas felled, burned and otherwise lost, as hectares destroyed in a year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fuelmap.accounts.budget.forests import Forests, latest_year
from fuelmap.accounts.columns import (
    ALL,
    PLACE_COLUMNS,
    Spellings,
    is_total,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    years_if_dated,
)
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError, listing, suggestion
from fuelmap.io.tables import Table

# Of the area that satellites map as burned (Zamolodchikov 2013).
STAND_REPLACING_SHARE = 0.355

FIRE, FELLING, OTHER = "fire_loss", "felling_loss", "other_loss"
# In the order of preference: the paper's main series rests on the official one.
FIRE_COLUMNS = {"official": "burned_ha", "satellite": "satellite_burned_ha", "standing": "burns_ha"}

_LOSS_OF = {
    **dict.fromkeys(("felled_ha", "cuts_ha"), FELLING),
    **dict.fromkeys(FIRE_COLUMNS.values(), FIRE),
    "other_ha": OTHER,
}
_COLUMNS = {
    "district": PLACE_COLUMNS["district"],
    "year": (),
    "felled_ha": ("площадь рубок", "площадь сплошных рубок", "сплошные рубки"),
    "burned_ha": ("площадь пожаров", "пройдено огнём"),
    "satellite_burned_ha": ("площадь пожаров по спутниковым данным", "площадь пожаров ИСДМ"),
    "stand_replacing_share": ("доля деструктивных пожаров",),
    "cuts_ha": ("вырубки", "площадь вырубок"),
    "cuts_regrowth_years": ("время зарастания вырубок",),
    "burns_ha": ("гари", "площадь гарей"),
    "burns_regrowth_years": ("время зарастания гарей",),
    "other_ha": ("прочие причины", "погибло от прочих причин", "гибель от прочих причин"),
    "forest_ha": (),
}


@dataclass(frozen=True)
class Disturbance:
    """The stands destroyed by one cause in one district and year."""

    where: str
    column: str
    hectares: float
    forest_ha: float  # before the year's events; 0 if not given
    note: str


# By district, year (`NO_YEAR` for every year) and loss.
Disturbances = dict[tuple[str, int, str], Disturbance]


class DisturbanceTables:
    """The user's tables, which may give fires from several sources."""

    def __init__(self, paths: Sequence[Path], forests: Forests, spellings: Spellings) -> None:
        self.tables = [_read(path) for path in paths]
        self._forests, self._spellings = forests, spellings

    @property
    def fire_sources(self) -> list[str]:
        """Those of `FIRE_COLUMNS` in which some cell is filled."""
        return [
            source
            for source, column in FIRE_COLUMNS.items()
            if any(labels(table.text(column)).index.any() for table in self.tables)
        ]

    def choose(self, fire_source: str | None) -> Disturbances:
        """The disturbances, with the fires of one source, or else of the first that has any."""
        sources = [fire_source] if fire_source else list(FIRE_COLUMNS)
        if fire_source and fire_source not in FIRE_COLUMNS:
            fix = suggestion(fire_source, FIRE_COLUMNS)
            raise InputError(f"No fire source '{fire_source}'. {fix}")
        if fire_source and not any(FIRE_COLUMNS[fire_source] in table for table in self.tables):
            raise InputError(
                f"The fire source '{fire_source}' needs a table of disturbances with the column "
                f"{FIRE_COLUMNS[fire_source]}. Give one with --disturbances."
            )
        found = self._of_columns(column for column, loss in _LOSS_OF.items() if loss != FIRE)
        for source in reversed(sources):
            found |= self._of_columns([FIRE_COLUMNS[source]])
        return found

    def _of_columns(self, columns: Iterable[str]) -> Disturbances:
        found: Disturbances = {}
        for column in columns:
            for table in (table for table in self.tables if column in table):
                district = labels(table.text("district"), self._spellings)
                year = years_if_dated(table)
                refuse_duplicates(table, "year and district", district.index, year)
                hectares, notes = _yearly_hectares(table, column)
                forest = np.nan_to_num(quantities(table, "forest_ha"))
                for row in np.flatnonzero(~np.isnan(hectares)).tolist():
                    new = Disturbance(
                        table.where(row), column, hectares[row], forest[row], notes[row]
                    )
                    self._add(found, label_at(district, row) or ALL, int(year[row]), new)
        return found

    def _add(self, found: Disturbances, district: str, year: int, new: Disturbance) -> None:
        by_year = self._forests.get(district, {})
        if new.hectares and not (by_year and (not year or latest_year(by_year, year) is not None)):
            if not new.forest_ha or is_total(district):
                raise InputError(f"{new.where}: {self._why_unknown(district, year)}")
            # A district can lose all its forest, and so drop out of a register made from maps.
            self._forests.setdefault(district, by_year)[year] = []
        if district in self._forests:
            earlier = found.setdefault((district, year, _LOSS_OF[new.column]), new)
            if earlier is not new:
                raise InputError(
                    f"{new.where}: {new.column} gives the same loss as {earlier.column} in "
                    f"{earlier.where}. Keep one."
                )

    def _why_unknown(self, district: str, year: int) -> str:
        if district in self._forests:
            return (
                f"{year} is before the first register of '{district}', "
                f"{min(self._forests[district])}. Remove the row, or add a register of that year."
            )
        fix = "Remove the totals." if is_total(district) else suggestion(district, self._forests)
        return f"the register has no district '{district}'. {fix}"


def _read(path: Path) -> Table:
    table = read_rows(path, _COLUMNS, ["district"], may_be_empty=True)
    if not any(column in table for column in _LOSS_OF):
        raise InputError(
            f"{path}: no column of areas among {listing(table.header, 30)}. "
            f"Name one of: {listing(_LOSS_OF)}."
        )
    return table


def _yearly_hectares(table: Table, column: str) -> tuple[Floats, list[str]]:
    """The hectares destroyed a year by each row of a column, and how they were found."""
    area = quantities(table, column)
    if column == "satellite_burned_ha":
        share = quantities(table, "stand_replacing_share", (0, 1))
        share = np.nan_to_num(share, nan=STAND_REPLACING_SHARE)
        note = "{:g} % of the satellite's burned area is taken as stand-replacing"
        return area * share, [note.format(100 * value) for value in share]
    if column in ("cuts_ha", "burns_ha"):
        kind = column.removesuffix("_ha")
        regrowth = quantities(table, f"{kind}_regrowth_years", (1, 200))
        refuse_blanks(table, f"{kind}_regrowth_years", np.isnan(regrowth) & (area > 0))
        note = f"the yearly area is that of standing {kind} over their regrowth time"
        return np.where(area == 0, 0, area / regrowth), [note] * len(table)
    official = "all the official burned area is taken as stand-replacing"
    return area, [official if column == "burned_ha" else ""] * len(table)
