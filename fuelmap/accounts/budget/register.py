"""Reading a forest register: area and growing stock by district, species and age group."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import GROUP_POSITIONS, NO_GROUP, read_age_groups
from fuelmap.accounts.columns import (
    ALL,
    PLACE_COLUMNS,
    Floats,
    Spellings,
    group_rows,
    is_total,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
    refuse_unit,
    years_if_dated,
)
from fuelmap.core.classes import Classes
from fuelmap.core.errors import Problems
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import fold, standard_name
from fuelmap.io.tables import Table

log = logging.getLogger(__name__)

COLUMNS = {
    **{key: PLACE_COLUMNS[key] for key in ("district", "zone", "region")},
    "species": (),
    "age_group": ("группа возраста", "возрастная группа"),
    "area_ha": ("area",),
    "volume_m3": ("volume", "запас", "общий запас", "запас древесины", "объём"),
    "year": (),
    "group_years": ("продолжительность группы", "продолжительность группы возраста"),
}

_REQUIRED = ("district", "species", "age_group", "area_ha", "volume_m3")
# Lime and alder are both other_softwood, yet each has age groups of its own.
_COLLECTIVE_SPECIES = ("other_hardwood", "other_softwood")
_LEAST_MEAN_STOCK = 2.0  # m3/ha; below it, volumes are likely in thousands or per hectare


@dataclass(frozen=True)
class Series:
    """One species of one district in one year. Arrays run over `AGE_GROUPS`."""

    where: str
    keys: dict[str, str]  # species, zone and region, which choose the rows of tables
    area: Floats  # ha; 0 for a group that the register lacks
    volume: Floats  # m3
    group_years: Floats  # NaN where not given


# District, then year (`NO_YEAR` in a register without years).
Register = dict[str, dict[int, list[Series]]]


def read_register(path: Path, spellings: Spellings) -> Register:
    """The checked register. `spellings` learns its districts."""
    table = read_rows(path, COLUMNS, _REQUIRED)
    refuse_unit(
        table, "volume_m3", ("/га", "/ha", "perha", "нага", "на1га"), "m3 on the whole area"
    )
    problems = Problems()
    with problems.collect():
        district = _districts(table, spellings)
    with problems.collect():
        age_group = read_age_groups(table, GROUP_POSITIONS)
        refuse_blanks(table, "age_group", age_group == NO_GROUP)
    with problems.collect():
        area, volume = _areas_and_volumes(table)
    with problems.collect():
        group_years = quantities(table, "group_years", (1, 900))
    with problems.collect():
        year = years_if_dated(table)
    names = {
        key: labels(table.text(key), partial(standard_name, key))
        for key in ("species", "zone", "region")
    }
    with problems.collect():
        refuse_blanks(table, "species", names["species"].index == 0)
    problems.raise_any()

    kind = labels(table.text("species"), _kind_of_tree)
    series, first = group_rows(
        district.index, year, names["zone"].index, names["region"].index, kind.index
    )
    refuse_duplicates(
        table, "year, district, zone, region, species and age group", series, age_group
    )
    areas, volumes, lengths = (np.full((len(first), 6), fill) for fill in (0.0, 0.0, np.nan))
    for by_group, values in ((areas, area), (volumes, volume), (lengths, group_years)):
        by_group[series, age_group] = values
    register: Register = {}
    for index, row in enumerate(first.tolist()):
        by_year = register.setdefault(label_at(district, row) or ALL, {})
        keys = {key: label_at(column, row) for key, column in names.items()}
        by_year.setdefault(int(year[row]), []).append(
            Series(table.where(row), keys, areas[index], volumes[index], lengths[index])
        )
    return register


def _kind_of_tree(text: str) -> str:
    species = standard_name("species", text)
    return fold(text) if species in _COLLECTIVE_SPECIES else species


def _districts(table: Table, spellings: Spellings) -> Classes:
    district = labels(table.text("district"), spellings)
    if np.ptp(district.index):
        refuse_blanks(table, "district", district.index == 0)
        refuse_rows(
            table.where,
            district.where(is_total),
            lambda _: "a row of totals would count the districts twice. Remove it.",
        )
    return district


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
