"""Soil downscaling from end to end, on synthetic ground whose true soil is known."""

import json

import numpy as np
import pytest
import shapely
import yaml
from plain_models import plain_litter_carbon
from scenes import read_layer, read_row, read_rows, run, write_config, write_polygons, write_raster

from fuelmap.config.load import load_config
from fuelmap.io.gis_style import read_class_names
from fuelmap.io.grid import Window
from fuelmap.project.fuel_maps import FuelProject

SHAPE = (40, 600)
ROWS, COLS = np.indices(SHAPE)
# Peat lies low. The source map has it in the west only, and misses a hollow far to the east.
HOLLOW = (COLS > 560) & (COLS < 580)
TRUE_SOIL = np.where((COLS < 200) | HOLLOW, 165, 56)
SOURCE_SOIL = np.where(COLS < 200, 165, 56).astype(np.uint8)
ELEVATION = np.random.default_rng(0).normal(np.where(TRUE_SOIL == 165, 100, 150), 2).astype("f4")


def scene(folder, inputs=None, options=None, **settings):
    given = {"species": np.ones(SHAPE, np.uint8), "elevation": ELEVATION, "soil": SOURCE_SOIL}
    downscale = {"buffer_m": 200, "trees": 9, "samples": 3000} | (options or {})
    layers = ["litter_carbon", "flags"]
    return write_config(
        folder, given | (inputs or {}), downscale=downscale, layers=layers, **settings
    )


def soil_of(output):
    return read_layer(output, "soil_type", "soil")


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    return run(scene(tmp_path_factory.mktemp("soil"), options={"sample_curve": True}))


def test_the_hollow_is_found_and_feeds_the_litter(output):
    assert (soil_of(output) == TRUE_SOIL).mean() > (SOURCE_SOIL == TRUE_SOIL).mean()
    assert (soil_of(output)[HOLLOW] == 165).mean() > 0.5
    litter = {soil: plain_litter_carbon("pine", "", "", soil) for soil in (56, 165)}
    expected = np.where(soil_of(output) == 56, litter[56], litter[165])
    np.testing.assert_allclose(read_layer(output, "litter_carbon"), expected, rtol=1e-6)
    confidence = read_layer(output, "soil_confidence", "soil")
    assert confidence.min() > 0.2
    assert confidence.mean() > 0.9


def test_the_scores_are_written(output):
    folder = output / "soil"
    agreement = read_row(folder / "agreement.csv", species="pine")["agreement"]
    assert float(agreement) == pytest.approx((soil_of(output) == SOURCE_SOIL).mean())
    shares = {r["predictor"]: float(r["importance"]) for r in read_rows(folder / "importance.csv")}
    assert (max(shares, key=shares.get), sum(shares.values())) == ("elevation", pytest.approx(1))
    for scheme in ("random", "spatial_block"):
        cells = read_rows(folder / "confusion.csv", scheme=scheme)
        right = sum(int(r["pixels"]) for r in cells if r["source_soil"] == r["predicted_soil"])
        score = read_row(folder / "cross_validation.csv", scheme=scheme)
        assert float(score["accuracy"]) == pytest.approx(right / int(score["validated_pixels"]))
    sizes = [int(row["training_pixels"]) for row in read_rows(folder / "sample_curve.csv")]
    assert sizes[:5] == [1000, 2000, 5000, 10_000, 20_000]


def test_nearby_km_keeps_a_soil_near_its_polygons(tmp_path):
    assert (soil_of(run(scene(tmp_path, options={"nearby_km": 5})))[:, 251:] == 56).all()


def test_the_seed_alone_decides_the_map(output, tmp_path):
    def confidence(output):
        return read_layer(output, "soil_confidence", "soil")

    same = run(scene(tmp_path / "same", compute={"chunk": 512, "workers": 3}))
    np.testing.assert_array_equal(confidence(same), confidence(output))
    assert (
        confidence(run(scene(tmp_path / "other", options={"seed": 1}))) != confidence(same)
    ).any()


def test_polygons_and_a_raster_of_the_same_soils_agree(output, tmp_path):
    boxes = [shapely.box(0, -4000, 20_000, 0), shapely.box(20_000, -4000, 60_000, 0)]
    write_polygons(tmp_path / "soils.gpkg", boxes, SOIL0=[165.0, 56.0])
    other = run(scene(tmp_path, {"soil": {"path": "soils.gpkg", "field": "SOIL0"}}))
    np.testing.assert_array_equal(soil_of(other), soil_of(output))


def test_the_buffer_leaves_out_the_pixels_near_a_boundary(tmp_path):
    output = run(scene(tmp_path, options={"samples": 100_000, "trees": 1}))
    score = read_row(output / "soil" / "cross_validation.csv", scheme="random")
    assert int(score["training_pixels"]) == (40 - 4) * (600 - 8)


def test_a_rare_species_and_new_forest_keep_the_source_soil_and_are_flagged(tmp_path):
    first = np.where(HOLLOW, np.where(ROWS < 2, 3, np.where(ROWS < 4, 0, 1)), 1).astype(np.uint8)
    write_raster(tmp_path / "2020.tif", first)
    write_raster(tmp_path / "2021.tif", np.maximum(first, 1))
    species = {"path": "{year}.tif", "classes": {0: None, 1: "pine", 3: "birch"}}
    output = run(scene(tmp_path, {"species": species}, years=[2020, 2021]))
    kept = HOLLOW & (ROWS < 4)
    assert (soil_of(output)[kept] == 56).all()
    np.testing.assert_array_equal(read_layer(output, "flags", 2021) == 4, kept)


