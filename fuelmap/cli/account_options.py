"""The options that `inventory` and `budget` share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from fuelmap.core.errors import InputError

if TYPE_CHECKING:
    from fuelmap.accounts.district_map import DistrictFile


def add_account_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for the tables and charts"
    )
    parser.add_argument(
        "--districts", type=Path, metavar="FILE", help="polygons of the districts, for a map"
    )
    parser.add_argument(
        "--district-field",
        metavar="NAME",
        help="the field of --districts that names them; by default it is found by its values",
    )
    parser.add_argument(
        "--parameters", type=Path, metavar="DIR", help="tables that replace the shipped ones"
    )


def district_file(args: Namespace) -> "DistrictFile | None":
    if not args.districts:
        if args.district_field:
            raise InputError("--district-field names a field of --districts. Give that file too.")
        return None
    from fuelmap.accounts.district_map import DistrictFile

    return DistrictFile(args.districts, args.district_field)
