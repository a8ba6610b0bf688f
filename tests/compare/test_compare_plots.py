"""Maps against field plots."""

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from hand_scene import INPUTS, compared, hand_run, picked, refusal, table
from pytest import approx
from scenes import CRS, read_layer, read_rows, write_polygons

# The map has 10, 20 and 30 at the first three; then non-forest, off the map, and not measured.
PLOTS = [(5, -95, 12), (195, -5, 16), (50, -150, 26), (150, -150, 9), (-5, -50, 9), (50, -50, "")]
SCORES = "plots observed_mean map_mean bias bias_pct rmse r2 non_forest off_map not_measured"
# Errors of -2, 4 and 4; the observed values lie -6, -2 and 8 from their mean.
EXPECTED = approx([3, 18, 20, 2, 100 / 9, 12**0.5, 1 - 36 / 104, 1, 1, 1], 1e-5)
TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    layers = ["default", "litter_p05", "litter_p95"]
    return hand_run(tmp_path_factory.mktemp("run"), layers=layers)


def test_scores_by_hand_with_each_plots_fate(tmp_path, config, capsys):
    lines = [f"0{i},{x},{y},{load}" for i, (x, y, load) in enumerate([*PLOTS, ("", "", 5)])]
    path, details = table(tmp_path, "id,x,y,foliage", *lines), tmp_path / "details.csv"
    rows = compared(
        tmp_path, "plots", config, path, "--crs", CRS, "--details", details, key="species"
    )
    assert picked(rows["all"], SCORES) == EXPECTED
    assert picked(rows["pine"], "plots bias rmse") == approx([2, 1, 10**0.5], 1e-5)
    assert rows["birch"]["r2"] == ""
    assert "1 no coordinates, 1 off map, 1 non forest" in capsys.readouterr().out
    assert [picked(row, "id map_species map_foliage left_out") for row in read_rows(details)][
        2:
    ] == [
        ["02", "birch", "30", ""],
        ["03", "", "", "non_forest"],
        ["04", "", "", "off_map"],
        ["05", "pine", "10", ""],
        ["06", "", "", "no_coordinates"],
    ]


def test_degrees_in_russian_and_a_layer_of_points_give_the_same(tmp_path, config):
    lines = ["{};{};{}".format(*TO_DEGREES(x, y), load).replace(".", ",") for x, y, load in PLOTS]
    russian = table(tmp_path, "Долгота;Широта;Хвоя и листва, т/га", *lines)
    points = write_polygons(
        tmp_path / "plots.gpkg",
        [shapely.Point(TO_DEGREES(x, y)) for x, y, _ in PLOTS],
        crs="EPSG:4326",
        foliage=[load or None for *_, load in PLOTS],
    )
    for path in (russian, points):
        row = compared(tmp_path, "plots", config, path, key="species")["all"]
        assert picked(row, SCORES) == EXPECTED


def test_coverage_of_the_maps_interval(tmp_path, config):
    low, high = (read_layer(config.parent / "out", f"litter_{end}")[0, 0] for end in ("p05", "p95"))
    lines = [f"50,-50,{load}" for load in (low * 0.99, low * 1.01, high * 0.99, high * 1.01, high)]
    path = table(tmp_path, "x,y,litter", *lines)
    row = compared(tmp_path, "plots", config, path, "--crs", CRS, key="species")["all"]
    assert row["coverage_pct"] == 60


def test_plots_in_several_blocks_and_across_180_degrees(tmp_path):
    volume = np.arange(3 * 1100, dtype=np.float32).reshape(3, -1) / 2
    volume[0, 7] = np.nan
    inputs = INPUTS | {"species": np.ones(volume.shape, np.uint8), "growing_stock": volume}
    georeference = {"crs": "EPSG:4326", "transform": Affine(0.01, 0, 175, 0, -0.01, 65)}
    config = hand_run(tmp_path, inputs, georeference=georeference, layers=["foliage"])
    places = [(2, 1099), (0, 3), (1, 600), (2, 511), (0, 512), (1, 1024), (0, 7)]
    lines = [
        f"{(175.005 + col / 100 + 180) % 360 - 180},{64.995 - row / 100},{(row * 1100 + col) / 20}"
        for row, col in places
    ]
    path = table(tmp_path, "lon,lat,foliage", *lines)
    row = compared(tmp_path, "plots", config, path, key="species")["all"]
    assert picked(row, "plots rmse no_map_value") == approx([6, 0, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["lon,lat,foliage", "55.9995,38.0005,1"], "seem swapped"),
        (["lon,lat,foliage", "38°00',56,1"], "row 2: lon"),
        (["lon,lat,foliage", "450000,6200000,1"], "not in decimal degrees"),
        (["x,y,foliage", "50,-50,1"], "x and y with --crs"),
        (["lon,lat,litter (t C/ha)", "38.0005,55.9995,1"], "does not seem to be in t/ha"),
        (["lon,lat,litter (t C/ha)", "38.0005,55.9995,1"], "does not seem to be in t/ha"),
        (["lon,lat,foliage", "38.0005,55.9995,-9999"], "is negative"),
        (["lon,lat,mass", "38.0005,55.9995,1"], "no column is named like a layer"),
        (["lon,lat,stem", "38.0005,55.9995,1"], "does not map stem"),
    ],
)
def test_refusals(tmp_path, config, capsys, lines, message):
    assert message in refusal(tmp_path, capsys, "plots", config, table(tmp_path, *lines))
