"""The inputs' own standard deviations, against Monte Carlo."""

import numpy as np
import pandas as pd
import pytest
from scenes import read_row, run, write_config
from scipy import optimize, stats

from fuelmap import fuel_table
from fuelmap.core.classes import Classes
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands

DRAWS = 20_000
MODEL = FuelModel()
STANDS = [
    ("evergreen_needle", {"biomass": 90.0}, {"biomass": 45.0}),
    ("birch", {"biomass": 25.0, "age": 30.0}, {"biomass": 20.0, "age": 12.0}),
    (
        "spruce",
        {"growing_stock": 250.0, "age": 70.0, "height": 20.0, "basal_area": 25.0},
        {"growing_stock": 75.0, "age": 20.0},
    ),
]


def evaluate(trees, quantities):
    arrays = np.broadcast_arrays(*map(np.atleast_1d, quantities.values()))
    species = {"species": Classes.constant(trees, arrays[0].size)}
    return Loads(MODEL, build_stands(MODEL, species, dict(zip(quantities, arrays, strict=True))))


def normal_scores(seed):
    """Evenly spread and shuffled, so that few draws give exact tails."""
    return np.random.default_rng(seed).permutation(stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS))


def draw(median, sd, seed):
    sigma = optimize.brentq(lambda s: stats.lognorm.std(s, scale=median) - sd, 1e-6, 3)
    return median * np.exp(sigma * normal_scores(seed))


@pytest.mark.parametrize(("trees", "stand", "errors"), STANDS)
def test_the_spread_is_that_of_monte_carlo(trees, stand, errors):
    drawn = {name: draw(stand[name], sd, seed) for seed, (name, sd) in enumerate(errors.items())}
    simulated, alone = evaluate(trees, stand | drawn), evaluate(trees, stand)
    found = evaluate(trees, stand | {f"{name}_sd": sd for name, sd in errors.items()})
    for name in ("foliage", "branches", "coarse_branches", "stem", "tree_carbon", "total_fuel"):
        value, sd, low, high = (simulated[name + own] for own in ("", "_sd", "_p05", "_p95"))
        assert found[name] == alone[name]
        assert found[f"{name}_sd"] == pytest.approx(np.sqrt(value.var() + np.mean(sd**2)), rel=0.05)
        assert found[f"{name}_p95"] > alone[f"{name}_p95"]
        if name != "coarse_branches" and low.all():
            # The model's own error: a lognormal half on each side, through its two percentiles.
            median, z = value / np.hypot(1, sd / value), normal_scores(9) / 1.645
            loads = median * (np.where(z < 0, low, high) / median) ** np.abs(z)
            ends = [found[f"{name}_p05"][0], found[f"{name}_p95"][0]]
            assert ends == pytest.approx(np.percentile(loads, [5, 95]), rel=0.1), name


def test_no_error_changes_nothing_and_an_unknown_one_is_flagged():
    stands = pd.DataFrame({"forest_type": "mixed", "biomass": [80, 80, 0]})
    plain, found = fuel_table(stands), fuel_table(stands.assign(biomass_sd=[0, None, 15]))
    layers = plain.columns[2:-2]
    pd.testing.assert_frame_equal(found[layers][:2], plain[layers][:2])
    assert found["flags"][:2].tolist() == [0, 4]
    assert found.foliage[2] == found.foliage_p05[2] == 0 < found.foliage_p95[2]
    assert found.litter_sd[2] == pytest.approx(plain.litter_sd[2])


def test_totals_give_the_inputs_error_as_if_every_pixel_shared_it(tmp_path):
    inputs, rows = {"species": np.ones((2, 2), np.uint8)}, []
    for errors in ({}, {"growing_stock_sd": 50}):
        output = run(write_config(tmp_path, inputs | errors))
        rows.append(read_row(output / "summary.csv", layer="foliage", species="all"))
    assert rows[0]["total_input_se_t"] == "" and rows[0]["total_se_t"] == rows[1]["total_se_t"]
    # In the paper's form, foliage is proportional to the 250 m3/ha.
    assert float(rows[1]["total_input_se_t"]) == pytest.approx(float(rows[1]["total_t"]) * 50 / 250)
