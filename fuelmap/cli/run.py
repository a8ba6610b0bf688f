"""`fuelmap run`."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fuelmap.cli.progress import progress_bars


def add_run_selection(parser: ArgumentParser) -> None:
    """The arguments that `export` shares."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")
    parser.add_argument(
        "--year", metavar="Y", type=int, action="append", default=[], help="only this; repeatable"
    )
    parser.add_argument("--workers", metavar="N", type=int, help="threads; by default one a core")


def add_arguments(parser: ArgumentParser) -> None:
    add_run_selection(parser)
    parser.add_argument("--output", metavar="DIR", type=Path, help="instead of the configuration's")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler to use"
    )
    parser.add_argument("--force", action="store_true", help="redo everything, even if up to date")


def main(args: Namespace) -> None:
    from fuelmap.running import run_config

    with progress_bars() as progress:
        output = run_config(
            args.config, args.year, args.output, args.workers, args.scheduler, args.force, progress
        )
    _print_means(output)


def _print_means(output: Path) -> None:
    from fuelmap.accounts.summary import ALL, COLUMNS
    from fuelmap.io.tables import read_table
    from fuelmap.layers import LAYERS
    from fuelmap.pipeline.manifest import read_manifest

    table = read_table(output / "summary.csv", COLUMNS)
    rows = zip(*(table.text(name) for name in COLUMNS[:4]), table.numbers("mean"), strict=True)
    means = {(layer, year): mean for year, *group, layer, mean in rows if group == [ALL, ALL]}
    years = sorted({year for _, year in means})
    note = " (SYNTHETIC data: not a real forest)" * read_manifest(output)["synthetic"]
    print(f"\nMeans over the forest{note}")
    print(f"{'layer':<18}{'unit':<8}" + "".join(f"{year:>9}" for year in years))
    for layer in dict.fromkeys(layer for layer, _ in means):
        cells = (
            f"{means.get((layer, year), math.nan):9.3f}".replace("nan", "  -") for year in years
        )
        print(f"{layer:<18}{LAYERS[layer].unit:<8}" + "".join(cells))
    print(f"\nResults are in {output}")
