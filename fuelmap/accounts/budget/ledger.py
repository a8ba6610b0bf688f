"""The whole budget: every district, year, pool and quantity, with totals."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from fuelmap.accounts.age_groups import FELLING_AGES
from fuelmap.accounts.budget.coefficients import POOLS, PoolTable
from fuelmap.accounts.budget.disturbances import Disturbances, read_disturbances
from fuelmap.accounts.budget.equations import difference
from fuelmap.accounts.budget.pools import AVERAGED, Amount, DistrictPool, added, not_estimated
from fuelmap.accounts.budget.register import Register, Series, read_register
from fuelmap.accounts.columns import ALL, NO_YEAR, NORMAL_95, Spellings
from fuelmap.core.errors import InputError, listing
from fuelmap.parameters.table import ParameterTable, load_table

log = logging.getLogger(__name__)

LOSSES = ("fire_loss", "felling_loss")
QUANTITIES = ("stock", "uptake", *LOSSES, "balance")
TOTAL = "total"

# By pool and quantity.
Sheet = dict[tuple[str, str], Amount]


class BudgetRow(NamedTuple):
    """A row of budget.csv. A stock is in t C, a flux in t C a year; NaN is not estimated."""

    district: str
    pool: str
    quantity: str
    t_carbon: float
    se: float
    year: int | None
    half_width_95: float
    status: str
    pools: str
    note: str


def carbon_budget(
    register: Path,
    disturbances: Sequence[Path] = (),
    *,
    fire_source: str | None = None,
    parameters: Path | None = None,
) -> list[BudgetRow]:
    """The ROBUL budget of a register, by year and district. A positive balance is a sink."""
    spellings = Spellings()
    forests = read_register(register, spellings)
    disturbed = read_disturbances(disturbances, forests, spellings, fire_source)
    tables = {pool: PoolTable(pool, parameters) for pool in POOLS}
    felling_ages = load_table(FELLING_AGES, parameters)
    disturbed_years = {year for _, year, _ in disturbed} - {NO_YEAR}
    _refuse_years_before_register(disturbed, forests)

    sheets: dict[int, dict[str, Sheet]] = {}
    for district, by_year in forests.items():
        for year in ({*by_year} - {NO_YEAR}) | disturbed_years or {NO_YEAR}:
            if year < min(by_year):
                continue
            latest = max(known for known in by_year if known <= year)
            sheet = _sheet(by_year[latest], tables, felling_ages, disturbed, (district, year))
            if latest not in (year, NO_YEAR):
                sheet = _noted(sheet, f"from the register of {latest}")
            sheets.setdefault(year, {})[district] = sheet

    rows: list[BudgetRow] = []
    for year, by_district in sorted(sheets.items()):
        if list(forests) != [ALL]:
            by_district[ALL] = _all_districts(by_district, len(forests))
        for district, sheet in by_district.items():
            rows += _rows(district, year, sheet)
    if any(AVERAGED in row.note for row in rows):
        log.warning("%s: %s. Fill them in for a surer result.", register, AVERAGED)
    return rows


def _refuse_years_before_register(disturbed: Disturbances, forests: Register) -> None:
    for (district, year, _), disturbance in disturbed.items():
        if NO_YEAR != year < min(forests[district]) and disturbance.hectares:
            raise InputError(
                f"{disturbance.where}: {year} is before the first register of '{district}', "
                f"{min(forests[district])}. Remove the row, or add a register of that year."
            )


def _sheet(
    forest: Sequence[Series],
    tables: dict[str, PoolTable],
    felling_ages: ParameterTable,
    disturbed: Disturbances,
    district_and_year: tuple[str, int],
) -> Sheet:
    district, year = district_and_year
    sheet: Sheet = {}
    for name, table in tables.items():
        if not len(table.table):
            lacking = not_estimated(f"{table.table.path.name} has no rows")
            sheet |= {(name, quantity): lacking for quantity in QUANTITIES}
            continue
        pool = DistrictPool(table, forest)
        sheet[name, "stock"] = pool.stock()
        uptake = sheet[name, "uptake"] = pool.uptake(felling_ages)
        for quantity in LOSSES:
            every_year = disturbed.get((district, NO_YEAR, quantity))
            disturbance = disturbed.get((district, year, quantity), every_year)
            sheet[name, quantity] = pool.loss(quantity, disturbance)
        losses = added([sheet[name, quantity] for quantity in LOSSES])
        notes = added([uptake, losses]).notes
        sheet[name, "balance"] = Amount(difference(uptake.pair, losses.pair), notes)
    return sheet


def _noted(sheet: Sheet, note: str) -> Sheet:
    return {key: Amount(amount.pair, (*amount.notes, note)) for key, amount in sheet.items()}


def _all_districts(sheets: dict[str, Sheet], districts: int) -> Sheet:
    total: Sheet = {}
    for key in next(iter(sheets.values())):
        amount = total[key] = added([sheet[key] for sheet in sheets.values()])
        lacking = [name for name, sheet in sheets.items() if not sheet[key].is_estimated]
        if 0 < len(lacking) < len(sheets):
            total[key] = not_estimated(*amount.notes, f"lacking for {listing(lacking)}")
    if len(sheets) < districts:
        return _noted(total, f"only {len(sheets)} of the {districts} districts have this year")
    return total


def _rows(district: str, year: int, sheet: Sheet) -> Iterator[BudgetRow]:
    # Flux totals hold the same pools, so that the balance is the uptake less the losses.
    growing = [pool for pool in POOLS if sheet[pool, "uptake"].is_estimated] or POOLS
    for name in (*POOLS, TOTAL):
        for quantity in QUANTITIES:
            offered = (name,) if name != TOTAL else POOLS if quantity == "stock" else growing
            held = [pool for pool in offered if sheet[pool, quantity].is_estimated]
            amount = added([sheet[pool, quantity] for pool in held or offered])
            carbon, se = amount.pair.tolist()
            yield BudgetRow(
                *(district, name, quantity, carbon, se, year or None, NORMAL_95 * se),
                status="estimated" if held else "not estimated",
                pools=" ".join(held),
                note="; ".join(amount.notes),
            )