def test_a_soil_that_the_buffer_would_erase_trains_unbuffered(tmp_path):
    soil = np.where(COLS == 400, 58, SOURCE_SOIL).astype(np.uint8)
    elevation = np.where(COLS == 400, 300, ELEVATION)
    output = run(scene(tmp_path, {"soil": soil, "elevation": elevation}, {"samples": 30_000}))
    model = json.loads((output / "soil" / "model.json").read_text(encoding="utf-8"))
    assert model["unbuffered_soils"] == [58]
    assert (soil_of(output)[:, 400] == 58).mean() > 0.9


def test_a_pattern_finer_than_the_source_map_is_recovered(tmp_path):
    """Strips of peat lie low; the source map shows only what prevails, and is 70 % right."""
    peat = np.where(COLS < 300, 35, 15) > COLS % 50
    elevation = np.random.default_rng(2).normal(np.where(peat, 100, 150), 2).astype("f4")
    inputs = {"elevation": elevation, "soil": np.where(COLS < 300, 165, 56).astype(np.uint8)}
    output = run(scene(tmp_path, inputs, {"trees": 30, "samples": 20_000}))
    assert ((soil_of(output) == 165) == peat).mean() > 0.9


def test_the_papers_method_is_a_plain_vote_and_changing_it_trains_again(tmp_path):
    """Nothing tells these soils apart, so only the source map round a pixel can."""
    noise = {"elevation": np.random.default_rng(1).normal(150, 9, SHAPE).astype("f4")}
    agreement = {}
    for method in ("paper", "fast"):
        output = run(scene(tmp_path, noise, {"method": method, "samples": 1000, "trees": 30}))
        agreement[method] = (soil_of(output) == SOURCE_SOIL).mean()
        index = json.loads((output / "soil" / "model.json").read_text(encoding="utf-8"))
        assert index["method"] == method
    assert agreement["paper"] < 0.7 < 0.8 < agreement["fast"]


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_soils_given_as_text_are_downscaled_like_their_codes(output, tmp_path, kind):
    (tmp_path / "own").mkdir()
    rows = "soil,c_min,c_max\nторф,3,3\n56,1,1\n"
    (tmp_path / "own" / "litter_soil.csv").write_text(rows, encoding="utf-8")
    if kind == "polygons":
        boxes = [shapely.box(0, -4000, 20_000, 0), shapely.box(20_000, -4000, 60_000, 0)]
        write_polygons(tmp_path / "soils.gpkg", boxes, name=["Торф", "56"])
        soil = {"path": "soils.gpkg", "field": "name"}
    else:
        write_raster(tmp_path / "soils.tif", SOURCE_SOIL)
        soil = {"path": "soils.tif", "classes": {165: "Торф", 56: "56"}}
    named = run(scene(tmp_path, {"soil": soil}, parameters="own"))
    is_peat = soil_of(output) == 165
    np.testing.assert_array_equal(soil_of(named), np.where(is_peat, 1001, 56))
    np.testing.assert_allclose(read_layer(named, "litter_carbon"), np.where(is_peat, 30, 10))
    assert read_class_names(named / "soil" / "soil_type.tif")[1001] == "Торф"


def open_maps(folder, layer, **inputs):
    """A configuration with a forest type, and no stand input but those given."""
    write_raster(folder / "soil.tif", SOURCE_SOIL)
    write_raster(folder / "type.tif", np.ones(SHAPE, np.uint8))
    forest_type = {"path": "type.tif", "classes": {1: "evergreen_needle"}}
    given = {"soil": "soil.tif", "forest_type": forest_type}
    for name, values in inputs.items():
        write_raster(folder / f"{name}.tif", values)
        given[name] = f"{name}.tif"
    config = {"output": "out", "years": [2020], "inputs": given, "layers": [layer]}
    config |= {"downscale": {"trees": 5}, "report": False}
    (folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder / "config.yaml"


def test_biomass_alone_can_be_the_predictor(tmp_path):
    output = run(open_maps(tmp_path, "total_fuel", biomass=ELEVATION))
    (row,) = read_rows(output / "soil" / "importance.csv")
    assert (row["species"], row["predictor"]) == ("evergreen_needle", "biomass")
    assert (soil_of(output)[HOLLOW] == 165).mean() > 0.5


def test_with_no_predictor_the_source_map_is_kept(tmp_path, capsys):
    np.testing.assert_array_equal(soil_of(run(open_maps(tmp_path, "litter"))), SOURCE_SOIL)
    assert "no predictor" in capsys.readouterr().err


def test_terrain_has_no_seam_between_blocks(tmp_path):
    config = scene(tmp_path)
    inputs = FuelProject(load_config(config), config).downscaling.inputs()
    across = inputs.read(Window(0, 500, 40, 24)).features().reshape(40, 24, -1)
    halves = [
        inputs.read(Window(0, col, 40, 12)).features().reshape(40, 12, -1) for col in (500, 512)
    ]
    np.testing.assert_allclose(np.concatenate(halves, axis=1), across, atol=1e-5)
