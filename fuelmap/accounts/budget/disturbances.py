"""Reading the areas felled and burned, as hectares of stands destroyed in a year."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fuelmap.accounts.budget.register import Register
from fuelmap.accounts.columns import (
    ALL,
    PLACE_COLUMNS,
    Floats,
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
from fuelmap.core.errors import InputError, listing, suggestion
from fuelmap.io.tables import Table

# Of the area that satellites map as burned (Zamolodchikov 2013).
STAND_REPLACING_SHARE = 0.355

COLUMNS = {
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
}
FIRE_COLUMNS = {"official": "burned_ha", "satellite": "satellite_burned_ha", "standing": "burns_ha"}
_FELLING_COLUMNS = ("felled_ha", "cuts_ha")


@dataclass(frozen=True)
class Disturbance:
    """The stands destroyed by one cause in one district and year."""

    where: str
    column: str
    hectares: float
    note: str


# By district, year (`NO_YEAR` for every year) and quantity (`fire_loss` or `felling_loss`).
Disturbances = dict[tuple[str, int, str], Disturbance]


def read_disturbances(
    paths: Sequence[Path], register: Register, spellings: Spellings, fire_source: str | None
) -> Disturbances:
    """The disturbances in all the files. `fire_source` picks one of `FIRE_COLUMNS`."""
    if fire_source and fire_source not in FIRE_COLUMNS:
        raise InputError(f"No fire source '{fire_source}'. {suggestion(fire_source, FIRE_COLUMNS)}")
    fire_columns = [FIRE_COLUMNS[fire_source]] if fire_source else list(FIRE_COLUMNS.values())
    tables = [_read(path) for path in paths]
    if fire_source and not any(fire_columns[0] in table for table in tables):
        raise InputError(
            f"The fire source '{fire_source}' needs a table of disturbances with the column "
            f"{fire_columns[0]}. Give one with --disturbances."
        )
    found: Disturbances = {}
    for table in tables:
        district = labels(table.text("district"), spellings)
        year = years_if_dated(table)
        refuse_duplicates(table, "year and district", district.index, year)
        for column in (*_FELLING_COLUMNS, *fire_columns):
            quantity = "felling_loss" if column in _FELLING_COLUMNS else "fire_loss"
            hectares, notes = _yearly_hectares(table, column)
            for row in np.flatnonzero(~np.isnan(hectares)).tolist():
                new = Disturbance(table.where(row), column, float(hectares[row]), notes[row])
                name = label_at(district, row) or ALL
                if name in register:
                    _add(found, (name, int(year[row]), quantity), new)
                elif new.hectares:
                    fix = "Remove the totals." if is_total(name) else suggestion(name, register)
                    raise InputError(f"{new.where}: the register has no district '{name}'. {fix}")
    return found


def _read(path: Path) -> Table:
    table = read_rows(path, COLUMNS, ["district"], may_be_empty=True)
    areas = (*_FELLING_COLUMNS, *FIRE_COLUMNS.values())
    if not any(column in table for column in areas):
        raise InputError(
            f"{path}: no column of areas among {listing(table.header, 30)}. "
            f"Name one of: {listing(areas)}."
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


def _add(found: Disturbances, key: tuple[str, int, str], new: Disturbance) -> None:
    earlier = found.setdefault(key, new)
    if earlier is not new:
        can_choose = key[2] == "fire_loss" and earlier.column != new.column
        raise InputError(
            f"{new.where}: {new.column} gives the same loss as {earlier.column} in "
            f"{earlier.where}. Keep one{', or choose with --fire-source' if can_choose else ''}."
        )
