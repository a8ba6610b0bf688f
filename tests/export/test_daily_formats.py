"""`--format hemco` and `--format finn`, on synthetic fires across 180 degrees."""

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from affine import Affine
from scenes import (
    fuelmap,
    random_forest,
    read_rows,
    run,
    write_config,
    write_polygons,
    write_raster,
)

from fuelmap.export.hemco import configuration_lines

SHAPE = (12, 560)
ACROSS_180 = {
    "crs": "+proj=laea +lat_0=66 +lon_0=180 +datum=WGS84",
    "transform": Affine(230, 0, -64_400, 0, -230, 0),
}
PINE = np.ones((1, 4), np.uint8)
PEAT_SOIL = 165
GRAMS_A_UNIT = {"CO": 28.01, "CO2": 44.01, "NO": 30.006, "PM25": 1000, "BC": 1000}
COMPOUND = {"CO": "co", "CO2": "co2", "NO": "nox", "PM25": "pm2_5", "BC": "black_carbon"}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    random = np.random.default_rng(0)
    days = random.choice(np.array([0, 0, 0, 1, 60, 200, 366], np.int16), SHAPE)
    inputs = random_forest(SHAPE) | {"burned": days, "soil": PEAT_SOIL, "peat_burn_depth": 5}
    folder = tmp_path_factory.mktemp("daily")
    path = write_config(folder, inputs, georeference=ACROSS_180, layers=["litter"])
    run(path)
    return path


def tonnes(config, table, compound, **keys):
    """Of each row of a table, from the forest and from peat."""
    rows = read_rows(config.parent / "out" / f"{table}.csv", district="all", **keys)
    return np.array([[float(row[f"{of}{compound}_t"]) for row in rows] for of in ("", "peat_")])


def hemco(config, grid, path):
    assert fuelmap("export", config, "--grid", grid, "--format", "hemco", "-o", path) == 0
    return xr.open_dataset(path, engine="h5netcdf")


def finn(config, path, *options):
    assert fuelmap("export", config, "--format", "finn", "-o", path, *options) == 0
    return pd.read_csv(path)


def test_the_tables_and_the_yearly_map_agree(config, tmp_path):
    yearly = tonnes(config, "emissions", "co", species="all", fire_type="all")[:, 0]
    assert yearly.min() > 0
    for table in ("emissions_daily", "emissions_monthly"):
        np.testing.assert_allclose(tonnes(config, table, "co").sum(axis=1), yearly, rtol=1e-6)
    assert fuelmap("export", config, "--grid", 0.1, "-o", tmp_path / "a.nc") == 0
    data = xr.load_dataset(tmp_path / "a.nc", engine="h5netcdf")
    found = [
        (data[name] * data.cell_area).sum() / 1000 for name in ("emitted_co", "peat_emitted_co")
    ]
    np.testing.assert_allclose(found, yearly, rtol=1e-6)


@pytest.mark.parametrize("grid", [0.003, "world"])
def test_hemco_has_each_days_mass(config, tmp_path, grid):
    if grid == "world":
        place = {"crs": "EPSG:4326", "transform": Affine(1, 0, -180, 0, -0.5, 90)}
        grid = write_raster(tmp_path / "world.tif", np.zeros((300, 360), np.uint8), **place)
    dates = [row["date"] for row in read_rows(config.parent / "out" / "emissions_daily.csv")]
    assert dates == ["2020-01-01", "2020-02-29", "2020-07-18", "2020-12-31"]
    with hemco(config, grid, tmp_path / "a.nc") as data:
        for compound in ("co", "pm2_5"):
            flux = data[compound].sel(time=dates)
            found = (flux * data.cell_area).sum(["lat", "lon"]) * 86_400 / 1000
            expected = tonnes(config, "emissions_daily", compound).sum(axis=0)
            np.testing.assert_allclose(found, expected, rtol=1e-6)
        burning = flux.sum("time") > 0
        assert (np.abs(data.lon[burning.any("lat")] % 360 - 180) < 2).all()
        assert (np.abs(data.lat[burning.any("lon")] - 66) < 0.3).all()
        assert (data.co.sel(time="2020-07-19") == 0).all()


