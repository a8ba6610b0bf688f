"""Which files are burn dates, of which year, and what their values mean."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scenes import (
    CRS,
    fuelmap,
    read_row,
    write_config,
    write_polygons,
    write_raster,
)

from fuelmap.config.load import load_config
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import CROWN, STAND_REPLACING, SURFACE, UNKNOWN_TYPE, UNMAPPED
from fuelmap.project.fuel_maps import FuelProject

PINE = np.ones((1, 4), np.uint8)
DATES, OTHER = np.array([[0, 190, -2, 0]], np.int16), np.full((1, 4), 3, np.int16)
CCI = "0701-ESACCI-L3S_FIRE-BA-MODIS-AREA_4-fv5.1"
GRANULE = "MCD64A1.A2020183.h20v03.061.2021309000812"


def burns(folder, burned):
    path = write_config(folder, {"species": PINE, "burned": burned})
    project = FuelProject(load_config(path), path)
    return project.fires.of(2020).burns(project.grid.window, Sums())


@pytest.mark.parametrize(
    ("dates", "others"),
    [
        ("MCD64monthly.A2020183.Win15.061.burndate", ["MCD64monthly.A2020183.Win15.061.ba_qa"]),
        (
            "MCD64A1.061_Burn_Date_doy2020183_aid0001",
            [
                f"MCD64A1.061_{layer}_doy2020183_aid0001"
                for layer in ("Burn_Date_Uncertainty", "QA", "First_Day", "Last_Day")
            ],
        ),
        (
            "MCD64A1.061_Burn_Date_20200701T000000_aid0001",
            ["MCD64A1.061_Burn_Date_20190701T000000_aid0001"],
        ),
        (GRANULE, [f"{GRANULE}_QA", GRANULE.replace("A2020", "A2021")]),
        (f"2020{CCI}-JD", [f"2020{CCI}-CL", f"2020{CCI}-LC", f"2020{CCI}-SN", f"2019{CCI}-JD"]),
        ("2020_07_01.BurnDate", ["2020_07_01.Uncertainty", "2019_07_01.BurnDate", "dem"]),
        ("гари_2020", ["гари_2019", "гари_201807"]),
        ("2020/fires", ["2019/fires"]),
    ],
)
def test_only_the_years_burn_dates_are_used(tmp_path, caplog, dates, others):
    caplog.set_level("INFO", "fuelmap")
    write_raster(tmp_path / "fires" / f"{dates}.tif", DATES)
    for name in others:
        write_raster(tmp_path / "fires" / f"{name}.tif", OTHER)
    found = burns(tmp_path, "fires/**/*.tif")
    assert (found.pixels.tolist(), found.days.tolist()) == ([1], [190])
    assert all(f"{name}.tif" in caplog.text for name in others)


def test_a_zipped_download(tmp_path):
    with zipfile.ZipFile(tmp_path / "cci.zip", "w") as archive:
        for layer, values in (("JD", DATES), ("CL", OTHER)):
            path = write_raster(tmp_path / f"2020{CCI}-{layer}.tif", values)
            archive.write(path, path.name)
    assert burns(tmp_path, "cci.zip").days.tolist() == [190]


def test_the_notes_of_a_download_are_not_hot_spots(tmp_path):
    write_raster(tmp_path / "fires" / f"{GRANULE}.tif", DATES)
    for name in ("Statistics.csv", "request.json", "README.md"):
        (tmp_path / "fires" / name).write_text("File Name,Count\n", encoding="utf-8")
    assert burns(tmp_path, "fires/*").days.tolist() == [190]
    write_polygons(tmp_path / "shp" / "f.shp", [shapely.box(0, -100, 100, 0)], date=["2020-01-05"])
    with zipfile.ZipFile(tmp_path / "f.zip", "w") as archive:
        for path in (*tmp_path.glob("shp/*"), tmp_path / "fires" / "Statistics.csv"):
            archive.write(path, path.name)
    assert burns(tmp_path, "f.zip").days.tolist() == [5]


def test_every_month_of_the_year_in_one_netcdf(tmp_path):
    days = np.zeros((3, 2, 4), np.int16)
    days[0, 0, 0], days[1, 0, 1], days[2, 0, 1:3] = 350, 20, 40
    axes = {"time": pd.date_range("2019-12-01", periods=3, freq="MS"), "y": [-50.0, -150]}
    layers = {"Burn_Date": days, "QA": days + 3}
    xr.Dataset(
        {name: (("time", "y", "x"), values) for name, values in layers.items()},
        axes | {"x": [50.0, 150, 250, 350]},
    ).to_netcdf(tmp_path / "MCD64A1.061_500m_aid0001.nc", engine="h5netcdf")
    found = burns(tmp_path, {"path": "MCD64A1.061_500m_aid0001.nc", "crs": CRS})
    assert (found.pixels.tolist(), found.days.tolist()) == ([1, 2], [20, 40])


@pytest.mark.parametrize(
    ("name", "burned", "message"),
    [
        ("fires.tif", "fi*.tif", "the year of fires.tif cannot be told"),
        ("fires_2015.tif", "fires_2015.tif", "is named for 2015, but is burned in 2020"),
        ("fires.tif", "fires.tif", ""),
        ("fires_qa_checked.tif", "fires_qa_checked.tif", ""),
    ],
)
def test_a_users_own_name_burns_with_any_doubt_reported(tmp_path, caplog, name, burned, message):
    write_raster(tmp_path / name, DATES)
    assert burns(tmp_path, burned).days.tolist() == [190]
    assert message in caplog.text if message else not caplog.text


@pytest.mark.parametrize(
    ("name", "message"),
    [(f"2020{CCI}-CL.tif", "holds no burn dates"), (f"2019{CCI}-JD.tif", "none of these files")],
)
def test_a_products_wrong_file_is_refused(tmp_path, capsys, name, message):
    write_raster(tmp_path / name, DATES)
    assert fuelmap("run", write_config(tmp_path, {"species": PINE, "burned": name})) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("nodata", [None, -1, -2])
def test_water_is_unburned_and_not_unmapped(tmp_path, nodata):
    write_raster(tmp_path / "fires.tif", np.array([[0, -1, -2, 190]], np.int16), nodata=nodata)
    found = burns(tmp_path, "fires.tif")
    assert (found.pixels.tolist(), found.kinds.tolist()) == ([1, 3], [UNMAPPED, UNKNOWN_TYPE])


@pytest.mark.parametrize("case", ["quality_files_beside_burn_dates", "firecci_of_several_years"])
def test_the_real_faults(tmp_path, shared, case):
    config = shared(f"data/failing/{case}/config.yaml")
    assert fuelmap("run", config, "--output", tmp_path) == 0
    row = read_row(tmp_path / "emissions.csv", species="all", fire_type="all")
    assert float(row["burned_ha"]) == pytest.approx(400 * 2.3**2)  # Dated pixels of 230 m.


def test_stand_replacing_fires_of_every_kind_of_source(tmp_path):
    assert set(burns(tmp_path, {"value": "Stand-replacing"}).kinds) == {STAND_REPLACING}
    write_raster(tmp_path / "fires.tif", np.array([[1, 2, 3, 0]], np.uint8))
    classes = {1: "surface", 2: "с гибелью древостоя", 3: "crown"}
    expected = [SURFACE, STAND_REPLACING, CROWN]
    assert burns(tmp_path, {"path": "fires.tif", "classes": classes}).kinds.tolist() == expected
    # On one day, the fiercer fire has the ground.
    shapes = [shapely.box(left, -100, 300, 0) for left in (0, 100, 200)]
    write_polygons(tmp_path / "f.gpkg", shapes, type=[*classes.values()], date=["2020-03-01"] * 3)
    found = burns(tmp_path, "f.gpkg")
    assert (found.kinds.tolist(), found.days.tolist()) == (expected, [61] * 3)
