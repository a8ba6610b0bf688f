"""Means and votes against shapely's areas, and over the forest alone."""

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from input_scenes import grid_of, labels, numbers, open_source
from scenes import CRS, TRANSFORM, write_raster

from fuelmap.core.errors import InputError
from fuelmap.io.grid import Window
from fuelmap.sources.within_forest import within_forest

SINUSOIDAL = "+proj=sinu +R=6371007.181"
TYPES = {"0": None, "1": "evergreen_needle", "2": "broadleaf", "3": "mixed"}


def squares(shape, transform, crs=CRS):
    """Each pixel as a polygon in the usual CRS."""
    rows, cols = np.indices(shape).reshape(2, -1)
    to_usual = pyproj.Transformer.from_crs(crs, CRS, always_xy=True).transform
    return shapely.transform(
        shapely.box(cols, rows, cols + 1, rows + 1),
        lambda xy: np.column_stack(to_usual(*(transform * xy.T))),
    )


def shared_areas(targets, sources):
    areas = np.zeros((targets.size, sources.size))
    own, other = shapely.STRtree(sources).query(targets)
    areas[own, other] = shapely.area(shapely.intersection(targets[own], sources[other]))
    return areas


def centred(crs, pixel, shape, turn=0.0):
    """A lattice round the middle of the usual 6 x 6 grid."""
    x, y = pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform(307, -289)
    middle = Affine.translation(-shape[1] / 2, -shape[0] / 2)
    return Affine.translation(x, y) * Affine.rotation(turn) * Affine.scale(pixel, -pixel) * middle


LATTICES = [(CRS, 37, 30), (CRS, 170, 45), (SINUSOIDAL, 46, 0), ("EPSG:4326", 0.0004, 0)]
LATTICES += [("EPSG:32633", 61, 0), (CRS, 23, -100)]  # The last leaves part of the grid bare.


@pytest.mark.parametrize(("crs", "pixel", "turn"), LATTICES)
def test_a_mean_is_that_of_the_ground_that_the_pixel_covers(tmp_path, crs, pixel, turn):
    random = np.random.default_rng(0)
    values = np.where(random.random((22, 26)) < 0.1, np.nan, random.uniform(0, 400, (22, 26)))
    transform = centred(crs, pixel, values.shape, turn)
    path = write_raster(tmp_path / "v.tif", values, crs=crs, transform=transform)
    areas = shared_areas(squares((6, 6), TRANSFORM), squares(values.shape, transform, crs))
    areas *= ~np.isnan(values.ravel())
    is_covered = areas.sum(axis=1) > 1000  # A sliver's mean would show the nodes' centimetres.
    expected = (areas @ np.nan_to_num(values.ravel()))[is_covered] / areas.sum(axis=1)[is_covered]
    found = numbers("growing_stock", path, grid_of((6, 6))).ravel()
    np.testing.assert_allclose(found[is_covered], expected, atol=2)
    assert np.abs(found[is_covered] - expected).mean() < 0.3
    assert np.isnan(found[areas.sum(axis=1) == 0]).all()


@pytest.mark.parametrize(("crs", "pixel", "turn"), [own for own in LATTICES if own[1] < 70])
def test_a_vote_weighs_areas_and_counts_the_forest_together(tmp_path, crs, pixel, turn):
    codes = np.random.default_rng(1).choice(4, (22, 26), p=[0.43, 0.19, 0.19, 0.19]).astype("u1")
    transform = centred(crs, pixel, codes.shape, turn)
    path = write_raster(tmp_path / "t.tif", codes, crs=crs, transform=transform)
    areas = shared_areas(squares((6, 6), TRANSFORM), squares(codes.shape, transform, crs))
    votes = areas @ (codes.reshape(-1, 1) == [1, 2, 3]) / 1e4
    expected = np.where(
        votes.sum(axis=1) > 0.5, np.array(list(TYPES.values())[1:])[votes.argmax(axis=1)], ""
    )
    is_clear = (np.abs(votes.sum(axis=1) - 0.5) > 0.01) & (np.diff(np.sort(votes))[:, -1] > 0.01)
    found = labels("forest_type", path, grid_of((6, 6)), classes=TYPES).ravel()
    assert found[is_clear].tolist() == expected[is_clear].tolist()
    assert (is_clear & (expected != "") & (votes.max(axis=1) < 1 - votes.sum(axis=1))).any()


