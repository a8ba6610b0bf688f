"""`fuelmap init`, and the committed sample that must equal what it writes."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import yaml

from fuelmap.cli.main import main
from fuelmap.synthetic import landscape
from fuelmap.synthetic.config_text import config_text
from fuelmap.synthetic.sizes import SIZES

REPOSITORY = Path(__file__).resolve().parents[2]
SAMPLE = REPOSITORY / "sample_data"
FILES = landscape.landscape_files(SIZES["demo"])


def files_in(folder):
    return {p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init") / "мой лес"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine", encoding="utf-8")
    assert main(["init", str(folder)]) == 0
    return folder


def test_init_adds_its_files_and_nothing_else(demo):
    assert files_in(demo) == {*FILES, "config.yaml", "config.schema.json", "notes.txt"}
    assert (demo / "notes.txt").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".tif")])
def test_sample_rasters_are_the_generators(demo, name):
    with rasterio.open(demo / name) as made, rasterio.open(SAMPLE / name) as committed:
        assert made.profile == committed.profile
        assert made.tags()["FUELMAP_SYNTHETIC"] == committed.tags()["FUELMAP_SYNTHETIC"] == "yes"
        # Processors differ in the last bit of exp and tanh, which tips a few roundings.
        assert (made.read() != committed.read()).mean() < 1e-3


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".gpkg")])
def test_sample_polygons_are_the_generators(demo, name):
    made, committed = geopandas.read_file(demo / name), geopandas.read_file(SAMPLE / name)
    assert made.drop(columns="geometry").equals(committed.drop(columns="geometry"))
    assert made.symmetric_difference(committed).area.sum() < 1e-3 * made.area.sum()
    assert shapely.is_valid(committed.geometry).all()


def test_sample_is_small_and_labelled(demo):
    assert sum((SAMPLE / name).stat().st_size for name in FILES) < 4.5e6
    assert (SAMPLE / "SYNTHETIC.txt").read_bytes() == (demo / "SYNTHETIC.txt").read_bytes()


def test_committed_config_is_the_template():
    expected = config_text(SIZES["demo"], data="../sample_data/", output="../out/cfd")
    assert (REPOSITORY / "configs/cfd.yaml").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize("size", SIZES.values(), ids=SIZES)
def test_config_names_every_input_file(size):
    config = yaml.safe_load(config_text(size))
    sources = [s if isinstance(s, str) else s.get("path") for s in config["inputs"].values()]
    named = {path.format(year=year) for path in sources if path for year in config["years"]}
    assert named == set(landscape.landscape_files(size)) - {"true_soil.tif", "SYNTHETIC.txt"}
    assert config["synthetic"] is True


def test_config_names_every_species(demo):
    config = yaml.safe_load((demo / "config.yaml").read_text(encoding="utf-8"))
    classes = config["inputs"]["species"]["classes"]
    assert classes == {1: "pine", 2: "spruce", 6: "oak", 7: "birch", 8: "aspen"}
    with rasterio.open(demo / "2019/species.tif") as species:
        assert set(np.unique(species.read())) == {0, *classes}


@pytest.mark.parametrize("name", ["config.yaml", "2019/age.tif"])
def test_init_overwrites_nothing(tmp_path, capsys, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    assert main(["init", str(tmp_path)]) == 2
    assert name in capsys.readouterr().err
    assert files_in(tmp_path) == {name}
    assert (tmp_path / name).read_bytes() == b"mine"


def test_init_refuses_a_file_for_a_folder(tmp_path, capsys):
    (tmp_path / "taken").write_bytes(b"mine")
    assert main(["init", str(tmp_path / "taken")]) == 2
    assert "taken" in capsys.readouterr().err


def test_interrupted_init_leaves_no_file(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        landscape.write_landscape(tmp_path, SIZES["demo"], interrupt)
    assert files_in(tmp_path) == set()
