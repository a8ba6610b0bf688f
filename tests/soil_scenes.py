"""Small synthetic configurations of `fuelmap soil-carbon`, on pixels of one hectare."""

import numpy as np
import yaml
from scenes import fuelmap, read_layer, write_raster

POOLS = ("mineral", "litter", "peat", "peaty_horizons")
LAYERS = (*POOLS, "total", "relative_error", "flags")
# Round numbers in place of the shipped ones, to work by hand. Litter is 10 and 4 t C/ha.
TABLES = {
    "soil_carbon": "soil,mineral,peaty_horizons,relative_error,fallback\n"
    "8,60,40,0.3,\n117,150,0,0.2,\n118,100,0,0.5,group chernozem",
    "litter_soil": "soil,c_min,c_max,mean_rse\n8,0.5,1.5,0.4\n117,0.2,0.6,0.25\n118,0.2,0.6,0.25",
    "soil_density": "density_function,a1,a2,a3,a4,a5\nsteppe,1,3,15,2,3.104\nmeadow,0.5,0,1,0,1",
}


def raster(folder, name, values, dtype="float32"):
    """A source with these rows, or this one row; NaN is none."""
    write_raster(folder / f"{name}.tif", np.atleast_2d(np.array(values, dtype)))
    return {"path": f"{name}.tif"}


def configure(folder, soil, inputs=None, tables=TABLES, **settings):
    """`soil` is a source, or the codes of a raster."""
    source = soil if isinstance(soil, dict) else raster(folder, "soil", soil, "uint16")
    config = {"output": "out", "inputs": {"soil": source, **(inputs or {})}} | settings
    for name, text in tables.items():
        (folder / "tables").mkdir(exist_ok=True)
        (folder / "tables" / f"{name}.csv").write_text(text, encoding="utf-8")
        config["parameters"] = "tables"
    (folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder / "config.yaml"


def mapped(config, *options):
    """Run a configuration that must succeed, and return its layers, flattened."""
    assert fuelmap("soil-carbon", config, *options) == 0
    return {name: read_layer(config.parent / "out", name, "soil_carbon").ravel() for name in LAYERS}


def refusal(config, capsys):
    """The message of a configuration that must be refused, and leave no results."""
    assert fuelmap("soil-carbon", config) == 2
    assert not (config.parent / "out" / "soil_carbon").exists()
    return capsys.readouterr().err


def numbers(row, *columns):
    return [float(row[column]) for column in columns]
