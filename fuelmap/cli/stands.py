"""`fuelmap stands`."""

import logging
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections import Counter
from pathlib import Path

from fuelmap.cli.source_flags import add_table_flags, keys_as_flags

log = logging.getLogger(__name__)

_MOST_REASONS = 5
_HELP = """\
columns, in English or Russian:
  species (or composition, such as 7С3Б) or forest_type; growing_stock (m3/ha)
  or biomass (stems and branches, t/ha)
and, as far as they are known:
  age (years), site_class (or site_code), height (m), stocking (or basal_area),
  growing_stock_sd, biomass_sd, age_sd, zone, region, soil and land_use;
  years_since_disturbance (or disturbance_year with year), disturbance,
  earlier_species, and earlier_growing_stock (or earlier_biomass)

Every column and row is kept. Added are each layer (t/ha; carbon in t C/ha) with
its _sd, _p05 and _p95, then flags, and the reason for any flag or blank.

examples:
  fuelmap stands stands.xlsx -o loads.csv
  fuelmap stands stands.shp -o loads.gpkg --layers default tree_carbon
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = RawDescriptionHelpFormatter, _HELP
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
    parser.add_argument(
        "--layers", metavar="NAME", nargs="+", help="the layers to add, if not the default ones"
    )
    parser.add_argument(
        "--fill-gaps",
        action="store_true",
        help="give a row that lacks age, site class or stocking the model that does without",
    )
    add_table_flags(parser)


def main(args: Namespace) -> None:
    import numpy as np

    from fuelmap.core.layers import LOADS
    from fuelmap.fuel.coefficients import FuelModel
    from fuelmap.fuel.model_choice import describe_model, model_lines
    from fuelmap.io.files import refuse_overwrite
    from fuelmap.io.polygon_file import polygon_files
    from fuelmap.parameters.table import user_tables
    from fuelmap.stand_table.added_columns import REASON, layer_columns, stand_layers
    from fuelmap.stand_table.columns import COLUMNS, columns_read, table_inputs
    from fuelmap.stand_table.files import StandFile, require_format

    require_format(args.table, args.output)
    inputs = [*polygon_files(args.table), *user_tables(args.parameters).values()]
    refuse_overwrite(args.output, inputs)
    layers, model = layer_columns(args.layers), FuelModel(args.parameters, args.fill_gaps)
    with keys_as_flags(["layer", "encoding"]):
        file = StandFile.read(args.table, COLUMNS, args.source_layer, args.encoding)
    added = stand_layers(file.table, model, layers)
    file.write(args.output, added)
    loads = [name for name in layers if name in LOADS] or layers
    blank, count = np.any([np.isnan(added[name]) for name in loads], axis=0), len(file.table)
    for reason, rows in Counter(added[REASON][blank]).most_common(_MOST_REASONS):
        log.warning("%s row(s) have blanks: %s.", f"{rows:,}", reason or "no uncertainty")
    print("Read:", columns_read(file.table))
    print(*model_lines(describe_model(model, table_inputs(file.table))), sep="\n")
    print(
        f"{count - blank.sum():,} of {count:,} stands have every load; "
        f"{np.count_nonzero(added['flags']):,} are flagged, with the reason. Wrote {args.output}"
    )
