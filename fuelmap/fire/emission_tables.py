"""Tonnes consumed and emitted, with standard errors, from the sums of fuel under fire."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.layers import LOADS
from fuelmap.core.sums import Key, Sums
from fuelmap.fire.combustion import FUELS, QUANTITIES, Combustion
from fuelmap.fuel.loads import combine_errors, fraction_of
from fuelmap.fuel.summary import ALL, NO_SPECIES, district_label

Floats = NDArray[np.float64]

# Keyed by district, species, fire type and month, the sums hold the `AREAS`, the tonnes of each
# fuel on them, and the loads' shared error for each of `ERROR_TERMS`.
AREAS = ("burned_ha", "assumed_type_ha", "no_load_ha")
ERROR_TERMS = [(fuel, fraction_of(part)) for fuel in FUELS for part in LOADS[fuel].parts]

COLUMNS = (
    *("year", "district", "species", "fire_type", *AREAS),
    *(f"{fuel}_t" for fuel in FUELS),
    *(f"{name}{unit}" for name in QUANTITIES for unit in ("_t", "_se_t")),
)
MONTHLY_COLUMNS = ("year", "month", "district", AREAS[0], *(f"{name}_t" for name in QUANTITIES))
BURNED_AREA_COLUMNS = ("year", "district", "satellite_burned_ha")

NO_MONTH = 0

_FUEL_OF_TERM = [FUELS.index(fuel) for fuel, _ in ERROR_TERMS]


@dataclass(frozen=True)
class _Ledger:
    """What adds up over groups. But for `areas`, the rows are `QUANTITIES`.

    An error of a load, a completeness or a factor is one error in all groups, so it adds up too.
    """

    areas: Floats
    by_fuel: Floats
    load_errors: Floats
    completeness_errors: Floats
    factor_errors: Floats

    @classmethod
    def of(cls, key: Key, totals: Sequence[float], combustion: Combustion) -> "_Ledger":
        areas, fuel, errors = np.split(np.array(totals), np.cumsum([len(AREAS), len(FUELS)]))
        yields = combustion.yields(key[1], key[2])
        return cls(
            areas,
            yields.mean * fuel,
            _times(yields.mean[:, _FUEL_OF_TERM], errors),
            _times(fuel, yields.completeness_sd),
            _times(fuel, yields.factor_sd).sum(axis=1),
        )

    def __add__(self, other: "_Ledger") -> "_Ledger":
        return _Ledger(*map(np.add, vars(self).values(), vars(other).values()))

    def standard_errors(self, correlation: Callable[[str, str], float]) -> Floats:
        """Loads, each fuel's completeness and the factor err independently of one another."""
        loads = {name: self.load_errors[:, i] for i, (_, name) in enumerate(ERROR_TERMS)}
        variance = combine_errors(loads, correlation) ** 2 + self.factor_errors**2
        return np.sqrt(variance + (self.completeness_errors**2).sum(axis=1))


def _times(amount: Floats, error: Floats) -> Floats:
    """An unknown error does not matter where it multiplies nothing."""
    return np.where(amount == 0, 0.0, amount * error)


def _rolled_up(
    sums: Sums, combustion: Combustion, groups_of: Callable[[Key], Iterator[Key]]
) -> list[tuple[Key, _Ledger]]:
    ledgers: dict[Key, _Ledger] = {}
    for key, entry in sorted(sums.entries.items()):
        ledger = _Ledger.of(key, entry.totals, combustion)
        for group in groups_of(key):
            ledgers[group] = ledgers[group] + ledger if group in ledgers else ledger
    return sorted(ledgers.items(), key=lambda item: [(part != ALL, part) for part in item[0]])


def _places(district: str, has_districts: bool) -> list[str]:
    return [ALL, district_label(district)] if has_districts else [ALL]


def emission_rows(
    year: int,
    sums: Sums,
    combustion: Combustion,
    correlation: Callable[[str, str], float],
    has_districts: bool,
) -> Iterator[list[object]]:
    """Rows of `COLUMNS`; a year without fire has one of zeros."""

    def groups_of(key: Key) -> Iterator[Key]:
        return product(_places(key[0], has_districts), (ALL, key[1] or NO_SPECIES), (ALL, key[2]))

    if not sums.entries:
        yield [year, ALL, ALL, ALL, *[0.0] * (len(COLUMNS) - 4)]
    for group, ledger in _rolled_up(sums, combustion, groups_of):
        totals = np.column_stack([ledger.by_fuel.sum(axis=1), ledger.standard_errors(correlation)])
        yield [year, *group, *ledger.areas, *ledger.by_fuel[0], *totals.ravel()]


def has_dates(sums: Sums) -> bool:
    return any(int(key[3]) != NO_MONTH for key in sums.entries)


def monthly_rows(
    year: int, sums: Sums, combustion: Combustion, has_districts: bool
) -> Iterator[list[object]]:
    """Rows of `MONTHLY_COLUMNS`; undated fires have a blank month."""

    def groups_of(key: Key) -> Iterator[Key]:
        return product([key[3].zfill(2)], _places(key[0], has_districts))

    for (month, district), ledger in _rolled_up(sums, combustion, groups_of):
        yield [year, int(month) or None, district, ledger.areas[0], *ledger.by_fuel.sum(axis=1)]


def burned_area_rows(year: int, sums: Sums, districts: Sequence[str]) -> Iterator[list[object]]:
    """Rows of `BURNED_AREA_COLUMNS`: the burned forest of each district, even if it is none."""
    areas = dict.fromkeys(districts, 0.0)
    for (district, species, *_), entry in sums.entries.items():
        if species:
            areas[district] = areas.get(district, 0.0) + entry.totals[0]
    for district, area in sorted(areas.items()):
        yield [year, district_label(district), area]
