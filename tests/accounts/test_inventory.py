"""The inventory against cases worked by hand."""

import csv
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fuelmap.accounts.inventory.stock import take_inventory
from fuelmap.cli.main import main
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "sample_data" / "accounts"
FACTORS = "species,bcef,root_ratio\npine,0.6,0.25\nbirch,0.7,0.3\n"
STRATA = "stratum,area_ha\na,1000\nb,500\n"
VOLUMES = """plot,stratum,species,age,growing_stock
1,a,pine,50,100
2,a,pine,50,200
3,a,,,
4,b,birch,70,50
5,b,birch,70,150
"""
ONE_STRATUM = "stratum,area_ha\na,100\n"
GROWTH = "species,age,growing_stock\n,40,100\n,60,200\n,100,300\n"
DATED = "plot,stratum,year,species,age,growing_stock\n1,a,2010,pine,40,80\n2,a,2020,pine,60,160\n"


@pytest.fixture
def inventory(tmp_path):
    """Finds a row of the result, from tables given as text."""

    def run(trees, strata=STRATA, factors=FACTORS, year=None, felling_ages=None, **others):
        paths = {}
        for name, text in {"trees": trees, "strata": strata, "factors": factors, **others}.items():
            if text:
                paths[name] = tmp_path / f"{name}.csv"
                paths[name].write_text(text, encoding="utf-8")
        if felling_ages:
            paths["parameters"] = tmp_path / "tables"
            paths["parameters"].mkdir()
            (paths["parameters"] / "felling_ages.csv").write_text(felling_ages, encoding="utf-8")
        rows = {row[:5]: row for row in take_inventory(**paths, year=year).rows()}

        def find(quantity, district="all", forest_region="all", species="all", age_group="all"):
            return rows[district, forest_region, species, age_group, quantity]

        return find

    return run


def pair(row):
    return pytest.approx((row.total, row.se))


def test_a_stratified_sample_with_a_treeless_plot(inventory):
    row = inventory(VOLUMES)
    # Means 100 and 100; s^2/n is 10,000/3 and 5,000/2.
    variances = np.array([1000**2 * 10_000 / 3, 500**2 * 2500])
    se = math.sqrt(variances.sum())
    assert pair(row("growing_stock")) == (150_000, se)
    assert (row("growing_stock").per_ha, row("growing_stock").per_ha_se) == pytest.approx(
        (100, se / 1500)
    )
    assert pair(row("area")) == (1500, 0)
    assert pair(row("area", species="treeless")) == (1000 / 3, 1000 / 3)
    # Pine holds 0.3 t C/m3 above ground and 0.075 below; birch 0.329 and 0.0987.
    assert row("above_ground_carbon").total == pytest.approx(30_000 + 16_450)
    assert row("below_ground_carbon").total == pytest.approx(7500 + 4935)
    sampling = math.sqrt(variances @ [0.375**2, 0.4277**2])
    assert pair(row("carbon")) == (58_885, sampling + 0.006 * 58_885)
    assert row("carbon").sampling_se == pytest.approx(sampling)
    assert "0.6 %" in row("carbon").note


def test_relative_errors_add_as_in_the_paper(inventory):
    row = inventory(VOLUMES, factors="species,bcef,root_ratio,relative_se\n,0.6,0.25,0.05\n")
    volume, carbon = row("growing_stock", species="pine"), row("carbon", species="pine")
    assert carbon.se / carbon.total == pytest.approx(volume.se / volume.total + 0.05)
    # Student's t on 2 degrees of freedom is 4.3027.
    assert volume.half_width_95 == pytest.approx(4.3027 * volume.se, rel=1e-4)
    expected = 4.3027 * 0.375 * volume.se + 1.96 * 0.05 * 37_500
    assert carbon.half_width_95 == pytest.approx(expected, rel=1e-4)
    # The mean of pine plots alone is 150, and their residuals are -50, 50 and 0.
    assert (volume.per_ha, volume.per_ha_se) == pytest.approx((150, 50 / math.sqrt(3) * 1.5))


