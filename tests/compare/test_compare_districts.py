"""Totals by district: against inventory stands, and against tables of totals."""

import pytest
import shapely
from hand_scene import NORTH, compared, hand_run, picked, refusal, table, with_districts
from pytest import approx
from scenes import fuelmap, read_row, read_rows, write_polygons, write_raster

from fuelmap.core.district_names import DistrictNames

ERRORS = "error_pct_of_map error_pct_of_reference"
STANDS = "district,area_ha,species,age,site_class,stocking,growing_stock"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return hand_run(folder, with_districts(folder), layers=["default", "tree_carbon"])


def test_ershov_2023_table_2(tmp_path, shared, capsys):
    path = shared("reference/ershov2023_table2_kostroma.csv")
    rows, printed = compared(tmp_path, "totals", path, key="district"), read_rows(path)
    assert len(printed) == 22
    for paper in printed:
        # The paper rounds its stocks and areas after working out the errors.
        expected = [float(paper[name]) for name in ("stock_error_pct", "area_error_pct")]
        own = picked(rows[paper["district"]], "error_pct_of_map area_error_pct_of_map")
        assert own == approx(expected, abs=0.07)
    assert rows["(mean of districts)"]["error_pct_of_map"] == approx(22.7, abs=0.05)
    assert rows["all"]["error_pct_of_reference"] == approx(31.6, abs=0.05)
    assert "22.7" in capsys.readouterr().out


def test_totals_of_one_table_by_hand(tmp_path):
    lines = "district,inventory_kt,map_t", "a,1,1250", "b,5,4000", "c,7,", "Итого,13,5250"
    rows = compared(tmp_path, "totals", table(tmp_path, *lines), key="district")
    assert {name: picked(row, ERRORS) for name, row in rows.items()} == {
        "a": [20, 25],
        "b": [-25, -20],
        "c": ["", ""],
        "all": approx([-100 / 7, -12.5]),
        "(mean of districts)": [-2.5, 2.5],
        "(mean absolute)": [22.5, 22.5],
    }


def test_inventory_by_hand(tmp_path, config, capsys):
    stands = table(
        tmp_path,
        STANDS,
        "буйское,1.5,pine,80,II,0.7,100",
        "Буйское л-во,0.5,pine,80,II,0.7,100",
        "South,2,birch,60,II,0.7,200",
        "South,4,birch,,II,0.7,200",
        "South,9,,,,,",
        "Elsewhere,1,pine,80,II,0.7,100",
    )
    rows = compared(tmp_path, "inventory", config, stands, key="district")
    totals = f"map_t reference_t map_area_ha reference_area_ha {ERRORS}"
    assert picked(rows[NORTH], totals) == approx([90, 60, 2, 2, 100 / 3, 50], 1e-5)
    assert picked(rows["South"], totals) == approx([90, 120, 1, 2, -100 / 3, -25], 1e-5)
    assert picked(rows["all"], totals) == approx([180, 180, 3, 4, 0, 0], abs=1e-3)
    assert rows["South"]["note"] == "1 stand(s) of 4.0 ha left out"
    assert picked(rows["Elsewhere"], "reference_t note") == [approx(30), "no total in the map"]
    assert "row 5: age is missing" in capsys.readouterr().err


def test_polygon_stands_need_no_area_and_take_the_runs_constants(tmp_path):
    constants = {"zone": {"value": "north"}, "district": {"value": "One"}}
    config = hand_run(tmp_path, with_districts(tmp_path) | constants, layers=["litter"])
    stand = {"age": 80, "site_code": 7, "stocking": 0.7, "growing_stock": 9}
    shapes = [shapely.box(0, 0, 200, 100), shapely.box(0, 100, 100, 200)]
    path = write_polygons(tmp_path / "s.gpkg", shapes, species=["pine", "birch"], **stand)
    row = compared(tmp_path, "inventory", config, path, "--layer", "litter", key="district")["One"]
    assert row["reference_area_ha"] == approx(3)
    assert row["reference_t"] == approx(row["map_t"])


