"""Estimate growing stock and carbon in living trees from inventory plots."""

import argparse
import logging
import math
from pathlib import Path

from fuelmap.cli.account_options import add_account_options, district_file

log = logging.getLogger(__name__)

_TABLES = {
    "plots": "table of every plot, treeless ones too, with its stratum, cluster, year and site",
    "growth": "table of species, age and growing_stock, for --year",
    "losses": "table of year and the volume_m3 felled, burned or lost, for --year",
    "factors": "table of species, age_group, bcef and root_ratio, to use in place of our models",
}
_LIKELY_A_FRACTION = 0.3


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
    parser.add_argument("--year", type=int, help="the year to bring every plot to")
    for name, meaning in _TABLES.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=meaning)
    parser.add_argument(
        "--register", type=Path, metavar="FILE", help="a forest register, to set beside the plots"
    )
    parser.add_argument(
        "--target-error",
        type=_per_cent,
        metavar="PERCENT",
        help="count the plots that would give the growing stock this error, at 95 %% confidence",
    )
    add_account_options(parser)


def _per_cent(text: str) -> float:
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0.001 <= value <= 100:
        raise argparse.ArgumentTypeError(f"'{text}' is not a per cent from 0.001 to 100, such as 5")
    return value


def main(args: argparse.Namespace) -> None:
    from fuelmap.accounts.inventory.beside_register import RegisterCarbon
    from fuelmap.accounts.inventory.results import FILES, add_inventory
    from fuelmap.accounts.inventory.stock import take_inventory
    from fuelmap.accounts.results import Results

    if args.target_error and args.target_error <= _LIKELY_A_FRACTION:
        log.warning("--target-error is in per cent: the target is %g %%.", args.target_error)
    tables = {name: getattr(args, name) for name in ("trees", "strata", *_TABLES)}
    inventory = take_inventory(**tables, year=args.year, parameters=args.parameters)
    register = args.register and RegisterCarbon(args.register, inventory, args.parameters)
    is_synthetic = inventory.plots.is_synthetic or bool(register and register.is_synthetic)
    results = Results(f"Inventory of {args.trees.name}", is_synthetic)
    add_inventory(results, inventory, district_file(args), args.target_error, register)
    print(results.write(args.output, [*tables.values(), args.register], FILES))
