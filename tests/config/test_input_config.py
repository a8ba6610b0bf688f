"""The configuration as people type it, and its limits."""

import pytest
from input_scenes import PINE, cells, refusal
from scenes import CRS, write_config, write_polygons

from fuelmap.config.load import load_config
from fuelmap.core.errors import InputError

CLEAN = """\
years: [2020]
output: итоги/new
inputs:
  species:
    path: данные/{year}/tree.tif
    classes: {1: Сосна, 2: null}
  stocking:
    value: 0.7
"""
FORMS = {
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "backslashes": CLEAN.replace("/", "\\"),
    "quoted backslashes": CLEAN.replace("итоги/new", '"итоги\\new"'),
    "tabs": CLEAN.replace("  ", "\t"),
    "capitals": CLEAN.replace("inputs", "Inputs").replace("path", "PATH"),
    "a decimal comma": CLEAN.replace("0.7", "0,7"),
    "a bare year": CLEAN.replace("[2020]", "2020"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("form", FORMS)
def test_yaml_saved_by_notepad(tmp_path, form, encoding):
    (tmp_path / "c.yaml").write_bytes(FORMS[form].encode(encoding))
    config = load_config(tmp_path / "c.yaml")
    assert (config.years, config.output) == ((2020,), tmp_path / "итоги" / "new")
    assert config.inputs.species.for_year(2020).path == tmp_path / "данные" / "2020" / "tree.tif"
    assert config.inputs.species.classes == {"1": "Сосна", "2": None}
    assert config.inputs.stocking.value in ("0.7", "0,7")


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "c.yaml").write_bytes(b"# \xeb\n" + CLEAN.encode())
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_config(tmp_path / "c.yaml")


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("output", "ouptut"), "unknown key `ouptut`. Did you mean 'output'?"),
        (CLEAN + "years: [2021]\n", "line 9: 'years' is given twice"),
        (CLEAN + "  age: {path: a.tif, scale: 0,1}\n", "with a decimal point"),
        (CLEAN[:-30] + "\n    x: [", "not valid YAML"),
        ("", "not a configuration"),
        ("# " + "x" * 1_100_000, "over the limit of 1 MB"),
        ("a: " + "[" * 100_000, "over the limit of 20 levels"),
        ("a: &a [*a]", "over the limit of 20 levels"),
        (ALIASES, "100,000 values, with aliases expanded"),
    ],
    ids=range(9),
)
def test_a_faulty_or_oversized_configuration_is_refused(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"c\.yaml") as error:
        load_config(tmp_path / "c.yaml")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"resolution": 0.0025}, "0.0025 seems to be in degrees"),
        ({"crs": "EPSG:4326", "resolution": 30}, "30 seems to be in metres"),
        ({"resolution": 1, "bounds": [0, -1e6, 1e6, 0]}, "limit of 20,000,000,000 pixels"),
        ({"crs": "EPSG:4326", "resolution": 1e-300}, "limit of 20,000,000,000 pixels"),
        ({"bounds": [600, 0, 0, -600]}, "left, bottom, right and top"),
        ({"crs": "EPSG:999999"}, "not a known coordinate system"),
    ],
)
@pytest.mark.parametrize("species", [PINE, "stands.gpkg"], ids=["raster", "polygons"])
def test_a_mistyped_grid_is_refused_before_anything_is_written(
    tmp_path, capsys, species, grid, message
):
    write_polygons(tmp_path / "stands.gpkg", [cells(0, 0, 6, 6)], species=["pine"])
    config = write_config(tmp_path, {"species": species}, grid={"resolution": 100} | grid)
    assert message in refusal(capsys, config)


def test_a_run_far_too_large_for_the_disk_is_refused(tmp_path, capsys, monkeypatch):
    usage = type("Usage", (), {"free": 1_000_000})
    monkeypatch.setattr("shutil.disk_usage", lambda path: usage)
    grid = {"crs": CRS, "resolution": 100, "bounds": [0, 0, 50_000, 50_000]}
    config = write_config(tmp_path, {"species": {"value": "pine"}}, grid=grid)
    assert "GB is free. Check `grid.resolution`" in refusal(capsys, config)
