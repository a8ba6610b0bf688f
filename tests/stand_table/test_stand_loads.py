"""The models on a frame of stands."""

import numpy as np
import pandas as pd
import pytest
from scenes import SPECIES_CODES, random_forest, read_layer, run, write_config

from fuelmap.core.composition import leading_species
from fuelmap.core.errors import InputError
from fuelmap.stand_table import added_columns
from fuelmap.stand_table.added_columns import layer_columns, stand_loads

PINE = {"species": "pine", "age": 80, "site_class": "II", "stocking": 0.7, "growing_stock": 250}


def stands(*changes):
    return pd.DataFrame([PINE | change for change in changes])


@pytest.mark.parametrize("derived", [False, True])
def test_values_equal_the_maps(tmp_path, derived):
    inputs, random = random_forest((12, 12)), np.random.default_rng(1)
    if derived:
        inputs |= {"site_code": None, "stocking": None}
        inputs["height"], inputs["basal_area"] = random.uniform(5, 30, (2, 12, 12))
    constants = {"zone": "middle", "region": "west_siberia", "soil": 36}
    layers = layer_columns(["default", "tree_carbon", "foliage_bcef"])
    sources = inputs | {name: {"value": value} for name, value in constants.items()}
    output = run(write_config(tmp_path, sources, layers=[*layers, "flags"]))
    frame = pd.DataFrame({name: own.ravel() for name, own in inputs.items() if own is not None})
    frame = frame.assign(species=frame.species.map(SPECIES_CODES), **constants)
    result, forest = stand_loads(frame, layers=layers), frame.species.notna()
    assert result.total_fuel_p95[forest].notna().all()
    for name in layers:
        mapped = read_layer(output, name).ravel()
        np.testing.assert_allclose(result[name], mapped, rtol=1e-5, atol=1e-6, err_msg=name)
    assert (result["flags"][forest] == read_layer(output, "flags").ravel()[forest]).all()


def test_own_table_by_hand_gets_no_invented_uncertainty(tmp_path, caplog):
    (tmp_path / "tree.csv").write_text(
        "fraction,species,zone,region,a0,a1,a2,a3,a4,a5\nfoliage,,,,0,-1,0,0,0,0\n"
    )
    row = stand_loads(stands({"age": 49}), tmp_path, ["foliage", "litter"]).iloc[0]
    assert row.foliage == pytest.approx(250 / 50)  # logistic(-ln 49) is 1/50.
    assert row[["foliage_sd", "foliage_p05", "foliage_p95"]].isna().all()
    assert row.litter_p05 < row.litter < row.litter_p95
    assert "tree.csv gives no uncertainty" in caplog.text


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"age": None}, "age is missing"),
        ({"age": -5}, "age '-5' is not a number from 0 to 900"),
        ({"age": "old"}, "age 'old' is not a number"),
        ({"stocking": 7}, "stocking '7' is not a number from 0 to 2"),
        ({"growing_stock": np.inf}, "growing_stock 'inf' is not a number"),
        ({"site_class": "VII"}, "site_class 'VII' is not a class"),
        ({"site_code": 9}, "site_code and site_class disagree"),
        ({"species": "baobab"}, "species 'baobab' has no row"),
        ({"species": None}, "no species"),
        ({"zone": "moon"}, "zone 'moon' has no row"),
    ],
)
def test_a_row_that_cannot_be_computed_is_kept_with_its_reason(change, reason):
    result = stand_loads(stands({}, change, {}))
    assert np.isnan(result.foliage[1]) and np.isnan(result.total_fuel[1])
    assert reason in result.reason[1] and result["flags"][1] & 1
    assert result.foliage[0] == result.foliage[2] == stand_loads(stands({})).foliage[0]


def test_what_needs_no_age_is_still_given_and_no_volume_is_no_load():
    result = stand_loads(stands({}, {"age": None}, {"growing_stock": 0}))
    assert result.litter[1] == result.litter[0]
    assert result.foliage[2] == result.foliage_p95[2] == 0


def test_a_row_derives_only_what_it_does_not_give():
    given = stand_loads(stands({"height": 9}, {"height": 9, "site_class": None}))
    derived = stand_loads(stands({"height": 9}).drop(columns="site_class"))
    assert given.foliage[0] == stand_loads(stands({})).foliage[0]
    assert given.foliage[1] == derived.foliage[0] != given.foliage[0]
    assert "site class derived from height" in given.reason[1]


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("stocking", [70, 80, 60], "per cent"),
        ("stocking", [7, 8, 1], "tenths"),
        ("site_class", [6, 7, 8], "`site_code` was probably meant"),
        ("site_code", [1, 2, 3], "`site_class` was probably meant"),
        ("age", ["80 лет", "60 лет", "70 лет"], "Remove any unit"),
        ("region", ["Тверская", "Тверская", "Московская"], "no parameter table has a region"),
    ],
)
def test_a_column_that_is_wrong_as_a_whole_is_refused(column, values, message):
    with pytest.raises(InputError, match=message):
        stand_loads(stands(*({column: value} for value in values)))


def test_the_frame_keeps_its_index_types_and_columns_and_is_not_changed():
    frame = stands({"litter": 3.5}, {"age": None}).set_axis(["b", "b"])
    frame = frame.astype({"species": "category", "age": "Int64", "stocking": "float32"})
    before = frame.copy()
    result = stand_loads(frame, layers="litter, foliage")
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(result[frame.columns], before)
    assert result.foliage.iloc[0] == stand_loads(stands({})).foliage[0]
    assert list(result.columns[6:9]) == ["litter_fuelmap", "litter_sd", "litter_p05"]


def test_order_and_batches_change_nothing(monkeypatch):
    frame = pd.DataFrame({name: own.ravel() for name, own in random_forest((9, 9)).items()})
    frame["species"] = frame.species.map({0: "baobab", **SPECIES_CODES})
    whole = stand_loads(frame)
    monkeypatch.setattr(added_columns, "_BATCH", 7)
    pd.testing.assert_frame_equal(
        stand_loads(frame.sample(frac=1, random_state=0)).sort_index(), whole
    )


def test_missing_columns_and_unknown_layers_are_named():
    with pytest.raises(InputError, match="no column growing_stock"):
        stand_loads(stands({}).drop(columns=["growing_stock"]))
    with pytest.raises(InputError, match="Did you mean 'foliage'"):
        stand_loads(stands({}), layers=["folage"])


@pytest.mark.parametrize(
    ("formula", "leaders"),
    [
        ("7С3Б", ["pine"]),
        ("3Е7Б+Ос", ["birch"]),
        ("3Е(140)3Е(80)4Б", ["spruce"]),
        ("5Ос 5Б", ["aspen", "birch"]),
        ("10С ед.Б", ["pine"]),
        ("7С2Б", []),
        ("pine", []),
    ],
)
def test_composition(formula, leaders):
    assert leading_species(formula) == leaders
