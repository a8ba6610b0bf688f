"""The models for stands that lack some of the paper's inputs."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenes import SPECIES_CODES, fuelmap, random_forest, read_layer, read_rows, run, write_config

from fuelmap import InputError, fuel_dataset, fuel_table
from fuelmap.core.layers import LOADS
from fuelmap.core.names import FOREST_TYPES, SPECIES
from fuelmap.fuel.attributes import model_for
from fuelmap.parameters.table import SHIPPED

PINE = {"species": "pine", "age": 80, "site_code": 7, "stocking": 0.7, "growing_stock": 250}
NO_STAND = dict.fromkeys(("age", "site_code", "stocking", "growing_stock"))
TYPE_CODES = dict(enumerate(FOREST_TYPES, start=1))
HEADER = "fraction,species,model,b0,b1,b2,b3,b4,b5,b6,age_max,cv,p05_ratio,p95_ratio,mean_rse"


def loads(*rows, **options):
    return fuel_table(pd.DataFrame(rows), **options)


def write_family(folder, *rows):
    (folder / "family.csv").write_text("\n".join([HEADER, *rows]), encoding="utf-8")
    return folder


def open_inputs(folder, **others):
    random = np.random.default_rng(0)
    arrays = {
        "forest_type": random.integers(0, 6, (8, 8), np.uint8),
        "biomass": random.uniform(5, 200, (8, 8)).astype(np.float32),
    }
    write_config(folder, arrays)
    types = {"path": "forest_type.tif", "classes": {0: None, **TYPE_CODES}}
    return arrays, NO_STAND | arrays | {"forest_type": types} | others


@pytest.mark.parametrize(
    ("inputs", "model"),
    [
        ("species growing_stock age site_class stocking", "paper"),
        ("species_volume.pine age height basal_area", "paper"),
        ("species_volume.pine", "growing_stock"),
        ("species growing_stock age height", "growing_stock+age+height"),
        ("species growing_stock site_code height", "growing_stock+height"),
        ("species biomass age height basal_area", "biomass+age+height+stocking"),
        ("forest_type biomass height basal_area", "biomass+height"),
        (
            "forest_type growing_stock age site_code stocking",
            "growing_stock+age+site_code+stocking",
        ),
    ],
)
def test_the_inputs_choose_the_model(inputs, model):
    assert model_for(inputs.split()) == model


def test_the_equation_by_hand(tmp_path):
    write_family(
        tmp_path, "foliage,pine,growing_stock+age,0.04,-0.5,-1,0,0,0,0.1,200,0.5,0.4,2,0.1"
    )
    stand = {"species": "pine", "growing_stock": 400}
    found = loads(
        stand | {"age": 100}, stand | {"age": 500}, parameters=tmp_path, layers=["foliage"]
    )
    # 400 * 0.04 * 4^(-0.5 + 0.1 ln 4) * 2^-1; the second stand is held to 200 years.
    assert found.foliage.tolist() == pytest.approx([4.84757, 2.42378], rel=1e-5)
    assert found.foliage_p95[0] == pytest.approx(2 * 4.84757, rel=1e-5)
    assert found["flags"].tolist() == [0, 2]


def test_a_forest_type_is_its_regions_mix_by_hand(tmp_path):
    write_family(
        tmp_path,
        "foliage,pine,biomass,0.05,0,0,0,0,0,0,,0.4,0.5,1.7,0",
        "foliage,spruce,biomass,0.15,0,0,0,0,0,0,,0.4,0.5,1.7,0",
        "growing_stock,,biomass,2,0,0,0,0,0,0,,0.1,0.8,1.2,0",
    )
    (tmp_path / "forest_types.csv").write_text(
        "forest_type,region,species,share\nevergreen_needle,,pine,1\n"
        "evergreen_needle,far_east,pine,30\nevergreen_needle,far_east,spruce,30\n",
        encoding="utf-8",
    )
    stand = {"forest_type": "evergreen_needle", "biomass": 100}
    rows = [stand | {"region": region} for region in ("west_siberia", "far_east")]
    found = loads(*rows, parameters=tmp_path, layers=["foliage", "foliage_bcef"])
    assert found.foliage.tolist() == pytest.approx([5, 10])
    assert found.foliage_bcef.tolist() == pytest.approx([0.025, 0.05])
    # Half the stands have 5 ± 2 t/ha and half 15 ± 6: the variance is 20 + 25.
    assert found.foliage_sd.tolist() == pytest.approx([2, 45**0.5])


@pytest.mark.parametrize("trees", [{"species": SPECIES}, {"forest_type": FOREST_TYPES}])
@pytest.mark.parametrize("stock", ["growing_stock", "biomass"])
def test_every_layer_is_made_and_believable_whatever_is_known(trees, stock):
    random, count = np.random.default_rng(0), 300
    attributes = {"age": (0, 400), "height": (0, 40), "site_code": (4, 12), "stocking": (0.1, 1.5)}
    frame = pd.DataFrame({name: random.uniform(*ends, count) for name, ends in attributes.items()})
    frame = frame.mask(random.random(frame.shape) < 0.5)
    frame[stock] = random.uniform(-20, 400, count).clip(0)
    frame = frame.assign(**{name: random.choice(own, count) for name, own in trees.items()})
    found = fuel_table(frame.assign(region="far_east"), layers=LOADS, fill_gaps=True)
    for name in LOADS:
        low, value, high, sd = (found[name + own] for own in ("_p05", "", "_p95", "_sd"))
        assert ((low >= 0) & (low <= value) & (value <= high) & (sd >= 0)).all(), name
    assert found.foliage.max() < 100 and found.total_fuel.between(3, 300).all()
    assert (found.foliage[frame[stock] == 0] == 0).all()
    if stock == "biomass":
        np.testing.assert_allclose(found.stem + found.branches, frame.biomass)


def test_known_biomass_adds_no_error_to_tree_carbon():
    row = loads(
        {"species": "pine", "biomass": 100}, layers=["tree_carbon", "foliage", "roots"]
    ).iloc[0]
    assert row.tree_carbon == pytest.approx(0.5 * (100 + row.foliage + row.roots))
    assert 0.5 * row.roots_sd < row.tree_carbon_sd < 0.5 * (row.foliage_sd + row.roots_sd)


@pytest.mark.parametrize("region", ["", "east_siberia"])
def test_mixed_and_unknown_are_the_least_certain(region):
    rows = [{"forest_type": name, "biomass": 100, "region": region} for name in FOREST_TYPES]
    found = loads(*rows, layers=["foliage", "branches", "litter"]).set_index("forest_type")
    for name in ("foliage", "branches", "litter"):
        width = (found[f"{name}_p95"] - found[f"{name}_p05"]) / found[name]
        assert width[["mixed", "unknown"]].min() > width.drop(["mixed", "unknown"]).max()


def test_maps_tables_and_datasets_agree_and_name_their_model(tmp_path, capsys):
    arrays, inputs = open_inputs(tmp_path, biomass_sd=20, region={"value": "east_siberia"})
    layers = ["foliage", "total_fuel", "total_fuel_p95", "tree_carbon"]
    config = write_config(tmp_path, inputs, layers=layers)
    output, constants = run(config), {"biomass_sd": 20, "region": "east_siberia"}
    frame = pd.DataFrame({name: own.ravel() for name, own in arrays.items()})
    table = fuel_table(
        frame.assign(forest_type=frame.forest_type.map(TYPE_CODES), **constants), layers=layers
    )
    stands = xr.Dataset({name: (("y", "x"), own) for name, own in arrays.items()} | constants)
    dataset = fuel_dataset(stands, layers=layers, classes={"forest_type": {0: None, **TYPE_CODES}})
    for name in layers:
        mapped = read_layer(output, name)
        assert (np.isfinite(mapped) == (arrays["forest_type"] > 0)).all()
        np.testing.assert_allclose(table[name], mapped.ravel(), rtol=1e-5)
        np.testing.assert_allclose(dataset[name], mapped, rtol=1e-5)
    model = json.loads((output / "manifest.json").read_text(encoding="utf-8"))["model"]
    assert (model["name"], model["stand"], model["inputs"]) == (
        "family",
        "forest_type",
        ["biomass"],
    )
    (row,) = read_rows(
        SHIPPED / "model_skill.csv", stand="forest_type", model="biomass", fraction="foliage"
    )
    assert model["skill"][0]["r2"] == float(row["r2"])
    assert fuelmap("check", config) == 0
    assert f"foliage: R2 {float(row['r2']):.2f}" in capsys.readouterr().out


def test_a_gap_is_nodata_unless_it_is_to_be_filled(tmp_path):
    inputs = random_forest((1, 4)) | {"species": np.ones((1, 4), np.uint8)}
    inputs["stocking"][0, 1] = inputs["growing_stock"][0, 3] = np.nan
    inputs["age"] = np.array([[80, 80, np.nan, 80]], np.float32)
    plain = read_layer(run(write_config(tmp_path, inputs)), "total_fuel")[0]
    output = run(write_config(tmp_path, inputs, fill_gaps=True))
    filled = read_layer(output, "total_fuel")[0]
    assert np.isnan(plain).tolist() == [False, True, True, True]
    assert filled[0] == plain[0] and np.isnan(filled[3])
    assert (read_layer(output, "flags")[0].astype(int) & 5).tolist() == [0, 4, 4, 1]
    for pixel, lacking in ((1, "stocking"), (2, "age")):
        stand = {name: own[0, pixel] for name, own in inputs.items() if name != lacking}
        alone = loads(stand | {"species": SPECIES_CODES[1]})
        assert filled[pixel] == pytest.approx(alone.total_fuel[0], rel=1e-6)


def test_the_stands_command_fills_gaps_on_request(tmp_path):
    stand = {"forest_type": "mixed", "biomass": 90}
    pd.DataFrame([stand | {"age": 60}, stand]).to_csv(tmp_path / "in.csv", index=False)
    found = []
    for options in ((), ("--fill-gaps",)):
        assert fuelmap("stands", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *options) == 0
        found.append(read_rows(tmp_path / "out.csv")[1])
    assert (found[0]["foliage"], found[0]["reason"]) == ("", "age is missing")
    assert float(found[1]["foliage"]) == pytest.approx(loads(stand).foliage[0])
    assert found[1]["flags"] == "4"


def test_a_row_takes_a_forest_type_or_biomass_only_where_it_has_nothing_better():
    spare = {"forest_type": "broadleaf", "biomass": 50}
    lacking = [PINE | spare | {name: None} for name in ("species", "growing_stock")]
    found = loads(PINE | spare, *lacking, PINE | {"species": "Итого"})
    assert found.foliage[0] == loads(PINE).foliage[0]
    for row, (name, other) in enumerate(
        [("species", "forest_type"), ("growing_stock", "biomass")], 1
    ):
        alone = {key: value for key, value in PINE.items() if key != name} | {other: spare[other]}
        assert found.foliage[row] == loads(alone).foliage[0]
    assert np.isnan(found.litter[3]) and found.reason[3] == "a row of totals"


def test_an_own_tree_table_that_goes_unused_is_named(tmp_path, capsys):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "tree.csv").write_text(
        "fraction,species,a0,a1,a2,a3,a4,a5\n,,0,-1,0,0,0,0\n", encoding="utf-8"
    )
    inputs = {"species": np.ones((2, 2), np.uint8)}
    output = run(write_config(tmp_path, inputs, parameters="own"))
    assert "is not used" not in capsys.readouterr().err
    assert json.loads((output / "manifest.json").read_bytes())["model"]["skill"] == []
    run(write_config(tmp_path, inputs | {"stocking": None}, parameters="own"))
    assert "tree.csv is not used for branches, foliage" in capsys.readouterr().err


def test_own_dead_wood_without_terms_serves_every_model(tmp_path, caplog):
    (tmp_path / "dead_wood.csv").write_text(
        "fraction,species,a0,a1,a2,a3,density\nsnags,pine,0,0,0,0,0.2\nsnags,birch,0,0,0,0,0.2\n"
        "stumps,pine,0,0,0,0,0.1\n",
        encoding="utf-8",
    )
    rows = [{"species": name, "growing_stock": 100} for name in ("pine", "birch")]
    assert loads(*rows, parameters=tmp_path, layers=["snags"]).snags.tolist() == pytest.approx(
        [15, 10]
    )
    assert "has stumps rows for some species, but none for birch" in caplog.text
    assert "dead_branches rows" not in caplog.text and "is not used" not in caplog.text


@pytest.mark.parametrize(
    ("inputs", "settings", "message"),
    [
        ({"forest_type": {"path": "forest_type.tif"}}, {}, "a `legend`: cgls_lc100"),
        ({"species": {"value": "pine"}}, {}, "`species` or `forest_type`, not both"),
        ({"growing_stock_sd": 30}, {}, "needs `growing_stock`, since it has `growing_stock_sd`"),
        ({"biomass": None}, {}, "needs `growing_stock` or `biomass`"),
        ({"age": 60}, {"register_tables": True}, "`register_tables` needs `species`"),
    ],
)
def test_what_cannot_be_mapped_is_refused(tmp_path, capsys, inputs, settings, message):
    config = write_config(tmp_path, open_inputs(tmp_path)[1] | inputs, **settings)
    assert fuelmap("run", config) == 2
    assert message in capsys.readouterr().err


def test_a_column_of_other_forest_types_is_refused():
    with pytest.raises(InputError, match="'bilberry' is none of evergreen_needle"):
        loads(*[{"forest_type": "bilberry", "biomass": 90}] * 2)
