"""`fuelmap check`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fuelmap.cli.progress import progress_bars


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")


def main(args: Namespace) -> None:
    from fuelmap.config.load import load_config
    from fuelmap.core.errors import Problems
    from fuelmap.project.check import check_project
    from fuelmap.project.fuel_maps import FuelProject

    problems = Problems()
    project = FuelProject(load_config(args.config, problems=problems), args.config)
    with progress_bars() as progress:
        lines = list(check_project(project, problems, progress))
    print("\n".join(lines), flush=True)
    problems.raise_any()
    print("\nNo problems found.")
