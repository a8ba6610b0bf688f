"""Rasters on other grids, and grids that are not in true metres."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from input_scenes import PINE, grid_of, labels, numbers, open_source, refusal, warnings_of
from scenes import (
    CRS,
    SPECIES_CODES,
    TRANSFORM,
    fuelmap,
    random_forest,
    read_layer,
    read_row,
    run,
    write_config,
    write_polygons,
    write_raster,
)

from fuelmap.io.ground import Ground
from fuelmap.soil.downscaling.neighbourhood import Disc
from fuelmap.soil.downscaling.terrain import slope_and_aspect

AGES = np.arange(10, 46, dtype=np.uint8).reshape(6, 6)
GRID = grid_of(AGES.shape)
GEOD = pyproj.Geod(ellps="WGS84")


def hectares(west, south, east, north):
    outline = shapely.segmentize(shapely.box(west, south, east, north), 0.001)
    return abs(GEOD.geometry_area_perimeter(outline)[0]) / 1e4


def area_of(output, district="all"):
    wanted = {"district": district, "species": "all", "layer": "foliage"}
    return float(read_row(output / "summary.csv", **wanted)["area_ha"])


@pytest.mark.parametrize(
    "spelling",
    [
        "+proj=utm +zone=37 +datum=WGS84",
        "+proj=tmerc +lon_0=39 +k=0.9996 +x_0=500000 +ellps=WGS84",
        pyproj.CRS(32637).to_wkt("WKT1_ESRI"),
    ],
)
def test_last_digits_and_spellings_are_one_grid(tmp_path, spelling):
    grid = grid_of(AGES.shape, "EPSG:32637", Affine(30, 0, 4e5, 0, -30, 6e6))
    nearly = Affine(30.0000000001, 0, 4e5 + 1e-7, 0, -29.9999999999, 6e6 - 1e-7)
    path = write_raster(tmp_path / "age.tif", AGES, crs=spelling, transform=nearly)
    source = open_source("age", path, grid)
    assert "on the grid; not resampled" in source.describe()
    np.testing.assert_array_equal(source.numbers(grid.window), AGES)


@pytest.mark.parametrize(("rows", "cols"), [(2, 2), (3, 1), (1, 2)])
def test_finer_quantities_take_the_area_mean(tmp_path, rows, cols):
    fine = np.random.default_rng(0).uniform(10, 200, (6 * rows, 6 * cols))
    fine[0, 0] = np.nan
    transform = Affine(100 / cols, 0, 0, 0, -100 / rows, 0)
    source = open_source("age", write_raster(tmp_path / "a.tif", fine, transform=transform), GRID)
    assert "resampled: average" in source.describe()
    expected = np.nanmean(fine.reshape(6, rows, 6, cols), axis=(1, 3))
    np.testing.assert_allclose(source.numbers(GRID.window), expected)


def test_finer_classes_take_the_mode_in_which_non_forest_votes(tmp_path):
    votes = [[1, 1, 1, 1, 2, 1, 1, 3, 3], [0, 0, 0, 0, 1, 0, 1, 1, 1], [3, 3, 3, 3, 1, 4, 4, 2, 2]]
    votes.append([1, 1, 1, 4, 4, 3, 3, 2, 0])  # Two codes of one species pool their votes.
    fine = np.hstack([np.reshape(cell, (3, 3)) for cell in votes]).astype(np.uint8)
    path = write_raster(
        tmp_path / "s.tif", fine, transform=TRANSFORM * Affine.scale(1 / 3), nodata=0
    )
    classes = {"1": "pine", "2": "spruce", "3": "birch", "4": "birch"}
    found = labels("species", path, grid_of((1, 4)), classes=classes)
    assert found.tolist() == [["pine", "", "birch", "birch"]]


def test_a_long_code_survives_the_mode(tmp_path):
    fine = np.full((2, 2), 28701001, np.int32)
    path = write_raster(tmp_path / "d.tif", fine, transform=TRANSFORM * Affine.scale(0.5))
    assert labels("district", path, grid_of((1, 1))).tolist() == [["28701001"]]


def test_a_coarser_smaller_raster_covers_only_its_own_ground(tmp_path):
    transform = Affine(200, 0, 200, 0, -200, 0)
    path = write_raster(tmp_path / "age.tif", AGES[:2, :2], transform=transform)
    expected = np.full((6, 6), np.nan)
    expected[:4, 2:] = np.kron(AGES[:2, :2], np.ones((2, 2)))
    np.testing.assert_allclose(numbers("age", path, GRID), expected)


def test_another_crs_lands_where_pyproj_puts_it(tmp_path):
    grid = grid_of((520, 30))  # Two blocks.
    transform = Affine(0.0004, 0, 37.95, 0, -0.0003, 56.05)
    lon, lat = transform * np.meshgrid(np.arange(400) + 0.5, np.arange(2000) + 0.5)

    def age(lon, lat):
        return 100 + 1000 * (lon - 38) + 1000 * (56 - lat)

    path = write_raster(tmp_path / "age.tif", age(lon, lat), crs="EPSG:4326", transform=transform)
    centres = TRANSFORM * np.meshgrid(np.arange(30) + 0.5, np.arange(520) + 0.5)
    expected = age(*pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(*centres))
    # A pixel is 1.6 years wide and 0.9 high.
    np.testing.assert_allclose(numbers("age", path, grid), expected, atol=0.1)


def test_a_south_up_species_raster_gives_a_north_up_map(tmp_path):
    species = np.triu(PINE)
    south_up = {"transform": Affine(100, 0, 0, 0, 100, -600)}
    output = run(write_config(tmp_path, {"species": species[::-1]}, georeference=south_up))
    np.testing.assert_array_equal(read_layer(output, "foliage") > 0, species)
    with rasterio.open(output / "2020" / "foliage.tif") as file:
        assert file.transform == TRANSFORM


def test_a_half_pixel_offset_is_aligned_with_a_warning(tmp_path, capsys):
    path = write_raster(tmp_path / "age.tif", AGES, transform=Affine(100, 0, 50, 0, -100, 0))
    message = warnings_of(capsys, write_config(tmp_path, {"species": PINE, "age": "age.tif"}))
    assert "age.tif: its pixels are offset from the grid's by 0.50 of a pixel east" in message
    np.testing.assert_allclose(numbers("age", path, GRID)[:, 1:], AGES[:, 1:] - 0.5)


def test_no_crs_is_refused_until_it_is_given(tmp_path, capsys):
    path = write_raster(tmp_path / "age.tif", AGES, crs=None)
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "age": "age.tif"}))
    assert "age.tif: has no coordinate system" in message
    assert "`crs: " in message
    np.testing.assert_array_equal(numbers("age", path, GRID, crs=CRS), AGES)


def test_no_overlap_is_refused_with_both_extents(tmp_path, capsys):
    write_raster(tmp_path / "age.tif", AGES, transform=Affine(100, 0, 9000, 0, -100, 0))
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "age": "age.tif"}))
    assert "(9000, -600, 9600, 0)" in message
    assert "(0, -600, 600, 0)" in message


@pytest.mark.parametrize(("figure", "warns"), [("+datum=WGS84", True), ("+R=6371007.181", False)])
def test_modis_on_an_ellipsoid_is_warned_of(tmp_path, capsys, figure, warns):
    place = {"crs": f"+proj=sinu {figure}", "transform": Affine(463, 0, 2.4e6, 0, -463, 6.2e6)}
    config = write_config(tmp_path, {"species": PINE}, georeference=place)
    assert ("18 km off" in warnings_of(capsys, config)) == warns


def test_a_later_years_forest_beyond_the_grid_is_warned_of(tmp_path, capsys):
    write_raster(tmp_path / "2020.tif", PINE)
    write_raster(tmp_path / "2021.tif", PINE[:4])
    write_raster(tmp_path / "2022.tif", np.ones((6, 8), np.uint8))
    inputs = {"species": {"path": "{year}.tif", "classes": {1: "pine"}}}
    message = warnings_of(capsys, write_config(tmp_path, inputs, years="all"))
    assert "2022.tif (species): reaches beyond the grid" in message
    assert "bounds: [0, -600, 800, 0]" in message
    assert "2021.tif" not in message
    config = write_config(tmp_path, inputs, years="all", grid={"bounds": [0, -600, 800, 0]})
    assert warnings_of(capsys, config) == ""
    assert (read_layer(tmp_path / "out", "foliage", 2022) > 0).sum() == 48


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32660", "EPSG:3832"])
def test_rasters_polygons_and_export_cross_180_degrees(tmp_path, crs):
    for name, west, code in (("east", 179, 1), ("west", -180, 2)):
        place = {"crs": "EPSG:4326", "transform": Affine(0.02, 0, west, 0, -0.02, 67)}
        write_raster(tmp_path / f"{name}_tile.tif", np.full((50, 50), code, np.uint8), **place)
    jumping = shapely.Polygon([(179.5, 65), (-179.5, 65), (-179.5, 68), (179.5, 68)])
    write_polygons(tmp_path / "d.geojson", [jumping], crs="EPSG:4326", district=["Across"])
    grid = {"crs": crs, "resolution": 0.02, "bounds": [179, 66, -179, 67]}
    if crs != "EPSG:4326":
        bounds = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(
            178.9, 65.9, -178.9, 67.1
        )
        grid |= {"resolution": 500, "bounds": list(bounds)}
    inputs = {"species": {"path": "*_tile.tif", "classes": SPECIES_CODES}, "district": "d.geojson"}
    config = write_config(tmp_path, inputs, grid=grid, layers=["foliage"])
    output = run(config)
    assert area_of(output) == pytest.approx(hectares(179, 66, 181, 67), rel=0.01)
    assert area_of(output, "Across") == pytest.approx(hectares(179.5, 66, 180.5, 67), rel=0.01)
    assert fuelmap("export", config, "--grid", 1, "-o", tmp_path / "x.nc") == 0
    with xr.open_dataset(tmp_path / "x.nc") as cells:
        tonnes = (cells.foliage * cells.cell_area).sum(["time", "lat"]) / 1000
        by_longitude = dict(zip(cells.lon.values % 360, tonnes.values, strict=True))
    for longitude, species in ((179.5, "pine"), (180.5, "spruce")):
        row = read_row(output / "summary.csv", district="all", species=species)
        assert by_longitude[longitude] == pytest.approx(float(row["total_t"]), rel=0.01)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_one_file_or_tiles_across_180_degrees_set_a_narrow_grid(tmp_path, crs):
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    for west in (179, -180):
        left, bottom, right, top = to_crs.transform_bounds(west, 66, west + 1, 67)
        transform = Affine((right - left) / 6, 0, left, 0, (bottom - top) / 6, top)
        write_raster(tmp_path / f"tile{west}.tif", PINE, crs=crs, transform=transform)
    output = run(write_config(tmp_path, {"species": {"path": "tile*.tif", "classes": {1: "pine"}}}))
    assert area_of(output) == pytest.approx(hectares(179, 66, 181, 67), rel=1e-3)
    assert crs != "EPSG:4326" or read_layer(output, "foliage").shape == (6, 12)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_areas_slopes_and_buffers_are_true_in_degrees_and_mercator(tmp_path, crs):
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    left, bottom, right, top = to_crs.transform_bounds(40, 60, 40.06, 60.06)
    place = {
        "crs": crs,
        "transform": Affine((right - left) / 6, 0, left, 0, (bottom - top) / 6, top),
    }
    output = run(write_config(tmp_path, {"species": PINE}, georeference=place))
    assert area_of(output) == pytest.approx(hectares(40, 60, 40.06, 60.06), rel=1e-5)
    grid = grid_of(PINE.shape, **place)
    axes = Ground(grid, grid.window).axes(np.array([0]))
    east, north = GEOD.inv(40, 60.055, 40.01, 60.055)[2], GEOD.inv(40, 60.05, 40, 60.06)[2]
    rows, cols = np.indices((3, 3))
    slope = slope_and_aspect(0.6 * east * cols + 0.8 * north * rows, np.zeros(1, np.intp), axes)[1]
    assert slope == pytest.approx([45], rel=1e-3)
    assert Disc.of(6000, axes[:, 0], 100).reach == (6000 // north, 6000 // east)


def resaved(folder, name, values, random):
    """A raster with the same values on the same ground, stored in another way."""
    fill = 0 if name == "species" else 250
    top, bottom, left, right = random.integers(0, 600, 4) // random.choice([1, 100, 1000], 4)
    padded = np.pad(values, ((top, bottom), (left, right)), constant_values=fill)
    cuts = [[0, *sorted(random.integers(1, n, random.integers(3))), n] for n in padded.shape]
    for row, end_row in zip(cuts[0], cuts[0][1:], strict=False):
        for col, end_col in zip(cuts[1], cuts[1][1:], strict=False):
            if not (tile := padded[row:end_row, col:end_col]).size:
                continue
            shift = random.uniform(-1e-6, 1e-6, 2)
            transform = TRANSFORM * Affine.translation(col - left + shift[0], row - top + shift[1])
            if random.random() < 0.5:
                tile, transform = tile[::-1], transform * Affine(1, 0, 0, 0, -1, tile.shape[0])
            if random.random() < 0.25:
                tile, transform = tile[:, ::-1], transform * Affine(-1, 0, tile.shape[1], 0, 1, 0)
            side = int(random.choice([16, 256, 1040]))
            layout = {"blockysize": side} | random.choice([{}, {"tiled": True, "blockxsize": side}])
            path = folder / f"{name}-{row}-{col}.tif"
            write_raster(path, tile, transform=transform, nodata=fill, **layout)
    return {"path": f"{name}-*.tif"} | ({"classes": SPECIES_CODES} if name == "species" else {})


@pytest.mark.parametrize("seed", range(6))
def test_a_source_shifted_padded_flipped_or_retiled_gives_the_same_maps(tmp_path, seed):
    random = np.random.default_rng(seed)
    shape = random.permutation([random.integers(520, 1100), random.integers(20, 60)])
    forest = random_forest(shape, seed)
    # Odd seeds resample every input, onto pixels that do not line up with theirs.
    grid = {"crs": CRS, "resolution": 170 if seed % 2 else 100}
    grid["bounds"] = [0, -100 * int(shape[0]), 100 * int(shape[1]), 0]
    if seed % 2:
        grid["bounds"] = [edge + 13 for edge in grid["bounds"]]
    settings = {"grid": grid, "layers": ["total_fuel", "flags"]}
    clean = run(write_config(tmp_path / "clean", forest, **settings))
    inputs = {name: resaved(tmp_path, name, values, random) for name, values in forest.items()}
    compute = {"chunk": int(random.choice([1, 300, 777, 4096]))}
    output = run(write_config(tmp_path, inputs, compute=compute, **settings))
    assert np.isfinite(read_layer(clean, "total_fuel")).mean() > 0.5
    for name in settings["layers"]:
        found, expected = read_layer(output, name), read_layer(clean, name)
        np.testing.assert_allclose(found, expected, rtol=1e-5 * (seed % 2))
