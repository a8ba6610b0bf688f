"""Burned area and emissions, on pixels of one hectare."""

import math

import numpy as np
import pytest
import rasterio
import rasterio.warp
import shapely
from affine import Affine
from fire_scenes import PINE, TYPES, by_month, class_map, hand_tables, perimeters, totals
from scenes import (
    fuelmap,
    random_forest,
    read_layer,
    read_row,
    read_rows,
    run,
    write_config,
    write_raster,
)

from fuelmap.parameters.table import SHIPPED
from tables import emission_tables

SINUSOIDAL = "+proj=sinu +R=6371007.181"


def test_a_hand_worked_case(tmp_path):
    own = hand_tables(tmp_path)
    inputs = {"species": PINE, "growing_stock": 100, "burned": class_map(tmp_path, [[0, 1, 2, 3]])}
    output = run(write_config(tmp_path, inputs, parameters=own, emissions={"crown_share": 0.2}))
    # A surface fire takes 10 t of litter and 2 of logs; a crown fire also 5 of foliage.
    np.testing.assert_allclose(read_layer(output, "consumed_fuel")[0], [0, 12, 17, 13], rtol=1e-6)
    np.testing.assert_allclose(read_layer(output, "emitted_carbon")[0], [0, 6, 8.5, 6.5], rtol=1e-6)
    columns = ("burned_ha", "assumed_type_ha", "foliage_t", "litter_t", "consumed_t", "co2_t")
    assert totals(output, *columns) == pytest.approx([3, 1, 6, 30, 42, 67.2])
    assert totals(output, *columns, fire_type="crown") == pytest.approx(
        [1.2, 0.2, 6, 12, 20.4, 32.64]
    )
    # Loads: 10 % of 6 and of 30 t. Completeness: 0.1 of 60 t of litter. The CO2 factor: 10 %.
    consumed_se = math.sqrt(0.6**2 + 3**2 + 6**2)
    expected = [consumed_se, math.hypot(1.6 * consumed_se, 6.72)]
    assert totals(output, "consumed_se_t", "co2_se_t") == pytest.approx(expected)
    assert read_row(output / "emissions.csv", species="all", fire_type="all")["co_se_t"] == ""


def test_a_surface_fire_leaves_the_crown_and_carbon_is_conserved(tmp_path):
    burned = class_map(tmp_path, np.random.default_rng(0).integers(0, 3, (9, 9)))
    output = run(write_config(tmp_path, random_forest((9, 9)) | {"burned": burned}))
    assert totals(output, "foliage_t", "fine_branches_t", fire_type="surface") == [0, 0]
    assert min(totals(output, "foliage_t", "fine_branches_t", fire_type="crown")) > 0
    carbon, co2, co, ch4 = totals(output, "carbon_t", "co2_t", "co_t", "ch4_t")
    assert carbon == pytest.approx(co2 * 12 / 44 + co * 12 / 28 + ch4 * 12 / 16, rel=1e-3)
    assert carbon == pytest.approx(np.nansum(read_layer(output, "emitted_carbon")), rel=1e-6)
    row = read_row(output / "summary.csv", species="all", layer="emitted_carbon")
    assert carbon == pytest.approx(float(row["total_t"]), rel=1e-6)


def test_a_partly_burned_pixel_counts_by_its_share(tmp_path):
    ring = shapely.box(200, -100, 400, 0).difference(shapely.box(310, -60, 360, -10))
    burned = perimeters(tmp_path, [shapely.box(0, -100, 130, 0), ring], вид=["Низовой"] * 2)
    output = run(write_config(tmp_path, {"species": PINE, "burned": burned}))
    consumed = read_layer(output, "consumed_fuel")[0]
    np.testing.assert_allclose(consumed / consumed[0], [1, 0.3, 1, 0.75], rtol=1e-6)
    assert totals(output, fire_type="surface") == pytest.approx([3.05])


def test_ground_burns_once_a_year_in_its_first_fire(tmp_path):
    shapes = [shapely.box(left, -100, left + 250, 0) for left in (0, 100, 100, 0)]
    fields = {"kind": ["crown", "surface", "surface", None]}
    fields["date"] = ["15.08.2020", "2020-05-01", "2020-05-01", "2019-01-01"]
    burned = perimeters(tmp_path, shapes, **fields)
    output = run(write_config(tmp_path, {"species": PINE, "burned": burned}))
    assert by_month(output) == pytest.approx({"5": 2.5, "8": 1})
    assert totals(output, fire_type="crown") == pytest.approx([1])


def test_monthly_burn_dates(tmp_path, capsys):
    # Day 60 of 2020 is 29 February.
    for start, days in {
        "2020032": [60, 0, -1, -1],
        "2020061": [70, 61, 0, -1],
        "2019001": [0, 0, 5, 5],
    }.items():
        write_raster(tmp_path / f"MCD64A1.A{start}.h20v03.tif", np.array([days], np.int16))
    output = run(write_config(tmp_path, {"species": PINE, "burned": "MCD64A1.*.tif"}))
    assert by_month(output) == pytest.approx({"2": 1, "3": 1})
    assert totals(output, fire_type="crown") == pytest.approx([0.1])
    np.testing.assert_array_equal(read_layer(output, "consumed_fuel")[0, 2:], [0, np.nan])
    assert "leaves 1 ha of forest unmapped" in capsys.readouterr().err


