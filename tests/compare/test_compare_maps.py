"""By species: against another map, another year, and a published table."""

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from hand_scene import compared, hand_run, picked, refusal, table
from pytest import approx
from scenes import (
    CRS,
    SPECIES_CODES,
    read_layer,
    read_rows,
    run,
    write_config,
    write_polygons,
    write_raster,
)

FOLIAGE = "--layer", "foliage"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return hand_run(tmp_path_factory.mktemp("run"))


def against(folder, config, values, *options, **georeference):
    other = write_raster(folder / "other.tif", np.array(values, np.float32), **georeference)
    return compared(folder, "map", config, other, *FOLIAGE, *options, key="species")


def test_another_map_by_hand(tmp_path, config):
    # Foliage is 10, 20 (pine) and 30 (birch); the other map, in kg/m2, has 12, 16 and 20.
    rows = against(tmp_path, config, [[1.2, 1.6], [2.0, 99]], "--scale", 10)
    names = "area_ha map_mean map_sd map_min map_max reference_mean reference_sd reference_t rmse"
    assert picked(rows["pine"], names) == approx([2, 15, 5, 10, 20, 14, 2, 28, 10**0.5], 1e-5)
    names = "difference difference_pct_of_map difference_pct_of_reference rmse correlation"
    assert picked(rows["all"], names) == approx([4, 20, 25, 40**0.5, 1], 1e-5)
    assert rows["birch"]["correlation"] == ""


def test_pixels_that_the_other_lacks_are_counted_apart(tmp_path, config):
    rows = against(tmp_path, config, [[12, -1], [20, 5]], "--nodata", -1)
    names = "area_ha map_mean reference_mean map_only_ha map_only_t"
    assert picked(rows["all"], names) == approx([2, 20, 16, 1, 20], 1e-5)


def test_other_grids_are_averaged_onto_the_runs(tmp_path, config):
    finer = np.kron([[12, 16], [20, 0]], [[0.5, 1.5], [1.25, 0.75]])
    rows = against(tmp_path, config, finer, transform=Affine(50, 0, 0, 0, -50, 0))
    assert picked(rows["all"], "reference_min reference_max reference_t") == approx([12, 20, 48])
    degrees = {"crs": "EPSG:4326", "transform": Affine(0.5, 0, 37.25, 0, -0.5, 56.75)}
    rows = against(tmp_path, config, np.arange(9).reshape(3, 3) + 10, **degrees)
    assert picked(rows["all"], "area_ha reference_mean") == approx([3, 14])


def test_polygons_as_the_other_map(tmp_path, config):
    path = write_polygons(tmp_path / "o.gpkg", [shapely.box(0, -200, 100, 0)], load=[16.0])
    row = compared(tmp_path, "map", config, path, *FOLIAGE, "--field", "load", key="species")["all"]
    assert picked(row, "area_ha difference") == approx([2, 4], 1e-5)


@pytest.mark.parametrize(
    ("values", "warning"),
    [([[1, 2], [3, 0]], "give --scale"), ([[10, 0], [30, 0]], "give --nodata 0")],
)
def test_a_likely_unit_or_fill_is_warned_of(tmp_path, config, capsys, values, warning):
    against(tmp_path, config, values)
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize(
    ("value", "georeference", "options", "message"),
    [
        (-9999, {}, [], "--nodata -9999"),
        (5, {"crs": None}, [], "--crs"),
        (5, {"transform": Affine(100, 0, 9e5, 0, -100, 0)}, [], "does not overlap"),
        (5, {"nodata": 5}, [], "no value under"),
        (5, {}, ["--scale", "0"], "--scale is 0"),
    ],
)
def test_refusals(tmp_path, config, capsys, value, georeference, options, message):
    other = write_raster(tmp_path / "o.tif", np.full((2, 2), value, np.float32), **georeference)
    assert message in refusal(tmp_path, capsys, "map", config, other, *FOLIAGE, *options)