def test_hemco_follows_its_guide(config, tmp_path, capsys):
    hemco(config, 0.25, tmp_path / "fires 1.nc").close()
    line = "0 FUELMAP_CO_2020 $ROOT/FUELMAP/fires_1.nc co 2020/1-12/1-31/0 R xy kg/m2/s CO - 5 1"
    assert line in capsys.readouterr().out.splitlines()
    with h5netcdf.File(tmp_path / "fires 1.nc") as file:
        time, lat, lon, co = (file[name] for name in ("time", "lat", "lon", "co"))
        assert time.attrs["units"] == "hours since 2020-01-01 00:00:00"
        assert time[:].tolist() == list(range(0, 366 * 24, 24))
        assert [np.bytes_(own.attrs["axis"]) for own in (time, lat, lon)] == [b"T", b"Y", b"X"]
        assert (lat.attrs["units"], lon.attrs["units"]) == ("degrees_north", "degrees_east")
        assert (co.dimensions, co.attrs["units"]) == (("time", "lat", "lon"), "kg/m2/s")
        for name in ("lat", "lon"):
            np.testing.assert_allclose(np.diff(file[f"{name}_edge"][:]), 0.25)
            np.testing.assert_allclose(file[f"{name}_edge"][1:] - file[name][:], 0.125)


def test_hemco_is_not_told_of_years_that_the_file_lacks():
    lines = configuration_lines("a.nc", [2018, 2019, 2021]).splitlines()
    times = [line.split()[4] for line in lines if " co " in line]
    assert times == ["2018-2019/1-12/1-31/0", "2021/1-12/1-31/0"]


def test_finn_has_each_days_mass(config, tmp_path):
    table = finn(config, tmp_path / "a.txt")
    assert list(table)[:6] == ["DAY", "TIME", "GENVEG", "LATI", "LONGI", "AREA"]
    assert table.DAY.is_monotonic_increasing and set(table.GENVEG) == {5}
    assert table.LONGI.abs().between(178.5, 180).all() and table.LONGI.min() < 0 < table.LONGI.max()
    assert table.LATI.between(65.9, 66).all() and table.AREA.max() <= 1e6
    by_day = table.groupby("DAY").sum()
    assert by_day.index.tolist() == [1, 60, 200, 366]
    for column, grams in GRAMS_A_UNIT.items():
        expected = tonnes(config, "emissions_daily", COMPOUND[column]).sum(axis=0)
        np.testing.assert_allclose(by_day[column] * grams / 1e6, expected, rtol=5e-5)
    rows = read_rows(config.parent / "out" / "emissions_daily.csv")
    np.testing.assert_allclose(by_day.AREA / 1e4, [float(row["burned_ha"]) for row in rows], 1e-6)
    padded = finn(config, tmp_path / "b.txt", "--every-day")
    assert padded.DAY.unique().tolist() == list(range(1, 367))
    assert padded.CO.sum() == pytest.approx(table.CO.sum())


def test_several_years(tmp_path, capsys):
    shapes = [shapely.box(0, -100, 100, 0), shapely.box(200, -100, 400, 0)]
    write_polygons(tmp_path / "f.gpkg", shapes, date=["2019-12-31", "2020-01-02"])
    settings = {"years": [2019, 2020], "synthetic": True, "layers": ["litter"]}
    config = write_config(tmp_path, {"species": PINE, "burned": "f.gpkg"}, **settings)
    with hemco(config, 0.5, tmp_path / "a.nc") as data:
        burning = data.time[data.co.sum(["lat", "lon"]) > 0].dt.strftime("%F")
        assert burning.values.tolist() == ["2019-12-31", "2020-01-02"]
        assert "SYNTHETIC" in data.title
    assert fuelmap("export", config, "--format", "finn", "-o", tmp_path / "a.txt") == 2
    assert "--year" in capsys.readouterr().err
    assert fuelmap("export", config, "--format", "finn", "-o", tmp_path / "{year}.txt") == 0
    (row,) = pd.read_csv(tmp_path / "2020.txt").itertuples()
    assert (2, pytest.approx(2e4), 1) == (row.DAY, row.AREA, row.SYNTHETIC)
    # 300 m east and 50 m south of 38 E, 56 N, where a degree is 62.39 and 111.34 km.
    assert pytest.approx([38 + 0.3 / 62.39, 56 - 0.05 / 111.34], abs=2e-5) == [row.LONGI, row.LATI]


