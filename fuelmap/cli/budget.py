"""Compute the ROBUL carbon budget of a forest register."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "register",
        type=Path,
        metavar="REGISTER",
        help="table of district, zone, region, species, age_group, area_ha and volume_m3",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for budget.csv and .png"
    )
    parser.add_argument(
        "--disturbances",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="table of district, year and the areas felled and burned; may be repeated",
    )
    parser.add_argument(
        "--fire-source",
        choices=("official", "satellite", "standing"),
        help="where several are given: use burned_ha, satellite_burned_ha or burns_ha",
    )
    parser.add_argument(
        "--parameters", type=Path, metavar="DIR", help="tables that replace the shipped ones"
    )


def main(args: argparse.Namespace) -> None:
    from fuelmap.accounts.budget.ledger import TOTAL, BudgetRow, carbon_budget
    from fuelmap.accounts.charts import budget_chart
    from fuelmap.accounts.columns import ALL
    from fuelmap.io.files import refuse_overwrite
    from fuelmap.io.table_writer import write_table

    table, chart = args.output / "budget.csv", args.output / "budget.png"
    for output in (table, chart):
        refuse_overwrite(output, [args.register, *args.disturbances])
    rows = carbon_budget(
        args.register, args.disturbances, fire_source=args.fire_source, parameters=args.parameters
    )
    write_table(table, BudgetRow._fields, rows)
    budget_chart(rows, f"Carbon budget of {args.register.name}", chart)
    year = rows[-1].year
    print(f"All districts{f', {year}' if year else ''}, with standard errors:")
    for row in rows:
        if (row.district, row.pool, row.year) == (ALL, TOTAL, year):
            unit = "t C" if row.quantity == "stock" else "t C a year"
            figure = f"{row.t_carbon:,.0f} +/- {row.se:,.0f} {unit} in {row.pools}"
            reason = f"{row.status}: {row.note}"
            print(f"  {row.quantity:<13}{figure if row.pools else reason}")
    print(f"Wrote {table} and {chart}. The column note lists the assumptions.")
