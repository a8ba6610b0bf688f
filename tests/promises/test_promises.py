"""What was written against a release keeps working, and what it stored opens whole."""

import json
import shutil

import numpy as np
import pytest
from promises.freeze import RELEASES, YEARS
from promises.interface import current_interface
from scenes import fuelmap, read_layer, read_rows

import fuelmap as api
from fuelmap.report.page import write_report

VERSIONS = sorted(path.stem for path in RELEASES.glob("*.zip"))
LAYERS = (
    *("foliage", "fine_branches", "coarse_branches", "understory", "ground_cover", "snags"),
    *("logs", "litter", "total_fuel", "litter_carbon", "flags", "consumed_fuel", "emitted_carbon"),
)


def unpack(version, folder):
    shutil.unpack_archive(RELEASES / f"{version}.zip", folder)
    return folder


@pytest.fixture(scope="module", params=VERSIONS)
def continued(request, tmp_path_factory):
    """A release's output folder, and a copy of it that this release has run into."""
    stored, project = (unpack(request.param, tmp_path_factory.mktemp("project")) for _ in "ab")
    assert fuelmap("run", project / "config.yaml") == 0
    assert fuelmap("soil-carbon", project / "config.yaml") == 0
    return stored / "out", project / "out"


def test_the_first_release_is_held():
    assert VERSIONS[0] == "0.1.0"


@pytest.mark.parametrize("version", VERSIONS)
def test_every_name_flag_key_and_argument_still_stands(version):
    released = json.loads((RELEASES / f"{version}.json").read_text(encoding="utf-8"))
    now = current_interface()
    for kind in ("names", "flags", "keys"):
        assert released[kind] and not set(released[kind]) - set(now[kind])
    for name, parameters in released["functions"].items():
        assert now["functions"][name][: len(parameters)] == parameters
        assert all(default is not None for *_, default in now["functions"][name][len(parameters) :])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_output_opens_and_gives_a_report(version, tmp_path):
    output = unpack(version, tmp_path) / "out"
    with api.open_run(output) as maps:
        assert set(maps) == {*LAYERS, "soil_type", "soil_confidence"}
        np.testing.assert_array_equal(maps.logs.sel(year=2020), read_layer(output, "logs", 2020))
    write_report(output, "ru")
    assert "Запад" in (output / "report.html").read_text(encoding="utf-8")


def test_stored_tables_and_configuration_give_the_same_maps(continued):
    for year in YEARS:
        for layer in LAYERS:
            before, after = (read_layer(output, layer, year) for output in continued)
            np.testing.assert_allclose(after, before, rtol=1e-6, err_msg=f"{year} {layer}")


def test_a_stored_soil_model_is_used_and_not_trained_again(continued):
    stored, output = continued
    models = list((stored / "soil").glob("model*"))
    assert len(models) == 4
    for path in models:
        assert (output / "soil" / path.name).read_bytes() == path.read_bytes()
    np.testing.assert_array_equal(*(read_layer(own, "soil_type", "soil") for own in continued))


def test_every_table_keeps_its_columns_in_their_order(continued):
    stored, output = continued
    tables = list(stored.rglob("*.csv"))
    assert len(tables) > 10
    for path in tables:
        before = list(read_rows(path)[0])
        assert list(read_rows(output / path.relative_to(stored))[0])[: len(before)] == before


@pytest.mark.parametrize("name", ["summary.csv", "emissions.csv", "register.csv"])
def test_the_totals_are_the_same(continued, name):
    before, after = (read_rows(output / name) for output in continued)
    for old, new in zip(before, after, strict=True):
        for column, cell in old.items():
            if "_se_" not in column:  # A standard error may be corrected.
                assert new[column] == cell or float(new[column]) == pytest.approx(float(cell), 1e-5)
