"""Real files as users bring them, against independent readings. The forest is synthetic."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from input_scenes import PINE, grid_of, labels, numbers, refusal
from scenes import read_rows, run, write_config

from fuelmap.io.raster_file import inspect_raster

FOREST = {"species": {"value": "pine"}}


def hectares(shape):
    dense = shapely.orient_polygons(shapely.segmentize(shape, 0.01))
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0] / 1e4


def district_areas(folder, source, grid, **inputs):
    inputs = FOREST | {"district": source} | inputs
    output = run(write_config(folder, inputs, grid=grid, layers=["litter"]))
    rows = read_rows(output / "summary.csv", species="all")
    return {row["district"]: float(row["area_ha"]) for row in rows}


def test_a_cp1251_shapefile_without_cpg(shared, tmp_path):
    path = shared("data/odd_files/admin.shp")
    grid = {"crs": "EPSG:4326", "resolution": 0.02, "bounds": [75, 49, 90, 58]}
    found = district_areas(tmp_path, {"path": str(path), "field": "name"}, grid)
    regions = gpd.read_file(path, encoding="cp1251")
    assert "Кемеровская область" in found
    for name, shape in zip(regions.NAME, regions.geometry, strict=True):
        assert found[name] == pytest.approx(hectares(shape), rel=0.003)


@pytest.mark.parametrize(
    "grid",
    [
        {"crs": "EPSG:4326", "resolution": 0.04, "bounds": [155, 61, -168, 72]},
        {"crs": "EPSG:32660", "resolution": 3000, "bounds": [-6e5, 6.7e6, 1.3e6, 8.1e6]},
    ],
)
def test_chukotka_keeps_both_sides_of_180(shared, tmp_path, grid):
    path = shared("data/odd_files/cfd_and_chukotka.geojson")
    found = district_areas(tmp_path, {"path": str(path), "field": "name_ru"}, grid)
    expected = hectares(gpd.read_file(path).geometry[0])
    assert found["Чукотский автономный округ"] == pytest.approx(expected, rel=0.003)
    assert len(found) == 3


def test_srtm_with_non_square_pixels(shared):
    path = shared("data/odd_files/n55_e037_3arc_v1.tif")
    with rasterio.open(path) as file:
        heights, crs = file.read(1, masked=True)[:1200, :600], file.crs.to_wkt()
        grid = grid_of((300, 300), crs, file.transform * Affine.scale(2, 4))
    expected = heights.reshape(300, 4, 300, 2).mean(axis=(1, 3)).filled(np.nan)
    np.testing.assert_allclose(numbers("elevation", path, grid), expected, rtol=1e-6)


def test_land_use_with_arcgis_sidecars_matches_its_attribute_table(shared):
    path = shared("data/odd_files/Landuse_1985_var2.tif")
    grid = inspect_raster(path).grid
    assert pyproj.CRS(grid.crs).to_epsg() == 32637
    names, counts = np.unique(labels("land_use", path, grid), return_counts=True)
    table = gpd.read_file(f"{path}.vat.dbf")
    assert names.tolist() == ["", *map(str, table.Value)]
    assert counts[1:].tolist() == table.Count.tolist()


def test_modis_burn_dates_give_their_burned_area(shared, tmp_path, capsys):
    path = shared("data/odd_files/MCD64A1.A2010060.h11v07.061.2021309000812_Burn_Date.tif")
    with rasterio.open(path) as file:
        burned = (file.read(1, masked=True) > 0).sum() * file.res[0] ** 2 / 1e4
        grid = {"crs": file.crs.to_wkt(), "resolution": file.res[0], "bounds": list(file.bounds)}
    output = run(write_config(tmp_path, FOREST | {"burned": str(path)}, grid=grid, years=[2010]))
    found = max(float(row["burned_ha"]) for row in read_rows(output / "emissions.csv"))
    assert found == pytest.approx(burned, rel=0.005)  # The sphere against the ellipsoid.
    assert "18 km" not in capsys.readouterr().err


def test_an_hdf4_granule_is_refused_with_the_fix(shared, tmp_path, capsys):
    path = shared("data/odd_files/MOD09GA.A2008296.h14v17.006.2015181011753.hdf")
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "age": str(path)}))
    assert "gdal_translate" in message


@pytest.mark.parametrize(
    ("name", "crs", "resolution"),
    [("upa_K.shp", "EPSG:32637", 200), ("kamchatka_soils.geojson", "EPSG:32657", 3000)],
)
def test_soil_polygons_give_each_point_its_code(shared, name, crs, resolution):
    path = shared(f"data/soil_polygons/{name}")
    soils = gpd.read_file(path)
    left, bottom, right, top = soils.to_crs(crs).total_bounds
    shape = int((top - bottom) / resolution), int((right - left) / resolution)
    grid = grid_of(shape, crs, Affine(resolution, 0, left, 0, -resolution, top))
    found = labels("soil", path, grid)[::3, ::3].ravel()
    x, y = grid.coordinates(*np.meshgrid(*(np.arange(0.5, n, 3) for n in shape[::-1])))
    points = gpd.GeoSeries.from_xy(x.ravel(), y.ravel(), crs=crs).to_crs(soils.crs)
    polygon, point = shapely.STRtree(points).query(soils.make_valid(), "contains")
    expected = np.full(found.size, "", object)
    expected[point] = soils.SOIL0.astype(int).astype(str).to_numpy()[polygon]
    assert point.size > 2000
    assert (found != expected).sum() <= 0.001 * point.size
