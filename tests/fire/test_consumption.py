"""How much burns: by severity, load and weather, and in peat. Pixels are of one hectare."""

import math

import numpy as np
import pytest
import shapely
import xarray as xr
from fire_scenes import PINE, class_map, hand_tables, perimeters, totals
from scenes import fuelmap, random_forest, read_layer, read_row, read_rows, run, write_config

from fuelmap.core.classes import Classes
from fuelmap.fire.combustion import FUELS, Combustion
from tables.forest_floor import SHALLOW_T_HA, read_plots
from validation import consumption

LITTER = FUELS.index("litter")
# Of the hand tables' 20 t/ha of litter, a fire that kills the stand takes K tanh(10 / K).
CURVE = (
    "layer,fire_type,completeness,sd,ceiling_t_ha,bui_exponent,bui_min,bui_max\n"
    "litter,surface,0.4,0,,,,\nlitter,,0.5,0.1,10,0.5,15,240\n,stand_replacing,0,0,,,,\n,,0,0,,,,\n"
)
USUAL, WET, DRY = (ceiling * math.tanh(10 / ceiling) for ceiling in (10, 5, 20))


def burn(folder, inputs, completeness=CURVE, **settings):
    inputs = {"species": PINE, "growing_stock": 100} | inputs
    own = hand_tables(folder, completeness=completeness)
    return write_config(folder, inputs, parameters=own, layers=["litter"], **settings)


def daily_fires(folder):
    """A crown fire on each of the four pixels, the last without a date."""
    shapes = [shapely.box(left, -100, left + 100, 0) for left in range(0, 400, 100)]
    dates = ["2020-07-01", "2020-07-02", "2020-08-03", None]
    return perimeters(folder, shapes, type=["crown"] * 4, date=dates)


def test_litter_levels_off_and_its_errors_follow_the_curve(tmp_path):
    output = run(burn(tmp_path, {"burned": class_map(tmp_path, [[1, 2, 4, 0]])}))
    consumed = read_layer(output, "consumed_fuel")[0]
    np.testing.assert_allclose(consumed, [8, USUAL, USUAL, 0], rtol=1e-6)
    # The load errs by 2 t, on a slope of 0.5 / cosh(1)^2; the share errs by a fifth.
    expected = math.hypot(2 * 0.5 / math.cosh(1) ** 2, USUAL / 5)
    assert totals(output, "consumed_se_t", fire_type="crown") == pytest.approx([expected])


def test_no_fire_burns_more_than_the_load_or_less_of_a_larger_one():
    random, count = np.random.default_rng(0), 3000
    loads = np.tile(np.r_[0, np.sort(10 ** random.uniform(-6, 4, count - 1))], (len(FUELS), 1))
    species, combustion = Classes.constant("larch", count), Combustion()
    for bui in (None, 0, 60, 1000, math.nan):
        index = None if bui is None else np.full(count, float(bui))
        surface, crown, killing = (
            combustion.completeness(np.full(count, kind), species, loads, index).share
            for kind in range(3)
        )
        for share in (surface, crown, killing):
            assert ((share >= 0) & (share <= 1)).all() and (np.diff(share * loads) > -1e-9).all()
        assert (surface[LITTER] == 0.4).all() and (crown >= killing).all()
        assert 40 < (crown * loads)[LITTER, -1] < 100
        assert not killing[FUELS.index("foliage")].any()


def test_fires_of_no_type_are_split_three_ways_and_a_table_of_0_1_0_serves_two_alike(tmp_path):
    old = "layer,fire_type,completeness\nlitter,surface,0.25\nlitter,crown,1\n,,0\n"
    output = run(burn(tmp_path, {"burned": {"value": "unknown"}}, old))
    for fire_type, share, litter in (
        ("surface", 0.645, 5),
        ("stand_replacing", 0.305, 5),
        ("crown", 0.05, 20),
    ):
        found = totals(output, "burned_ha", "litter_t", fire_type=fire_type)
        assert found == pytest.approx([4 * share, 4 * share * litter])
    output = run(burn(tmp_path, {"burned": {"value": "unknown"}}, emissions={"crown_share": 0.5}))
    areas = {r["fire_type"]: float(r["burned_ha"]) for r in read_rows(output / "emissions.csv")}
    assert areas == pytest.approx({"all": 4, "crown": 2, "surface": 2})


