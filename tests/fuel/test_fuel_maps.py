"""The values, flags and summary of a run's maps."""

import json
import math

import numpy as np
import pytest
import shapely
from plain_models import plain_layers, plain_litter_carbon, row_of, table
from scenes import (
    fuelmap,
    random_forest,
    read_layer,
    read_row,
    read_rows,
    run,
    write_config,
    write_polygons,
    write_raster,
)

from fuelmap.core.layers import LOADS
from fuelmap.core.names import REGIONS, SPECIES, ZONES

PINE = np.ones((1, 4), np.uint8)


def class_raster(folder, name, labels, index):
    write_raster(folder / f"{name}.tif", (index + 1).astype(np.uint8))
    return {"path": f"{name}.tif", "classes": dict(enumerate(labels, start=1))}


def test_every_layer_agrees_with_plain_float64(tmp_path):
    random, shape = np.random.default_rng(1), (40, 60)
    labels = {"species": SPECIES, "zone": ZONES, "region": REGIONS}
    index = {name: random.integers(0, len(own), shape) for name, own in labels.items()}
    numbers = {
        "soil": random.integers(1, 309, shape, np.int16),
        "age": random.integers(0, 450, shape, np.int16),
        "site_code": random.integers(4, 27, shape).astype(np.float32) / 2,
        "stocking": random.uniform(0.05, 2, shape).astype(np.float32),
        "growing_stock": random.uniform(-20, 700, shape).clip(0).astype(np.float32),
    }
    inputs = {name: class_raster(tmp_path, name, labels[name], index[name]) for name in labels}
    output = run(write_config(tmp_path, inputs | numbers, layers=list(LOADS)))
    maps = {name: read_layer(output, name) for name in LOADS}
    for at in np.ndindex(shape):
        stand = {name: labels[name][index[name][at]] for name in labels}
        expected = plain_layers(**stand, **{name: v[at].item() for name, v in numbers.items()})
        found = {name: values[at] for name, values in maps.items()}
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_flags_tell_missing_held_and_fallback(tmp_path):
    inputs = {
        "species": np.array([[1, 1, 1, 1, 0]], np.uint8),
        "age": np.array([[80, np.nan, 0, 80, 80]], np.float32),
        "soil": np.array([[58, 58, 58, np.nan, 58]], np.float32),
    }
    output = run(write_config(tmp_path, inputs))
    np.testing.assert_array_equal(read_layer(output, "flags")[0], [0, 1, 2, 4, np.nan])
    assert np.isnan(read_layer(output, "total_fuel")[0]).tolist() == [0, 1, 0, 0, 1]
    litter = read_layer(output, "litter_carbon")[0]
    assert litter[1] == litter[0]
    assert litter[3] == pytest.approx(plain_litter_carbon("pine", "", "", None))
    manifest = json.loads((output / "manifest.json").read_text(encoding="utf-8"))
    flagged = manifest["years"]["2020"]["flagged_pixels"]
    assert flagged == {"missing": 1, "outside_fit": 1, "no_soil": 1}


def test_species_site_and_stocking_are_derived(tmp_path):
    def curve(name, **keys):
        return next(r for r in table(name) if all(r[k] == str(v) for k, v in keys.items()))

    normal = [r for r in table("normal_basal_area") if r["species"] == "spruce"]
    height = float(curve("site_curves", species="spruce", age=100, site_code=8)["height_m"])
    full = np.interp(
        height, *([float(r[c]) for r in normal] for c in ("height_m", "basal_area_m2_ha"))
    )
    volumes = {"pine": [[50, 0]], "spruce": [[120, 0]], "birch": [[30, 0]]}
    for name, values in volumes.items():
        write_raster(tmp_path / f"{name}.tif", np.array(values, np.float32))
    inputs = dict.fromkeys(("site_code", "stocking", "growing_stock"))
    inputs |= {"species_volume": {name: f"{name}.tif" for name in volumes}, "age": 100}
    output = run(
        write_config(tmp_path, inputs | {"height": height, "basal_area": float(0.6 * full)})
    )
    expected = plain_layers("spruce", "", "", None, 100, 8, 0.6, 200)["total_fuel"]
    np.testing.assert_allclose(read_layer(output, "total_fuel")[0], [expected, np.nan], rtol=1e-5)


