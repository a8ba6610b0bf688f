"""NetCDF files as inputs. Each cell of the test map holds its own position."""

import datetime
import pickle
from concurrent.futures import ThreadPoolExecutor

import h5netcdf
import numpy as np
import pyproj
import pytest
import xarray as xr
from affine import Affine
from input_scenes import grid_of, numbers
from scenes import CRS, read_layer, run, write_config

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.io.grid import Window
from fuelmap.io.raster_file import inspect_raster, inspect_stack
from fuelmap.sources.opening import SourceOpener

VALUES = np.arange(1.0, 49.0, dtype=np.float32).reshape(6, 8)


def degrees(west=57.0, step=0.25):
    """The test map with its north-west corner at `west`, 58 N, and its grid."""
    axes = {"lat": 58 - step * np.arange(0.5, 6), "lon": west + step * np.arange(0.5, 8)}
    grid = grid_of(VALUES.shape, "EPSG:4326", Affine(step, 0, west, 0, -step, 58))
    return xr.DataArray(VALUES, axes, ("lat", "lon"), name="v"), grid


MAP, GRID = degrees()


def saved(folder, data, name="map.nc", **options):
    data.to_netcdf(folder / name, **options)
    return folder / name


def read(path, grid=GRID, **keys):
    return numbers("growing_stock", path, grid, **keys)


def on_numbered_axes(data, mesh):
    plain = xr.DataArray(data.values, dims=("row", "col"), name="v")
    lon, lat = np.meshgrid(data.lon, data.lat)
    if mesh:
        return plain.assign_coords(lon=(plain.dims, lon), lat=(plain.dims, lat))
    return plain.assign_coords(lon=("col", lon[0]), lat=("row", lat[:, 0]))


def by_attributes(data):
    data = data.rename(lat="a", lon="b").T
    return data.assign_coords(a=data.a.assign_attrs(axis="Y"), b=data.b.assign_attrs(axis="X"))


def at_edges_with_bounds(data):
    bounds = {
        f"{n}_bnds": ((n, "nv"), np.add.outer(data[n].values, [-0.125, 0.125])) for n in data.dims
    }
    return (
        data.assign_coords(lat=data.lat + 0.125, lon=data.lon - 0.125).to_dataset().assign(bounds)
    )


EDITS = {
    "as it is": lambda data: data,
    "transposed": lambda data: data.T,
    "south and east first": lambda data: data[::-1, ::-1],
    "shuffled": lambda data: data[[3, 4, 5, 0, 2, 1], [7, 0, 1, 2, 4, 3, 5, 6]].T,
    "plain x and y": lambda data: data.rename(lat="y", lon="x"),
    "longer names": lambda data: data.rename(lat="lat_0", lon="coord_x").T,
    "known by attributes": by_attributes,
    "one step last": lambda data: data.expand_dims(level=[2.0], axis=2),
    "coordinates beside the dimensions": lambda data: on_numbered_axes(data, mesh=False),
    "a mesh of coordinates": lambda data: on_numbered_axes(data, mesh=True),
    "coordinates at the edges": at_edges_with_bounds,
}


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("edit", EDITS)
def test_the_coordinates_place_the_data(tmp_path, edit, engine):
    path = saved(tmp_path, EDITS[edit](MAP), engine=engine)
    file = inspect_raster(path)
    assert file.grid == GRID
    np.testing.assert_array_equal(file.read(GRID.window)[0], VALUES)
    np.testing.assert_array_equal(file.read(Window(1, 2, 4, 5))[0], VALUES[1:5, 2:7])


@pytest.mark.parametrize(("west", "turn"), [(179, 180), (-1, 0), (-170, 0)])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_longitudes_may_jump_or_run_from_0_to_360(tmp_path, west, turn, is_sorted):
    data, grid = degrees(west)
    data = data.assign_coords(lon=(data.lon + turn) % 360 - turn)
    path = saved(tmp_path, data.sortby("lon") if is_sorted else data)
    np.testing.assert_array_equal(read(path, grid), VALUES)


