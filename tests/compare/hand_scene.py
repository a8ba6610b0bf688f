"""A synthetic run whose loads can be worked by hand.

Foliage is 0.1 and branches 0.2 t a cubic metre, stems 0.5 and roots 0.2; a pixel is one hectare.

    species         growing stock   district
    pine  pine      100  200        Буйское лесничество (top row)
    birch -         300   -         South (bottom row)
"""

import math

import numpy as np
import shapely
from scenes import fuelmap, read_rows, run, write_config, write_polygons

RATIOS = {"foliage": 0.1, "branches": 0.2, "stem": 0.5, "roots": 0.2}
NORTH = "Буйское лесничество"
INPUTS = {
    "species": np.array([[1, 1], [3, 0]], np.uint8),
    "growing_stock": np.array([[100, 200], [300, 0]], np.float32),
}


def hand_run(folder, inputs=INPUTS, **settings):
    """The configuration of a finished run."""
    rows = [f"{name},,,,{math.log(k / (1 - k))},0,0,0,0,0" for name, k in RATIOS.items()]
    (folder / "tables").mkdir()
    (folder / "tables" / "tree.csv").write_text(
        "\n".join(["fraction,species,zone,region,a0,a1,a2,a3,a4,a5", *rows])
    )
    config = write_config(folder, inputs, parameters="tables", **settings)
    run(config)
    return config


def with_districts(folder, names=(NORTH, "South")):
    shapes = [shapely.box(0, -100, 200, 0), shapely.box(0, -200, 200, -100)]
    write_polygons(folder / "districts.gpkg", shapes, name=list(names))
    return INPUTS | {"district": {"path": "districts.gpkg", "field": "name"}}


def table(folder, *lines):
    (folder / "table.csv").write_text("\n".join(lines), "utf-8")
    return folder / "table.csv"


def compared(folder, *arguments, key):
    """The rows of a comparison that must succeed, by `key`, with numbers as numbers."""
    assert fuelmap("compare", *arguments, "-o", folder / "compared.csv") == 0
    rows = read_rows(folder / "compared.csv")
    return {row[key]: {name: _number(cell) for name, cell in row.items()} for row in rows}


def refusal(folder, capsys, *arguments):
    """The message of a comparison that must be refused, and write nothing."""
    assert fuelmap("compare", *arguments, "-o", folder / "refused.csv") == 2
    assert not (folder / "refused.csv").exists()
    return capsys.readouterr().err


def picked(row, names):
    return [row[name] for name in names.split()]


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell
