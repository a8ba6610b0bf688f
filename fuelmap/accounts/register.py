"""Reading a forest register: area and growing stock by district, species and age group."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import GROUP_POSITIONS, NO_GROUP, read_age_groups
from fuelmap.accounts.columns import (
    PLACE_COLUMNS,
    Spellings,
    group_rows,
    is_total,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
    refuse_unit,
    years_if_dated,
)
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import Problems
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import fold, standard_name
from fuelmap.io.tables import Table

log = logging.getLogger(__name__)

SHRUBS = "shrubs"
# An assumption: no table has rows for the register's shrubs.
SHRUBS_STAND_IN = "dwarf_pine"
SHRUBS_NOTE = "shrubs take the coefficients of dwarf pine, which is an assumption"

_COLUMNS = {
    "district": PLACE_COLUMNS["district"],
    "species": (),
    "age_group": ("группа возраста", "возрастная группа"),
    "area_ha": ("area",),
    "volume_m3": ("volume", "запас", "общий запас", "запас древесины", "объём"),
    "year": (),
    "group_years": ("продолжительность группы", "продолжительность группы возраста"),
}
_REQUIRED = ("district", "species", "age_group", "area_ha", "volume_m3")
_SHRUB_WORDS = re.compile("shrub|кустарник|ерник", re.IGNORECASE)
# Lime and alder are both other_softwood, yet each has age groups of its own.
_COLLECTIVE_SPECIES = ("other_hardwood", "other_softwood", SHRUBS)
_LEAST_MEAN_STOCK = 2.0  # m3/ha; below it, volumes are likely in thousands or per hectare


@dataclass(frozen=True)
class Register:
    """Arrays over the rows. A series is one kind of tree in one place and year."""

    table: Table
    district: Classes
    year: Positions  # `NO_YEAR` in a register without years
    keys: dict[str, Classes]  # the species and the places, which choose the rows of tables
    series: Positions
    age_group: Positions
    area: Floats  # ha
    volume: Floats  # m3
    group_years: Floats  # NaN where not given


def read_register(
    path: Path,
    spellings: Spellings,
    places: Sequence[str] = ("zone", "region"),
    age_groups: Mapping[str, int] = GROUP_POSITIONS,
) -> Register:
    """The checked register, with the columns `places`. `spellings` learns its districts."""
    table = read_rows(path, _COLUMNS | {key: PLACE_COLUMNS[key] for key in places}, _REQUIRED)
    refuse_unit(
        table, "volume_m3", ("/га", "/ha", "perha", "нага", "на1га"), "m3 on the whole area"
    )
    _refuse_totals(table)
    keys = {"species": labels(table.text("species"), _species)}
    keys |= {key: labels(table.text(key), partial(standard_name, key)) for key in places}
    problems = Problems()
    with problems.collect():
        district = labels(table.text("district"), spellings)
        refuse_blanks(table, "district", (district.index == 0) & district.index.any())
    with problems.collect():
        age_group = read_age_groups(table, age_groups)
        refuse_blanks(table, "age_group", age_group == NO_GROUP)
    with problems.collect():
        area, volume = _areas_and_volumes(table)
    with problems.collect():
        group_years = quantities(table, "group_years", (1, 900))
    with problems.collect():
        year = years_if_dated(table)
    with problems.collect():
        refuse_blanks(table, "species", keys["species"].index == 0)
    problems.raise_any()

    kind = labels(table.text("species"), _kind_of_tree)
    series, _ = group_rows(district.index, year, *(keys[key].index for key in places), kind.index)
    what = f"year, district, {', '.join(places)}, species and age group"
    refuse_duplicates(table, what, series, age_group)
    return Register(table, district, year, keys, series, age_group, area, volume, group_years)


def _species(text: str) -> str:
    species = standard_name("species", text)
    return SHRUBS if _SHRUB_WORDS.search(text) and species != "dwarf_pine" else species


def _kind_of_tree(text: str) -> str:
    return fold(text) if _species(text) in _COLLECTIVE_SPECIES else _species(text)


def _refuse_totals(table: Table) -> None:
    """A register of a whole country may call its one district "total"."""
    totals = np.zeros(len(table), np.bool_)
    for column in ("year", "district", "species", "age_group"):
        own = labels(table.text(column)).where(is_total)
        totals |= own & (column != "district" or not own.all())
    refuse_rows(table.where, totals, lambda _: "a row of totals would count twice. Remove it.")


def _areas_and_volumes(table: Table) -> tuple[Floats, Floats]:
    area, volume = quantities(table, "area_ha"), quantities(table, "volume_m3")
    # Registers print an empty group as a pair of dashes.
    refuse_blanks(table, "area_ha", np.isnan(area) & (volume > 0))
    refuse_blanks(table, "volume_m3", np.isnan(volume) & (area > 0))
    area, volume = np.nan_to_num(area), np.nan_to_num(volume)
    _, most = INPUTS["growing_stock"].limits
    refuse_rows(
        table.where,
        volume > most * area,
        lambda row: (
            f"{volume[row]:g} m3 on {area[row]:g} ha is over {most:g} m3/ha. "
            "Give area_ha in hectares and volume_m3 in cubic metres."
        ),
    )
    if volume.sum() < _LEAST_MEAN_STOCK * area.sum():
        log.warning(
            "%s: the mean growing stock is only %.2g m3/ha. volume_m3 must be cubic metres on the "
            "row's whole area, not thousands and not per hectare.",
            *(table.path, volume.sum() / area.sum()),
        )
    return area, volume