def test_each_tree_counts_by_its_circle(inventory, caplog):
    trees = [(20, 0.3), (19.9, 0.25), (12.1, 0.08), (12, 0.07), (6, 0.01), (5.9, 0.009)]
    lines = [f"1,pine,{diameter},{volume}" for diameter, volume in trees]
    row = inventory(
        "\n".join(["plot,species,diameter_cm,volume_m3", *lines]),
        ONE_STRATUM,
        plots="plot,stratum,age\n1,a,50\n2,a,\n",
    )
    per_hectare = 0.3 / 0.05 + 0.33 / 0.01 + 0.08 / 0.0025
    assert pair(row("growing_stock")) == (100 * per_hectare / 2, 100 * per_hectare / 2)
    assert "row 7: 1 trees under 6 cm" in caplog.text


def test_clusters_of_unequal_size(inventory):
    plots = [("x", 100), ("x", 120), ("y", 200), ("y", 220), ("y", 240), ("", 20)]
    lines = [f"{plot},a,{name},pine,50,{stock}" for plot, (name, stock) in enumerate(plots)]
    header = "plot,stratum,cluster,species,age,growing_stock"
    row = inventory("\n".join([header, *lines]), ONE_STRATUM)
    # The mean is 150, and the clusters' sums depart from it by -80, 210 and -130.
    se = math.sqrt(3 / 2 * (80**2 + 210**2 + 130**2)) / 6
    assert pair(row("growing_stock")) == (15_000, 100 * se)


def test_a_cluster_in_two_strata_carries_their_covariance(inventory, caplog):
    plots = [("a", "x", 100), ("b", "x", 50), ("a", "y", 200), ("b", "y", 150)]
    lines = [f"{n},{stratum},{name},pine,50,{v}" for n, (stratum, name, v) in enumerate(plots)]
    row = inventory("\n".join(["plot,stratum,cluster,species,age,growing_stock", *lines]))
    # Each cluster alone would give 125,000 or 275,000.
    assert pair(row("growing_stock")) == (200_000, 75_000)
    assert "several strata" in caplog.text


def test_dashes_are_no_cluster_and_a_misspelt_column_is_named(inventory, caplog):
    plots = "plot,cluster,stoking\n" + "".join(f"{plot},-,0.7\n" for plot in range(1, 6))
    assert inventory(VOLUMES, plots=plots)("carbon") == inventory(VOLUMES)("carbon")
    assert "not used: stoking" in caplog.text


def test_a_lone_plot_gives_a_total_but_no_error(inventory, caplog):
    row = inventory(VOLUMES.replace("5,b,birch,70,150\n", ""))
    assert row("growing_stock").total == pytest.approx(125_000)
    assert math.isnan(row("carbon").se) and "only one plot" in row("carbon").note
    assert row("growing_stock", species="pine").se == pytest.approx(100_000 / math.sqrt(3))
    assert "rows 3" in caplog.text


def test_districts_as_domains_and_as_strata(inventory):
    trees = "plot,stratum,district,species,age,growing_stock\n" + "".join(
        f"{plot},a,{district},pine,50,{stock}\n"
        for plot, (district, stock) in enumerate([("N", 100), ("N", 200), ("S", 40), ("s", 60)])
    )
    row = inventory(trees, ONE_STRATUM)
    assert pair(row("growing_stock", "N")) == (7500, 100 * np.std([100, 200, 0, 0], ddof=1) / 2)
    row = inventory(trees, "district,stratum,forest_region,area_ha\nN,a,taiga,10\nS,a,taiga,90\n")
    assert pair(row("growing_stock", "N")) == (1500, 500)
    assert pair(row("growing_stock", forest_region="taiga")) == (6000, math.hypot(500, 900))


@pytest.mark.parametrize(
    ("age", "purpose", "group"),
    [
        (40, "", "young"),
        (41, "", "middle_aged"),
        (100, "эксплуатационные", "maturing"),
        (101, "", "mature_and_overmature"),
        (101, "Защитные", "maturing"),
    ],
)
def test_age_groups_follow_felling_age_and_purpose(inventory, age, purpose, group):
    trees = f"plot,stratum,purpose,species,age,growing_stock\n1,a,{purpose},pine,{age},90\n2,a\n"
    row = inventory(trees, ONE_STRATUM)("growing_stock", age_group=group)
    assert row.total == pytest.approx(4500) and "assumption" in row.note


