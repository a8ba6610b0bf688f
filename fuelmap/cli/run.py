"""`fuelmap run`."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from fuelmap.cli.progress import progress_bars

if TYPE_CHECKING:
    from fuelmap.config.model import Config


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)
    _add_year(parser)


def add_run_selection(parser: ArgumentParser) -> None:
    """The arguments that `export` shares."""
    _add_config_and_workers(parser)
    _add_year(parser)


def add_config_arguments(parser: ArgumentParser) -> None:
    """The arguments of a command that fills an output folder; `config_of` reads them."""
    _add_config_and_workers(parser)
    parser.add_argument("--output", metavar="DIR", type=Path, help="instead of the configuration's")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler to use"
    )
    parser.add_argument("--force", action="store_true", help="redo everything, even if up to date")


def config_of(args: Namespace) -> "Config":
    from fuelmap.config.load import load_config

    return load_config(
        args.config, output=args.output, workers=args.workers, scheduler=args.scheduler
    )


def _add_config_and_workers(parser: ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")
    parser.add_argument("--workers", metavar="N", type=int, help="threads; by default one a core")


def _add_year(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--year", metavar="Y", type=int, action="append", default=[], help="only this; repeatable"
    )


def main(args: Namespace) -> None:
    from fuelmap.project.fuel_maps import FuelProject
    from fuelmap.report.reported_run import finished_run

    project = FuelProject(config_of(args), args.config, args.year)
    with progress_bars() as progress, finished_run(project, args.force, progress):
        table = _means(project.output)
    print(table)


def _means(output: Path) -> str:
    from fuelmap.core.layers import LAYERS
    from fuelmap.fuel.summary import ALL, COLUMNS
    from fuelmap.io.tables import read_table
    from fuelmap.project.manifest import read_manifest

    table = read_table(output / "summary.csv", COLUMNS)
    rows = zip(*(table.text(name) for name in COLUMNS[:4]), table.numbers("mean"), strict=True)
    means = {(layer, year): mean for year, *group, layer, mean in rows if group == [ALL, ALL]}
    years = sorted({year for _, year in means})
    note = " (SYNTHETIC data: not a real forest)" * read_manifest(output)["synthetic"]
    lines = [f"\nMeans over the forest{note}"]
    lines.append(f"{'layer':<18}{'unit':<8}" + "".join(f"{year:>9}" for year in years))
    for layer in dict.fromkeys(layer for layer, _ in means):
        cells = (
            f"{means.get((layer, year), math.nan):9.3f}".replace("nan", "  -") for year in years
        )
        lines.append(f"{layer:<18}{LAYERS[layer].unit:<8}" + "".join(cells))
    return "\n".join([*lines, f"\nResults are in {output}"])
