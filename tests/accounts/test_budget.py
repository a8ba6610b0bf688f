"""The ROBUL budget against cases worked by hand from the printed tables."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from fuelmap.accounts.age_groups import AGE_GROUPS, age_group_limits, group_lengths
from fuelmap.accounts.budget.equations import uptake_per_hectare
from fuelmap.accounts.budget.ledger import Ledger
from fuelmap.cli.main import main
from fuelmap.core.errors import InputError
from fuelmap.core.names import SPECIES
from fuelmap.parameters.table import SHIPPED
from tables.budget_tables import build_tables

SAMPLES = Path(__file__).parents[2] / "sample_data" / "accounts"
HEADER = "district,zone,region,species,age_group,area_ha,volume_m3"
# 20, 80, 150, 200, 250 and 240 m3/ha, on 1,500 ha.
PINE = f"""{HEADER}
A,south,european_ural,pine,young_1,100,2000
A,south,european_ural,pine,young_2,200,16000
A,south,european_ural,pine,middle_aged,400,60000
A,south,european_ural,pine,maturing,300,60000
A,south,european_ural,pine,mature,400,100000
A,south,european_ural,pine,overmature,100,24000
"""
# Table 2 gives these stands 8.68, 34.72, 52.8, 65.8, 89 and 85.44 t C/ha, with errors of 0.46,
# 1.84, 1.95, 2.2, 3 and 2.88. The groups last 20, 20, 40, 20, 40 and 40 years.
STOCK = (868 + 6944 + 21120 + 19740 + 35600 + 8544, 46 + 368 + 780 + 660 + 1200 + 288)
UPTAKE = (
    100 * (8.68 / 20 + 26.04 / 40)
    + 200 * (26.04 / 40 + 18.08 / 60)
    + 400 * (18.08 / 60 + 13 / 60)
    + 300 * (13 / 60 + 23.2 / 60)
    + 400 * (23.2 / 60 - 3.56 / 80),
    100 * (0.46 / 20 + 2.3 / 40)
    + 200 * (2.3 / 40 + 3.79 / 60)
    + 400 * (3.79 / 60 + 4.15 / 60)
    + 300 * (4.15 / 60 + 5.2 / 60)
    + 400 * (5.2 / 60 + 5.88 / 80),
)
FIRE_OF_15_HA = (928.16, 33.42)
FELLING_OF_10_HA = (890, 30)
DISTURBED = "district,felled_ha,burned_ha\nA,10,15\n"
SOIL = (
    "species,tc_per_ha,se,disturbed,disturbed_se,young_1,young_1_se,young_2,young_2_se\n"
    ",80,8,60,6,65,6,75,7\n"
)


@pytest.fixture
def budget(tmp_path):
    """The rows of a budget, by district, pool, quantity and year, from tables given as text."""

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def run(register, *disturbances, fire_source=None, **tables):
        for name, text in tables.items():
            write(f"tables/{name}.csv", text)
        ledger = Ledger(
            write("register.csv", register),
            [write(f"disturbed{i}.csv", text) for i, text in enumerate(disturbances)],
            parameters=tmp_path / "tables" if tables else None,
        )
        rows = ledger.budget(fire_source).rows()
        return {(*row[:3], row.year) if row.year else row[:3]: row for row in rows}

    return run


def pair(row):
    return pytest.approx((row.t_carbon, row.se))


def with_column(text, name, values):
    lines = text.splitlines()
    return "".join(f"{line},{value}\n" for line, value in zip(lines, [name, *values], strict=True))


def test_phytomass_matches_the_hand_calculation(budget):
    rows = budget(PINE, DISTURBED)
    assert pair(rows["A", "phytomass", "stock"]) == STOCK
    assert pair(rows["A", "phytomass", "uptake"]) == UPTAKE
    assert pair(rows["A", "phytomass", "fire_loss"]) == FIRE_OF_15_HA
    assert pair(rows["A", "phytomass", "felling_loss"]) == FELLING_OF_10_HA
    balance = rows["A", "phytomass", "balance"]
    assert pair(balance) == (UPTAKE[0] - 928.16 - 890, UPTAKE[1] + 33.42 + 30)
    assert balance.half_width_95 == pytest.approx(1.96 * (UPTAKE[1] + 63.42))
    assert "assumption" in balance.note


def test_dead_wood_and_litter_stocks_follow_tables_3_and_4(budget):
    rows = budget(PINE, DISTURBED)
    dead = (126 + 1424 + 7020 + 7080 + 10800 + 1824, 10 + 112 + 600 + 600 + 900 + 144)
    assert pair(rows["A", "dead_wood", "stock"]) == dead
    assert pair(rows["A", "dead_wood", "felling_loss"]) == (270, 22.5)
    assert pair(rows["A", "litter", "stock"]) == (13500, 1050)
    total = rows["all", "total", "stock"]
    assert pair(total) == (STOCK[0] + dead[0] + 13500, STOCK[1] + dead[1] + 1050)
    assert total.pools == "phytomass dead_wood litter"
    assert rows["all", "total", "balance"].pools == "phytomass dead_wood"


def test_what_has_no_table_or_area_is_not_estimated(budget):
    rows = budget(PINE, "district,satellite_burned_ha\nA,100\n")
    lacking = [("soil", "stock"), ("litter", "uptake"), ("litter", "fire_loss")]
    for pool, quantity in [*lacking, ("phytomass", "felling_loss"), ("total", "balance")]:
        row = rows["A", pool, quantity]
        assert math.isnan(row.t_carbon) and row.status == "not estimated" and row.note


def test_a_flux_without_its_table_is_never_zero(budget):
    rows = budget(PINE, "district,felled_ha,burned_ha\nA,0,0\n")
    assert rows["A", "litter", "fire_loss"].status == "not estimated"
    assert pair(rows["A", "phytomass", "balance"]) == UPTAKE


def test_soil_grows_from_and_falls_to_its_disturbed_stock(budget):
    rows = budget(PINE, DISTURBED, budget_soil=SOIL)
    assert pair(rows["A", "soil", "stock"]) == (6500 + 15000 + 96000, 600 + 1400 + 9600)
    assert pair(rows["A", "soil", "uptake"]) == (
        100 * (5 / 20 + 10 / 40) + 200 * (10 / 40 + 5 / 60) + 400 * 5 / 60,
        100 * (12 / 20 + 13 / 40)
        + 200 * (13 / 40 + 15 / 60)
        + 400 * (15 / 60 + 16 / 60)
        + 300 * (16 / 60 + 16 / 60)
        + 400 * (16 / 60 + 16 / 80),
    )
    assert pair(rows["A", "soil", "felling_loss"]) == (10 * 20, 10 * 14)
    assert pair(rows["A", "soil", "fire_loss"]) == (1175 - 15 * 60, 116 + 15 * 6)
    assert rows["A", "total", "balance"].pools == "phytomass dead_wood soil"


@pytest.mark.parametrize(
    ("columns", "values", "source", "burned"),
    [
        ("felled_ha,satellite_burned_ha", "10,100", None, 35.5),
        ("felled_ha,satellite_burned_ha,stand_replacing_share", "10,100,0.6", None, 60),
        ("cuts_ha,cuts_regrowth_years,burns_ha,burns_regrowth_years", "50,5,300,10", None, 30),
        ("felled_ha,burned_ha,satellite_burned_ha", "10,15,100", None, 15),
        ("felled_ha,burned_ha,satellite_burned_ha", "10,,100", None, 35.5),
        ("felled_ha,burned_ha,satellite_burned_ha", "10,15,100", "official", 15),
        ("felled_ha,burned_ha,satellite_burned_ha", "10,15,100", "satellite", 35.5),
    ],
)
def test_each_way_of_giving_disturbance(budget, columns, values, source, burned):
    rows = budget(PINE, f"district,{columns}\nA,{values}\n", fire_source=source)
    assert pair(rows["A", "phytomass", "felling_loss"]) == FELLING_OF_10_HA
    assert pair(rows["A", "phytomass", "fire_loss"]) == tuple(burned * x / 1500 for x in STOCK)


def test_a_year_takes_the_latest_register_and_files_join(budget):
    register = with_column(PINE, "year", [2010] * 6) + "A,south,european_ural,С,спелые,50,5000,2015"
    fires = "year,district,burned_ha\n2012,A,15\n2016,A,1\n"
    rows = budget(register, fires, "district,felled_ha\nA,10\n")
    assert pair(rows["A", "phytomass", "fire_loss", 2012]) == FIRE_OF_15_HA
    assert pair(rows["A", "phytomass", "fire_loss", 2016]) == (35.6, 1.2)
    assert "register of 2015" in rows["A", "phytomass", "stock", 2016].note
    assert pair(rows["A", "phytomass", "felling_loss", 2010]) == FELLING_OF_10_HA
    assert rows["A", "phytomass", "fire_loss", 2010].status == "not estimated"


def test_a_total_of_districts_needs_every_district(budget):
    rows = budget(PINE + PINE.split("\n", 1)[1].replace("A,", "B,"), DISTURBED)
    assert pair(rows["all", "phytomass", "stock"]) == tuple(2 * x for x in STOCK)
    assert rows["A", "total", "balance"].status == "estimated"
    assert rows["all", "total", "balance"].status == "not estimated"
    assert "lacking for B" in rows["all", "total", "balance"].note


def test_given_group_lengths_replace_the_assumed(budget):
    row = budget(with_column(PINE, "group_years", [10, 10, 20, 10, 20, 20]))[
        "A", "phytomass", "uptake"
    ]
    assert pair(row) == tuple(2 * x for x in UPTAKE)
    assert row.note == ""


def test_a_missing_group_is_bridged_not_taken_as_bare(budget):
    lines = PINE.splitlines()
    row = budget("\n".join([lines[0], lines[1], lines[3]]))["A", "phytomass", "uptake"]
    gain = (52.8 - 8.68) / (20 + 2 * 20 + 40)
    assert row.t_carbon == pytest.approx(100 * (8.68 / 20 + gain) + 400 * gain)
    assert "bridged" in row.note


def test_steady_growth_is_recovered_whatever_the_groups():
    random = np.random.default_rng(1)
    for _ in range(50):
        years, known = random.uniform(5, 60, 6), np.append(random.random(5) < 0.6, True)
        stock = np.outer(np.cumsum(years) - years / 2, [0.7, 0])
        uptake = uptake_per_hectare(stock, years, known, np.zeros(2))[:, 0]
        assert uptake[known] == pytest.approx([0.7] * (known.sum() - 1) + [0])


def test_felling_without_mature_stands(budget):
    lines = PINE.splitlines()
    rows = budget("\n".join(lines[:5] + lines[6:]), DISTURBED)
    assert pair(rows["A", "phytomass", "felling_loss"]) == (854.4, 28.8)
    rows = budget("\n".join(lines[:5]), DISTURBED)
    assert rows["A", "phytomass", "felling_loss"].status == "not estimated"


@pytest.mark.parametrize("species", ["dwarf_pine", "shrubs"])
def test_nobody_fells_dwarf_pine_or_shrubs_but_they_burn(budget, species):
    # Table 2 gives this dwarf pine 30 * 0.999 t C/ha, with an error of 30 * 0.203.
    scrub = f"A,south,european_ural,{species},mature,500,15000\n"
    rows = budget(PINE + scrub, DISTURBED)
    assert pair(rows["A", "phytomass", "felling_loss"]) == FELLING_OF_10_HA
    stock = (STOCK[0] + 14985, STOCK[1] + 3045)
    assert pair(rows["A", "phytomass", "stock"]) == stock
    assert pair(rows["A", "phytomass", "fire_loss"]) == tuple(15 * x / 2000 for x in stock)
    assert ("dwarf pine" in rows["A", "total", "stock"].note) == (species == "shrubs")
    lines = PINE.splitlines(keepends=True)
    rows = budget("".join([*lines[:5], *lines[6:], scrub]), DISTURBED)
    assert pair(rows["A", "phytomass", "felling_loss"]) == (854.4, 28.8)
    rows = budget(lines[0] + scrub, DISTURBED)
    assert rows["A", "phytomass", "felling_loss"].status == "not estimated"


def test_shrubs_of_any_name_take_rows_of_their_own_if_given(budget):
    names = ("Кустарники", "ива кустарниковая", "ерники")
    register = "\n".join([HEADER, *(f"A,north,far_east,{name},mature,10,100" for name in names)])
    assert budget(register)["A", "phytomass", "stock"].t_carbon == pytest.approx(300 * 0.999)
    own = "species,tc_per_m3,se\ndwarf_pine,1,0\nshrubs,0.5,0.1\n"
    row = budget(register, budget_phytomass=own)["A", "phytomass", "stock"]
    assert (pair(row), row.note) == ((150, 30), "")


def test_other_causes_lose_the_mean_stock_of_all_stands(budget):
    rows = budget(PINE, "district,felled_ha,burned_ha,other_ha\nA,10,15,30\n", budget_soil=SOIL)
    assert pair(rows["A", "phytomass", "other_loss"]) == (1856.32, 66.84)
    assert pair(rows["A", "soil", "other_loss"]) == (2350 - 30 * 60, 232 + 30 * 6)
    balance = (UPTAKE[0] - 928.16 - 890 - 1856.32, UPTAKE[1] + 33.42 + 30 + 66.84)
    assert pair(rows["all", "phytomass", "balance"]) == balance


@pytest.mark.parametrize("text", [DISTURBED, "district,felled_ha,burned_ha,other_ha\nA,10,15,\n"])
def test_without_other_causes_the_rows_are_five(budget, text):
    quantities = [key[2] for key in budget(PINE, text) if key[:2] == ("A", "total")]
    assert quantities == ["stock", "uptake", "fire_loss", "felling_loss", "balance"]


def test_figures_per_hectare_are_of_the_districts_forest(budget):
    rows = budget(PINE + "B,south,european_ural,pine,mature,500,50000\n", DISTURBED + "B,5,0\n")
    fire, stock = rows["A", "phytomass", "fire_loss"], rows["all", "phytomass", "stock"]
    assert fire[-4:] == pytest.approx((1500, 928.16 / 1500, 33.42 / 1500, 15))
    assert (stock.area_ha, stock.per_ha) == pytest.approx((2000, (92816 + 17800) / 2000))
    assert rows["all", "total", "felling_loss"].destroyed_ha == 15


def test_a_map_may_show_most_or_all_of_a_district_destroyed(budget):
    rows = budget(PINE, "district,felled_ha,forest_ha\nA,2000,3500\nB,7,7\n")
    assert pair(rows["A", "phytomass", "felling_loss"]) == (2000 * 89, 2000 * 3)
    assert "no forest left" in rows["B", "phytomass", "felling_loss"].note
    assert "lacking for B" in rows["all", "phytomass", "felling_loss"].note
    assert pair(rows["all", "phytomass", "uptake"]) == UPTAKE


def test_a_blank_zone_takes_the_mean_of_the_zones(budget, caplog):
    row = budget(f"{HEADER}\nA,,,pine,mature,10,1000\n")["A", "phytomass", "stock"]
    assert row.t_carbon == pytest.approx((331 + 323 + 356) / 3)
    assert row.se == pytest.approx(math.hypot((12 + 14 + 12) / 3, np.std([331, 323, 356])))
    assert "blank zone" in row.note and "blank zone" in caplog.text


def test_every_species_has_every_table(budget):
    lines = [f"A,north,far_east,{name},{group},1,100" for name in SPECIES for group in AGE_GROUPS]
    rows = budget("\n".join([HEADER, *lines]))
    litter = 2.1 + 15.4 + 4.4 + 5.9 + 2.1 + 4 * 4.7 + 3.7 + 10.3 + 6.7 + 2.0
    assert rows["A", "litter", "stock"].t_carbon == pytest.approx(6 * litter)


def test_two_soft_broadleaves_are_not_duplicates(budget):
    lines = [f"A,south,far_east,{name},mature,10,1000" for name in ("липа", "ольха")]
    assert pair(budget("\n".join([HEADER, *lines]))["A", "phytomass", "stock"]) == (674, 32)


def test_a_russian_register_from_excel(tmp_path):
    groups = "Молодняки I класса;молодняки 2 кл.;Средневозрастные;приспевающие;спелые;перестойные"
    lines = ["Лесной реестр", "Район;Зона;Регион;Порода;Группа возраста;Площадь, га;Запас, м3"]
    for line, group in zip(PINE.splitlines()[1:], groups.split(";"), strict=True):
        area, volume = line.split(",")[-2:]
        lines.append(f"Луга;южная тайга;Европейская часть;Сосна;{group};{area},0;{volume}")
    path = tmp_path / "реестр.csv"
    path.write_bytes("\r\n".join(lines).encode("cp1251"))
    stock, uptake, *_ = Ledger(path).budget().rows()
    assert (stock.district, pair(stock), pair(uptake)) == ("Луга", STOCK, UPTAKE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("young_2", "old", r"row 3: the age group 'old' is unknown"),
        ("young_2", "молодняки", r"row 3: .* joins two groups"),
        (",200,", ",-200,", r"row 3: area_ha is -200"),
        (",200,", ",,", r"row 3: area_ha is blank"),
        (",200,", ",0.2,", r"row 3: .* is over 2500 m3/ha"),
        ("young_2", "young_1", r"row 3: a duplicate.* row 2"),
        ("south,european_ural,pine,young_2", "suoth,european_ural,pine,young_2", "row 3: .*suoth"),
        ("european_ural,pine,young_2", "Тверь,pine,young_2", "region is one of european_ural"),
        ("pine,young_2", "palm,young_2", r"row 3: .*no row for species 'palm'"),
        ("A,south,european_ural,pine,young_2", "Итого,south,,pine,young_2", "row 3: .*twice"),
        ("pine,young_2", "Итого кустарников,young_2", "row 3: .*twice"),
        ("volume_m3", "Запас (м3/га)", "must be in m3 on the whole area"),
    ],
)
def test_a_bad_register_names_its_row(budget, old, new, message):
    with pytest.raises(InputError, match=message):
        budget(PINE.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("district,burned_ha\nB,5", "row 2: the register has no district 'B'"),
        ("district,burned_ha\nA,-5", "row 2: burned_ha is -5"),
        ("district,burned_ha\nA,5\nA,6", "row 3: a duplicate"),
        ("district,burned_ha\nA,5000", "row 2: .* has 1,500 ha of forest"),
        ("district,burns_ha\nA,5", "row 2: burns_regrowth_years is blank"),
        ("district,felled_ha,cuts_ha,cuts_regrowth_years\nA,5,9,3", "row 2: .*the same loss"),
        ("district,other_ha\nA,5000", "row 2: other_ha destroys"),
        ("district,burned_ha,year\nA,5,2001", "row 2: 2001 is before the first register"),
        ("district,fires\nA,5", "no column of areas"),
    ],
)
def test_bad_disturbances_name_their_row(budget, text, message):
    with pytest.raises(InputError, match=message):
        budget(with_column(PINE, "year", [2010] * 6), text)


def test_age_limits_follow_the_felling_age(tmp_path):
    limits = age_group_limits("pine", "", "", None)
    assert limits.tolist() == [20, 40, 80, 100, 140]
    assert group_lengths(limits).tolist() == [20, 20, 40, 20, 40, 40]
    table = "species,zone,felling_age,class_years\nbirch,north,81,10\npine,,61,20\n"
    (tmp_path / "felling_ages.csv").write_text(table, encoding="utf-8")
    assert age_group_limits("birch", "north", "", tmp_path).tolist() == [10, 20, 70, 80, 100]
    with pytest.raises(InputError, match=r"row 3: .*no middle-aged group"):
        age_group_limits("pine", "", "", tmp_path)


def test_the_shipped_tables_are_the_printed_ones(shared, tmp_path):
    build_tables(shared(), tmp_path)
    built = sorted(tmp_path.iterdir())
    assert len(built) == 5
    for name in ("budget_dead_wood.csv", "budget_litter.csv"):
        assert "reconstructed from OCR text" in (SHIPPED / name).read_text("utf-8")
    for path in built:
        assert path.read_text("utf-8") == (SHIPPED / path.name).read_text("utf-8")


def test_the_command_writes_the_table_and_chart(tmp_path, capsys):
    register = tmp_path / "register.csv"
    register.write_text(PINE.replace("A,", "=$x^$,"), encoding="utf-8")
    assert main(["budget", str(register), "-o", str(tmp_path)]) == 0
    with (tmp_path / "budget.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[:5] == ["district", "pool", "quantity", "t_carbon", "se"]
    assert rows[0][:5] == ["'=$x^$", "phytomass", "stock", "92816", "3342"]
    assert rows[15][1:5] == ["soil", "stock", "", ""] and "not estimated" in rows[15]
    assert (tmp_path / "budget.png").read_bytes().startswith(b"\x89PNG")
    assert "not estimated" in capsys.readouterr().out

    kept = register.replace(tmp_path / "budget.csv")
    assert main(["budget", str(kept), "-o", str(tmp_path)]) == 2
    assert kept.read_text("utf-8").startswith(HEADER)


def test_the_sample_balances():
    ledger = Ledger(SAMPLES / "synthetic_register.csv", [SAMPLES / "synthetic_disturbances.csv"])
    rows = ledger.budget().rows()
    totals = np.reshape([row.t_carbon for row in rows if row.pool == "total"], (15, 5))
    assert totals[:, 4] == pytest.approx(totals[:, 1] - totals[:, 2] - totals[:, 3])