def test_a_users_felling_ages_and_factors_by_age_group(inventory):
    factors = "species,age_group,bcef,root_ratio\n,,1,0\npine,maturing,0.5,0.2\n"
    row = inventory(
        VOLUMES, factors=factors, felling_ages="species,felling_age,class_years\n,51,10"
    )
    assert row("carbon", age_group="maturing").total == pytest.approx(100_000 * 0.5 * 1.2 * 0.5)
    assert row("area", age_group="maturing").note == ""


def test_a_misspelt_species_among_the_factors_is_named(inventory, caplog):
    inventory(VOLUMES, factors="species,bcef,root_ratio\nсонса,0.6,0.2\n,0.7,0.3\n")
    assert "not used: сонса" in caplog.text


def test_an_age_group_may_stand_for_the_age(inventory):
    trees = VOLUMES.replace("age", "age_group").replace(",50,", ",спелые,").replace("70", "young")
    assert inventory(trees)("growing_stock", age_group="young").total == pytest.approx(50_000)
    with pytest.raises(InputError, match="row 5: the age group 'old' is unknown"):
        inventory(trees.replace("young", "old"))


def test_an_uncored_tree_takes_the_age_of_its_species(inventory):
    trees = "plot,species,age,diameter_cm,volume_m3\n1,pine,110,30,1\n1,pine,,30,1\n1,birch,,30,1\n"
    row = inventory(trees, ONE_STRATUM, plots="plot,stratum,age\n1,a,15\n2,a,\n")
    assert row("growing_stock", age_group="mature_and_overmature").total == pytest.approx(2000)
    assert row("growing_stock", age_group="young").total == pytest.approx(1000)
    assert row("area", species="birch").total == pytest.approx(50 / 3)


def test_growth_and_losses_bring_plots_to_one_year(inventory):
    # In ten years the table rises from 100 to 150, so the first plot goes from 80 to 120.
    row = inventory(DATED, ONE_STRATUM, year=2020, growth=GROWTH)
    assert pair(row("growing_stock", age_group="middle_aged")) == (14_000, 2000)
    # The loss of 2015 is a tenth of the stock. The plot of 2020 already shows it.
    losses = "year,volume_m3\n2009,5000\n2015,1400\n2021,5000\n"
    row = inventory(DATED, ONE_STRATUM, year=2020, growth=GROWTH, losses=losses)
    assert pair(row("growing_stock")) == (100 * (108 + 160) / 2, 2000)
    assert row("carbon").total == pytest.approx(13_400 * 0.375)


def test_a_later_plot_is_taken_back_and_given_its_losses(inventory):
    losses = "year,species,volume_m3\n2015,сосна,1000\n"
    row = inventory(DATED, ONE_STRATUM, year=2010, growth=GROWTH, losses=losses)
    assert row("growing_stock").total == pytest.approx(100 * (80 + 120 * 1.1) / 2)


def test_a_loss_after_every_plot_is_taken_whole(inventory):
    level = "species,age,growing_stock\n,10,100\n"
    losses = "year,stratum,volume_m3\n2021,A,1234\n"
    row = inventory(DATED, ONE_STRATUM, year=2022, growth=level, losses=losses)
    assert row("growing_stock").total == pytest.approx(12_000 - 1234)


def test_growth_follows_the_nearest_site_class(inventory):
    growth = "species,site_code,age,growing_stock\n,6,40,100\n,6,50,200\n,10,40,50\n,10,50,55\n"
    row = inventory(DATED, "stratum,area_ha,site_class\na,100,IV\n", year=2020, growth=growth)
    assert row("growing_stock").total == pytest.approx(100 * (88 + 160) / 2)


def test_mixed_years_are_noted(inventory):
    row = inventory(DATED, ONE_STRATUM)("growing_stock")
    assert (row.total, row.year, row.note) == (12_000, None, "volumes are as measured in 2010-2020")


