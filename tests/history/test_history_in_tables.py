"""The legacy of events in stand tables and Datasets."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenes import fuelmap

import fuelmap as api
from fuelmap.parameters.table import SHIPPED
from tables import legacy_tables
from validation.legacy import scored_stands

PINE = {"species": "pine", "age": 3, "site_code": 8, "stocking": 0.5, "growing_stock": 0}
FIRE = {"years_since_disturbance": 0, "disturbance": "fire", "earlier_growing_stock": 200}
SEVEN = ["foliage", "fine_branches", "understory", "ground_cover", "snags", "logs", "litter"]


def loads(*rows, **options):
    found = api.fuel_table(pd.DataFrame(list(rows)), **options)
    return found.assign(dead=found.snags + found.logs)


def test_windthrow_keeps_all_the_wood_and_decays_at_the_published_rates():
    earlier = loads(
        {"species": "pine", "growing_stock": 200}, layers=["default", "stem", "branches"]
    )
    standing = (earlier.stem + earlier.branches + earlier.snags)[0]
    other = PINE | FIRE | {"disturbance": "ветровал"}
    found = loads(other, other | {"years_since_disturbance": 10}, PINE)
    assert (found.snags[0], found.logs[0]) == pytest.approx((standing, earlier.logs[0]), 1e-6)
    # Gärtner's 19 years to fall, and Yatskov's 0.007 for pine snags.
    assert found.snags[1] == pytest.approx(standing * np.exp(-10 * (1 / 19 + 0.007)), 1e-3)
    assert found.litter[0] == found.litter[2]


def test_a_felling_leaves_ten_tonnes_and_a_fire_several_times_that():
    found = loads(PINE | FIRE | {"disturbance": "felling"}, PINE | FIRE)
    assert found.dead[0] == pytest.approx(9.5)
    assert 80 < found.dead[1] < 150
    assert found.total_fuel.tolist() == pytest.approx(found[SEVEN].sum(axis=1).tolist())


def test_survivors_are_not_dead_wood():
    stand = PINE | {"age": 90, "growing_stock": 200}
    found = loads(stand, stand | FIRE, stand | FIRE | {"growing_stock": 100}, PINE | FIRE)
    assert found.dead[1] == found.dead[0]
    assert found.dead[2] == pytest.approx((found.dead[0] + found.dead[3]) / 2, 1e-2)


def test_an_unknown_earlier_stand_is_flagged_and_less_certain():
    found = loads(PINE | FIRE, PINE | FIRE | {"earlier_growing_stock": None})
    assert "typical" in found.reason[1] and "typical" not in found.reason[0]
    assert (found.snags_sd / found.snags).diff()[1] > 0.05
    assert (found.total_fuel_p05 < found.total_fuel).all()
    assert (found.total_fuel_p95 > found.total_fuel).all()


def test_a_row_without_trees_has_dead_wood_and_surface_fuel_whatever_its_volume():
    burn = FIRE | {"species": None, "growing_stock": 180, "earlier_species": "larch"}
    (row,) = loads(burn).itertuples()
    assert (row.foliage, row.fine_branches, row.flags & 9) == (0, 0, 8)
    assert row.dead > 80 and row.litter > 0 and row.ground_cover > 0


def test_litter_burns_and_recovers_but_only_once():
    years = [PINE | FIRE | {"years_since_disturbance": t} for t in (0, 20, 200)]
    burn = {"land_use": "fresh_burn"}
    litter = loads(PINE, *years, PINE | burn, years[0] | burn).litter
    assert litter[1] < 0.6 * litter[0] and litter[1] < litter[2] < litter[3]
    assert litter[3] == pytest.approx(litter[0], 0.01)
    assert litter[5] == litter[4]


def test_years_of_events_need_the_year_of_the_row():
    event = PINE | {"disturbance": "fire", "earlier_growing_stock": 200, "year": 2020}
    found = loads(*(event | {"disturbance_year": year} for year in (2015, 2021, 0, 20150)))
    assert found.dead[0] == loads(PINE | FIRE | {"years_since_disturbance": 5}).dead[0]
    assert found.dead[1] == found.dead[2] == 0
    assert np.isnan(found.total_fuel[3]) and "20150" in found.reason[3]
    with pytest.raises(api.InputError, match="column `year`"):
        loads(PINE | {"disturbance_year": 2015})


def test_an_unknown_kind_is_named():
    found = loads(PINE | FIRE, PINE | FIRE | {"disturbance": "meteor"})
    assert np.isnan(found.snags[1]) and "'meteor'" in found.reason[1]
    with pytest.raises(api.InputError, match="'meteor' is none of"):
        loads(*[PINE | FIRE | {"disturbance": "meteor"}] * 2)


def test_young_stands_take_krankinas_level_unless_the_dead_wood_table_is_the_users(tmp_path):
    rows = [
        PINE | {"region": region, "age": age}
        for region, age in (("european_ural", 10), ("far_east", 10), ("far_east", 30), ("", 10))
    ]
    assert loads(*rows).dead.tolist() == pytest.approx([2.9, 22.4, 11.2, 0])
    felled = rows[1] | FIRE | {"disturbance": "felling"}
    assert loads(felled).dead[0] == pytest.approx(9.5)
    assert fuelmap("parameters", tmp_path) == 0
    assert loads(*rows, parameters=tmp_path).dead[1] == pytest.approx(22.4)
    own = "fraction,species,a0,a1,a2,a3,density\nsnags,,-3,0,0,0,1\nlogs,,-3,0,0,0,1\n"
    (tmp_path / "dead_wood.csv").write_text(own, encoding="utf-8")
    assert loads(*rows, parameters=tmp_path).dead.tolist() == [0] * 4


def test_a_dataset_gives_what_a_table_does():
    event = PINE | {"disturbance": "fire", "earlier_growing_stock": 200, "disturbance_year": 2015}
    years = [2010, 2015, 2030]
    maps = api.fuel_dataset(xr.Dataset(event, {"year": years}), layers=["total_fuel", "snags_p95"])
    table = loads(*(event | {"year": year} for year in years))
    for name in maps:
        assert maps[name].to_numpy() == pytest.approx(table[name].to_numpy(), 1e-5)


def test_the_shipped_tables_regenerate(shared, tmp_path):
    legacy_tables.build_tables(shared("data/dead_wood").parents[1], tmp_path)
    for name in ("legacy.csv", "young_dead_wood.csv"):
        assert (tmp_path / name).read_bytes() == (SHIPPED / name).read_bytes()


def test_burned_stands_held_out_by_fire(shared):
    stands = scored_stands(shared("data/dead_wood").parents[1])
    assert stands.predicted.sum() == pytest.approx(stands.dead.sum(), 0.25)
    assert 0.8 <= stands.in_after.mean() <= 0.95


def test_a_burn_written_as_the_species_and_a_kind_without_a_time(caplog):
    found = loads(*(PINE | FIRE | {"species": name} for name in ("Гарь", None)))
    assert found.total_fuel[0] == found.total_fuel[1] > 80
    loads(PINE | {"Вид нарушения": "пожар", "Год пожара": 2015})
    assert "год нарушения" in caplog.text
