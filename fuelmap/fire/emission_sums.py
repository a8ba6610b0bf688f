"""The sums that a year keeps of its fires, from which the emission tables are written."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.sums import Key, Sums
from fuelmap.fire.burned import ERROR_TERMS, Burned, fuel_of_each_term
from fuelmap.fire.burns import FIRE_TYPES, LAST_DAY, NO_DAY
from fuelmap.fire.combustion import FUELS

EMISSIONS = "emissions"
AREAS = ("burned_ha", "assumed_type_ha", "no_load_ha")
PEAT_AREAS = ("peat_ha", "peat_no_depth_ha")

_GROUPS, _DAYS = "groups", "days"
_DAY_LABELS = [str(day) for day in range(LAST_DAY + 1)]
_GROUP_SIZES = (len(AREAS), len(FUELS), len(FUELS), len(ERROR_TERMS), len(PEAT_AREAS), 1)


class GroupSums(NamedTuple):
    """Of a district, species and fire type, in hectares and tonnes.

    All pixels share an error of a completeness or of a load's coefficients, so it adds up too.
    """

    areas: Floats  # By `AREAS`.
    consumed: Floats  # By `FUELS`.
    completeness_errors: Floats  # By `FUELS`.
    load_errors: Floats  # By `ERROR_TERMS`.
    peat_areas: Floats  # By `PEAT_AREAS`.
    peat_error: Floats
    peat: Floats  # By `QUANTITIES`.


def add_burned(sums: Sums, burned: Burned) -> None:
    """Sum by district, species and type, and apart from that by district and day."""
    fuel, completeness, peat = burned.fuel, burned.completeness, burned.peat
    ground = np.ones(burned.pixels.size)
    by_group = [
        *(ground, burned.is_type_assumed, fuel.is_absent),
        *burned.consumed,
        *times_error(fuel.loads, completeness.sd),
        *times_error(completeness.slope[fuel_of_each_term()], fuel.errors),
        *(peat.share, peat.share_without_depth, peat.error, *peat.amounts),
    ]
    types = Classes(burned.kinds.astype(np.int32), FIRE_TYPES)
    days = Classes(burned.days.astype(np.int32), _DAY_LABELS)
    for branch, classes, columns in (
        (_GROUPS, (burned.species, types), by_group),
        (_DAYS, (days,), [ground, *burned.emitted, peat.share, *peat.amounts]),
    ):
        index, keys = combine(burned.districts, *classes)
        totals = np.array([np.bincount(index, column * burned.hectares) for column in columns])
        for key, own in zip(keys, totals.T.tolist(), strict=True):
            sums.add((EMISSIONS, branch, *key), own)


def times_error(amount: Floats, error: Floats) -> Floats:
    """An unknown error does not matter where it multiplies nothing."""
    return np.where(amount == 0, 0.0, amount * error)


def groups(sums: Sums) -> Iterator[tuple[Key, GroupSums]]:
    """By district, species and fire type, from the sums of the product `EMISSIONS`."""
    for key, entry in sorted(sums.under(_GROUPS)):
        yield key, GroupSums(*np.split(np.array(entry.totals), np.cumsum(_GROUP_SIZES)))


def days(sums: Sums) -> Mapping[tuple[int, str], Sequence[float]]:
    """By day of the year and district: hectares and `QUANTITIES`, and then the same of peat."""
    found = {(int(day), district): entry.totals for (district, day), entry in sums.under(_DAYS)}
    return dict(sorted(found.items()))


def area_ha(sums: Sums, name: str) -> float:
    """The year's total of one of `AREAS` or `PEAT_AREAS`."""
    position = (*AREAS, *PEAT_AREAS).index(name)
    return float(sum([*own.areas, *own.peat_areas][position] for _, own in groups(sums)))


def undated_ha(sums: Sums) -> float:
    return sum(totals[0] for (day, _), totals in days(sums).items() if day == NO_DAY)


def has_dates(sums: Sums) -> bool:
    return any(day != NO_DAY for day, _ in days(sums))