def test_a_global_grid_from_0_to_360_serves_the_west(tmp_path):
    axes = {"latitude": np.arange(90.0, -91, -1), "longitude": np.arange(360.0)}
    world = xr.DataArray(np.tile(axes["longitude"], (181, 1)), axes, name="v")
    grid = grid_of((1, 4), "EPSG:4326", Affine(1, 0, -2.5, 0, -1, 60.5))
    assert read(saved(tmp_path, world), grid).tolist() == [[358, 359, 0, 1]]


@pytest.mark.parametrize("step", [0.00025, 1 / 1125, 1 / 120, 0.1])
@pytest.mark.parametrize("widened", [False, True])
def test_float32_coordinates_give_the_exact_grid(tmp_path, step, widened):
    axes = {"lat": 62 - step * np.arange(0.5, 150), "lon": 150 + step * np.arange(0.5, 200)}
    axes = {name: own.astype("f4").astype("f8" if widened else "f4") for name, own in axes.items()}
    path = saved(tmp_path, xr.DataArray(np.ones((150, 200), "u1"), axes, name="v"))
    assert inspect_raster(path).grid.transform[:6] == pytest.approx(
        (step, 0, 150, 0, -step, 62), rel=1e-12
    )


def test_an_uneven_or_curved_grid_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"'lon' is not evenly spaced \(steps of 0.25 to 0.5\)"):
        read(saved(tmp_path, MAP.drop_isel(lon=3)))
    mesh = on_numbered_axes(MAP, mesh=True)
    with pytest.raises(InputError, match="gdalwarp -geoloc"):
        read(saved(tmp_path, mesh.assign_coords(lon=mesh.lon + mesh.lat / 9), "curved.nc"))


@pytest.mark.parametrize(
    ("attributes", "unit"),
    [
        ({"crs_wkt": pyproj.CRS(CRS).to_wkt(), "GeoTransform": "-900 100 0 900 0 -100"}, "m"),
        ({k: v for k, v in pyproj.CRS(CRS).to_cf().items() if k != "crs_wkt"}, "km"),
        ({"proj4": CRS}, "m"),
    ],
)
def test_a_projection_is_found_without_a_link_to_it(tmp_path, attributes, unit):
    step = {"m": 100, "km": 0.1}[unit]
    axes = {"y": -step * np.arange(0.5, 6), "x": step * np.arange(0.5, 8)}
    axes = {name: (name, values, {"units": unit}) for name, values in axes.items()}
    data = xr.Dataset({"v": (("y", "x"), VALUES)}, axes)
    with pytest.raises(InputError, match="has no coordinate system"):
        read(saved(tmp_path, data, "plain.nc"))
    path = saved(tmp_path, data.assign(projection=((), 0, attributes)))
    np.testing.assert_array_equal(read(path, grid_of(VALUES.shape)), VALUES)


def with_stored(folder, stored, dtype, attributes):
    """A row of stored values, written as they are."""
    path = saved(folder, MAP.to_dataset().drop_vars("v"), engine="h5netcdf")
    with h5netcdf.File(path, "a") as file:
        values = np.resize(np.array(stored, dtype), VALUES.shape)
        file.create_variable("v", ("lat", "lon"), data=values).attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("stored", "dtype", "attributes", "expected"),
    [
        ([5, 999, -1], "f4", {"_FillValue": np.float32(-1), "missing_value": 999.0}, [5]),
        ([5, 888, 999], "i2", {"missing_value": np.int16([888, 999])}, [5]),
        ([5, 999.9], "f4", {"missing_value": 999.9}, [5]),
        ([5, 999], "i2", {"missing_value": "999"}, [5]),
        ([5, 800, 801, 4], "i2", {"valid_range": np.int16([5, 800])}, [5, 800]),
        ([5, 801, 4], "f8", {"valid_min": 5.0, "valid_max": 800.0}, [5]),
        ([5, -32767], ">i2", {}, [5]),
        ([5, 9.969209968386869e36], "f4", {}, [5]),
        (
            [-56, -1, -3],
            "i1",
            {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_max": np.int8(-6)},
            [200],
        ),
        (
            [50, 101],
            "i2",
            {"scale_factor": 0.5, "add_offset": 10.0, "valid_max": np.int16(100)},
            [35],
        ),
        ([500, 1001], "i2", {"scale_factor": np.float32(0.1), "valid_range": [0.0, 100.0]}, [50]),
    ],
)
def test_every_way_to_say_missing(tmp_path, stored, dtype, attributes, expected):
    path = with_stored(tmp_path, stored, dtype, attributes)
    expected = expected + [np.nan] * (len(stored) - len(expected))
    np.testing.assert_array_equal(read(path)[0, : len(stored)], expected)
    file = inspect_raster(path)
    copy = file.tiled_copy(GRID.window, tmp_path / "copy.tif")
    np.testing.assert_equal(copy.read(GRID.window), file.read(GRID.window))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_packed_values_are_those_that_xarray_decodes(tmp_path, engine):
    packing = {"dtype": "i2", "scale_factor": 0.03, "add_offset": 20.0, "_FillValue": -99}
    path = saved(tmp_path, MAP.where(MAP != 7), engine=engine, encoding={"v": packing})
    np.testing.assert_allclose(read(path), xr.load_dataarray(path), rtol=1e-12)