def test_even_splits_favour_neither_forest_nor_open_land(tmp_path):
    codes = np.array([[1, 0, 0, 1], [2, 0, 0, 2]], np.uint8)
    path = write_raster(tmp_path / "t.tif", codes, transform=TRANSFORM * Affine.scale(0.5))
    found = labels("forest_type", path, grid_of((1, 2)), classes=TYPES)
    assert found.tolist() == [["evergreen_needle", ""]]


def test_a_pixels_value_does_not_depend_on_the_window(tmp_path):
    random = np.random.default_rng(2)
    values = random.uniform(0, 400, (1300, 1300)).astype(np.float32)  # Read in several pieces.
    transform = centred(SINUSOIDAL, 21, values.shape)
    grid = grid_of((150, 150), transform=TRANSFORM * Affine.translation(-75, -75))
    source = open_source(
        "age", write_raster(tmp_path / "a.tif", values, crs=SINUSOIDAL, transform=transform), grid
    )
    whole = source.numbers(grid.window)
    assert np.isfinite(whole).all()
    for _ in range(8):
        window = Window(*random.integers(0, 80, 2).tolist(), *random.integers(1, 70, 2).tolist())
        pixels = np.flatnonzero(random.random(window.size) < 0.5)
        expected = whole[window.within(grid.window)].ravel()[pixels]
        np.testing.assert_allclose(source.numbers(window, pixels), expected, rtol=1e-6)


def test_an_impossible_value_is_not_averaged_away(tmp_path):
    fine = np.full((4, 8), 100, np.uint16)
    fine[0, 0] = 3000
    path = write_raster(tmp_path / "v.tif", fine, transform=TRANSFORM * Affine.scale(0.25))
    assert numbers("growing_stock", path, grid_of((1, 2))).tolist() == [[3000, 100]]


def test_a_grid_across_the_cut_of_a_sinusoidal_source_has_no_gap(tmp_path):
    edge = np.pi * 6371007.181 * np.cos(np.radians(66))
    for name, x in (("east", edge), ("west", -edge)):
        transform = Affine(463, 0, x - 46_300, 0, -463, 7_360_000)
        write_raster(
            tmp_path / f"{name}.tif",
            np.full((99, 200), 70, "u1"),
            crs=SINUSOIDAL,
            transform=transform,
        )
    grid = grid_of((12, 20), "EPSG:4326", Affine(0.01, 0, 179.903, 0, -0.005, 66.03))
    np.testing.assert_allclose(numbers("age", tmp_path / "*.tif", grid), 70)


def confined(folder, grid, name="biomass", land="forest_type", **keys):
    sources = {
        land: open_source(land, folder / "land.tif", grid, **keys or {"classes": TYPES}),
        name: open_source(name, folder / "own.tif", grid),
    }
    return within_forest(sources, grid)


CGLS = ("EPSG:4326", Affine(1 / 1008, 0, 37.99, 0, -1 / 1008, 56.005), (40, 60))
MODIS = (SINUSOIDAL, centred(SINUSOIDAL, 463.3127, (14, 20)), (14, 20))
CCI = ("EPSG:4326", Affine(1 / 1125, 0, 37.99, 0, -1 / 1125, 56.005), (44, 66))


@pytest.mark.parametrize("cover", [CGLS, MODIS])
@pytest.mark.parametrize("on_own_grid", [False, True])
@pytest.mark.parametrize("outside", [0, 15])
def test_biomass_outside_the_forest_does_not_dilute_it(tmp_path, cover, on_own_grid, outside):
    crs, transform, shape = cover
    patch = 5 if cover is CGLS else 1
    patches = np.random.default_rng(3).random(np.floor_divide(shape, patch)) < 0.5
    forest = np.kron(patches, np.ones((patch, patch), np.uint8))
    write_raster(tmp_path / "land.tif", forest, crs=crs, transform=transform)
    pixels = squares(CCI[2], CCI[1], CCI[0])
    woods = shapely.union_all(squares(shape, transform, crs)[forest.ravel() > 0])
    share = shapely.area(shapely.intersection(pixels, woods)) / shapely.area(pixels)
    biomass = (outside + (120 - outside) * share).reshape(CCI[2])
    write_raster(tmp_path / "own.tif", biomass, crs=CCI[0], transform=CCI[1])
    coarse = grid_of((10, 10), transform=Affine(230, 0, -300, 0, -230, 300))
    grid = grid_of(shape, crs, transform) if on_own_grid else coarse
    sources = confined(tmp_path, grid)
    is_forest = sources["forest_type"].classes(grid.window).where(bool)
    within_biomass = shapely.box(*shapely.total_bounds(pixels)).buffer(-100)
    is_forest &= within_biomass.contains(
        squares(grid.window.shape, grid.transform, grid.crs)
    ).reshape(is_forest.shape)
    found = sources["biomass"].numbers(grid.window)[is_forest]
    assert numbers("biomass", tmp_path / "own.tif", grid)[is_forest].mean() < 117
    assert found.mean() == pytest.approx(120, abs=0.3)
    assert np.isclose(found, 120, rtol=0.01).mean() > 0.95  # A corner may have no whole pixel.


