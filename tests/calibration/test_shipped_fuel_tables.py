import csv
import math
from itertools import product

import numpy as np
import pytest

from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.calibration.scores import Scorer
from fuelmap.core.classes import Classes
from fuelmap.core.names import REGIONS, SPECIES, ZONES
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands
from fuelmap.parameters.table import SHIPPED
from tables.fuel_tables import PLOT_DATABASE, build_tables

PLACES = list(product(("", *ZONES), ("", *REGIONS)))
TABLES = [f"{spec.name}.csv" for spec in specs.FUEL_TABLES]


def cells(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def alike(new, old):
    try:
        return math.isclose(float(new), float(old), rel_tol=5e-3, abs_tol=1e-5)
    except ValueError:
        return new == old


def loads_on_grid(species, places, ages, site_codes, stockings):
    """Every combination, at 1 m3/ha, so that loads of wood are in t/m3."""
    place, age, site_code, stocking = (
        axis.ravel() for axis in np.meshgrid(range(len(places)), ages, site_codes, stockings)
    )
    zones, regions = zip(*places, strict=True)
    classes = {
        "species": Classes.constant(species, place.size),
        "zone": Classes(place.astype(np.int32), zones),
        "region": Classes(place.astype(np.int32), regions),
    }
    inputs = {"age": age, "site_code": site_code, "stocking": stocking}
    model = FuelModel()
    stands = build_stands(model, classes, inputs | {"growing_stock": np.ones(age.size)})
    stands.known_history = np.ones(age.size)  # The level of young stands is no ratio.
    return Loads(model, stands)


def assert_within(loads, bounds):
    for layer, (least, most) in bounds.items():
        assert least < loads[layer].min() <= loads[layer].max() < most, layer


@pytest.mark.parametrize("species", SPECIES)
def test_no_valid_input_gives_an_absurd_value(species):
    ages = [0, 5, 10, 20, 40, 80, 120, 160, 220, 300, 900]
    loads = loads_on_grid(species, PLACES, ages, range(1, 14), [0, 0.2, 0.5, 1, 1.5, 2])
    # Seedlings on the poorest sites do carry near a tonne of crown for each m3 of stem.
    bounds = {"foliage": (0.002, 0.95), "branches": (0.01, 0.85), "roots": (0.03, 0.95)}
    bounds |= {"stem": (0.25, 0.8), "snags": (0.02, 0.1), "logs": (0.002, 0.25)}
    assert_within(loads, bounds | {"understory": (0.5, 10), "ground_cover": (0.01, 15)})
    assert_within(loads, {"litter_carbon": (1, 36)})  # The top of the map of Chernova 2021.
    for layer in ("foliage", "fine_branches", "understory", "logs", "litter", "total_fuel"):
        assert (loads[f"{layer}_p05"] >= 0).all()
        assert (loads[f"{layer}_p05"] < loads[layer]).all()
        assert (loads[f"{layer}_p95"] > loads[layer]).all()


@pytest.mark.parametrize("species", [name for name in SPECIES if name != "dwarf_pine"])
def test_grown_stands_stay_in_the_usual_range(species):
    loads = loads_on_grid(species, PLACES[:1], [50, 80, 150, 400], range(5, 11), [0.5, 0.8, 1])
    assert_within(loads, {"foliage": (0.003, 0.15), "branches": (0.02, 0.3)})
    assert_within(loads, {"roots": (0.05, 0.45), "tree_carbon": (0.2, 0.75)})


def test_stone_birch_is_nearer_its_published_carbon_than_birch_is():
    """Zamolodchikov 2013, Table 2: middle-aged 0.541 +- 0.066, mature 0.636 +- 0.178 t C/m3."""
    own, birch = (
        loads_on_grid(name, PLACES[:1], [60, 130], [9], [0.7])["tree_carbon"] - [0.541, 0.636]
        for name in ("stone_birch", "birch")
    )
    assert (abs(own) < 0.75 * abs(birch)).all()
    assert (abs(own) < 1.96 * np.array([0.066, 0.178])).all()


def test_logs_follow_the_published_patterns():
    """Krankina's west is 4.9 t/ha to the east's 12.7. Table 3 has 0.114 for pine, 0.033 for oak."""
    places = [("", "european_ural"), ("", "east_siberia")]
    pine, oak = (loads_on_grid(name, places, [60], [8], [0.7]) for name in ("pine", "oak"))
    assert oak["logs"][0] / oak["logs"][1] == pytest.approx(4.9 / 12.7, rel=0.03)
    assert pine["logs"][0] / oak["logs"][0] == pytest.approx(0.114 / 0.033, rel=0.15)


def test_the_interval_of_logs_is_of_the_size_that_plots_show():
    """A mature European pine stand of 400 m3/ha; the largest load on any plot is 74 t/ha."""
    loads = loads_on_grid("pine", [("", "european_ural")], [110], [7], [0.8])
    assert 30 < 400 * loads["logs_p95"][0] < 74


def test_the_north_has_more_ground_cover_on_the_same_site():
    north, south = loads_on_grid("spruce", [("north", ""), ("south", "")], [120], [11], [0.6])[
        "ground_cover"
    ]
    assert north > 2 * south
    assert north == pytest.approx(9.2, rel=0.25)  # The mean of the northern plots.


def test_every_soil_has_a_believable_litter_everywhere():
    rows = cells(SHIPPED / "litter_soil.csv")[1:]
    assert [int(row[0]) for row in rows] == list(range(1, 309))
    one_of_each_kind = {tuple(row[1:5]): row[0] for row in rows}.values()
    keys = list(product(SPECIES, PLACES, one_of_each_kind))
    species, places, soils = zip(*keys, strict=True)
    names = zip(("zone", "region"), zip(*places, strict=True), strict=True)
    classes = {"species": species, "soil": soils, **dict(names)}
    model = FuelModel()
    stands = build_stands(model, {name: Classes.of(of) for name, of in classes.items()}, {})
    assert_within(Loads(model, stands), {"litter_carbon": (1, 36)})


@pytest.mark.parametrize("name", TABLES)
def test_each_row_says_where_it_came_from(name):
    header, *rows = cells(SHIPPED / name)
    assert header[-2:] == ["basis", "source"]
    assert all(row[-2] in ("published", "fitted", "assumption") and row[-1] for row in rows)


@pytest.fixture(scope="module")
def regenerated(shared, tmp_path_factory):
    for source in (PLOT_DATABASE, "data/soil_register", "reference"):
        shared(source)
    folder = tmp_path_factory.mktemp("tables")
    return folder, {fitted.fraction: Scorer(fitted) for fitted in build_tables(shared(), folder)}


def test_the_shipped_tables_are_what_their_sources_give(regenerated):
    for name in TABLES:
        for new, old in zip(cells(regenerated[0] / name), cells(SHIPPED / name), strict=True):
            assert all(alike(*pair) for pair in zip(new, old, strict=True)), (name, new, old)


def test_the_real_plots_are_predicted_from_other_publications(regenerated):
    scorers = regenerated[1]
    for fraction, least in (("foliage", 0.36), ("branches", 0.50)):
        score = scorers[fraction].score("main", MAIN_SPECIES)
        assert score.r2 >= least
        assert abs(score.bias_percent) <= 3
    assert "stumps" not in scorers
    for scorer in scorers.values():
        score = scorer.score("all", SPECIES)
        assert score.r2 >= score.pooled_r2 - 1e-6, score
        assert score.n_plots <= 100 or 85 <= score.coverage_percent <= 95, score