@pytest.mark.parametrize(
    "site", [{"site_code": 7.0, "stocking": 0.7}, {"height": 18.0, "basal_area": 25.0}]
)
def test_carbon_is_that_of_the_maps_models(inventory, site):
    values = ",".join(map(str, site.values()))
    plots = f"plot,{','.join(site)}\n" + "".join(f"{plot},{values}\n" for plot in range(1, 6))
    row = inventory(VOLUMES, factors=None, plots=plots)
    quantities = {name: np.full(2, value) for name, value in site.items()}
    quantities |= {"age": np.array([50.0, 70.0]), "growing_stock": np.array([100.0, 100.0])}
    model = FuelModel()
    loads = Loads(
        model, build_stands(model, {"species": Classes.of(["pine", "birch"])}, quantities)
    )
    assert row("carbon").total == pytest.approx(loads["tree_carbon"] @ [1000, 500])
    roots = row("below_ground_carbon")
    assert roots.total == pytest.approx(loads["roots"] @ [1000 * 0.5, 500 * 0.47])
    shared = loads.shared_errors("tree_carbon")["roots"] @ [1000, 500]
    assert roots.se == pytest.approx(roots.sampling_se + shared)


@pytest.mark.parametrize("updating", [{}, {"year": 2020, "growth": GROWTH}])
def test_trees_give_their_plot_its_height_and_basal_area(inventory, updating):
    stems = ["pine,30,0.75,24", "pine,20,0.25,20", "pine,40,1.5,", "birch,16,0.15,12"]
    lines = [f"1,a,2010,70,{stem}" for stem in stems] + ["2,a"]
    header = "plot,stratum,year,age,species,diameter_cm,volume_m3,height"
    trees = "\n".join([header, *lines])
    derived = inventory(trees, ONE_STRATUM, None, **updating)("carbon")
    # The pines' height, weighted by volume, is 23 m.
    basal_area = math.pi * ((0.15**2 + 0.1**2 + 0.2**2) / 0.05 + 0.08**2 / 0.01)
    plots = f"plot,age,height,basal_area\n1,70,23,{basal_area}\n2\n"
    given = inventory(trees, ONE_STRATUM, None, plots=plots, **updating)("carbon")
    assert derived.total == pytest.approx(given.total)
    lower = inventory(trees, ONE_STRATUM, None, plots=plots.replace(",23,", ",12,"), **updating)
    assert lower("carbon").total > 1.01 * given.total


def test_the_site_comes_from_the_largest_species_with_a_height(inventory):
    trees = "plot,stratum,stocking,species,age,height,growing_stock\n1,a,0.7,pine,70,15,90\n2,a\n"
    mixed = inventory(trees + "1,a,0.7,birch,40,,150\n", ONE_STRATUM, None)
    pure = inventory(trees, ONE_STRATUM, None)
    assert mixed("carbon", species="pine").total == pytest.approx(pure("carbon").total)


def test_a_survey_without_trees(inventory):
    trees = "plot,stratum,species,growing_stock\n1,a,,0\n2,a,pine,0\n"
    for factors in (FACTORS, None):
        assert pair(inventory(trees, ONE_STRATUM, factors)("carbon")) == (0, 0)


def test_russian_tables(inventory):
    trees = VOLUMES.replace(",", ";").replace("pine", "С").replace("birch", "Берёза")
    trees = "Номер ППП;Страта;Порода;Возраст, лет;Запас, м3/га\n" + trees.split("\n", 1)[1]
    row = inventory(trees, "Страта;Площадь, га\na;1 000\nb;500,0\n")
    assert row("carbon").total == pytest.approx(58_885)


