"""`fuelmap check`, and the checks that `run` shares with it."""

import re

import numpy as np
import pytest
import rasterio.shutil
from input_scenes import PINE, cells, said
from scenes import fuelmap, random_forest, run, write_config, write_polygons, write_raster


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_describes_each_input_and_writes_nothing(tmp_path, capsys, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    species = np.ones((2, 1100), np.uint8)  # Wide strips, which are read through a copy.
    species[:, :100] = 2
    write_raster(tmp_path / "stocking.tif", 35 * species, nodata=255)
    write_polygons(tmp_path / "d.shp", [cells(0, 0, 1100, 2)], district=["Южное"])
    inputs = {"species": species, "district": "d.shp", "site_code": None, "height": 20}
    inputs["stocking"] = {"path": "stocking.tif", "scale": 0.01}
    config = write_config(tmp_path, inputs, compute={"workers": 1})
    before = contents(tmp_path)
    assert fuelmap("check", config) == 0
    assert contents(tmp_path) == before
    text = capsys.readouterr().out
    for line in (
        "Grid: 1,100 x 2 pixels of 100 x 100 metre",
        "2020: 2,200 pixels of forest, 2,200 ha",
        "pine (2,000), spruce (200)",
        "uint8, nodata 255; times 0.01\n",
        "in forest: 0.35 to 0.7 (fraction)",
        "field 'district', text read as utf-8",
        "Южное (2,200)",
        "derive site class from height and age",
        "GB of memory for 1 worker(s)",
        "No problems found.",
    ):
        assert line in text


def test_the_disk_estimate_is_above_what_a_run_leaves_but_not_far(tmp_path, capsys):
    config = write_config(tmp_path, random_forest((500, 500)))
    assert fuelmap("check", config) == 0
    estimate = float(re.search(r"about ([\d.]+) GB of disk", capsys.readouterr().out)[1]) * 1e9
    written = sum(path.stat().st_size for path in run(config).rglob("*.tif"))
    assert written < estimate < 5 * written


def test_all_problems_come_at_once(tmp_path, capsys):
    damaged = write_raster(tmp_path / "stock.tif", 200 * PINE, compress="deflate")
    damaged.write_bytes(damaged.read_bytes()[:-12] + bytes(12))  # Shows only when it is decoded.
    write_raster(tmp_path / "dem.tif", PINE, crs=None)
    write_raster(tmp_path / "fires.tif", 400 * PINE.astype(np.int16))
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "tree.csv").write_text("fraction,species\n")
    inputs = {"species": 9 * PINE, "age": "absent.tif", "stocking": 70 * PINE}
    inputs |= {"growing_stock": "stock.tif", "elevation": "dem.tif", "burned": "fires.tif"}
    assert fuelmap("check", write_config(tmp_path, inputs, parameters="tables", layer="x")) == 2
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Error")]
    expected = [
        "unknown key `layer`",
        "tree.csv: no column a0",
        "absent.tif: no such file",
        "dem.tif: has no coordinate system",
        "stock.tif: cannot be read",
        "does not list the value 9",
        "`scale: 0.01`",
        "400 is not a day",
    ]
    assert [sum(words in error for error in errors) for words in expected] == [1] * len(errors)


def test_run_refuses_a_later_years_fault_before_it_maps_the_first(tmp_path, capsys):
    write_raster(tmp_path / "2020.tif", 0.7 * PINE)
    write_raster(tmp_path / "2021.tif", 70 * PINE)
    config = write_config(tmp_path, {"species": PINE, "stocking": "{year}.tif"}, years="all")
    assert fuelmap("run", config) == 2
    message = capsys.readouterr().err
    assert "2021.tif" in message
    assert "making" not in message


@pytest.mark.parametrize("place", ["2020/foliage.tif", "2020/age.tif", "soil/age.tif"])
@pytest.mark.parametrize("way", ["path", "link", "vrt"])
def test_an_output_folder_never_overwrites_an_input(tmp_path, capsys, place, way):
    age = path = write_raster(tmp_path / "out" / place, 80 * PINE)
    if way == "vrt":
        rasterio.shutil.copy(age, path := tmp_path / "age.vrt", driver="VRT")
    elif way == "link":
        try:
            (path := tmp_path / "link.tif").symlink_to(age)
        except OSError:
            pytest.skip("this account may not make links")
    config = write_config(tmp_path, {"species": PINE, "age": str(path)})
    before = contents(tmp_path)
    assert "could be overwritten" in said(capsys, config, 2)
    assert contents(tmp_path) == before


def test_yearly_inputs_are_safe_from_an_output_in_their_own_folder(tmp_path):
    write_raster(tmp_path / "2020" / "age.tif", 80 * PINE)
    config = write_config(tmp_path, {"species": PINE, "age": "{year}/age.tif"}, output=".")
    before = contents(tmp_path)
    assert fuelmap("run", config, "--year", 2020) == 2
    assert contents(tmp_path) == before


def test_results_may_lie_beside_the_inputs(tmp_path):
    config = write_config(tmp_path, {"species": PINE}, output=".")
    before = contents(tmp_path)
    assert fuelmap("run", config) == 0
    assert before.items() < contents(tmp_path).items()