def years_on(axis):
    """The test map plus 0, 100 and 200, for 2017, 2018 and 2019."""
    return (MAP + xr.DataArray([0, 100, 200], dims="t")).assign_coords(t=axis).rename("v")


def added_in(path, year, name="growing_stock", **keys):
    config = SourceConfig(path=path, **keys).used_as(name, year)
    return (SourceOpener().rasters(config)[0].read(GRID.window)[0] - VALUES).max()


@pytest.mark.parametrize(
    "axis",
    [
        np.array(["2017-07-01", "2018-12-31T23", "2019-01-01"], "datetime64[ns]"),
        [2017, 2018, 2019],
        ["agb_2017", "agb_2018", "agb_2019"],
        ("t", [0, 360, 720], {"units": "days since 2017-01-01", "calendar": "360_day"}),
        ("t", [17, 18, 19], {"units": "years since 2000-1-1"}),
        ("t", [0, 23, 24], {"units": "months since 2017-01-01"}),
        ("t", [20170701.5, 20180701.5, 20190701.5], {"units": "day as %Y%m%d.%f"}),
    ],
)
@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_each_year_takes_its_step(tmp_path, axis, engine):
    path = saved(tmp_path, years_on(axis), engine=engine)
    assert [added_in(path, year) for year in (2019, 2017, 2018)] == [200, 0, 100]
    assert added_in(path, 2018, band="{year}") == 100
    with pytest.raises(InputError, match="no step in 2020, only in 2017, 2018, 2019"):
        added_in(path, 2020)


def test_a_step_stamped_with_the_end_of_its_year_is_of_that_year(tmp_path):
    time = ("t", [365, 730, 1095], {"units": "days since 2017-01-01", "bounds": "span"})
    data = (
        years_on(time).to_dataset().assign(span=(("t", "n"), [[0, 365], [365, 730], [730, 1095]]))
    )
    assert added_in(saved(tmp_path, data), 2018) == 100


def test_a_fixed_band_serves_every_year_with_a_warning(tmp_path, caplog):
    path = saved(tmp_path, years_on([2017, 2018, 2019]))
    assert added_in(path, 2019, "earlier_growing_stock", band=2017) == 0
    assert added_in(path, 2020, band=3) == 200
    assert not caplog.text
    assert added_in(path, 2019, band=1) == 0
    assert "`band: 1` is of 2017 and serves every year" in caplog.text
    with pytest.raises(InputError, match="Choose one with `band`"):
        added_in(path, 2019, "earlier_growing_stock")


def test_a_daily_series_lists_its_dates_and_needs_a_band(tmp_path):
    days = [datetime.date(2018, 7, day) for day in (1, 2, 3)]
    path = saved(tmp_path, years_on(np.array(days, "datetime64[ns]")))
    assert inspect_stack(path).dates == tuple(days)
    assert added_in(path, 2018, band="{year}-07-02") == 100
    with pytest.raises(InputError, match=r"3 band\(s\) in 2018.*2018-07-01, 2018-07-02"):
        added_in(path, 2018)


