"""FIRMS hot spots as `burned`. But for the real samples, the detections are synthetic."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from affine import Affine
from scenes import CRS, read_row, read_rows, run, write_config

from fuelmap.config.fire import BurnedConfig
from fuelmap.config.load import load_config
from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.fire.hot_spots.detections import read_detections
from fuelmap.fire.hot_spots.fire_map import HotSpots
from fuelmap.fire.hot_spots.squares import first_cover
from fuelmap.io.grid import Grid
from fuelmap.io.ground import Ground
from fuelmap.project.fuel_maps import FuelProject

PINE = np.ones((60, 60), np.uint8)
VIIRS_HA = 3.75**2


def spots(x, y, dates="2020-07-01", confidence=80, crs=CRS, **columns):
    """A table of detections at metres of `crs`."""
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    place = {"latitude": lat, "longitude": lon, "brightness": 330.0}
    return pd.DataFrame(place | {"acq_date": dates, "confidence": confidence} | columns)


def as_points(table):
    points = gpd.points_from_xy(table.longitude, table.latitude)
    return gpd.GeoDataFrame(table.rename(columns=str.upper), geometry=points, crs=4326)


def detections(path):
    return read_detections([path], BurnedConfig(path=path))


def fire_map(folder, table, crs, transform, shape):
    table.to_csv(folder / "spots.csv", index=False)
    grid = Grid(pyproj.CRS(crs).to_wkt(), transform, *shape)
    return HotSpots("spots", (), detections(folder / "spots.csv"), grid, 2020)


def hectares(fires, side=512):
    """The burned area of each day."""
    areas = np.zeros(367)
    for window in fires.grid.window.tiles(side):
        burns = fires.burns(window, Sums())
        weights = burns.shares * Ground(fires.grid, window).areas_ha(burns.pixels)
        areas += np.bincount(burns.days, weights, 367)
    return areas


def by_date(output):
    rows = read_rows(output / "emissions_daily.csv", district="all")
    return {row["date"]: float(row["burned_ha"]) for row in rows}


def test_ground_burns_once_on_its_first_day(tmp_path, capsys):
    # The second MODIS square is half over the first, which also holds the first VIIRS square.
    dates = ["2020-07-03", "2020-07-02", "2020-07-02", "2020-07-02", "2019-07-02"]
    x = [1500, 1000, 3000, 5000, 5000]
    modis = spots(x, [-1000] * 5, dates, [20, 80, 19, 99, 99], type=[0, 0, 0, 2, 0])
    modis.to_csv(tmp_path / "modis.csv", index=False)
    viirs = spots([800, 1000, 3000, -9000], [-1000, -4000, -4000, 0], confidence=list("nhln"))
    viirs.to_csv(tmp_path / "viirs.csv", index=False)
    output = run(
        write_config(
            tmp_path, {"species": PINE, "burned": ["modis.csv", "vi*.csv"]}, layers=["litter"]
        )
    )
    expected = {"2020-07-01": 2 * VIIRS_HA, "2020-07-02": 100 - VIIRS_HA, "2020-07-03": 50}
    assert by_date(output) == pytest.approx(expected, rel=1e-3)
    said = capsys.readouterr().err
    assert "9 hot spot(s), of which 4 burn the grid in 2020 (2 of MODIS, 2 of VIIRS)" in said
    assert "2 doubtful (low confidence), 1 static" in said
    assert "1 off the grid, 1 of other years" in said
    assert "viirs.csv: no column `type`" in said
    viirs[:1].to_csv(tmp_path / "viirs.csv", index=False)
    assert by_date(run(tmp_path / "config.yaml"))["2020-07-01"] == pytest.approx(VIIRS_HA, 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_parts_are_shapelys_differences(seed):
    random = np.random.default_rng(seed)
    low = random.uniform(0, 6, (150, 2)).round(seed + 1)
    boxes = np.hstack([low, low + random.choice([0.375, 1], (150, 1))])
    parts, owners = first_cover(boxes)
    covered, expected = shapely.Polygon(), []
    for box in shapely.box(*boxes.T):
        expected.append(box.difference(covered).area)
        covered = covered.union(box)
    found = np.bincount(owners, shapely.area(shapely.box(*parts.T)), 150)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert shapely.union_all(shapely.box(*parts.T)).area == pytest.approx(covered.area)


AT_180 = "+proj=laea +lat_0=66 +lon_0=180 +datum=WGS84"


@pytest.mark.parametrize(
    ("crs", "transform", "shape"),
    [
        (AT_180, Affine(230, 0, -6000, 0, -230, 6000), (53, 53)),
        ("EPSG:4326", Affine(0.004, 0, 179.8, 0, -0.004, 66.1), (50, 100)),
        ("EPSG:4326", Affine(0.004, 0, -180.2, 0, -0.004, 66.1), (50, 100)),
        ("EPSG:4326", Affine(2, 0, -180, 0, -0.01, 66.1), (20, 180)),
        ("EPSG:6933", Affine(100_000, 0, -17.4e6, 0, -500, 6.71e6), (60, 348)),
    ],
)
def test_neither_180_nor_the_grid_nor_the_window_changes_an_area(tmp_path, crs, transform, shape):
    random = np.random.default_rng(0)
    x, y = random.uniform(-4000, 4000, (2, 200))
    days, is_modis = random.integers(1, 6, 200), random.random(200) < 0.3
    dates = [f"2020-01-0{day}" for day in days]
    table = spots(x, y, dates, np.where(is_modis, "50", "n"), AT_180)
    half = np.where(is_modis, 500, 187.5)
    boxes = shapely.box(x - half, y - half, x + half, y + half)
    expected = np.diff([shapely.union_all(boxes[days <= day]).area / 1e4 for day in range(6)])
    fires = fire_map(tmp_path, table, crs, transform, shape)
    np.testing.assert_allclose(hectares(fires)[1:6], expected, rtol=2e-3)
    np.testing.assert_allclose(hectares(fires, 17), hectares(fires), rtol=1e-5)


def test_a_square_on_a_projections_cut_does_not_burn_a_strip_round_the_world(tmp_path):
    table = pd.DataFrame({"latitude": 60.0, "longitude": [-30.0, 100], "acq_date": "2020-01-01"})
    world = ("EPSG:3832", Affine(1e5, 0, -20.1e6, 0, -1e4, 8.5e6), (30, 402))
    fires = fire_map(tmp_path, table.assign(satellite="Aqua"), *world)
    assert hectares(fires).sum() == pytest.approx(100, rel=2e-3)


def save_for_russian_excel(table, folder):
    dates = pd.to_datetime(table.acq_date).dt.strftime("%d.%m.%Y")
    table.assign(acq_date=dates).to_csv(folder / "a.csv", sep=";", decimal=",", index=False)
    return "a.csv"


def save_with_semicolons_and_three_decimals(table, folder):
    table.round(3).to_csv(folder / "a.csv", sep=";", index=False, encoding="utf-16")
    return "a.csv"


def save_workbook(table, folder):
    table.assign(acq_date=pd.to_datetime(table.acq_date)).to_excel(folder / "a.xlsx", index=False)
    return "a.xlsx"


def save_as_downloaded(table, folder, suffix=".csv"):
    (parts := folder / "parts").mkdir()
    (parts / "Readme.txt").write_text("The column acq_date is in UTC.\n", encoding="utf-8")
    for name, part in (("archive", table[:1]), ("nrt", table[1:].drop(columns="type"))):
        path = parts / f"fire_{name}_SV-C2_1{suffix}"
        part.to_csv(path, index=False) if suffix == ".csv" else as_points(part).to_file(path)
    with zipfile.ZipFile(folder / "DL_FIRE_SV-C2_1.zip", "w") as archive:
        for path in parts.iterdir():
            archive.write(path, path.name)
    return "DL_FIRE_*.zip"


def save_shapefiles_as_downloaded(table, folder):
    return save_as_downloaded(table, folder, ".shp")


def save_unpacked(table, folder):
    save_shapefiles_as_downloaded(table, folder)
    return "parts/*"


def save_projected(table, folder):
    dated = table.assign(acq_date=pd.to_datetime(table.acq_date))
    as_points(dated).to_crs(32637).to_file(folder / "a.gpkg")
    return "a.gpkg"


@pytest.mark.parametrize(
    "save",
    [
        save_for_russian_excel,
        save_with_semicolons_and_three_decimals,
        save_workbook,
        save_as_downloaded,
        save_shapefiles_as_downloaded,
        save_unpacked,
        save_projected,
    ],
)
def test_files_as_people_have_them(tmp_path, save):
    dates = ["2020-07-01", "2020-07-02", "2020-07-03"]
    table = spots([1000, 2000, 3000], [-1000] * 3, dates, list("nhl"), satellite="1", type=0)
    path = write_config(tmp_path, {"species": PINE, "burned": save(table, tmp_path)})
    areas = hectares(FuelProject(load_config(path), path).fires.of(2020))
    assert areas[183:186] == pytest.approx([VIIRS_HA, VIIRS_HA, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"latitude": [56, 133.0]}, "row 3: latitude 133"),
        ({"longitude": [38, None]}, "row 3: .* no place in degrees"),
        ({"acq_date": ["2020-07-01", "7/2/2020"]}, "row 3.*not a clear date"),
        ({"confidence": [50, None]}, "row 3.*no confidence"),
        ({"confidence": 8, "instrument": "VIIRS"}, "VIIRS's '8' is no confidence"),
        ({"satellite": "L8"}, "neither MODIS nor VIIRS"),
        ({"type": "crown"}, "not one of FIRMS's types"),
    ],
)
def test_an_unclear_row_is_refused(tmp_path, change, message):
    spots([0, 0], [0, 0]).assign(**change).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=message):
        detections(tmp_path / "a.csv")


@pytest.mark.parametrize("part", [".shp", ".dbf"])
def test_a_truncated_shapefile_is_refused(tmp_path, part):
    as_points(spots(np.arange(50), np.arange(50))).to_file(tmp_path / "a.shp")
    path = tmp_path / f"a{part}"
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="truncated"):
        detections(tmp_path / "a.shp")


@pytest.mark.parametrize(
    ("burned", "message"),
    [
        (["a.csv", "species.tif"], "cannot be joined"),
        (["a.csv", "absent.csv"], "absent.csv: no such file"),
        ({"path": "a.csv", "field": "type"}, "`field` cannot apply to hot spots"),
        ("undated.csv", "no column acq_date"),
    ],
)
def test_an_unclear_source_is_refused(tmp_path, burned, message):
    spots([0], [0]).to_csv(tmp_path / "a.csv", index=False)
    spots([0], [0]).drop(columns="acq_date").to_csv(tmp_path / "undated.csv", index=False)
    path = write_config(tmp_path, {"species": PINE, "burned": burned})
    with pytest.raises(InputError, match=message):
        FuelProject(load_config(path), path).fires.of(2020)


def test_a_download_without_detections_burns_nothing(tmp_path):
    spots([0], [0])[:0].to_csv(tmp_path / "a.csv", index=False)
    output = run(write_config(tmp_path, {"species": PINE, "burned": "a.csv"}))
    assert float(read_row(output / "emissions.csv")["burned_ha"]) == 0


@pytest.mark.parametrize(
    ("name", "side_m"),
    [("modis_russia_2020", 1000), ("viirs_letters_2020", 375), ("viirs_nw_russia_2022", 375)],
)
def test_the_real_samples(shared, name, side_m):
    """Against shapely's union of squares whose sides are measured along geodesics."""
    path = shared(f"data/fire/firms_{name}.csv")
    table = pd.read_csv(path, dtype={"confidence": str})
    table = table[~table.confidence.isin(["l", "low", *map(str, range(20))])]
    geod, half = pyproj.Geod(ellps="WGS84"), np.full(len(table), side_m / 2)
    ends = [
        geod.fwd(table.longitude, table.latitude, 0 * half + to, half) for to in (270, 180, 90, 0)
    ]
    union = shapely.union_all(shapely.box(ends[0][0], ends[1][1], ends[2][0], ends[3][1]))
    expected = abs(geod.geometry_area_perimeter(shapely.orient_polygons(union))[0]) / 1e4
    world = Grid(pyproj.CRS(4326).to_wkt(), Affine(0.05, 0, -180, 0, -0.05, 90), 3600, 7200)
    fires = HotSpots(name, (), detections(path), world, int(name[-4:]))
    assert hectares(fires).sum() == pytest.approx(expected, rel=2e-4)
