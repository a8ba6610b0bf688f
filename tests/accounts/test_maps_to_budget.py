"""From synthetic rasters to a budget, against a case worked by hand from the printed tables."""

import numpy as np
import pytest
from scenes import YEAR, fuelmap, read_row, read_rows, run, write_config, write_raster

from fuelmap.fuel.summary import NO_DISTRICT

# Pixels of 1 ha. Tver has pine of each age group, at the last age that belongs to it, and a second
# mature pixel; then a pine without an age, a birch in Luga, one in no district, and a field.
SPECIES = [1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 0]
AGE = [20, 40, 80, 100, 101, 140, 141, -1, 61, 60, -1]
STOCK = [20, 80, 150, 200, 240, 260, 240, 100, 200, 100, 0]
DISTRICT = [1, 1, 1, 1, 1, 1, 1, 1, 2, 0, 1]
BURNED = [1, 0, 2, 0, 0, 0, 0, 0, 0, 0, 1]
# Table 2 for southern pine gives 8.68, 34.72, 52.8, 65.8, 89 and 85.44 t C/ha.
TVER_STOCK = (
    8.68 + 34.72 + 52.8 + 65.8 + 2 * 89 + 85.44,
    0.46 + 1.84 + 1.95 + 2.2 + 2 * 3 + 2.88,
)
TVER_UPTAKE = (
    8.68 / 20 + 2 * (26.04 / 40 + 18.08 / 60 + 13 / 60) + 3 * 23.2 / 60 - 2 * 3.56 / 80,
    0.46 / 20 + 2 * (2.3 / 40 + 3.79 / 60 + 4.15 / 60) + 3 * 5.2 / 60 + 2 * 5.88 / 80,
)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")

    def source(name, values, **settings):
        write_raster(folder / f"{name}.tif", np.array([values], np.int16), nodata=-1)
        return {"path": f"{name}.tif", **settings}

    inputs = {
        "species": np.array([SPECIES], np.uint8),
        "age": source("age", AGE),
        "growing_stock": source("stock", STOCK),
        "district": source("district", DISTRICT, classes={0: None, 1: "Тверь", 2: "Luga"}),
        "burned": source("burned", BURNED, classes={0: None, 1: "surface", 2: "crown"}),
        "zone": {"value": "southern taiga"},
        "region": {"value": "european_ural"},
    }
    return run(write_config(folder, inputs, register_tables=True))


def budget(output, folder, *more):
    options = ("--disturbances", output / "burned_areas.csv", *more, "-o", folder)
    assert fuelmap("budget", output / "register.csv", *options) == 0
    return folder / "budget.csv"


def pair(table, district, quantity):
    row = read_row(table, district=district, pool="phytomass", quantity=quantity, year=YEAR)
    return pytest.approx((float(row["t_carbon"]), float(row["se"])), rel=1e-5)


def test_the_register_holds_each_pixel_with_an_age_once(output):
    found = {
        (row["district"], row["age_group"]): tuple(
            round(float(row[column]), 2) for column in ("area_ha", "volume_m3")
        )
        for row in read_rows(output / "register.csv")
    }
    assert found == {
        ("Тверь", "young_1"): (1, 20),
        ("Тверь", "young_2"): (1, 80),
        ("Тверь", "middle_aged"): (1, 150),
        ("Тверь", "maturing"): (1, 200),
        ("Тверь", "mature"): (2, 500),
        ("Тверь", "overmature"): (1, 240),
        ("Luga", "mature"): (1, 200),
        (NO_DISTRICT, "maturing"): (1, 100),
    }


def test_the_budget_reads_the_tables_as_they_are(output, tmp_path):
    table = budget(output, tmp_path)
    assert pair(table, "Тверь", "stock") == TVER_STOCK
    assert pair(table, "Тверь", "uptake") == TVER_UPTAKE
    # Two of the 7 ha of forest burned; the field does not count.
    assert pair(table, "Тверь", "fire_loss") == tuple(2 * 0.355 * x / 7 for x in TVER_STOCK)
    assert pair(table, "Luga", "fire_loss") == (0, 0)
    birch = (300 * 0.367, 200 * 0.023 + 100 * 0.017)
    assert pair(table, "all", "stock") == tuple(np.add(TVER_STOCK, birch))


def test_felled_areas_complete_the_balance(output, tmp_path):
    felled = tmp_path / "felled.csv"
    felled.write_text("district,felled_ha\nтверь,0.1\nLuga,0\n", encoding="utf-8")
    table = budget(output, tmp_path, "--disturbances", felled)
    fire = 2 * 0.355 / 7 * np.array(TVER_STOCK)
    expected = (TVER_UPTAKE[0] - fire[0] - 8.9, TVER_UPTAKE[1] + fire[1] + 0.3)
    assert pair(table, "Тверь", "balance") == expected
    whole = read_row(table, district="all", pool="total", quantity="balance")
    assert whole["status"] == "not estimated" and f"lacking for {NO_DISTRICT}" in whole["note"]


def biomass_config(folder, **inputs):
    write_raster(folder / "trees.tif", np.array([[1, 1, 0]], np.uint8))
    given = {"species": None, "growing_stock": None, "biomass": 100, "age": 110}
    return write_config(folder, given | inputs, register_tables=True, synthetic=True)


def trees(name):
    return {"path": "trees.tif", "classes": {0: None, 1: name}}


def test_a_synthetic_map_of_biomass_gives_a_synthetic_budget(tmp_path):
    register = run(biomass_config(tmp_path, species=trees("pine"))) / "register.csv"
    row = read_row(register, age_group="mature")
    assert float(row["area_ha"]) == pytest.approx(2, rel=1e-3)
    # Pine's stems and branches weigh 0.4 to 0.6 t for each m3.
    assert 200 / 0.6 < float(row["volume_m3"]) < 200 / 0.4
    assert fuelmap("budget", register, "-o", tmp_path) == 0
    assert {row["synthetic"] for row in read_rows(tmp_path / "budget.csv")} == {"yes"}


@pytest.mark.parametrize(
    "inputs", [{"forest_type": trees("mixed")}, {"species": trees("pine"), "age": None}]
)
def test_a_register_needs_species_and_age(tmp_path, capsys, inputs):
    assert fuelmap("run", biomass_config(tmp_path, **inputs)) == 2
    assert "`register_tables` needs `species`" in capsys.readouterr().err
