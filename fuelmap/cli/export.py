"""`fuelmap export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fuelmap.cli.progress import progress_bars
from fuelmap.cli.run import add_run_selection


def add_arguments(parser: ArgumentParser) -> None:
    add_run_selection(parser)
    parser.add_argument("--grid", help="a cell size in degrees, or a raster whose grid to take")
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=("hemco", "finn"),
        help="daily emissions: fluxes on --grid for HEMCO (.nc), or FINN's list of fires (.txt)",
    )
    parser.add_argument(
        "--every-day",
        action="store_true",
        help="with finn, add a row of zeros for each day without fire, so that any can start a run",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        required=True,
        help="CF NetCDF (.nc), GeoTIFF (.tif), or mean loads in g/m2 (.csv, needs no grid)",
    )
    parser.add_argument(
        "--results", metavar="DIR", type=Path, help="the run's folder, if not the configuration's"
    )


def main(args: Namespace) -> None:
    from fuelmap.config.load import load_config
    from fuelmap.export.command import export
    from fuelmap.export.request import Request
    from fuelmap.project.fuel_maps import FuelProject

    config = load_config(args.config, output=args.results, workers=args.workers)
    request = Request(args.output, args.grid, args.format, args.every_day)
    with progress_bars() as progress:
        lines = export(FuelProject(config, args.config, args.year), request, progress)
    print(*lines, sep="\n")
