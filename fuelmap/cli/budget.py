"""Compute the ROBUL carbon budget of a forest register."""

import argparse
import re
from pathlib import Path

from fuelmap.cli.account_options import add_account_options, district_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "register",
        type=Path,
        metavar="REGISTER",
        help="table of district, zone, region, species, age_group, area_ha and volume_m3",
    )
    parser.add_argument(
        "--disturbances",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="table of district, year and the areas felled, burned or lost; may be repeated",
    )
    parser.add_argument(
        "--fire-source",
        choices=("official", "satellite", "standing"),
        help="where several are given: use burned_ha, satellite_burned_ha or burns_ha",
    )
    parser.add_argument(
        "--period",
        type=_period,
        action="append",
        default=[],
        metavar="FIRST-LAST",
        help="years to average over, by default all; may be repeated",
    )
    add_account_options(parser)


def _period(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{4})(?:\D{1,3}(\d{4}))?\s*", text)
    if not match or match[1] > (match[2] or match[1]):
        raise argparse.ArgumentTypeError(f"'{text}' is no period. Write it as 2002-2009")
    return int(match[1]), int(match[2] or match[1])


def main(args: argparse.Namespace) -> None:
    from fuelmap.accounts.budget.ledger import Ledger, Period
    from fuelmap.accounts.budget.results import FILES, add_budget
    from fuelmap.accounts.results import Results

    ledger = Ledger(args.register, args.disturbances, args.parameters)
    results = Results(f"Carbon budget of {args.register.name}", ledger.is_synthetic)
    periods = [Period(*years) for years in args.period]
    add_budget(results, ledger, args.fire_source, periods, district_file(args))
    print(results.write(args.output, [args.register, *args.disturbances], FILES))
