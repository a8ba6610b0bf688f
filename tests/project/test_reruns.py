"""A run redoes what changed, only that, and says why."""

import json
import os
import shutil

import numpy as np
import pytest
from scenes import fuelmap, random_forest, read_layer, read_rows, run, write_config, write_raster

SHAPE = (30, 30)


def stamps(output):
    files = (path for path in output.rglob("*") if path.is_file())
    return {path.relative_to(output).as_posix(): path.stat().st_mtime_ns for path in files}


def remade(config, *options):
    """The rasters and models that another run writes anew."""
    before = stamps(config.parent / "out")
    after = stamps(run(config, *options))
    names = (name for name in after if name.endswith((".tif", ".npz")))
    return {name for name in names if after[name] != before.get(name)}


def write_age(folder, year, age):
    write_raster(folder / str(year) / "age.tif", np.full(SHAPE, age, np.int16))


@pytest.fixture
def config(tmp_path):
    write_age(tmp_path, 2019, 50)
    write_age(tmp_path, 2020, 51)
    soil = np.where(np.indices(SHAPE)[1] < 15, 56, 58).astype(np.uint8)
    inputs = random_forest(SHAPE) | {"age": "{year}/age.tif", "soil": soil}
    settings = {"years": "all", "layers": ["foliage", "understory", "litter"]}
    path = write_config(tmp_path, inputs, downscale={"buffer_m": 0, "trees": 3}, **settings)
    run(path)
    return path


def test_an_unchanged_run_touches_nothing(config):
    before = stamps(config.parent / "out")
    os.utime(config.parent / "2020" / "age.tif", (1e9, 1e9))
    assert stamps(run(config)) == before


def test_a_new_file_of_the_same_name_size_and_date_is_noticed(config, capsys):
    path, old = config.parent / "2020" / "age.tif", read_layer(config.parent / "out", "foliage")
    status = path.stat()
    write_age(config.parent, 2020, 90)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size
    assert remade(config) == {"2020/foliage.tif", "2020/understory.tif"}
    assert "because input age changed" in capsys.readouterr().err
    assert np.nanmean(read_layer(config.parent / "out", "foliage")) < np.nanmean(old)


def test_a_new_year_is_picked_up_and_the_soil_model_reused(config):
    write_age(config.parent, 2021, 52)
    assert remade(config) == {"2021/foliage.tif", "2021/understory.tif", "2021/litter.tif"}
    years = {row["year"] for row in read_rows(config.parent / "out" / "summary.csv")}
    assert years == {"2019", "2020", "2021"}


def test_an_edited_table_remakes_only_its_layers(config, capsys):
    assert fuelmap("parameters", config.parent / "own") == 0
    config.write_text(config.read_text("utf-8") + "parameters: own\n", encoding="utf-8")
    assert remade(config) == set()
    old = read_layer(config.parent / "out", "litter")
    (config.parent / "own" / "litter_land_use.csv").write_text("land_use,k\nforest,0.5\n", "utf-8")
    assert remade(config) == {"2019/litter.tif", "2020/litter.tif"}
    assert "because table litter_land_use changed" in capsys.readouterr().err
    np.testing.assert_allclose(read_layer(config.parent / "out", "litter"), old / 2, rtol=1e-6)


def test_a_new_search_distance_keeps_the_model(config):
    config.write_text(
        config.read_text("utf-8").replace("trees: 3", "trees: 3\n  nearby_km: 1"), "utf-8"
    )
    names = remade(config)
    assert {"soil/soil_type.tif", "2020/litter.tif"} <= names
    assert not any(name.endswith((".npz", "foliage.tif")) for name in names)


def test_force_redoes_everything(config):
    everything = {name for name in stamps(config.parent / "out") if name.endswith((".tif", ".npz"))}
    assert remade(config, "--force") == everything


def test_a_lost_or_altered_output_is_made_again_and_a_users_file_kept(config):
    folder = config.parent / "out" / "2020"
    (folder / "foliage.tif").unlink()
    (folder / "litter.tif").write_bytes((folder / "litter.tif").read_bytes()[:-9])
    (folder / "notes.txt").write_text("mine", encoding="utf-8")
    assert remade(config) == {"2020/foliage.tif", "2020/litter.tif"}
    assert (folder / "notes.txt").read_text(encoding="utf-8") == "mine"


def test_a_moved_project_is_still_up_to_date(config, tmp_path_factory):
    moved = tmp_path_factory.mktemp("moved") / "project"
    shutil.copytree(config.parent, moved, copy_function=shutil.copy)
    assert remade(moved / config.name) == set()


def test_one_year_keeps_the_others_in_the_tables_unless_they_are_outdated(config, capsys):
    def years():
        return {row["year"] for row in read_rows(run(config, "--year", 2019) / "summary.csv")}

    assert years() == {"2019", "2020"}
    write_age(config.parent, 2020, 70)
    assert years() == {"2019"}
    assert "the maps of 2020 are outdated" in capsys.readouterr().err


def test_an_outdated_layer_that_is_no_longer_asked_for_is_removed(config):
    config.write_text(config.read_text("utf-8").replace("- understory\n", ""), encoding="utf-8")
    write_age(config.parent, 2020, 70)
    output = run(config)
    assert not (output / "2020" / "understory.tif").exists()
    assert (output / "2019" / "understory.tif").exists()


def test_the_manifest_records_inputs_tables_settings_and_versions(config):
    manifest = json.loads((config.parent / "out" / "manifest.json").read_text(encoding="utf-8"))
    assert list(manifest["years"]["2020"]["inputs"]["age"]) == ["2020/age.tif"]
    assert manifest["parameters"]["tree"]["file"] == "shipped"
    assert manifest["settings"]["downscale"]["trees"] == 3
    assert {"fuelmap", "numpy", "gdal"} <= manifest["versions"].keys()
    assert str(config.parent) not in json.dumps(manifest)