def test_blocks_and_true_areas_agree_with_a_whole_array(tmp_path):
    random, shape = np.random.default_rng(0), (2100, 6)
    georeference = {"crs": "EPSG:4326", "transform": Affine(0.01, 0, 40, 0, -0.01, 70)}
    species = random.integers(0, 4, shape, np.uint8)
    volume = random.uniform(0, 100, shape) + np.arange(shape[0])[:, None] / 10
    inputs = {"species": species, "growing_stock": volume}
    config = hand_run(tmp_path, inputs, georeference=georeference, layers=["foliage"])
    own = read_layer(tmp_path / "out", "foliage")
    other = (volume / 10 + random.uniform(0, 9, shape)).astype(np.float32)
    rows = against(tmp_path, config, other, **georeference)
    geod = pyproj.Geod(ellps="WGS84")
    tops = 70 - 0.01 * np.arange(shape[0])
    boxes = shapely.box(40, tops - 0.01, 40.01, tops)
    areas = np.array([[abs(geod.geometry_area_perimeter(box)[0]) / 1e4] * 6 for box in boxes])
    for name, where in [("all", species > 0), ("birch", species == 3)]:
        a, b, weights = own[where], other[where], areas[where]
        covariance = np.cov(a, b, aweights=weights, bias=True)
        expected = [
            *(weights.sum(), a @ weights, b @ weights, covariance[1, 1] ** 0.5),
            np.average((a - b) ** 2, weights=weights) ** 0.5,
            covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]),
        ]
        names = "area_ha map_t reference_t reference_sd rmse correlation"
        assert picked(rows[name], names) == approx(expected, 1e-6)


def test_years_by_hand(tmp_path, capsys):
    for year, species, volume in (
        (2020, [[1, 1], [3, 0]], [[100, 200], [300, 0]]),
        (2021, [[1, 3], [0, 2]], [[110, 50], [0, 40]]),
    ):
        write_raster(tmp_path / f"s{year}.tif", np.array(species, np.uint8), nodata=0)
        write_raster(tmp_path / f"v{year}.tif", np.array(volume, np.float32))
    inputs = {
        "species": {"path": "s{year}.tif", "classes": SPECIES_CODES},
        "growing_stock": "v{year}.tif",
    }
    config = hand_run(tmp_path, inputs, years=[2020, 2021], layers=["foliage"])
    rows = compared(tmp_path, "years", config, 2020, 2021, *FOLIAGE, key="species")
    names = "area_ha map_t reference_t map_only_t reference_only_t"
    assert {name: picked(row, names) for name, row in rows.items()} == {
        "birch": approx([1, 5, 20, 0, 30], 1e-5),
        "pine": approx([1, 11, 10, 0, 0], 1e-5),
        "spruce": approx([0, 0, 0, 4, 0], 1e-5),
        "all": approx([2, 16, 30, 4, 30], 1e-5),
    }
    assert "changed by -40 t" in capsys.readouterr().out
    message = refusal(tmp_path, capsys, "map", config, tmp_path / "v2020.tif", *FOLIAGE)
    assert "Choose a year from: 2020, 2021" in message


def test_published_means_by_hand(tmp_path, config, capsys):
    path = table(tmp_path, "Порода;mean, t/ha;sd", "Сосна;12,0;3", "Дуб;7;1")
    rows = compared(tmp_path, "map", config, path, *FOLIAGE, key="species")
    names = "map_mean map_sd reference_mean reference_sd difference_pct_of_reference"
    assert picked(rows["pine"], names) == approx([15, 5, 12, 3, 25], 1e-5)
    assert (rows["oak"]["map_mean"], rows["birch"]["reference_mean"]) == ("", "")
    path = table(tmp_path, "species,mean (kg/m2)", "pine,1.2")
    assert "does not seem to be in t/ha" in refusal(tmp_path, capsys, "map", config, path, *FOLIAGE)


def test_ershov_2024_table_as_it_is(tmp_path, config, shared, capsys):
    path = shared("reference/ershov2024_litter_cfd.csv")
    compared(tmp_path, "map", config, path, "--layer", "litter_carbon", key="species")
    pine = read_rows(tmp_path / "compared.csv", species="pine")
    names = "reference reference_min reference_max reference_mean reference_sd"
    assert [picked(row, names) for row in pine] == [
        ["230m", "1.6", "21", "7.2", "3.2"],
        ["1km", "1", "31", "10.2", "5"],
    ]
    assert float(pine[0]["map_mean"]) == approx(
        read_layer(config.parent / "out", "litter_carbon")[0, 0]
    )
    assert "holds carbon" in refusal(tmp_path, capsys, "map", config, path, "--layer", "litter")


def test_a_run_on_forest_types_is_compared_by_type(tmp_path):
    inputs = dict.fromkeys(("age", "site_code", "stocking", "growing_stock"))
    inputs |= {"forest_type": {"value": "mixed"}, "biomass": np.full((2, 2), 80, np.float32)}
    grid = {"crs": CRS, "resolution": 100, "bounds": [0, -200, 200, 0]}
    config = write_config(tmp_path, inputs, grid=grid)
    foliage = read_layer(run(config), "foliage")
    rows = against(tmp_path, config, (foliage + 1).astype(np.float32))
    assert picked(rows["mixed"], "area_ha map_mean reference_mean") == pytest.approx(
        [4, foliage.mean(), foliage.mean() + 1], rel=1e-5
    )
