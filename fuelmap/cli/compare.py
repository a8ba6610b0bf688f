"""`fuelmap compare`."""

import math
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fuelmap.cli.progress import progress_bars
from fuelmap.cli.source_flags import add_table_flags, keys_as_flags
from fuelmap.core.errors import InputError

if TYPE_CHECKING:
    from fuelmap.compare.maps import RunYear
    from fuelmap.compare.result import Comparison
    from fuelmap.engine.workers import Workers

_EXAMPLES = {
    "inventory": "config.yaml stands.xlsx --year 2019 -o districts.csv",
    "totals": "config.yaml regions.csv --year 2019 -o regions_compared.csv",
    "map": "config.yaml litter_1km.tif --layer litter_carbon --scale 10 -o species.csv",
    "years": "config.yaml 2018 2019 --layer total_fuel -o change.csv",
    "plots": "config.yaml plots.csv --year 2019 -o scores.csv --details each_plot.csv",
}
_SUMMARIES = {
    "inventory": "by district, against the same models on inventory stands",
    "totals": "by district or region, against a table of totals",
    "map": "by species, against another map or a table of its means",
    "years": "by species, one year against another",
    "plots": "against field plots: bias, RMSE and R2",
}
_DETAILS = {
    "inventory": """\
STANDS has the columns of `fuelmap stands`, with district and area_ha (polygons
need no area_ha). The error is given as a share of the map's total and of the
inventory's.""",
    "totals": """\
TABLE has district (or region) and a total whose heading gives its unit: total_t,
inventory_kt, total_MtC ... It may have an area (area_ha, forest_Mha ...), total_se
and mean_t_ha. Without CONFIG, the table holds the map's side too, as map_t or
satellite_kt.""",
    "map": """\
OTHER is a raster or polygons on any grid, in t/ha (carbon in t C/ha) after --scale.
Or it is a table of species and mean_t_ha (or mean_tC_ha), with sd, min and max
named alike and a column `map` if it holds several.""",
    "years": """\
Gives the change by species where both years are mapped, and the load on the land
that only one year maps.""",
    "plots": """\
PLOTS has lon and lat in degrees (or x and y with --crs, or is a layer of points),
and measured loads in t/ha under the layers' names: foliage, logs, litter ...
Plots off the map or on non-forest are counted and left out.""",
}
_SOURCE_KEYS = ("field", "scale", "nodata", "crs", "band", "layer", "encoding", "resampling")


def add_arguments(parser: ArgumentParser) -> None:
    parser.formatter_class = RawDescriptionHelpFormatter
    parser.epilog = (
        "Each reads a finished run, prints its result and writes it as CSV.\n\nexamples:\n"
        + "\n".join(f"  fuelmap compare {kind} {example}" for kind, example in _EXAMPLES.items())
    )
    kinds = parser.add_subparsers(metavar="KIND", dest="kind", required=True)

    inventory = _add_kind(kinds, "inventory", "STANDS", "CSV, Excel or a polygon layer")
    _add_layer(inventory, "foliage+branches by default", default="foliage+branches")
    add_table_flags(inventory)

    totals = _add_kind(kinds, "totals", "TABLE", "CSV or Excel; a district or region a row")
    _add_layer(totals, "tree_carbon by default, if the table holds carbon")
    totals.add_argument("--encoding", metavar="NAME", help="such as cp1251, if it is misjudged")

    other = _add_kind(kinds, "map", "OTHER", "a raster, a pattern of tiles, polygons or a table")
    _add_layer(other, "required", required=True)
    other.add_argument("--scale", metavar="K", type=float, help="multiplies OTHER; 10 for kg/m2")
    other.add_argument(
        "--nodata", metavar="V", type=float, action="append", help="means no value; repeatable"
    )
    other.add_argument("--crs", help="replaces OTHER's coordinate system")
    other.add_argument("--band", metavar="N", type=int, help="of a raster that has several")
    other.add_argument("--field", metavar="NAME", help="the attribute, if OTHER is polygons")
    other.add_argument(
        "--resampling", choices=("average", "nearest", "bilinear"), help="average by default"
    )
    add_table_flags(other)

    years = _add_kind(kinds, "years")
    years.add_argument("earlier", metavar="FROM", type=int, help="the year to compare with")
    years.add_argument("later", metavar="TO", type=int, help="the year that gives the species")
    _add_layer(years, "total_fuel by default", default="total_fuel")

    plots = _add_kind(kinds, "plots", "PLOTS", "CSV, Excel or a layer of points")
    plots.add_argument("--crs", help="of the coordinates, if not WGS 84 degrees")
    plots.add_argument(
        "--details", metavar="FILE", type=Path, help="also write each plot with the maps' values"
    )
    add_table_flags(plots)