def test_a_map_of_the_buildup_index_is_held_to_the_fitted_range(tmp_path):
    index = np.array([[0, 60, 240, 900]], np.float32)
    output = run(burn(tmp_path, {"burned": {"value": "crown"}, "buildup_index": index}))
    consumed = read_layer(output, "consumed_fuel")[0]
    np.testing.assert_allclose(consumed, [WET, USUAL, DRY, DRY], rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "date,bui\n2019-07-01,240\n2020-07-01,15\n2020-07-02,240\n",
        "Дата;BUI\n02.07.2020;240,0\n01.07.2020;15,0\n03.08.2020;\n",
        "YR,MON,DAY,DC,BUI\n2020,7,1,300,15\n2020,7,2,310,240\n",
    ],
)
def test_each_fire_takes_the_index_of_its_day(tmp_path, capsys, text):
    (tmp_path / "bui.csv").write_text(text, encoding="utf-8")
    output = run(burn(tmp_path, {"burned": daily_fires(tmp_path), "buildup_index": "bui.csv"}))
    rows = read_rows(output / "emissions_daily.csv")
    expected = {"": USUAL, "2020-07-01": WET, "2020-07-02": DRY, "2020-08-03": USUAL}
    assert {row["date"]: float(row["consumed_t"]) for row in rows} == pytest.approx(expected)
    assert "2 burned ha have no date, or no `buildup_index`" in capsys.readouterr().err


def test_a_daily_netcdf_gives_each_pixel_its_cell_and_day(tmp_path):
    # The first pixel lies west of 38.002 degrees, and the others east of it.
    values = np.full((3, 2, 2), 60.0)
    values[0, 0], values[1, 0] = (15, 900), (1, 240)
    days = np.array(["2020-07-01", "2020-07-02", "2020-08-03"], "datetime64[ns]")
    places = {"time": days, "lat": [56.0, 57.0], "lon": [37.502, 38.502]}
    config = burn(tmp_path, {"burned": daily_fires(tmp_path), "buildup_index": "bui.nc"})
    for expected in (USUAL, DRY):  # A changed file is noticed.
        xr.Dataset({"bui": (list(places), values)}, places).to_netcdf(tmp_path / "bui.nc")
        consumed = read_layer(run(config), "consumed_fuel")[0]
        np.testing.assert_allclose(consumed, [WET, DRY, expected, USUAL], rtol=1e-6)
        values[2] = 240


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,bui\n2020-07-01,-999\n", "row 2: '-999' is not a Buildup Index"),
        ("date,bui\n2020-07-01,high\n", "'high' is not a Buildup Index"),
        ("date,bui\n07/01/2020,50\n", "is not a clear date"),
        ("date,bui\n2020-07-01,50\n01.07.2020,60\n", "row 3: a second row"),
        ("date,bui\n2010-07-01,50\n", "has no day in 2020, only in 2010"),
        ("date,fwi\n2020-07-01,50\n", "no column buildup_index"),
    ],
)
def test_an_unclear_series_is_refused(tmp_path, capsys, text, message):
    (tmp_path / "bui.csv").write_text(text, encoding="utf-8")
    config = burn(tmp_path, {"burned": {"value": "crown"}, "buildup_index": "bui.csv"})
    assert fuelmap("run", config) == 2
    assert message in capsys.readouterr().err


def peat_fire(folder, soil, depth):
    inputs = {"species": PINE, "soil": np.array([soil], np.int16), "peat_burn_depth": depth}
    return write_config(folder, inputs | {"burned": {"value": "surface"}}, layers=["litter"])


