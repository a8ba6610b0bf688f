"""The tables, charts and map of `fuelmap inventory`."""

from collections.abc import Sequence

from fuelmap.accounts.district_map import DistrictFile
from fuelmap.accounts.inventory import charts
from fuelmap.accounts.inventory.beside_register import RegisterCarbon, SourceRow
from fuelmap.accounts.inventory.plots_needed import PlotsRow, plots_needed
from fuelmap.accounts.inventory.stock import TREELESS, Inventory
from fuelmap.accounts.inventory.totals import UNITS, InventoryRow
from fuelmap.accounts.results import Results

FILES = (
    *("inventory.csv", "inventory.png", "inventory_zones.csv", "inventory_zones.png"),
    *("inventory_map.png", "inventory_plots_needed.csv", "inventory_register.csv"),
)
COLUMNS = InventoryRow._fields[:-1]
_ZONE_COLUMNS = ("forest_zone", *COLUMNS[COLUMNS.index("species") :])


def add_inventory(
    results: Results,
    inventory: Inventory,
    polygons: DistrictFile | None,
    target_percent: float | None,
    register: RegisterCarbon | None,
) -> None:
    """Add all that the inputs allow."""

    def add_rows(name: str, columns: Sequence[str], rows: Sequence[InventoryRow]) -> None:
        results.add_table(name, columns, ([getattr(row, c) for c in columns] for row in rows))

    rows = inventory.rows()
    add_rows("inventory.csv", COLUMNS, rows)
    results.add_chart("inventory.png", charts.overview(rows))
    results.summary += _summary(rows)
    if zones := inventory.zone_rows():
        add_rows("inventory_zones.csv", _ZONE_COLUMNS, zones)
        results.add_chart("inventory_zones.png", charts.by_zone(zones))
    if polygons:
        results.add_chart("inventory_map.png", charts.district_maps(rows, polygons))
    if target_percent:
        needed = list(plots_needed(inventory, target_percent))
        results.add_table("inventory_plots_needed.csv", PlotsRow._fields, needed)
        results.summary.append(_plots_summary(needed[0]))
    if register:
        compared = list(register.rows(rows))
        results.add_table("inventory_register.csv", SourceRow._fields, compared)
        results.summary += [
            f"The register{f' of {row.year}' if row.year else ''} gives {row.carbon:,.0f} t C on "
            f"{row.area_ha:,.0f} ha; the plots differ from it by {row.plots_excess_percent:+.1f} %."
            for row in compared
            if (row.district, row.source) == (rows[0].district, "register")
        ][-1:]


def _summary(rows: Sequence[InventoryRow]) -> list[str]:
    year = f", {rows[0].year}" if rows[0].year else ""
    treeless = next((row.plots for row in rows if row.species == TREELESS), 0)
    plots = f"{rows[0].plots:,} plots ({treeless:,} treeless)"
    lines = [f"The whole forest{year}, from {plots}, with standard errors:"]
    for row in rows[: len(UNITS)]:
        error = f"+/- {row.se:,.0f}" if row.se >= 0 else "(no standard error)"
        lines.append(f"  {row.quantity:<21}{row.total:,.0f} {error} {row.unit}")
    return lines


def _plots_summary(whole: PlotsRow) -> str:
    if not whole.plots_needed > 0:
        return "The plots needed are unknown, since the growing stock has no relative error."
    return (
        f"The growing stock is known to {whole.error_percent:.3g} % at 95 % confidence.\n"
        f"An error of {whole.target_percent:g} % needs {whole.plots_needed:,.0f} plots spread as "
        f"these are, or {whole.optimal_plots:,.0f} at best."
    )