TREES = "plot,stratum,tree,species,age,diameter_cm,volume_m3\n1,a,1,pine,50,20,0.3\n"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"strata": "stratum,area_ha\na,1000\n"}, r"row 5 \(plot 4\): stratum 'b' has no area"),
        ({"strata": STRATA.replace("500", "")}, "row 3: area_ha is blank"),
        ({"strata": STRATA.replace("500", "-500")}, "row 3: area_ha is -500"),
        ({"strata": STRATA + "a,7\n"}, "row 4: a duplicate.* row 2"),
        ({"strata": STRATA + "c,7\n"}, "row 4: no plot stands for the 7 ha"),
        ({"strata": "stratum,district,area_ha\na,N,1\na,S,1\nb,S,1"}, "row 2 .* fits several"),
        ({"trees": VOLUMES + "1,a,pine,50,100\n"}, "row 7: a duplicate.* row 2"),
        ({"trees": VOLUMES + "1,b,birch,50,100\n"}, "row 7: plot 1 already has another stratum"),
        ({"trees": VOLUMES + "6,a,pnie,50,100\n"}, "row 7: unknown species 'pnie'"),
        ({"trees": VOLUMES + "6,a,oak,50,100\n"}, "row 7: .* no row for species 'oak'"),
        ({"trees": VOLUMES + "6,a,pine,,100\n"}, "row 7: no age is given"),
        ({"trees": VOLUMES + "6,a,pine,50,\n"}, "row 7: growing_stock is blank"),
        ({"trees": VOLUMES + "6,a,,50,100\n"}, "row 7: species is blank"),
        ({"trees": VOLUMES + ",a,pine,50,100\n"}, "row 7: plot is blank"),
        ({"trees": TREES + "2,b,1,pine,50,20,300\n"}, "row 3: a stem of 20 cm cannot hold 300"),
        ({"trees": TREES + "2,b,1,pine,50,200,0.3\n"}, "row 3: a stem of 200 cm cannot hold"),
        ({"trees": TREES + "1,a,1,pine,50,22,0.3\n2,b\n"}, "row 3: .*same plot and tree"),
        ({"plots": "plot\n1\n2\n3\n4\n"}, "row 6: plot '5' is not in"),
        ({"plots": "plot\n1\n2\n2\n"}, "row 4: a duplicate"),
        ({"factors": None}, r"row 2 \(plot 1\): the models need site_class"),
        ({"plots": "plot,site_code\n1,2\n2,3\n3\n4\n5"}, "name the column site_class"),
        ({"plots": "plot,site_class\n1,II\n2,8\n3\n4\n5"}, "row 3: '8' is no site class"),
        ({"trees": TREES.split("\n")[0], "plots": "plot,stratum\n1,a\n2,b"}, "but no rows"),
        ({"year": 2020}, "row 2: the plot has no year"),
        ({"growth": GROWTH}, "--year"),
    ],
)
def test_bad_input_names_its_row(inventory, tables, message):
    with pytest.raises(InputError, match=message):
        inventory(**{"trees": VOLUMES} | tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"growth": None}, "needs a growth table"),
        ({"growth": GROWTH + ",60,150\n"}, "row 5.* age"),
        ({"losses": "year,volume_m3\n2015,99000\n"}, "row 2: .*exceed"),
        ({"losses": "year,district,volume_m3\n2015,X,9\n"}, "row 2: no plot has trees in"),
    ],
)
def test_bad_updating_tables(inventory, tables, message):
    with pytest.raises(InputError, match=message):
        inventory(DATED, ONE_STRATUM, year=2020, **{"growth": GROWTH} | tables)


def test_a_misspelt_zone_is_refused(inventory):
    strata = "stratum,area_ha,zone,site_class,stocking\na,100,suoth,II,0.7\n"
    with pytest.raises(InputError, match=r"row 2: .*suoth"):
        inventory(DATED, strata, factors=None)


def test_the_command_on_the_samples_adds_up(tmp_path, capsys):
    arguments = ["inventory", str(SAMPLES / "synthetic_trees.csv"), "-o", str(tmp_path)]
    for name in ("plots", "strata", "growth", "losses"):
        arguments += [f"--{name}", str(SAMPLES / f"synthetic_{name}.csv")]
    assert main([*arguments, "--year", "2020"]) == 0
    with (tmp_path / "inventory.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    keys = ("district", "species", "age_group")
    for whole in rows[:5]:
        own = [row for row in rows if row["quantity"] == whole["quantity"]]
        finest = [float(row["total"]) for row in own if all(row[key] != "all" for key in keys)]
        assert sum(finest) == pytest.approx(float(whole["total"]))
    with (SAMPLES / "synthetic_trees.csv").open(encoding="utf-8") as file:
        treed = {row["plot"] for row in csv.DictReader(file)}
    assert f"100 plots ({100 - len(treed)} treeless)" in capsys.readouterr().out
    assert (tmp_path / "inventory.png").read_bytes().startswith(b"\x89PNG")


def test_the_samples_are_those_of_their_script(tmp_path):
    script = ROOT / "workflows" / "regenerate_account_samples.py"
    subprocess.run([sys.executable, script, tmp_path], check=True)
    written = {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text("utf-8") for path in SAMPLES.iterdir()}
