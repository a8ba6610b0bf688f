"""`fuelmap parameters`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to put the copies")


def main(args: Namespace) -> None:
    from fuelmap.parameters.table import copy_shipped_tables

    count = copy_shipped_tables(args.folder)
    print(
        f"{count} tables are in {args.folder}. Edit any, and name the folder under `parameters:`."
    )
