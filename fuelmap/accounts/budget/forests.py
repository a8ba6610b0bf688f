"""A register as the budget uses it: each district's species, as series of age groups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS
from fuelmap.accounts.columns import ALL, group_rows, label_at
from fuelmap.accounts.register import SHRUBS, Register
from fuelmap.core.arrays import Floats
from fuelmap.core.names import CONIFERS

SHRUB_LIKE = ("dwarf_pine", SHRUBS)
AREA_COLUMNS = ("year", "district", "species_group", "area_ha", "volume_m3")

# The groups of Table 1 of Zamolodchikov 2013. Which species each holds is our reading.
_OTHERS = "other_and_shrubs"
_SPECIES_GROUPS = {
    **dict.fromkeys(sorted(CONIFERS - {*SHRUB_LIKE}), "conifers"),
    **dict.fromkeys(("oak", "oak_coppice", "stone_birch", "other_hardwood"), "hard_broadleaves"),
    **dict.fromkeys(("birch", "aspen", "other_softwood"), "soft_broadleaves"),
    **dict.fromkeys(SHRUB_LIKE, _OTHERS),
}


@dataclass(frozen=True)
class Series:
    """One species of one district in one year. Arrays run over `AGE_GROUPS`."""

    where: str
    keys: dict[str, str]  # species, zone and region, which choose the rows of tables
    area: Floats  # ha; 0 for a group that the register lacks
    volume: Floats  # m3
    group_years: Floats  # NaN where not given


# District, then year (`NO_YEAR` in a register without years).
Forests = dict[str, dict[int, list[Series]]]


def forests_of(register: Register) -> Forests:
    """The register's rows, gathered by district, year and series."""
    _, first = group_rows(register.series)

    def by_group(values: Floats, absent: float) -> Floats:
        grouped = np.full((first.size, len(AGE_GROUPS)), absent)
        grouped[register.series, register.age_group] = values
        return grouped

    areas, volumes = by_group(register.area, 0.0), by_group(register.volume, 0.0)
    lengths = by_group(register.group_years, np.nan)
    forests: Forests = {}
    for index, row in enumerate(first.tolist()):
        by_year = forests.setdefault(label_at(register.district, row) or ALL, {})
        keys = {key: label_at(column, row) for key, column in register.keys.items()}
        by_year.setdefault(int(register.year[row]), []).append(
            Series(register.table.where(row), keys, areas[index], volumes[index], lengths[index])
        )
    return forests


def latest_year(by_year: dict[int, list[Series]], year: int) -> int | None:
    """The year of a district's last register up to `year`, if it has one."""
    return max((known for known in by_year if known <= year), default=None)


def area_rows(forests: Forests) -> Iterator[list[object]]:
    """Rows of `AREA_COLUMNS`. Each district counts with its latest register."""
    groups = (*dict.fromkeys(_SPECIES_GROUPS.values()), ALL)
    for year in sorted({year for by_year in forests.values() for year in by_year}):
        sums = {}
        for district, by_year in forests.items():
            if (latest := latest_year(by_year, year)) is not None:
                own = sums[district] = np.zeros((len(groups), 2))
                for series in by_year[latest]:
                    group = _SPECIES_GROUPS.get(series.keys["species"], _OTHERS)
                    own[[groups.index(group), -1]] += series.area.sum(), series.volume.sum()
        sums[ALL] = np.sum(list(sums.values()), axis=0)
        for district, own in sums.items():
            for group, (area, volume) in zip(groups, own.tolist(), strict=True):
                yield [year or None, district, group, area, volume]