def test_a_pattern_of_yearly_files_gives_each_year_its_own(tmp_path):
    series = years_on(np.array(["2017", "2018", "2019"], "datetime64[ns]")).rename(t="time")
    for step, name in enumerate("abc"):
        saved(tmp_path, series.isel(time=step), f"{name}.nc")
    assert added_in(tmp_path / "*.nc", 2018) == 100
    assert added_in(tmp_path / "a.nc", 2018) == 0
    with pytest.raises(InputError, match="no file is of 2020"):
        added_in(tmp_path / "*.nc", 2020)


def test_a_variable_in_a_group_takes_the_axes_above_it(tmp_path):
    path = saved(tmp_path, MAP.to_dataset().drop_vars("v"), engine="h5netcdf")
    with h5netcdf.File(path, "a") as file:
        file.create_variable("/forest/v", ("lat", "lon"), data=VALUES)
    for layer in (None, "v", "/forest/v"):
        np.testing.assert_array_equal(read(path, layer=layer), VALUES)


def test_threads_read_a_pickled_file(tmp_path):
    file = pickle.loads(pickle.dumps(inspect_raster(saved(tmp_path, MAP.T[::-1]))))
    windows = list(GRID.window.tiles(2))
    with ThreadPoolExecutor(4) as pool:
        for window, (values, _) in zip(windows, pool.map(file.read, windows), strict=True):
            np.testing.assert_array_equal(values, VALUES[window.within(GRID.window)])


def test_a_synthetic_file_in_the_full_size_and_layout_of_esa_cci_biomass(tmp_path):
    rows, cols, step = 157_500, 405_000, 1 / 1125
    row, col = (80 - 58) * 1125, (180 + 57) * 1125
    with h5netcdf.File(path := tmp_path / "cci.nc", "w") as file:
        file.dimensions = {"time": 1, "lat": rows, "lon": cols}
        file.create_variable("lat", ("lat",), data=80 - step * np.arange(0.5, rows))
        file.create_variable("lon", ("lon",), data=step * np.arange(0.5, cols) - 180)
        for name, values in (("agb", VALUES), ("agb_sd", 2 * VALUES)):
            storage = {"chunks": (1, 1125, 1125), "compression": "gzip", "fillvalue": -32768}
            variable = file.create_variable(name, ("time", "lat", "lon"), "i2", **storage)
            variable.attrs.update(valid_min=0, valid_max=10_000)
            variable[0, row : row + 6, col : col + 8] = values
    _, grid = degrees(step=step)
    for name, values in (("biomass", VALUES), ("biomass_sd", 2 * VALUES)):
        source = SourceOpener().open(name, SourceConfig(path=path), grid)
        source.use_tiled_copies(lambda *_, name=name: tmp_path / f"{name}.tif")
        assert "on the grid; not resampled" in source.describe()
        assert (tmp_path / f"{name}.tif").exists()
        np.testing.assert_array_equal(source.numbers(grid.window), values)


def test_biomass_is_not_taken_for_its_own_sd(tmp_path):
    with pytest.raises(InputError, match="only `agb`"):
        added_in(saved(tmp_path, MAP.rename("agb")), 2018, "biomass_sd")


def test_a_run_of_all_the_years_in_one_file(tmp_path):
    stock = years_on([2017, 2018, 2019])
    saved(tmp_path, xr.Dataset({"species": xr.ones_like(stock), "growing_stock": stock}))
    inputs = {"species": {"path": "map.nc", "classes": {1: "pine"}}, "growing_stock": "map.nc"}
    output = run(write_config(tmp_path, inputs, years="all", layers=["stem"]))
    inputs = {"species": np.ones(VALUES.shape, np.uint8), "growing_stock": VALUES + 100}
    place = {"crs": "EPSG:4326", "transform": GRID.transform}
    clean = run(write_config(tmp_path / "clean", inputs, georeference=place, layers=["stem"]))
    stems = [read_layer(output, "stem", year) for year in (2017, 2018, 2019)]
    np.testing.assert_array_equal(stems[1], read_layer(clean, "stem"))
    assert (np.diff(stems, axis=0) > 0).all()
