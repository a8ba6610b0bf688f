"""The synthetic landscape holds what the sample and the benchmarks rely on."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.features import rasterize
from rasterio.windows import Window

from fuelmap.synthetic import polygons
from fuelmap.synthetic.forest import forest_score, plant
from fuelmap.synthetic.geography import _degrees
from fuelmap.synthetic.rasters import make_tile
from fuelmap.synthetic.sizes import SIZES

SAMPLE = Path(__file__).resolve().parents[2] / "sample_data"


def read(name):
    with rasterio.open(SAMPLE / f"{name}.tif") as raster:
        return raster.read(1, masked=True).astype(int)


def burn(features, values):
    demo = SIZES["demo"]
    shapes = zip(features.geometry, values, strict=True)
    return rasterize(shapes, (demo.height, demo.width), transform=demo.transform, dtype="int32")


@pytest.mark.parametrize(("size", "left", "top"), [("demo", 400, 50), ("country", 24000, 11000)])
def test_a_pixel_does_not_depend_on_its_tile(size, left, top):
    whole = make_tile(SIZES[size], Window(left, top, 200, 150), [])
    part = make_tile(SIZES[size], Window(left + 37, top + 61, 101, 53), [])
    assert part["2019/species.tif"].any()
    for name, pixels in whole.items():
        np.testing.assert_array_equal(pixels[61:114, 37:138], part[name])


def test_an_empty_corner_makes_no_pixels():
    assert make_tile(SIZES["country"], Window(0, 19000, 512, 512), []) == {}


def test_degrees_are_close_to_projs():
    size = SIZES["country"]
    x, y = np.float32([-3000, 0, 2500]), np.float32([1200, -1000, 800])
    expected = Transformer.from_crs(size.crs, 4326, always_xy=True).transform(1000 * x, 1000 * y)
    np.testing.assert_allclose(_degrees(size, x, y), expected, atol=0.3)


@pytest.mark.parametrize("year", [2018, 2019])
@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("age", 0, 241),
        ("site_code", 4, 12),
        ("stocking", 20, 100),
        ("growing_stock", 0, 900),
        ("crown_closure", 0, 100),
    ],
)
def test_attributes_are_plausible_and_only_in_forest(year, name, least, most):
    values = read(f"{year}/{name}")
    np.testing.assert_array_equal(values.mask, read(f"{year}/species").mask)
    assert least <= values.min() < values.max() <= most


def test_forest_comes_in_patches_that_vary_within():
    stock = read("2018/growing_stock")
    forest = ~stock.mask
    assert 0.3 < forest.mean() < 0.5
    assert forest[:, 1:][forest[:, :-1]].mean() > 0.85
    assert (stock[:, 1:] != stock[:, :-1]).mean() > 0.9


def test_second_year_has_growth_felling_fire_and_new_forest():
    before, after = read("2018/age"), read("2019/age")
    grown = (after == before + 1).filled(False)
    felled = (after == 0).filled(False)
    assert (grown | felled)[~before.mask & ~after.mask].all()
    assert read("2019/growing_stock")[grown].mean() > read("2018/growing_stock")[grown].mean()
    assert 0 < felled.sum() < 0.02 * before.count()
    assert 0 < (before.mask & ~after.mask).sum() < 0.03 * before.count()

    fires = geopandas.read_file(SAMPLE / "2018/fires.gpkg")
    assert set(fires["type"].fillna("")) == {"surface", "stand_replacing", "crown", ""}
    assert fires["date"].str.fullmatch(r"2018-\d\d-\d\d").all()
    killed = burn(fires, fires["type"].isin(["crown", "stand_replacing"])) == 1
    lost = ~before.mask & after.mask
    assert (lost & killed).sum() > 0.99 * (lost | (killed & ~before.mask)).sum()
    assert (lost & (burn(fires, fires["type"] == "stand_replacing") == 1)).sum() > 50


def test_the_fellings_agree_with_the_yearly_maps():
    year, earlier = read("disturbance_year").filled(0), read("earlier_growing_stock")
    np.testing.assert_array_equal(earlier.mask, year == 0)
    assert set(np.unique(year)) == {0, 2007, 2019}
    assert (read("2019/age")[year == 2019] == 0).all()
    assert (read("2018/age")[year == 2007] < 2018 - 2007).all()
    np.testing.assert_array_equal(earlier[year == 2019], read("2018/growing_stock")[year == 2019])


def test_coarse_soil_map_is_a_rough_copy_of_the_true_one():
    soils = geopandas.read_file(SAMPLE / "soils.gpkg")
    assert 0.4 < (burn(soils, soils["SOIL0"]) == read("true_soil")).mean() < 0.75


def test_forest_follows_soil_but_loosely():
    soil, species, site = read("true_soil"), read("2018/species"), read("2018/site_code")
    sandy_podzol, sod_podzolic, raised_bog, floodplain = (soil == c for c in (56, 38, 164, 187))
    assert 2 * (species[sod_podzolic] == 1).mean() < (species[sandy_podzol] == 1).mean() < 0.9
    assert site[raised_bog].mean() > site[sod_podzolic].mean() + 2
    assert read("elevation")[floodplain].mean() < read("elevation")[sod_podzolic].mean() - 20


@pytest.mark.parametrize("name", ["soils", "zones", "districts"])
def test_polygons_tile_the_sample(name):
    features = geopandas.read_file(SAMPLE / f"{name}.gpkg")
    assert shapely.coverage_is_valid(features.geometry.to_numpy())
    assert burn(features, [1] * len(features)).all()


@pytest.mark.parametrize(
    ("name", "forest_pixels", "soils", "species", "zones", "regions"),
    [("district", (4.1e6, 4.6e6), 24, 5, 2, 1), ("country", (142e6, 148e6), 70, 8, 3, 4)],
)
def test_larger_sizes_by_sampling(name, forest_pixels, soils, species, zones, regions):
    size = SIZES[name]
    seen = polygons.survey(size)
    cover = (forest_score(size, seen.places, seen.ground) > 0).mean()
    assert forest_pixels[0] < cover * size.width * size.height < forest_pixels[1]
    stands = plant(size, seen.places, seen.ground)
    assert len(np.unique(stands.species)) == species
    assert len(np.unique(seen.ground.soil[stands.index])) >= soils
    assert (len(polygons.zone_map(seen)), len(polygons.region_map(seen))) == (zones, regions)
    assert polygons.district_map(seen)["name"].nunique() == size.districts
