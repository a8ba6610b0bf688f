"""Estimate growing stock and carbon in living trees from inventory plots."""

import argparse
import math
from pathlib import Path

_TABLES = {
    "plots": "table of every plot, treeless ones too, with its stratum, cluster, year and site",
    "growth": "table of species, age and growing_stock, for --year",
    "losses": "table of year and the volume_m3 felled, burned or lost, for --year",
    "factors": "table of species, age_group, bcef and root_ratio, to use in place of our models",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "trees",
        type=Path,
        metavar="TREES",
        help="table of plot, species, and either diameter_cm and volume_m3, or growing_stock",
    )
    parser.add_argument(
        "--strata", type=Path, required=True, metavar="FILE", help="table of stratum and area_ha"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for inventory.csv and .png"
    )
    parser.add_argument("--year", type=int, help="the year to bring every plot to")
    for name, meaning in _TABLES.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=meaning)
    parser.add_argument(
        "--parameters", type=Path, metavar="DIR", help="tables that replace the shipped ones"
    )


def main(args: argparse.Namespace) -> None:
    from fuelmap.accounts.charts import inventory_chart
    from fuelmap.accounts.inventory.stock import TREELESS, inventory_stock
    from fuelmap.accounts.inventory.totals import UNITS, InventoryRow
    from fuelmap.io.files import refuse_overwrite
    from fuelmap.io.table_writer import write_table

    tables = {name: getattr(args, name) for name in ("trees", "strata", *_TABLES)}
    table, chart = args.output / "inventory.csv", args.output / "inventory.png"
    for output in (table, chart):
        refuse_overwrite(output, tables.values())
    rows = inventory_stock(**tables, year=args.year, parameters=args.parameters)
    write_table(table, InventoryRow._fields, rows)
    inventory_chart(rows, f"Inventory of {args.trees.name}", chart)
    year = f", {rows[0].year}" if rows[0].year else ""
    treeless = next((row.plots for row in rows if row.species == TREELESS), 0)
    plots = f"{rows[0].plots:,} plots ({treeless:,} treeless)"
    print(f"The whole forest{year}, from {plots}, with standard errors:")
    for row in rows[: len(UNITS)]:
        error = "(no standard error)" if math.isnan(row.se) else f"+/- {row.se:,.0f}"
        print(f"  {row.quantity:<21}{row.total:,.0f} {error} {row.unit}")
    print(f"Wrote {table} and {chart}. The column note lists the assumptions.")
