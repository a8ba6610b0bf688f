"""Soil downscaling from end to end, on synthetic ground whose true soil is known."""

import json

import numpy as np
import pytest
import shapely
from plain_models import plain_litter_carbon
from scenes import read_layer, read_row, read_rows, run, write_config, write_polygons, write_raster

from fuelmap.config.load import load_config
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
    assert np.nanmin(read_layer(output, "soil_confidence", "soil")) > 0.5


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


def test_terrain_has_no_seam_between_blocks(tmp_path):
    config = scene(tmp_path)
    inputs = FuelProject(load_config(config), config).downscaling.inputs()
    across = inputs.read(Window(0, 500, 40, 24))[1].reshape(40, 24, -1)
    halves = [inputs.read(Window(0, col, 40, 12))[1].reshape(40, 12, -1) for col in (500, 512)]
    np.testing.assert_allclose(np.concatenate(halves, axis=1), across, atol=1e-5)
