"""`--grid` with the files of weather and chemistry models. The files are synthetic."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from affine import Affine
from scenes import fuelmap, read_row, write_config

from fuelmap.core.errors import InputError
from fuelmap.export.target import target_grid

EARTH_M2 = 5.100656217e14  # The surface of the WGS 84 ellipsoid.
GAUSSIAN = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))
GRIDS = {
    "era5": (np.linspace(90, -90, 181), np.arange(360.0)),
    "merra2": (np.linspace(-90, 90, 361), np.arange(-180, 180, 0.625)),
    "cam": (np.linspace(-90, 90, 96), np.arange(0, 360, 2.5)),
    "geos_chem": (np.r_[-89, np.arange(-86, 87, 4), 89], np.arange(-180, 180, 5.0)),
    "gaussian": (GAUSSIAN[::-1], np.arange(128) * 2.8125),
    "closed": (np.linspace(-90, 90, 91), np.linspace(-180, 180, 181)),
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 24.0,
    "grid_north_pole_longitude": 0.0,
}


def write_model(path, lat, lon, dtype="f4", **variables):
    axes = {"latitude": lat.astype(dtype), "longitude": lon.astype(dtype)}
    field = {"t2m": (tuple(axes), np.zeros((lat.size, lon.size), "f4"))}
    xr.Dataset(field | variables, axes).to_netcdf(path, engine="scipy")
    return path


def write_mapped(path, names, y, x, mapping, units):
    axes = {n: (n, values, {"units": units}) for n, values in zip(names, (y, x), strict=True)}
    field = (names, np.zeros((y.size, x.size)), {"grid_mapping": "mapping"})
    variables = {"tas": field} | ({"mapping": ((), 0, mapping)} if mapping else {})
    xr.Dataset(variables, axes).to_netcdf(path, engine="h5netcdf")
    return path


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """A forest of 20 by 20 km round 180 E, 66 N."""
    crs = "+proj=laea +lat_0=66 +lon_0=180 +datum=WGS84"
    place = {"crs": crs, "transform": Affine(500, 0, -10_000, 0, -500, 10_000)}
    inputs = {"species": np.ones((40, 40), np.uint8)}
    folder = tmp_path_factory.mktemp("forest")
    return write_config(folder, inputs, georeference=place, layers=["litter"])


def export(config, model):
    """The exported file, once it is seen to hold all the litter, and each cell's tonnes."""
    path = model.with_name("out.nc")
    assert fuelmap("export", config, "--grid", model, "-o", path) == 0
    data = xr.load_dataset(path, engine="h5netcdf")
    tonnes = data.litter[0].astype("f8") * data.cell_area / 1000
    total = read_row(config.parent / "out" / "summary.csv", layer="litter", species="all")
    assert float(tonnes.sum()) == pytest.approx(float(total["total_t"]), rel=1e-6)
    return data, tonnes


@pytest.mark.parametrize("model", GRIDS)
def test_a_global_grid_is_kept_and_covers_the_earth_once(config, tmp_path, model):
    lat, lon = GRIDS[model]
    data, tonnes = export(config, write_model(tmp_path / "model.nc", lat, lon))
    np.testing.assert_allclose(data.lat, np.sort(lat), atol=1e-5)
    np.testing.assert_allclose(data.lon, lon, atol=1e-5)
    assert float(data.cell_area.sum()) == pytest.approx(EARTH_M2, rel=1e-8)
    rows, cols = np.nonzero(tonnes.values)
    assert (data.lat_bnds[rows, 0] < 66.1).all() and (data.lat_bnds[rows, 1] > 65.9).all()
    assert (data.lon[cols] % 360 == 180).all()


@pytest.mark.parametrize(
    ("model", "northern_edges"),
    [("era5", [90, 89.5, 88.5]), ("geos_chem", [90, 88, 84]), ("gaussian", [90, 86.578, 83.757])],
)
def test_where_cells_end(tmp_path, model, northern_edges):
    """The first two Gaussian weights of 64 are 0.001783 and 0.004147."""
    target = target_grid(str(write_model(tmp_path / "model.nc", *GRIDS[model])), None)
    np.testing.assert_allclose(np.minimum(target.y.edges[:3], 90), northern_edges, atol=2e-3)


def test_a_region_cut_out_across_180_with_uneven_bounds(config, tmp_path):
    edges = np.array([65, 65.5, 66, 68])
    lat, lon = (edges[1:] + edges[:-1]) / 2, np.array([-179.5, -178.5, 178.5, 179.5])
    bounds = (("latitude", "nv"), np.column_stack([edges[:-1], edges[1:]]))
    model = write_model(tmp_path / "model.nc", lat, lon, latitude_bnds=bounds)
    data, tonnes = export(config, model)
    assert data.lon.values.tolist() == [178.5, 179.5, 180.5, 181.5]
    expected = np.outer([0, 0.5, 0.5], [0, 0.5, 0.5, 0])
    np.testing.assert_allclose(tonnes / tonnes.sum(), expected, atol=1e-3)
    assert fuelmap("export", config, "--grid", model, "-o", tmp_path / "out.tif") == 2


@pytest.mark.parametrize("kind", ["rotated", "projected"])
def test_a_rotated_or_projected_grid_gets_true_bounds(config, tmp_path, kind):
    steps = np.arange(-2.5, 3)
    if kind == "rotated":  # Its origin is 90 degrees from the pole: at 180 E, 66 N.
        arguments = (("rlat", "rlon"), steps / 4, steps / 4, ROTATED, "degrees")
    else:
        mapping = pyproj.CRS("+proj=lcc +lat_0=66 +lon_0=180 +lat_1=60 +lat_2=70").to_cf()
        arguments = (("y", "x"), steps * 25, steps * 25, mapping, "km")
    data, tonnes = export(config, write_mapped(tmp_path / "model.nc", *arguments))
    np.testing.assert_allclose(tonnes[2:4, 2:4] / tonnes.sum(), 0.25, atol=2e-3)
    assert data.lat.dims == ("y", "x")
    south_west = [data[name][3, 3, 0] for name in ("lon_bnds", "lat_bnds")]
    assert [abs(south_west[0]), south_west[1]] == pytest.approx([180, 66])
    outline = data.lon_bnds.values[2, 2], data.lat_bnds.values[2, 2]
    anticlockwise_m2, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*outline)
    assert float(data.cell_area[2, 2]) == pytest.approx(anticlockwise_m2, rel=1e-4)


def test_a_rotated_grid_that_does_not_name_its_pole_is_refused(tmp_path):
    steps = np.arange(4) / 4
    model = write_mapped(tmp_path / "model.nc", ("rlat", "rlon"), steps, steps, None, "degrees")
    with pytest.raises(InputError, match="rotated pole"):
        target_grid(str(model), None)


def test_the_real_fault(tmp_path, shared):
    case = shared("data/failing/reanalysis_grid")
    options = ("--grid", case / "model.nc", "--results", tmp_path, "-o", tmp_path / "out.nc")
    assert fuelmap("export", case / "config.yaml", *options) == 0
    data = xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    total = read_row(tmp_path / "summary.csv", layer="litter", species="all")["total_t"]
    assert float((data.litter * data.cell_area).sum()) / 1000 == pytest.approx(float(total))
