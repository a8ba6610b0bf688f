"""The tables, charts and map of `fuelmap budget`."""

from collections.abc import Iterator, Mapping, Sequence

from fuelmap.accounts.budget import charts
from fuelmap.accounts.budget.disturbances import FIRE
from fuelmap.accounts.budget.forests import AREA_COLUMNS, area_rows
from fuelmap.accounts.budget.ledger import Budget, Ledger, Period
from fuelmap.accounts.budget.sheets import TOTAL, BudgetRow
from fuelmap.accounts.columns import ALL
from fuelmap.accounts.district_map import DistrictFile
from fuelmap.accounts.results import Results

FILES = (
    *("budget.csv", "budget.png", "budget_areas.csv", "budget_means.csv", "budget_years.png"),
    *("budget_fire_sources.csv", "budget_map.png"),
)
_COMPARED = ("t_carbon", "se", "destroyed_ha")


def add_budget(
    results: Results,
    ledger: Ledger,
    fire_source: str | None,
    periods: Sequence[Period],
    polygons: DistrictFile | None,
) -> None:
    """Add all that the inputs allow."""
    budget = ledger.budget(fire_source)
    rows, periods, by_source = budget.rows(), budget.periods(periods), ledger.by_fire_source()
    results.add_table("budget.csv", BudgetRow._fields, rows)
    results.add_chart("budget.png", charts.overview(rows))
    results.add_table("budget_areas.csv", AREA_COLUMNS, area_rows(ledger.forests))
    means = [list(budget.mean_rows(period)) for period in periods]
    if means:
        columns = ["period" if name == "year" else name for name in BudgetRow._fields]
        results.add_table("budget_means.csv", columns, [row for own in means for row in own])
    if len(budget.sheets) > 1:
        results.add_chart("budget_years.png", charts.by_year(budget, by_source))
    if by_source:
        columns = [f"{source}_{name}" for source in by_source for name in _COMPARED]
        results.add_table(
            "budget_fire_sources.csv",
            ("year", "period", "district", "pool", "quantity", *columns),
            _fire_source_rows(by_source, periods),
        )
    if polygons:
        results.add_chart("budget_map.png", charts.district_maps([*means, rows][0], polygons))
    for own in ([row for row in rows if row.year == rows[-1].year], *means):
        results.summary += _summary(own)


def _summary(rows: Sequence[BudgetRow]) -> Iterator[str]:
    year = rows[0].year
    when = f", the mean of {year}" if isinstance(year, str) else f", {year}" if year else ""
    yield f"All districts{when}, with standard errors:"
    for row in rows:
        if (row.district, row.pool) == (ALL, TOTAL):
            unit = "t C" if row.quantity == "stock" else "t C a year"
            figure = f"{row.t_carbon:,.0f} +/- {row.se:,.0f} {unit} in {row.pools}"
            yield f"  {row.quantity:<13}{figure if row.pools else f'{row.status}: {row.note}'}"


def _fire_source_rows(
    budgets: Mapping[str, Budget], periods: Sequence[Period]
) -> Iterator[list[object]]:
    """The fire loss and the balance of each source, side by side."""
    found: dict[tuple[int, str, str, str, str], dict[str, BudgetRow]] = {}
    for source, budget in budgets.items():
        for row in (*budget.rows(), *(row for own in periods for row in budget.mean_rows(own))):
            if row.quantity in (FIRE, "balance"):
                when = (0, row.year) if isinstance(row.year, str) else (row.year or 0, "")
                found.setdefault((*when, row.district, row.pool, row.quantity), {})[source] = row
    for key in sorted(found, key=lambda key: (key[1], key[0])):
        rows = [found[key].get(source) for source in budgets]
        cells = [row and getattr(row, name) for row in rows for name in _COMPARED]
        yield [key[0] or None, *key[1:], *cells]
