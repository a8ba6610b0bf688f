"""Rewrite every shipped parameter table from its sources.

Usage: python workflows/regenerate_tables.py SOURCES [DESTINATION]

docs/calibration.md says what SOURCES must hold.
"""

import argparse
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.parameters.table import SHIPPED
from tables import (
    budget_tables,
    emission_tables,
    family_tables,
    fuel_tables,
    legacy_tables,
    soil_carbon_tables,
)

BUILDERS = (
    fuel_tables,
    family_tables,
    emission_tables,
    legacy_tables,
    budget_tables,
    soil_carbon_tables,
)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite every shipped table from its sources.")
    parser.add_argument("sources", type=Path, help="the folder that holds data/ and reference/")
    parser.add_argument("destination", type=Path, nargs="?", default=SHIPPED)
    args = parser.parse_args()
    try:
        for builder in BUILDERS:
            builder.build_tables(args.sources, args.destination)
    except InputError as error:
        parser.exit(2, f"Error: {error}\n")
    print(f"Wrote the tables to {args.destination}")


if __name__ == "__main__":
    main()
