"""Tonnes consumed and emitted, with standard errors, by group, by month and by day."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.sums import Key, Sums
from fuelmap.fire import emission_sums
from fuelmap.fire.burned import ERROR_TERMS, fuel_of_each_term
from fuelmap.fire.burns import NO_DAY, date_of
from fuelmap.fire.combustion import COMPOUNDS, FUELS, QUANTITIES, Combustion, Factors
from fuelmap.fire.emission_sums import AREAS, PEAT_AREAS, GroupSums, times_error
from fuelmap.fuel.loads import combine_errors
from fuelmap.fuel.summary import ALL, NO_SPECIES, district_label

Correlation = Callable[[str, str], float]
Rows = Iterator[list[object]]

PEAT_QUANTITIES = ("peat", *(f"peat_{name}" for name in COMPOUNDS))
COLUMNS = (
    *("year", "district", "species", "fire_type", *AREAS),
    *(f"{fuel}_t" for fuel in FUELS),
    *(f"{name}{unit}" for name in QUANTITIES for unit in ("_t", "_se_t")),
    *PEAT_AREAS,
    *(f"{name}{unit}" for name in PEAT_QUANTITIES for unit in ("_t", "_se_t")),
)
_PERIOD_COLUMNS = (
    *("district", AREAS[0], *(f"{name}_t" for name in QUANTITIES)),
    *(PEAT_AREAS[0], *(f"{name}_t" for name in PEAT_QUANTITIES)),
)
MONTHLY_COLUMNS = ("year", "month", *_PERIOD_COLUMNS)
DAILY_COLUMNS = ("year", "date", *_PERIOD_COLUMNS)


class _Ledger(NamedTuple):
    """What adds up over groups: their sums, and in rows of `QUANTITIES` what those emit."""

    areas: Floats
    by_fuel: Floats
    load_errors: Floats
    completeness_errors: Floats
    factor_errors: Floats
    peat_areas: Floats
    peat_error: Floats
    peat: Floats

    @classmethod
    def of(cls, sums: GroupSums, factors: Factors) -> "_Ledger":
        return cls(
            sums.areas,
            factors.mean * sums.consumed,
            times_error(factors.mean[:, fuel_of_each_term()], sums.load_errors),
            times_error(factors.mean, sums.completeness_errors),
            times_error(sums.consumed, factors.sd).sum(axis=1),
            *(sums.peat_areas, sums.peat_error, sums.peat),
        )

    def standard_errors(self, correlation: Correlation) -> Floats:
        """Loads, each fuel's completeness and the factor err independently of one another."""
        loads: dict[str, Floats] = {}
        for (_, fraction), errors in zip(ERROR_TERMS, self.load_errors.T, strict=True):
            loads[fraction] = loads.get(fraction, 0.0) + errors
        variance = combine_errors(loads, correlation) ** 2 + self.factor_errors**2
        return np.sqrt(variance + (self.completeness_errors**2).sum(axis=1))

    def peat_standard_errors(self, factors: Factors) -> Floats:
        """The peat's density and the factor err independently; the depth is taken as given."""
        with np.errstate(invalid="ignore", divide="ignore"):
            relative = np.hypot(self.peat_error / self.peat[0], factors.sd / factors.mean)
            return times_error(self.peat, relative)


@dataclass(frozen=True)
class EmissionTables:
    """The rows of a year's tables, from the sums of its product `EMISSIONS`."""

    combustion: Combustion
    peat_factors: Factors
    correlation: Correlation
    has_districts: bool

    def yearly(self, year: int, sums: Sums) -> Rows:
        """Rows of `COLUMNS`; a year without fire has one of zeros."""
        ledgers: dict[Key, _Ledger] = {}
        for (district, species, fire_type), own in emission_sums.groups(sums):
            ledger = _Ledger.of(own, self.combustion.factors(fire_type))
            kinds = (ALL, species or NO_SPECIES), (ALL, fire_type)
            for group in product(self._places(district), *kinds):
                before = ledgers.get(group)
                ledgers[group] = _Ledger(*map(np.add, before, ledger)) if before else ledger
        if not ledgers:
            yield [year, ALL, ALL, ALL, *[0.0] * (len(COLUMNS) - 4)]
        for key in _sums_first(ledgers):
            ledger = ledgers[key]
            totals = ledger.by_fuel.sum(axis=1), ledger.standard_errors(self.correlation)
            peat = ledger.peat, ledger.peat_standard_errors(self.peat_factors)
            yield [
                *(year, *key, *ledger.areas, *ledger.by_fuel[0]),
                *np.column_stack(totals).ravel(),
                *ledger.peat_areas,
                *np.column_stack(peat).ravel(),
            ]

    def monthly(self, year: int, sums: Sums) -> Rows:
        """Rows of `MONTHLY_COLUMNS`; undated fires have a blank month."""
        for month, *rest in self._by_period(year, sums, "%m"):
            yield [year, int(str(month)) if month else None, *rest]

    def daily(self, year: int, sums: Sums) -> Rows:
        """Rows of `DAILY_COLUMNS`, for the days with fire; undated fires have a blank date."""
        return ([year, *row] for row in self._by_period(year, sums, "%Y-%m-%d"))

    def _by_period(self, year: int, sums: Sums, period_format: str) -> Rows:
        totals: dict[Key, Floats] = {}
        for (day, district), own in emission_sums.days(sums).items():
            period = "" if day == NO_DAY else date_of(year, day).strftime(period_format)
            for group in product([period], self._places(district)):
                totals[group] = np.add(totals.get(group, 0.0), own)
        return ([*group, *totals[group]] for group in _sums_first(totals))

    def _places(self, district: str) -> list[str]:
        return [ALL, district_label(district)] if self.has_districts else [ALL]


def _sums_first(groups: Iterable[Key]) -> list[Key]:
    return sorted(groups, key=lambda group: [(part != ALL, part) for part in group])