def test_a_map_that_goes_on_beyond_the_forest_keeps_its_plain_mean(tmp_path):
    random, grid = np.random.default_rng(4), grid_of((6, 6))
    forest = (random.random((6, 6)) < 0.6).astype(np.uint8)
    write_raster(tmp_path / "land.tif", forest)
    turned = centred(CRS, 37, (30, 30), 30)
    path = write_raster(tmp_path / "own.tif", random.uniform(10, 400, (30, 30)), transform=turned)
    found = confined(tmp_path, grid)["biomass"].numbers(grid.window)
    np.testing.assert_allclose(
        found[forest > 0], numbers("biomass", path, grid)[forest > 0], atol=2
    )


def test_a_felling_within_the_forest_counts(tmp_path):
    write_raster(tmp_path / "land.tif", np.array([[1, 1], [1, 0]], np.uint8))
    write_raster(tmp_path / "own.tif", np.array([[90, 0], [60, 0]], np.uint8))
    grid = grid_of((1, 1), transform=TRANSFORM * Affine.scale(2))
    assert confined(tmp_path, grid)["biomass"].numbers(grid.window).item() == pytest.approx(50)


def test_events_are_voted_on_and_their_stands_averaged_over_them(tmp_path):
    finer, grid = TRANSFORM * Affine.scale(1 / 3), grid_of((1, 2))
    years = np.array([[5, 5, 5, 0, 0, 9], [11, 11, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]], np.uint8)
    path = write_raster(tmp_path / "land.tif", years, transform=finer)
    write_raster(tmp_path / "own.tif", (years > 0) * np.uint8(200), transform=finer)
    sources = confined(tmp_path, grid, "earlier_growing_stock", "disturbance_year", offset=2000)
    np.testing.assert_array_equal(
        sources["disturbance_year"].numbers(grid.window), [[2005, np.nan]]
    )
    assert sources["earlier_growing_stock"].numbers(grid.window)[0, 0] == pytest.approx(200)
    with pytest.raises(InputError, match="cannot be averaged"):
        open_source("disturbance_year", path, grid, resampling="average")


@pytest.mark.parametrize("shift", [0, 0.5])
@pytest.mark.parametrize(("name", "read"), [("growing_stock", numbers), ("soil", labels)])
def test_zero_padding_hides_no_other_tile(tmp_path, shift, name, read):
    """With a shift, the tiles lie on different lattices."""
    padded = np.zeros((4, 8), np.uint8)
    padded[:, :3] = 56
    finer = TRANSFORM * Affine.scale(0.5)
    write_raster(tmp_path / "a.tif", padded, transform=finer)
    later = finer * Affine.translation(3 - shift, 0)
    write_raster(tmp_path / "b.tif", np.full((4, 6), 56, np.uint8), transform=later)
    np.testing.assert_allclose(read(name, tmp_path / "*.tif", grid_of((2, 4))).astype(float), 56)


@pytest.mark.parametrize(("nodata", "expected"), [(None, [7, 9, 0]), (255, [7, 0, 0])])
def test_a_zero_is_a_value_where_it_is_alone_or_the_tile_has_a_nodata(tmp_path, nodata, expected):
    write_raster(tmp_path / "a.tif", np.array([[7, 0, 0]], np.uint8), nodata=nodata)
    write_raster(tmp_path / "b.tif", np.array([[9, 9]], np.uint8))
    assert numbers("growing_stock", tmp_path / "*.tif", grid_of((1, 3))).tolist() == [expected]