def _add_kind(kinds: Any, kind: str, reference: str = "", meaning: str = "") -> ArgumentParser:
    parser: ArgumentParser = kinds.add_parser(
        kind,
        help=_SUMMARIES[kind],
        description=f"Compare a run's maps {_SUMMARIES[kind]}.\n\n{_DETAILS[kind]}",
        epilog=f"example:\n  fuelmap compare {kind} {_EXAMPLES[kind]}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    count = "?" if kind == "totals" else None
    parser.add_argument("config", metavar="CONFIG", type=Path, nargs=count, help="the run's YAML")
    if reference:
        parser.add_argument("reference", metavar=reference, type=Path, help=meaning)
        parser.add_argument("--year", metavar="Y", type=int, help="if the run has several")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, required=True, help="a .csv")
    parser.add_argument(
        "--results", metavar="DIR", type=Path, help="the run's folder, if not the configuration's"
    )
    return parser


def _add_layer(parser: ArgumentParser, usual: str, **options: Any) -> None:
    parser.add_argument(
        "--layer", metavar="NAME", help=f"a layer or a sum, A+B; {usual}", **options
    )


def main(args: Namespace) -> None:
    from fuelmap.compare.maps import RunYear
    from fuelmap.compare.outputs import require_safe_outputs
    from fuelmap.config.load import load_config
    from fuelmap.engine.workers import Workers
    from fuelmap.project.fuel_maps import FuelProject

    years = [args.earlier, args.later] if args.kind == "years" else [args.year]
    if len(set(years)) < len(years):
        raise InputError(f"Both years are {years[0]}. Name two different ones.")
    project, runs = None, []
    if args.config:
        config = load_config(args.config, output=args.results)
        project = FuelProject(config, args.config, filter(None, years))
        runs = [RunYear(project, year) for year in years]
    outputs = [args.output, *filter(None, [getattr(args, "details", None)])]
    require_safe_outputs(outputs, getattr(args, "reference", None), project)
    keys = [key for key in _SOURCE_KEYS if ("source_layer" if key == "layer" else key) in args]
    with keys_as_flags(keys), progress_bars() as progress:
        if args.kind in ("map", "years"):
            result = _by_species(args, runs, Workers(runs[0].project.config.compute, progress))
        else:
            result = _against_table(args, runs)
    result.write(args.output)
    print(f"{result.text()}\nWrote {' and '.join(map(str, outputs))}")


def _against_table(args: Namespace, runs: list["RunYear"]) -> "Comparison":
    from fuelmap.compare.maps import Quantity

    if args.kind == "totals":
        from fuelmap.compare.totals_table import compare_totals

        return compare_totals(args.reference, runs[0] if runs else None, args.layer, args.encoding)
    reading = args.source_layer, args.encoding
    if args.kind == "inventory":
        from fuelmap.compare.inventory import compare_inventory

        return compare_inventory(runs[0], args.reference, Quantity.parse(args.layer), *reading)
    from fuelmap.compare.plot_table import read_plots
    from fuelmap.compare.plots import SampledPlots

    sampled = SampledPlots.of(runs[0], read_plots(args.reference, args.crs, *reading))
    if args.details:
        sampled.write_details(args.details)
    return sampled.comparison()


def _by_species(args: Namespace, runs: list["RunYear"], workers: "Workers") -> "Comparison":
    from fuelmap.compare.maps import Quantity
    from fuelmap.compare.species import compare_map, compare_published, compare_years
    from fuelmap.compare.species_table import TABLE_SUFFIXES
    from fuelmap.config.source import SourceConfig

    quantity = Quantity.parse(args.layer)
    if args.kind == "years":
        return compare_years(runs[0], runs[1], quantity, workers)
    given = {key: vars(args)["source_layer" if key == "layer" else key] for key in _SOURCE_KEYS}
    given = {key: value for key, value in given.items() if value is not None}
    if args.reference.suffix.lower() in TABLE_SUFFIXES:
        if unused := sorted(given.keys() - {"encoding"}):
            raise InputError(f"{args.reference}: is a table, so `{unused[0]}` does not apply.")
        return compare_published(runs[0], args.reference, quantity, workers, args.encoding)
    if wrong := [key for key in ("scale", "band") if not 0 < given.get(key, 1) < math.inf]:
        raise InputError(f"`{wrong[0]}` is {given[wrong[0]]:g}. Give a number above 0.")
    given["nodata"] = tuple(filter(math.isfinite, given.get("nodata", ())))
    other = SourceConfig.model_construct(path=args.reference, **given)
    return compare_map(runs[0], other, quantity, workers)
