"""Zones, the plots needed, the register and the map of `fuelmap inventory`, worked by hand."""

import math
from pathlib import Path

import pytest
from pytest import approx
from scenes import fuelmap, read_row, read_rows

from fuelmap.accounts.district_map import DistrictFile
from fuelmap.accounts.inventory.beside_register import RegisterCarbon
from fuelmap.accounts.inventory.charts import district_maps
from fuelmap.accounts.inventory.stock import take_inventory
from fuelmap.core.errors import InputError

SAMPLES = Path(__file__).parents[2] / "sample_data" / "accounts"
# Pine holds 0.3 t C/m3 above ground and 0.075 below; birch 0.329 and 0.0987.
FACTORS = "species,bcef,root_ratio\npine,0.6,0.25\nbirch,0.7,0.3\ndwarf_pine,1,1\n"
STRATA = """stratum,district,лесорастительная зона,area_ha,site_class,stocking
a,Synthetic North,таёжная,1000,II,0.7
b,Synthetic South,лесостепная,500,II,0.7
"""
# Both strata have a mean of 100 m3/ha, with s of 100 and 70.7.
TREES = """plot,stratum,species,age,growing_stock
1,a,pine,50,100
2,a,pine,50,200
3,a,,,
4,b,birch,70,50
5,b,birch,70,150
"""
HEADER = "year,district,species,age_group,area_ha,volume_m3\n"
REGISTER = f"""{HEADER}2010,synthetic north,pine,middle_aged,900,40000
2020,synthetic north,pine,middle_aged,1000,80000
2010,Synthetic South,берёза,спелые и перестойные,500,40000
"""


def write(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return {name: folder / f"{name}.csv" for name in texts}


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inventory")
    paths = write(folder, trees=TREES, strata=STRATA, factors=FACTORS, register=REGISTER)
    options = [paths.pop("trees"), *(f"--{name}={path}" for name, path in paths.items())]
    options += ["--districts", SAMPLES / "synthetic_districts.geojson", "--target-error", "10%"]
    assert fuelmap("inventory", *options, "-o", folder / "out") == 0
    return folder / "out"


def numbers(row, *columns):
    return approx([float(row[column]) for column in columns])


def test_totals_by_forest_zone_leave_the_main_table_as_it_was(output):
    keys = {"species": "all", "age_group": "all", "quantity": "carbon"}
    row = read_row(output / "inventory_zones.csv", forest_zone="таёжная", **keys)
    se = 37.5 / math.sqrt(3) + 0.006 * 37.5
    assert numbers(row, "total", "per_ha", "per_ha_se") == [37_500, 37.5, se]
    row = read_row(output / "inventory_zones.csv", forest_zone="лесостепная", **keys)
    assert numbers(row, "total") == [21_385]
    rows = read_rows(output / "inventory.csv")
    assert list(rows[0])[-1] == "note"
    assert len({tuple(row.values())[:5] for row in rows}) == len(rows)


def test_the_zone_of_the_tables_serves_where_no_forest_zone_is_given(tmp_path):
    strata = "stratum,zone,area_ha\na,средняя,1000\nb,,500\n"
    rows = take_inventory(
        **write(tmp_path, trees=TREES, strata=strata, factors=FACTORS)
    ).zone_rows()
    areas = {r.forest_zone: r.total for r in rows if r[2:5] == ("all", "all", "area")}
    assert areas == approx({"middle": 1000, "(no zone)": 500})


def test_the_plots_needed_for_a_tenth(output):
    table = output / "inventory_plots_needed.csv"
    columns = ("plots", "plots_needed", "optimal_plots")
    # Alone, (1.96 * 100 / 10)^2 = 384.2 and 192.1. Neyman: (1.96 / 15,000)^2 * 135,355 is 0.002311
    # plots for each m3 of A * s, which is 100,000 and 35,355.
    assert numbers(read_row(table, stratum="a"), *columns) == [3, 385, 232]
    assert numbers(read_row(table, stratum="b"), *columns) == [2, 193, 82]
    # The total's variance is 3.958e9, so the error is 82.2 %, and 5 * 8.22^2 = 337.9.
    whole = read_row(table, district="all", stratum="all")
    assert numbers(whole, *columns) == [5, 338, 314]
    assert float(whole["error_percent"]) == approx(82.21, abs=0.01)


def test_the_register_takes_the_same_factors(output):
    table = output / "inventory_register.csv"
    row = read_row(table, district="all", source="register", year=2020)
    carbon = 30_000 + 17_108
    assert numbers(row, "area_ha", "above_ground_carbon", "carbon") == [1500, 37_160, carbon]
    assert numbers(row, "carbon_se", "plots_excess_percent") == [0.006 * carbon, 25]
    row = read_row(table, district="Synthetic North", year="2010-2020")
    assert numbers(row, "carbon", "carbon_per_ha") == [22_500, 22_500 / 950]
    assert numbers(read_row(table, district="all", source="plots"), "carbon") == [58_885]


def beside(folder, register, **tables):
    inventory = take_inventory(**write(folder, **{"trees": TREES, "strata": STRATA} | tables))
    path = write(folder, register=register)["register"]
    return list(RegisterCarbon(path, inventory, None).rows(inventory.rows()))


def test_with_our_models_only_the_volumes_differ(tmp_path):
    rows = beside(tmp_path, REGISTER)
    assert [row.plots_excess_percent for row in rows if row.year == 2020] == approx([25, 25])


def test_an_unsampled_species_takes_the_models_at_the_middle_of_its_group(tmp_path):
    # Middle-aged spruce is 41 to 80 years old.
    _, unsampled, *_ = beside(tmp_path, HEADER + ",,spruce,middle_aged,10,1000")
    plots, *_ = beside(tmp_path, REGISTER, trees=TREES.replace("pine,50", "spruce,60"))[4:]
    assert unsampled.carbon == approx(plots.carbon / 100)
    assert "no plot holds" in unsampled.note


def test_shrubs_and_a_group_within_a_group(tmp_path):
    _, row, *_ = beside(tmp_path, HEADER + ",,кустарники,mature,10,100", factors=FACTORS)
    assert row.carbon == approx(100) and "dwarf pine" in row.note
    with pytest.raises(InputError, match=r"row 5: overmature .* count twice"):
        beside(tmp_path, REGISTER + "2010,Synthetic South,birch,перестойные,9,900", factors=FACTORS)


def test_the_map_shows_each_districts_mean(tmp_path, output):
    rows = take_inventory(**write(tmp_path, trees=TREES, strata=STRATA, factors=FACTORS)).rows()
    figure = district_maps(rows, DistrictFile(SAMPLES / "synthetic_districts.geojson"))
    assert figure.axes[1].collections[0].get_array().tolist() == approx([37.5, 42.77])
    assert (output / "inventory_map.png").read_bytes().startswith(b"\x89PNG")


def test_a_stand_in_is_named_on_the_rows_that_rest_on_it(tmp_path, caplog):
    trees = TREES.replace("birch", "stone_birch")
    rows = take_inventory(**write(tmp_path, trees=trees, strata=STRATA)).rows()
    noted = {(row.species, row.quantity) for row in rows if "stand-in" in row.note}
    assert {species for species, _ in noted} == {"all", "stone_birch"}
    assert all(quantity.endswith("carbon") for _, quantity in noted)
    assert "On 33.3 % of the plots' volume: stone_birch" in caplog.text
