"""The whole budget: every district, year, pool and quantity, with totals and means."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fuelmap.accounts.age_groups import FELLING_AGES
from fuelmap.accounts.budget.coefficients import POOLS, PoolTable
from fuelmap.accounts.budget.disturbances import (
    FELLING,
    FIRE,
    FIRE_COLUMNS,
    OTHER,
    Disturbance,
    Disturbances,
    DisturbanceTables,
)
from fuelmap.accounts.budget.equations import difference
from fuelmap.accounts.budget.forests import forests_of, latest_year
from fuelmap.accounts.budget.pools import AVERAGED, DistrictPool
from fuelmap.accounts.budget.sheets import Amount, BudgetRow, Sheet, added, not_estimated, summed
from fuelmap.accounts.columns import ALL, NO_YEAR, Spellings
from fuelmap.accounts.register import read_register
from fuelmap.core.errors import InputError, listing
from fuelmap.parameters.table import load_table

log = logging.getLogger(__name__)


class Period(NamedTuple):
    """The years from `first` to `last`, both included."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


@dataclass(frozen=True)
class Budget:
    """Sheets by rising year and district, with `ALL` last. A positive balance is a sink."""

    sheets: dict[int, dict[str, Sheet]]

    def rows(self) -> list[BudgetRow]:
        return [
            row
            for year, by_district in self.sheets.items()
            for district, sheet in by_district.items()
            for row in sheet.rows(district, year or None)
        ]

    def years_in(self, period: Period) -> list[int]:
        return [year for year in self.sheets if period.first <= year <= period.last]

    def mean_rows(self, period: Period) -> Iterator[BudgetRow]:
        """The yearly means of a period. Years that the budget lacks are left out, with a note."""
        by_district: dict[str, dict[str, Sheet]] = {}
        for year in self.years_in(period):
            for district, sheet in self.sheets[year].items():
                by_district.setdefault(district, {})[str(year)] = sheet
        length = period.last - period.first + 1
        for district in sorted(by_district, key=ALL.__eq__):
            years = by_district[district]
            mean = summed(years, weight=1 / len(years))
            if len(years) < length:
                mean = mean.noted(f"the mean of only {len(years)} of the {length} years")
            yield from mean.rows(district, str(period))

    def periods(self, asked: Sequence[Period]) -> list[Period]:
        """The periods asked for, which must have data; by default, that of all the years."""
        years = [year for year in self.sheets if year != NO_YEAR]
        for period in asked:
            if not self.years_in(period):
                raise InputError(
                    f"The period {period} holds none of the budget's years "
                    f"({listing(years, 30) or 'its tables have no column year'})."
                )
        whole = [Period(years[0], years[-1])] if len(years) > 1 else []
        return list(dict.fromkeys(asked)) or whole


class Ledger:
    """A register with its disturbances, from which budgets are drawn up."""

    def __init__(
        self, register: Path, disturbances: Sequence[Path] = (), parameters: Path | None = None
    ) -> None:
        spellings = Spellings()
        self._register = read_register(register, spellings)
        self.forests = forests_of(self._register)
        self._disturbances = DisturbanceTables(disturbances, self.forests, spellings)
        self._tables = {pool: PoolTable(pool, parameters) for pool in POOLS}
        self._felling_ages = load_table(FELLING_AGES, parameters)
        self._pools: dict[tuple[str, int, str], DistrictPool] = {}

    @property
    def is_synthetic(self) -> bool:
        tables = (self._register.table, *self._disturbances.tables)
        return any(table.is_synthetic for table in tables)

    def budget(self, fire_source: str | None = None) -> Budget:
        """With the fires of one source; by default, of the first that gives a district's year."""
        disturbed = self._disturbances.choose(fire_source)
        budget = self._budget(disturbed)
        wholes = [by_district[ALL] for by_district in budget.sheets.values()]
        if any(AVERAGED in own.notes for sheet in wholes for own in sheet.amounts.values()):
            path = self._register.table.path
            log.warning("%s: %s. Fill them in for a surer result.", path, AVERAGED)
        if not fire_source and len(sources := self._disturbances.fire_sources) > 1:
            log.warning(
                "Fires are given as %s. Each district and year takes the first of these that has "
                "a value; --fire-source chooses one.",
                listing(FIRE_COLUMNS[source] for source in sources),
            )
        return budget

    def by_fire_source(self) -> dict[str, Budget]:
        """A budget for each source of fires, if there are several."""
        budgets, sources = {}, self._disturbances.fire_sources
        for source in sources if len(sources) > 1 else ():
            try:
                budgets[source] = self._budget(self._disturbances.choose(source))
            except InputError as error:  # The budget itself may rest on another source.
                log.warning("The fire source '%s' is not compared. %s", source, error)
        return budgets if len(budgets) > 1 else {}

    def _budget(self, disturbed: Disturbances) -> Budget:
        has_other = any(loss == OTHER for _, _, loss in disturbed)
        losses = (FIRE, FELLING, OTHER) if has_other else (FIRE, FELLING)
        disturbed_years = {year for _, year, _ in disturbed} - {NO_YEAR}
        sheets: dict[int, dict[str, Sheet]] = {}
        for district, by_year in self.forests.items():
            for year in ({*by_year} - {NO_YEAR}) | disturbed_years or {NO_YEAR}:
                if (latest := latest_year(by_year, year)) is None:
                    continue
                events = {
                    loss: disturbed.get((district, year, loss))
                    or disturbed.get((district, NO_YEAR, loss))
                    for loss in losses
                }
                sheet = self._sheet(district, latest, events)
                if latest not in (year, NO_YEAR):
                    sheet = sheet.noted(f"from the register of {latest}")
                sheets.setdefault(year, {})[district] = sheet
        for by_district in sheets.values():
            whole, found, districts = summed(by_district), len(by_district), len(self.forests)
            if found < districts:
                whole = whole.noted(f"only {found} of the {districts} districts have this year")
            by_district[ALL] = whole
        return Budget(dict(sorted(sheets.items())))

    def _sheet(
        self, district: str, register_year: int, events: Mapping[str, Disturbance | None]
    ) -> Sheet:
        forest = self.forests[district][register_year]
        amounts: dict[tuple[str, str], Amount] = {}
        for name, table in self._tables.items():
            if not len(table.table):
                lacking = not_estimated(f"{table.table.path.name} has no rows")
                amounts |= {(name, key): lacking for key in ("stock", "uptake", *events, "balance")}
                continue
            if (key := (district, register_year, name)) not in self._pools:
                self._pools[key] = DistrictPool(table, forest, self._felling_ages)
            pool = self._pools[key]
            losses = {loss: pool.loss(loss, event) for loss, event in events.items()}
            lost = added(list(losses.values()))
            balance = Amount(
                difference(pool.uptake.pair, lost.pair), added([pool.uptake, lost]).notes
            )
            own = {"stock": pool.stock, "uptake": pool.uptake, **losses, "balance": balance}
            amounts |= {(name, quantity): amount for quantity, amount in own.items()}
        destroyed = {loss: event.hectares if event else np.nan for loss, event in events.items()}
        return Sheet(amounts, float(sum(series.area.sum() for series in forest)), destroyed)
