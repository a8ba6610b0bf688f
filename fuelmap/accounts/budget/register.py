"""Reading a forest register: area and growing stock by district, species and age group."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS, age_group_name
from fuelmap.accounts.columns import (
    ALL,
    Floats,
    Indices,
    Spellings,
    group_rows,
    is_total,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_empty,
    refuse_rows,
    refuse_unit,
    years,
)
from fuelmap.core.classes import Classes
from fuelmap.core.errors import Problems, listing
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import fold, standard_name
from fuelmap.io.tables import Table

log = logging.getLogger(__name__)

COLUMNS = {
    "district": ("субъект", "субъект РФ"),
    "zone": ("полоса", "зональная полоса"),
    "region": ("макрорегион",),
    "species": (),
    "age_group": ("группа возраста", "возрастная группа"),
    "area_ha": ("area",),
    "volume_m3": ("volume", "запас", "общий запас", "запас древесины", "объём"),
    "year": (),
    "group_years": ("продолжительность группы", "продолжительность группы возраста"),
}
NO_YEAR = 0

_REQUIRED = ("district", "species", "age_group", "area_ha", "volume_m3")
# Lime and alder are both other_softwood, yet each has age groups of its own.
_COLLECTIVE_SPECIES = ("other_hardwood", "other_softwood")
_LEAST_MEAN_STOCK = 2.0  # m3/ha; below it, volumes are likely in thousands or per hectare


@dataclass(frozen=True)
class Series:
    """One species of one district in one year. Arrays run over `AGE_GROUPS`."""

    where: str
    zone: str
    region: str
    species: str
    area: Floats  # ha; 0 for a group that the register lacks
    volume: Floats  # m3
    group_years: Floats  # NaN where not given


# District, then year (`NO_YEAR` in a register without years).
Register = dict[str, dict[int, list[Series]]]


def read_register(path: Path, spellings: Spellings) -> Register:
    """The checked register. `spellings` learns its districts."""
    table = read_rows(path, COLUMNS, _REQUIRED)
    refuse_empty(table)
    refuse_unit(
        table, "volume_m3", ("/га", "/ha", "perha", "нага", "на1га"), "m3 on the whole area"
    )
    problems = Problems()
    with problems.collect():
        district = _districts(table, spellings)
    with problems.collect():
        age_group = _age_groups(table)
    with problems.collect():
        area, volume = _areas_and_volumes(table)
    with problems.collect():
        group_years = quantities(table, "group_years", (1, 900))
    with problems.collect():
        year = np.nan_to_num(years(table), nan=NO_YEAR)
        refuse_blanks(table, "year", (year == NO_YEAR) & year.any())
    zone, region, species = (
        labels(table.text(key), partial(standard_name, key))
        for key in ("zone", "region", "species")
    )
    with problems.collect():
        refuse_blanks(table, "species", species.index == 0)
    problems.raise_any()

    kind = labels(table.text("species"), _kind_of_tree)
    series, first = group_rows(district.index, year, zone.index, region.index, kind.index)
    refuse_duplicates(
        table, *group_rows(series, age_group), "year, district, zone, region, species and age group"
    )
    areas, volumes, lengths = (np.full((len(first), 6), fill) for fill in (0.0, 0.0, np.nan))
    for by_group, values in ((areas, area), (volumes, volume), (lengths, group_years)):
        by_group[series, age_group] = values
    register: Register = {}
    for index, row in enumerate(first.tolist()):
        register.setdefault(label_at(district, row) or ALL, {}).setdefault(
            int(year[row]), []
        ).append(
            Series(
                *(
                    table.where(row),
                    label_at(zone, row),
                    label_at(region, row),
                    label_at(species, row),
                ),
                *(areas[index], volumes[index], lengths[index]),
            )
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


def _age_groups(table: Table) -> Indices:
    groups = labels(table.text("age_group"), lambda text: age_group_name(text) or text)
    positions = [AGE_GROUPS.index(name) if name in AGE_GROUPS else -1 for name in groups.labels]
    position = np.array(positions, np.intp)[groups.index]

    def reason(row: int) -> str:
        text = table.text("age_group")[row]
        fault = "joins two groups, so split the row" if age_group_name(text) else "is unknown"
        return f"the age group '{text}' {fault}. Use one of {listing(AGE_GROUPS)}."

    refuse_rows(table.where, position < 0, reason)
    return position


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