def test_peat_burns_its_depth_in_columns_of_its_own(tmp_path, capsys):
    soils = [164, 166, 164, 25]  # Raised peat, fen peat, raised peat and a mineral soil.
    output = run(peat_fire(tmp_path, soils, None))
    assert "3 burned ha lie on peat" in capsys.readouterr().err
    before = read_row(output / "emissions.csv", species="all", fire_type="all")
    assert totals(output, "peat_ha", "peat_no_depth_ha") == pytest.approx([3, 3])
    assert before["peat_t"] == ""
    run(peat_fire(tmp_path, soils, np.array([[10, 5, np.nan, 10]], np.float32)))
    # 10 cm at 0.07 g/cm3 are 70 t/ha. 5 cm at 0.13 are 65, of which 80 % x 55.3 % is carbon.
    carbon = 70 * 0.53371 + 65 * 0.8 * 0.553
    columns = ("peat_ha", "peat_no_depth_ha", "peat_t", "peat_se_t", "peat_carbon_t", "peat_co_t")
    expected = [3, 1, 135, 0.212 * 135, carbon, carbon * 224.8939 / 533.71]
    assert totals(output, *columns) == pytest.approx(expected)
    after = read_row(output / "emissions.csv", species="all", fire_type="all")
    assert all(after[key] == cell for key, cell in before.items() if "peat" not in key)


def test_a_complex_is_peat_by_its_share(tmp_path):
    (tmp_path / "own").mkdir()
    table = "soil,component,share\n25,164,0.4\n25,56,0.6\n"
    (tmp_path / "own" / "soil_complexes.csv").write_text(table, encoding="utf-8")
    inputs = {"species": PINE, "soil": 25, "peat_burn_depth": 10, "burned": {"value": "crown"}}
    output = run(write_config(tmp_path, inputs, parameters="own", layers=["litter"]))
    assert totals(output, "peat_ha", "peat_t") == pytest.approx([1.6, 112])


def test_a_depth_needs_a_soil_map_and_a_possible_value(tmp_path, capsys):
    assert fuelmap("run", burn(tmp_path, {"burned": {"value": "crown"}, "peat_burn_depth": 9})) == 2
    assert "needs `inputs.soil`" in capsys.readouterr().err
    assert fuelmap("run", peat_fire(tmp_path, [164] * 4, np.full((1, 4), -5, np.int16))) == 2
    assert "impossible values (-5)" in capsys.readouterr().err


def test_days_months_and_the_year_agree_in_every_column(tmp_path):
    random = np.random.default_rng(0)
    inputs = random_forest((12, 12)) | {
        "burned": random.choice([0, 31, 32, 60, 61, 200, 366], (12, 12)).astype(np.int16),
        "soil": random.choice([25, 164, 166], (12, 12)).astype(np.int16),
        "district": random.integers(1, 4, (12, 12), np.uint8),
        "peat_burn_depth": 7,
        "buildup_index": 90,
    }
    output = run(write_config(tmp_path, inputs, layers=["litter"], synthetic=True))
    for district in ("all", "2"):
        year = read_row(output / "emissions.csv", district=district, species="all", fire_type="all")
        for name in ("daily", "monthly"):
            rows = read_rows(output / f"emissions_{name}.csv", district=district)
            assert list(rows[0].items())[-1] == list(year.items())[-1] == ("synthetic", "yes")
            for column in list(rows[0])[3:-1]:
                total = sum(float(row[column]) for row in rows)
                assert 0 < total == pytest.approx(float(year[column]), rel=1e-9)
    days = [row["date"][5:] for row in read_rows(output / "emissions_daily.csv", district="all")]
    assert days == ["01-31", "02-01", "02-29", "03-01", "07-18", "12-31"]


def test_the_curve_has_its_skill_on_fires_that_it_has_not_seen(shared):
    plots = read_plots(shared())
    predicted = consumption.held_out(plots, consumption.curve, plots.fire)
    shallow = plots.load <= SHALLOW_T_HA
    r2, bias = consumption.skill(plots.consumed[shallow], predicted[shallow])
    assert r2 >= 0.45 and abs(bias) <= 0.10


def test_burning_a_block_in_batches_changes_nothing(tmp_path, monkeypatch):
    strips = [shapely.box(left, -600, left + 70, 0) for left in range(0, 560, 70)]
    burned = perimeters(tmp_path, strips, type=["crown", None] * 4)
    config = write_config(tmp_path, random_forest((6, 6)) | {"burned": burned}, layers=["litter"])
    whole = run(config).rename(tmp_path / "whole")
    monkeypatch.setattr("fuelmap.fire.step._BATCH", 7)
    outputs = whole, run(config)
    np.testing.assert_array_equal(*(read_layer(own, "consumed_fuel") for own in outputs))
    first, second = (totals(own, "burned_ha", "co_t", "co_se_t") for own in outputs)
    assert first == pytest.approx(second, rel=1e-12) and first[1] > 0
