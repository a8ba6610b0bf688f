"""`fuelmap export` conserves mass on any grid."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from affine import Affine
from scenes import CRS, fuelmap, random_forest, read_row, run, write_config, write_raster

SHAPE = (60, 560)
ACROSS_180 = {
    "crs": "+proj=laea +lat_0=66 +lon_0=180 +datum=WGS84",
    "transform": Affine(500, 0, -140_000, 0, -500, 0),
}
LAYERS = ["total_fuel", "litter_carbon", "foliage_sd"]


def scene(folder, **settings):
    days = np.where(np.random.default_rng(0).random(SHAPE) < 0.1, 200, 0).astype(np.int16)
    return write_config(folder, random_forest(SHAPE) | {"burned": days}, layers=LAYERS, **settings)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return scene(tmp_path_factory.mktemp("export"))


@pytest.fixture(scope="module")
def chukotka(tmp_path_factory):
    return scene(tmp_path_factory.mktemp("chukotka"), georeference=ACROSS_180)


def export(config, grid, path):
    assert fuelmap("export", config, "--grid", grid, "-o", path) == 0
    return xr.load_dataset(path, engine="h5netcdf", decode_coords=False)


def summary(config, layer, column="total_t"):
    return float(
        read_row(config.parent / "out" / "summary.csv", layer=layer, species="all")[column]
    )


def assert_conserves_mass(config, data):
    def tonnes(name):
        return float((data[name].astype("f8") * data.cell_area).sum()) / 1000

    for layer in ("total_fuel", "litter_carbon", "consumed_fuel", "emitted_carbon"):
        assert tonnes(layer) == pytest.approx(summary(config, layer), rel=1e-7)
    emitted = read_row(config.parent / "out" / "emissions.csv", species="all", fire_type="all")
    assert tonnes("emitted_pm2_5") == pytest.approx(float(emitted["pm2_5_t"]), rel=1e-7)
    assert tonnes("forest_fraction") / 10 == pytest.approx(summary(config, "total_fuel", "area_ha"))
    assert 0 < data.forest_fraction.max() < 1.001


@pytest.mark.parametrize("degrees", ["0,25", 0.01, 0.0007])
def test_a_grid_in_degrees(config, tmp_path, degrees):
    assert_conserves_mass(config, export(config, degrees, tmp_path / "out.nc"))


def test_the_netcdf_has_time_bounds_and_true_cell_areas(config, tmp_path):
    data = export(config, 0.25, tmp_path / "out.nc")
    assert (data.attrs["Conventions"], data.total_fuel.units) == ("CF-1.8", "kg m-2")
    assert data.total_fuel.dims == ("time", "lat", "lon")
    assert "foliage_sd" not in data
    assert data.time_bnds.dt.year.values.tolist() == [[2020, 2021]]
    (south, north), (west, east) = data.lat_bnds.values[0], data.lon_bnds.values[0]
    assert (south, north, west % 0.25) == (55.75, 56, 0)
    lons = np.linspace(west, east, 200)
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
        [*lons, *lons[::-1]], [south] * 200 + [north] * 200
    )
    assert data.cell_area.values[0, 0] == pytest.approx(area, rel=1e-6)


def test_a_pixel_is_shared_between_the_cells_that_it_overlaps(tmp_path):
    config = write_config(tmp_path, {"species": np.array([[1, 0], [0, 0]], np.uint8)})
    shifted = Affine(100, 0, -25, 0, -100, 60)
    target = write_raster(tmp_path / "grid.tif", np.zeros((2, 2), np.uint8), transform=shifted)
    data = export(config, target, tmp_path / "out.nc")
    expected = np.outer([0.6, 0.4], [0.75, 0.25])  # From south to north.
    np.testing.assert_allclose(data.forest_fraction[0], expected, rtol=1e-6)
    assert data.y.values.tolist() == [-90, 10]
    assert pyproj.CRS.from_cf(data.crs.attrs).equals(CRS)


def test_across_180(chukotka, tmp_path):
    data = export(chukotka, 0.1, tmp_path / "out.nc")
    assert 176 < data.lon[0] < 180 < data.lon[-1] < 184
    assert_conserves_mass(chukotka, data)


@pytest.mark.parametrize("west", [-180, 0, -179.9])
def test_across_180_onto_a_world_grid(chukotka, tmp_path, west):
    world = {"crs": "EPSG:4326", "transform": Affine(1, 0, west, 0, -1, 90)}
    target = write_raster(tmp_path / "world.tif", np.zeros((180, 360), np.uint8), **world)
    data = export(chukotka, target, tmp_path / "out.nc")
    assert_conserves_mass(chukotka, data)
    assert (np.abs(data.lon[data.total_fuel.sum(["time", "lat"]) > 0] % 360 - 180) < 4).all()


def test_across_the_cut_of_a_world_projection(chukotka, tmp_path):
    world = {
        "crs": "EPSG:6933",
        "transform": Affine(36032.22084, 0, -17367530.445, 0, -36032.22084, 7e6),
    }
    target = write_raster(tmp_path / "world.tif", np.zeros((20, 964), np.uint8), **world)
    data = export(chukotka, target, tmp_path / "out.nc")
    assert_conserves_mass(chukotka, data)
    assert not data.total_fuel[..., 20:-20].any()


def test_the_chunk_size_changes_nothing(config, tmp_path):
    other = scene(tmp_path, compute={"chunk": 512, "workers": 3})
    first, second = export(config, 0.1, tmp_path / "a.nc"), export(other, 0.1, tmp_path / "b.nc")
    xr.testing.assert_equal(first, second)


def test_geotiff(config, tmp_path):
    assert fuelmap("export", config, "--grid", 0.1, "-o", tmp_path / "out.tif") == 0
    with rasterio.open(tmp_path / "out.tif") as file:
        bands = dict(zip(file.descriptions, file.read().astype("f8"), strict=True))
    tonnes = (bands["total_fuel_2020"] * bands["cell_area"]).sum() / 1000
    assert tonnes == pytest.approx(summary(config, "total_fuel"), rel=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == ["out.tif"]


def test_the_table_of_mean_loads(config, tmp_path):
    assert fuelmap("export", config, "-o", tmp_path / "loads.csv") == 0
    row = read_row(tmp_path / "loads.csv", species="all")
    assert float(row["total_fuel_g_m2"]) == pytest.approx(
        100 * summary(config, "total_fuel", "mean")
    )


def test_forest_outside_the_grid_is_reported(config, tmp_path, capsys):
    target = write_raster(tmp_path / "half.tif", np.zeros((60, 280), np.uint8))
    export(config, target, tmp_path / "out.nc")
    assert "% of the forest lies outside the grid" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("grid", "name", "message"),
    [
        (230, "a.nc", "in degrees"),
        (0, "a.nc", "in degrees"),
        (2e-6, "a.nc", "over the limit"),
        ("absent.tif", "a.nc", "no such file"),
        (0.25, "a.grib", "name the file .nc"),
        (0.25, "age.tif", "would overwrite an input"),
        (0.25, "out/2020/total_fuel.tif", "own results"),
    ],
)
def test_bad_requests_are_refused(config, capsys, grid, name, message):
    run(config)
    assert fuelmap("export", config, "--grid", grid, "-o", config.parent / name) == 2
    assert message in capsys.readouterr().err


def test_a_models_netcdf_gives_its_grid(tmp_path):
    lat, lon = np.arange(55.25, 57, 0.5), np.arange(37.25, 40, 0.5)
    axes = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    fields = {name: (("lat", "lon"), np.zeros((4, 6))) for name in ("co", "co2")}
    bounds = {"lat_bnds": (("lat", "nv"), np.add.outer(lat, [-0.25, 0.25]))}
    xr.Dataset(bounds | fields, axes).to_netcdf(model := tmp_path / "model.nc", engine="scipy")
    config = write_config(tmp_path, random_forest((8, 8)))
    assert fuelmap("export", config, "--grid", model, "-o", tmp_path / "fuel.nc") == 0
    with xr.open_dataset(tmp_path / "fuel.nc") as exported:
        np.testing.assert_allclose(np.sort(exported.lat), lat)
        np.testing.assert_allclose(exported.lon, lon)