@pytest.mark.parametrize("options", [("hemco", "--grid", 1, "-o", "a.nc"), ("finn", "-o", "a.txt")])
def test_one_undated_fire_is_refused(tmp_path, capsys, monkeypatch, options):
    shapes = [shapely.box(0, -100, 100, 0), shapely.box(200, -100, 400, 0)]
    write_polygons(tmp_path / "f.gpkg", shapes, date=["2020-07-01", "2020"])
    config = write_config(tmp_path, {"species": PINE, "burned": "f.gpkg"}, layers=["litter"])
    monkeypatch.chdir(tmp_path)
    assert fuelmap("export", config, "--format", *options) == 2
    assert "2 ha burned in 2020 have no date" in capsys.readouterr().err
    assert not list(tmp_path.glob("*a.*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("hemco", "-o", "a.nc"), "needs --grid"),
        (("hemco", "--grid", 1, "-o", "a.tif"), "name the file .nc"),
        (("hemco", "--grid", "species.tif", "-o", "a.nc"), "only grids of latitude"),
        (("finn", "--grid", 1, "-o", "a.txt"), "no --grid"),
        (("finn", "-o", "out/emissions.csv"), "own results"),
    ],
)
def test_bad_requests_are_refused(config, capsys, monkeypatch, options, message):
    monkeypatch.chdir(config.parent)
    assert fuelmap("export", config, "--format", *options) == 2
    assert message in capsys.readouterr().err


def test_treeless_ground_with_a_history_is_exported_as_the_run_counted_it(tmp_path):
    """A crown fire clears the first pixel, the second was felled, and both burn the year after."""
    for year, species in ((2019, [1, 0, 1, 0]), (2020, [0, 0, 1, 0])):
        write_raster(tmp_path / f"{year}.tif", np.array([species], np.uint8))
    shapes = [shapely.box(0, -100, 100, 0), shapely.box(0, -100, 200, 0)]
    fields = {"date": ["2019-07-01", "2020-07-01"], "type": ["crown", "surface"]}
    write_polygons(tmp_path / "f.gpkg", shapes, **fields)
    inputs = {"species": {"path": "{year}.tif", "classes": {0: None, 1: "pine"}}}
    inputs |= {"burned": "f.gpkg", "disturbance_year": np.array([[0, 2015, 0, 0]], np.int16)}
    config = write_config(tmp_path, inputs, years=[2019, 2020], layers=["logs"])
    table = finn(config, tmp_path / "a.txt", "--year", 2020)
    (row,) = read_rows(tmp_path / "out" / "emissions_daily.csv", year=2020)
    assert [table.AREA.sum() / 1e4, float(row["burned_ha"])] == pytest.approx([2, 2])
    assert table.CO.sum() * 28.01 / 1e6 == pytest.approx(float(row["co_t"]), rel=1e-5)
    assert fuelmap("export", config, "--grid", 1, "-o", tmp_path / "a.nc") == 0
    data = xr.load_dataset(tmp_path / "a.nc", engine="h5netcdf").isel(time=1)
    totals = (data[["logs", "emitted_co", "forest_fraction"]] * data.cell_area).sum() / 1000
    (logs,) = read_rows(tmp_path / "out" / "summary.csv", year=2020, layer="logs", species="all")
    assert float(totals.logs) == pytest.approx(float(logs["total_t"]), rel=1e-6)
    assert float(totals.emitted_co) == pytest.approx(float(row["co_t"]), rel=1e-6)
    assert float(totals.forest_fraction) == pytest.approx(10)  # One hectare, in 1,000 m2.
