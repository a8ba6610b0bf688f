"""Small synthetic inputs and configurations, and reading what a run wrote."""

import csv

import geopandas as gpd
import numpy as np
import rasterio
import yaml
from affine import Affine

from fuelmap.cli.main import main

# Equal-area, so a pixel of 100 m is one hectare.
CRS = "+proj=laea +lat_0=56 +lon_0=38 +datum=WGS84 +units=m"
TRANSFORM = Affine(100, 0, 0, 0, -100, 0)
YEAR = 2020
STAND = {"age": 80, "site_code": 7, "stocking": 0.7, "growing_stock": 250}
SPECIES_CODES = {1: "pine", 2: "spruce", 3: "birch"}


def write_raster(path, values, *, crs=CRS, transform=TRANSFORM, nodata=None, **profile):
    values = np.asarray(values)
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = {"driver": "GTiff", "dtype": values.dtype, "nodata": nodata} | profile
    height, width = values.shape
    with rasterio.open(
        path, "w", count=1, height=height, width=width, crs=crs, transform=transform, **profile
    ) as file:
        file.write(values, 1)
    return path


def write_polygons(path, shapes, *, crs=CRS, **fields):
    path.parent.mkdir(parents=True, exist_ok=True)
    gpd.GeoDataFrame(fields, geometry=list(shapes), crs=crs).to_file(path)
    return path


def random_forest(shape, seed=0):
    """Arrays of the five forest inputs; species 0 is not forest."""
    random = np.random.default_rng(seed)
    return {
        "species": random.integers(0, 4, shape, np.uint8),
        "age": random.integers(5, 200, shape, np.int16),
        "site_code": random.integers(5, 12, shape, np.uint8),
        "stocking": random.uniform(0.3, 1.0, shape).astype(np.float32),
        "growing_stock": random.uniform(10, 400, shape).astype(np.float32),
    }


def write_config(folder, inputs, *, georeference=None, name="config.yaml", **settings):
    """A configuration for `YEAR` into `folder/out`, without downscaling or a report.

    An input is an array (written as a raster), a number (a constant), a source as the YAML has
    it, or None to leave it out. `STAND` fills in the inputs that are not named.
    """
    sources = {}
    for key, value in (STAND | inputs).items():
        if isinstance(value, np.ndarray):
            write_raster(folder / f"{key}.tif", value, **georeference or {})
            sources[key] = {"path": f"{key}.tif"}
            if key == "species":
                sources[key]["classes"] = {0: None, **SPECIES_CODES}
        elif isinstance(value, int | float):
            sources[key] = {"value": value}
        elif value is not None:
            sources[key] = value
    config = {"years": [YEAR], "output": "out", "downscale": False, "report": False}
    text = yaml.safe_dump(config | {"inputs": sources} | settings, allow_unicode=True)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def fuelmap(*arguments):
    """The exit status of a command."""
    return main([str(argument) for argument in arguments])


def run(config, *options):
    """Run a configuration that must succeed, and return its `out` folder."""
    assert fuelmap("run", config, *options) == 0
    return config.parent / "out"


def read_layer(output, name, folder=YEAR):
    """A layer as float64, with NaN for nodata."""
    with rasterio.open(output / str(folder) / f"{name}.tif") as file:
        return file.read(1, masked=True).astype(np.float64).filled(np.nan)


def read_rows(path, **wanted):
    """The rows of a CSV file that have these values."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if all(row[key] == str(value) for key, value in wanted.items())]


def read_row(path, **wanted):
    (row,) = read_rows(path, **wanted)
    return row