def test_tree_carbon_against_filipchuk_2024_as_it_is(tmp_path, shared, capsys):
    inputs = with_districts(tmp_path, ("Костромская обл.", "Алтайский"))
    config = hand_run(tmp_path, inputs, layers=["tree_carbon"])
    path = shared("reference/filipchuk2024_table1_regions.csv")
    rows = compared(tmp_path, "totals", config, path, key="district")
    assert len(rows) == 82 + 3
    assert rows["Костромская обл."]["map_t"] == approx(300 * 0.5, 1e-5)
    names = "map_t reference_t reference_se_t reference_area_ha reference_t_ha"
    assert picked(rows["Алтайский"], names) == approx([300 * 0.47, 279e6, 23.5e6, 4e6, 70.1], 1e-5)
    assert "not of the same forest" in capsys.readouterr().err


def test_a_total_and_its_error_are_those_of_the_summary(tmp_path, config):
    path = table(tmp_path, "region,total_tC", "South,10")
    row = compared(tmp_path, "totals", config, path, "--layer", "litter_carbon", key="district")
    wanted = {"district": "South", "species": "all", "layer": "litter_carbon"}
    summary = read_row(config.parent / "out" / "summary.csv", **wanted)
    expected = [float(summary[name]) for name in ("total_t", "total_se_t")]
    assert picked(row["South"], "map_t map_se_t") == approx(expected)


@pytest.mark.parametrize(
    ("kind", "lines", "options", "message"),
    [
        ("totals", ["district,total_tC", "South,1", "south,2"], [], "row 3: a second row"),
        ("totals", ["district,total_tC", "South,-9999"], [], "row 2, column 'total_tC'"),
        ("totals", ["district,total_tC", "Mars,1"], [], "none of the maps' districts"),
        ("totals", ["district,total_tC"], [], "a header but no rows"),
        ("totals", ["district,total", "South,1"], [], "a total with its unit"),
        ("totals", ["district,total_t,total_kt", "South,1,1"], [], "Keep one"),
        ("totals", ["district,total_t", "South,1"], [], "Name the layer"),
        ("totals", ["district,total_tC", "South,1"], ["--layer", "logs"], "holds carbon"),
        ("totals", ["district,total_t", "South,1"], ["--layer", "stem"], "[default, stem]"),
        ("totals", ["district,total_t", "South,1"], ["--layer", "logs+total_fuel"], "twice"),
        ("totals", ["district,total_tC", "South,1"], ["--year", "1999"], "does not map 1999"),
        ("inventory", [STANDS, "South,,pine,80,II,0.7,1"], [], "row 2: the stand has no area"),
        ("inventory", [STANDS[9:], "1,pine,80,II,0.7,1"], [], "no column district"),
    ],
)
def test_refusals(tmp_path, config, capsys, kind, lines, options, message):
    assert message in refusal(tmp_path, capsys, kind, config, table(tmp_path, *lines), *options)


def test_neither_an_input_nor_a_result_is_overwritten(tmp_path, config):
    path = table(tmp_path, "district,total_tC", "South,1")
    for output in (path, config.parent / "out/summary.csv", config.parent / "tables/tree.csv"):
        before = output.read_bytes()
        assert fuelmap("compare", "totals", config, path, "-o", output) == 2
        assert output.read_bytes() == before


def test_maps_that_are_outdated_or_absent_are_refused(tmp_path, capsys):
    inputs = with_districts(tmp_path)
    config = hand_run(tmp_path, inputs, layers=["tree_carbon"])
    arguments = "totals", config, table(tmp_path, "district,total_tC", "South,1")
    assert "no finished run" in refusal(tmp_path, capsys, *arguments, "--results", tmp_path / "no")
    write_raster(tmp_path / "growing_stock.tif", inputs["growing_stock"] + 1)
    assert "input growing_stock changed" in refusal(tmp_path, capsys, *arguments)


@pytest.mark.parametrize(
    ("mapped", "written", "found"),
    [
        (["Кемеровская область - Кузбасс"], "Кемеровская область-Кузбасс", True),
        (["Алтай", "Алтайский край"], "Республика Алтай", True),
        (["Буйский район"], "Буи\u0306скии\u0306 раи\u0306он", True),
        (["7"], "007", True),
        (["кв. 11"], "кв. 1-1", False),
        (["Буйский район", "Буйский край"], "Буйский", False),
        (["Алтайский край"], "Алтайский район", False),
    ],
)
def test_district_names(mapped, written, found):
    assert DistrictNames(mapped).as_mapped(written) == (mapped[0] if found else written)
