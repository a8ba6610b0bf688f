"""`fuelmap stands`."""

import logging
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

log = logging.getLogger(__name__)

_MOST_REASONS = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="TABLE", type=Path, help="CSV, Excel or a polygon layer; a stand a row"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        required=True,
        help="a .csv file, or .gpkg to keep the shapes of a polygon layer",
    )
    parser.add_argument(
        "--parameters", metavar="DIR", type=Path, help="tables that replace the shipped ones"
    )
    parser.add_argument("--layer", metavar="NAME", help="the layer of a file that has several")
    parser.add_argument("--encoding", metavar="NAME", help="such as cp1251, if it is misjudged")


def main(args: Namespace) -> None:
    import numpy as np

    from fuelmap.io.files import refuse_overwrite
    from fuelmap.io.polygon_file import polygon_files
    from fuelmap.parameters.model import FuelModel
    from fuelmap.parameters.table import user_tables
    from fuelmap.stands.files import StandFile, require_format
    from fuelmap.stands.table import REASON, layer_columns, stand_layers

    require_format(args.table, args.output)
    inputs = [*polygon_files(args.table), *user_tables(args.parameters).values()]
    refuse_overwrite(args.output, inputs)
    model = FuelModel(args.parameters)
    file = StandFile.read(args.table, args.layer, args.encoding)
    added = stand_layers(file.table, model, layer_columns())
    file.write(args.output, added)
    table, blank = file.table, np.isnan(added["total_fuel"])
    for reason, count in Counter(added[REASON][blank]).most_common(_MOST_REASONS):
        log.warning("%s row(s) have blanks: %s.", f"{count:,}", reason)
    headings = ((name, table.header[position]) for name, position in table.positions.items())
    print("Read:", ", ".join(n if n == own else f"{own} as {n}" for n, own in headings))
    print(
        f"{len(table) - blank.sum():,} of {len(table):,} stands have every load; "
        f"{np.count_nonzero(added['flags']):,} are flagged, with the reason. Wrote {args.output}"
    )