def test_the_summary_adds_up_and_matches_the_maps(tmp_path):
    forest = random_forest((30, 40))
    boxes = [shapely.box(0, -3000, 1500, 0), shapely.box(1500, -3000, 3000, 0)]
    write_polygons(tmp_path / "districts.gpkg", boxes, name=["=West", "Восток"])
    district = {"path": "districts.gpkg", "field": "name"}
    output = run(write_config(tmp_path, forest | {"district": district}))
    fuel = read_layer(output, "total_fuel")
    places = {"all": slice(None), "'=West": slice(15), "Восток": slice(15, 30)}
    for name, columns in (places | {"(no district)": slice(30, None)}).items():
        for species, codes in {"all": [1, 2, 3], "spruce": [2]}.items():
            values = fuel[:, columns][np.isin(forest["species"][:, columns], codes)]
            row = read_row(
                output / "summary.csv", layer="total_fuel", district=name, species=species
            )
            found = [float(row[c]) for c in ("area_ha", "mean", "sd", "min", "max", "total_t")]
            own = [
                values.size,
                values.mean(),
                values.std(),
                values.min(),
                values.max(),
                values.sum(),
            ]
            assert found == pytest.approx(own, rel=1e-6)


@pytest.mark.parametrize("side", [2, 200])
def test_the_error_of_a_total_does_not_vanish_with_area(tmp_path, side):
    output = run(write_config(tmp_path, {"species": np.ones((side, side), np.uint8)}))
    row = read_row(output / "summary.csv", layer="foliage", species="all")
    shared = row_of("tree", fraction="foliage", species="pine", zone="", region="")["mean_rse"]
    assert float(row["total_se_t"]) / float(row["total_t"]) == pytest.approx(float(shared), 1e-5)


def test_every_layer_has_an_interval_round_it_above_zero(tmp_path):
    layers = [f"{name}{suffix}" for name in LOADS for suffix in ("", "_sd", "_p05", "_p95")]
    output = run(write_config(tmp_path, random_forest((20, 20)), layers=layers))
    for name in LOADS:
        mean, sd, low, high = (read_layer(output, name + s) for s in ("", "_sd", "_p05", "_p95"))
        forest = ~np.isnan(mean)
        assert ((low >= 0) & (low <= mean) & (mean <= high) & (sd >= 0))[forest].all(), name
        assert np.nanmean(high - mean) > np.nanmean(mean - low) * 0.5 > 0, name


def test_the_error_of_a_sum_follows_the_correlation_of_its_parts(tmp_path):
    layers = ["foliage_sd", "fine_branches_sd", "crown_fuel_sd"]
    output = run(write_config(tmp_path, {"species": PINE}, layers=layers))
    first, second, both = (read_layer(output, name)[0, 0] for name in layers)
    r = float(row_of("error_correlation", fraction="foliage", other_fraction="branches")["r"])
    assert both == pytest.approx(math.sqrt(first**2 + second**2 + 2 * r * first * second), 1e-6)


def test_a_table_without_uncertainty_gets_none_invented(tmp_path, capsys):
    (tmp_path / "own").mkdir()
    rows = "fraction,species,a0,a1,a2,a3,a4,a5\nfoliage,,-3,0,0,0,0,0\nbranches,,-2,0,0,0,0,0\n"
    (tmp_path / "own" / "tree.csv").write_text(rows, encoding="utf-8")
    layers = ["foliage", "foliage_sd", "total_fuel_p95", "logs_sd"]
    output = run(write_config(tmp_path, {"species": PINE}, parameters="own", layers=layers))
    assert read_layer(output, "foliage")[0, 0] == pytest.approx(250 / (1 + math.exp(3)))
    assert [np.isnan(read_layer(output, name)).all() for name in layers[1:]] == [True, True, False]
    assert "gives no uncertainty" in capsys.readouterr().err
    assert {row["total_se_t"] for row in read_rows(output / "summary.csv")} == {""}


def test_a_grid_without_forest_gives_blank_maps_and_a_warning(tmp_path, capsys):
    output = run(write_config(tmp_path, {"species": np.zeros((3, 3), np.uint8)}))
    assert np.isnan(read_layer(output, "total_fuel")).all()
    assert "no forest" in capsys.readouterr().err


def test_the_register_feeds_the_budget(tmp_path):
    inputs = {"species": np.array([[1, 1, 1, 3]], np.uint8), "burned": {"value": "surface"}}
    inputs |= {"age": np.array([[10, 110, 110, 65]], np.int16), "zone": {"value": "south"}}
    inputs |= {"region": {"value": "european_ural"}, "district": {"value": "Tver"}}
    output = run(write_config(tmp_path, inputs, register_tables=True))
    row = read_row(output / "register.csv", species="pine", age_group="mature")
    assert [float(row["area_ha"]), float(row["volume_m3"])] == pytest.approx([2, 500])
    burned = read_row(output / "burned_areas.csv", district="Tver")
    assert float(burned["satellite_burned_ha"]) == pytest.approx(4)
    options = ("--disturbances", output / "burned_areas.csv", "-o", tmp_path / "budget")
    assert fuelmap("budget", output / "register.csv", *options) == 0
    stock, loss = (
        read_row(tmp_path / "budget" / "budget.csv", district="Tver", pool="phytomass", quantity=q)
        for q in ("stock", "fire_loss")
    )
    assert float(loss["t_carbon"]) == pytest.approx(0.355 * float(stock["t_carbon"]), rel=1e-5)