def test_sinusoidal_pixels_keep_their_area_across_blocks(tmp_path):
    days = np.where(np.random.default_rng(1).random((20, 20)) < 0.3, 200, 0).astype(np.int16)
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", SINUSOIDAL, [38.78], [55.85])
    where = {"crs": SINUSOIDAL, "transform": Affine(463.3127, 0, x, 0, -463.3127, y)}
    write_raster(tmp_path / "dates.tif", days, **where)
    inputs = {"species": np.ones((400, 800), np.uint8), "burned": "dates.tif"}
    output = run(write_config(tmp_path, inputs, layers=["litter"]))
    consumed = read_layer(output, "consumed_fuel")
    assert consumed[:, 511].any() and consumed[:, 512].any()
    # The MODIS sphere and the ellipsoid differ by 0.5 % in area at this latitude.
    assert totals(output) == pytest.approx([(days > 0).sum() * 21.4659 * 1.0047], rel=3e-4)


def test_a_real_modis_clip(tmp_path, shared):
    path = shared("data/odd_files/MCD64A1.A2010060.h11v07.061.2021309000812_Burn_Date.tif")
    with rasterio.open(path) as file:
        burned = (file.read(1, masked=True) > 0).sum()
    grid = {"crs": "EPSG:4326", "resolution": 0.002, "bounds": [-71.9, 18.5, -71.2, 18.8]}
    inputs = {"species": {"value": "pine"}, "burned": str(path)}
    output = run(write_config(tmp_path, inputs, grid=grid, years=[2010], layers=["litter"]))
    assert by_month(output) == pytest.approx({"3": burned * 21.4659}, rel=5e-3)


def test_the_fuel_can_be_that_of_the_year_before(tmp_path, capsys):
    for year, species in ((2019, [1, 1, 1, 0]), (2020, [0, 0, 1, 1])):
        write_raster(tmp_path / f"{year}.tif", np.array([species], np.uint8))
    inputs = {"species": {"path": "{year}.tif", "classes": {0: None, 1: "pine"}}}
    inputs["burned"] = {"value": "crown"}
    settings = {"years": [2019, 2020], "emissions": {"fuel_year": "previous"}}
    output = run(write_config(tmp_path, inputs, **settings))
    assert (read_layer(output, "consumed_fuel")[0] > 0).tolist() == [True, True, True, False]
    assert {row["year"] for row in read_rows(output / "emissions.csv")} == {"2020"}
    assert "the year before 2019" in capsys.readouterr().err
    write_raster(tmp_path / "2019.tif", np.array([[1, 0, 0, 0]], np.uint8))
    assert totals(run(tmp_path / "config.yaml")) == pytest.approx([1])


def test_a_burned_pixel_without_a_load_is_counted_apart(tmp_path):
    inputs = {"species": PINE, "age": np.array([[80, 80, 80, np.nan]], np.float32)}
    output = run(write_config(tmp_path, inputs | {"burned": {"value": "surface"}}))
    consumed = read_layer(output, "consumed_fuel")[0]
    assert np.isnan(consumed[3])
    expected = [4, 1, 3 * consumed[0]]
    assert totals(output, "burned_ha", "no_load_ha", "consumed_t") == pytest.approx(expected)


def test_a_year_without_fires_emits_nothing(tmp_path):
    burned = perimeters(tmp_path, [], type=np.array([], object))
    output = run(write_config(tmp_path, {"species": PINE, "burned": burned | {"field": "type"}}))
    assert totals(output, "burned_ha", "co2_t") == [0, 0]


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("values", "source", "message"),
    [
        ([0, 1, 2, 2], {}, "has classes rather than days"),
        ([0, 0, 400, 20], {}, "400 is not a day of the year"),
        ([0, 1, 7, 2], {"classes": TYPES}, "'7' is not a type of fire"),
    ],
)
def test_an_unclear_fire_raster_is_refused(tmp_path, capsys, command, values, source, message):
    write_raster(tmp_path / "fires.tif", np.array([values], np.int16))
    config = write_config(tmp_path, {"species": PINE, "burned": {"path": "fires.tif"} | source})
    assert fuelmap(command, config) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"date": ["03/04/2020"]}, "not a clear date"), ({"type": ["peat"]}, "not a type of fire")],
)
def test_an_unclear_perimeter_is_refused(tmp_path, capsys, fields, message):
    burned = perimeters(tmp_path, [shapely.box(0, -100, 100, 0)], **{"type": ["crown"]} | fields)
    config = write_config(tmp_path, {"species": PINE, "burned": burned | {"field": "type"}})
    assert fuelmap("run", config) == 2
    assert message in capsys.readouterr().err


def test_the_shipped_tables_are_what_their_sources_give(tmp_path, shared):
    emission_tables.build_tables(shared(), tmp_path)
    for name in ("completeness.csv", "emission_factors.csv", "peat_emission_factors.csv"):
        assert (tmp_path / name).read_bytes() == (SHIPPED / name).read_bytes()
