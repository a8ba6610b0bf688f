"""What users' computers do. Interruptions, locks, BigTIFF and caches are in tests/pipeline."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from input_scenes import PINE, cells
from scenes import read_layer, read_row, write_config, write_polygons, write_raster

from fuelmap.core.layers import LOADS
from fuelmap.core.sums import Sums
from fuelmap.fuel.summary import add_groups, summary_rows
from fuelmap.io.grid import BLOCK

UTM = {"crs": "EPSG:32637", "transform": Affine(100, 0, 0, 0, -100, 0)}


@pytest.fixture(scope="module")
def old_proj(tmp_path_factory):
    """A folder like an older QGIS's, whose database has a layout that today's PROJ refuses."""
    folder = tmp_path_factory.mktemp("qgis")
    shutil.copy(Path(pyproj.datadir.get_data_dir()) / "proj.db", folder)
    with closing(sqlite3.connect(folder / "proj.db")) as database, database:
        database.execute("UPDATE metadata SET value = 0 WHERE key LIKE '%LAYOUT.VERSION.MINOR'")
    return str(folder)


def python(*arguments, **variables):
    environment = {k: v for k, v in os.environ.items() if k not in ("PROJ_LIB", "PROJ_DATA")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment | variables, capture_output=True)


@pytest.mark.parametrize("variable", ["PROJ_LIB", "PROJ_DATA"])
def test_a_run_works_with_another_programs_proj_and_an_ascii_locale(tmp_path, old_proj, variable):
    if not (Path(rasterio.__file__).parent / "proj_data").is_dir():
        pytest.skip("this rasterio has no PROJ database of its own")
    folder = tmp_path / "Мои документы"
    write_polygons(folder / "районы.gpkg", [cells(0, 0, 6, 6)], crs=UTM["crs"], район=["Южное"])
    config = write_config(folder, {"species": PINE, "district": ".\\районы.gpkg"}, georeference=UTM)
    machine = {variable: old_proj, "LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    machine |= {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = python("-m", "fuelmap", "run", config, **machine)
    assert done.returncode == 0, done.stderr
    assert b"PROJ" not in done.stderr
    assert (read_layer(folder / "out", "foliage") > 0).all()
    assert read_row(folder / "out" / "summary.csv", district="Южное", species="pine", layer="logs")
    with rasterio.open(folder / "out" / "2020" / "foliage.tif") as file:
        assert file.crs.to_epsg() == 32637


def test_where_rasterio_has_already_taken_that_proj_the_variable_is_named(tmp_path, old_proj):
    path = write_raster(tmp_path / "age.tif", PINE, **UTM)
    script = "import sys, pathlib, fuelmap.io.raster_file as r\n"
    script += "r.inspect_raster(pathlib.Path(sys.argv[1]))"
    assert (
        b"The variable PROJ_LIB points to" in python("-c", script, path, PROJ_LIB=old_proj).stderr
    )


def test_totals_of_over_a_hundred_million_pixels_keep_their_digits():
    size, blocks, load, sums = BLOCK**2, 400, np.float32(7.3), Sums()
    groups = (np.zeros(size, np.int32), [("", "pine")])
    areas, loads = np.full(size, 0.09), np.full(size, float(load))
    for _ in range(blocks):
        add_groups(sums, LOADS["foliage"], groups, areas, loads, {})
    stored = {"foliage": Sums.from_json(sums.branch("foliage").to_json())}
    row = next(summary_rows(2020, stored, None, lambda *_: 0.0))
    hectares = size * blocks * 0.09
    assert (row[4], row[9]) == pytest.approx((hectares, hectares * float(load)), rel=1e-10)
