"""Store this release's interface and a small synthetic project, for later releases to keep.

Usage, once for each release: PYTHONPATH=tests python -m promises.freeze
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from promises.interface import current_interface
from scenes import SPECIES_CODES, fuelmap, random_forest, write_config, write_polygons, write_raster
from shapely import box

from fuelmap import __version__

RELEASES = Path(__file__).parent / "releases"
YEARS = (2019, 2020)


def write_project(folder):
    """Two years, two soils, two districts, and a fire of each type in the second year."""
    forest = random_forest((40, 40))
    for year in YEARS:
        for name, values in forest.items():
            grown = values + np.int16(year - YEARS[0]) if name == "age" else values
            write_raster(folder / str(year) / f"{name}.tif", grown)
    halves = [box(0, -4000, 2000, 0), box(2000, -4000, 4000, 0)]
    write_polygons(folder / "places.gpkg", halves, soil=[18, 42], name=["Запад", "East"])
    fires = [box(100, -950, 900, -100), box(2500, -3000, 3250, -2000)]
    dates = ["2020-05-20", "2020-07-03"]
    write_polygons(folder / "fires.gpkg", fires, type=["surface", "crown"], date=dates)
    inputs = {name: {"path": f"{{year}}/{name}.tif"} for name in forest}
    inputs["species"]["classes"] = {0: None, **SPECIES_CODES}
    inputs |= {
        "soil": {"path": "places.gpkg", "field": "soil"},
        "district": {"path": "places.gpkg", "field": "name"},
        "zone": {"value": "south"},
        "region": {"value": "european_ural"},
        "burned": {"path": "fires.gpkg", "field": "type", "date_field": "date"},
    }
    assert fuelmap("parameters", folder / "parameters") == 0
    config = write_config(
        folder,
        inputs,
        years=list(YEARS),
        synthetic=True,
        parameters="parameters",
        register_tables=True,
        downscale={"buffer_m": 100, "samples": 200, "trees": 5},
    )
    assert fuelmap("run", config) == 0
    assert fuelmap("soil-carbon", config) == 0


if __name__ == "__main__":
    RELEASES.mkdir(exist_ok=True)
    text = json.dumps(current_interface(), indent=1) + "\n"
    (RELEASES / f"{__version__}.json").write_text(text, encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        write_project(Path(scratch))
        shutil.make_archive(str(RELEASES / __version__), "zip", scratch)
