from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm
from synthetic_plots import make_plots, true_loads, write_plots

from fuelmap.calibration.calibrate import calibrate
from fuelmap.calibration.cross_validation import assign_folds
from fuelmap.calibration.dead_wood import with_dead_wood_divided
from fuelmap.calibration.plots import read_plots
from fuelmap.calibration.scores import Scorer, bias_percent, median_error_percent, r_squared
from fuelmap.calibration.uncertainty import Errors
from fuelmap.fuel.coefficients import FuelModel


@pytest.fixture(scope="module")
def model():
    return FuelModel()


@pytest.fixture
def as_plots(tmp_path):
    return lambda columns: read_plots(write_plots(tmp_path / "plots.csv", columns))


def test_scores_match_a_hand_calculation():
    observed, predicted = np.array([1.0, 2.0, 6.0]), np.array([2.0, 2.5, 6.0])
    assert r_squared(observed, predicted) == pytest.approx(1 - 1.25 / 14)
    assert bias_percent(observed, predicted) == pytest.approx(100 * 1.5 / 9)
    assert median_error_percent(observed, predicted) == pytest.approx(25)


def test_folds_hold_whole_publications_in_any_order_of_rows():
    names = np.random.default_rng(0).integers(0, 40, 500).astype(str)
    folds = assign_folds(names)
    assert len(set(zip(names, folds, strict=True))) == 40
    assert set(folds) == set(range(10))
    assert (assign_folds(names[::-1]) == folds[::-1]).all()
    assert (assign_folds(names, seed=1) != folds).any()


def test_a_publications_loads_reach_neither_its_predictions_nor_its_intervals(as_plots, model):
    plots = as_plots(make_plots(noise=0.5, fractions=("understory",)))
    own = plots.publication == plots.publication[0]
    spoiled = np.where(own, plots.age, 1) * plots.loads["understory"]
    first, second = (
        calibrate(version, model)[0].validated
        for version in (plots, replace(plots, loads=plots.loads | {"understory": spoiled}))
    )
    np.testing.assert_array_equal(first.predicted[own], second.predicted[own])
    np.testing.assert_array_equal(first.inner[first.fold[0]], second.inner[first.fold[0]])
    assert not np.allclose(first.predicted[~own], second.predicted[~own])


def test_noisy_loads_come_back_unbiased_with_intervals_that_cover(as_plots, model):
    (fitted,) = calibrate(as_plots(make_plots(1000, noise=0.6, publications=5)), model)
    score = next(Scorer(fitted).all_scores())
    assert abs(score.bias_percent) < 2  # A fit to logarithms would be 16 % low.
    assert 87 < score.coverage_percent < 93


@pytest.mark.parametrize("northern_factor", [1.0, 1.6])
def test_a_zone_gets_rows_only_if_it_differs(as_plots, model, northern_factor):
    columns = make_plots(200, noise=0.2, publications=8)
    north = np.arange(200) % 2 == 0
    columns["zone"] = np.where(north, "north", "south")
    columns["foliage"] *= np.where(north, northern_factor, 1)
    (fitted,) = calibrate(as_plots(columns), model)
    zones = {zone for _, zone, _ in fitted.validated.fit.rows}
    assert zones == ({""} if northern_factor == 1 else {"", "north", "south"})


def test_a_thin_species_is_drawn_toward_its_group(as_plots, model):
    columns = make_plots(150, noise=0.4, publications=5)
    fir = np.arange(150) < 5
    columns["species"] = np.where(fir, "fir", "spruce")
    inputs = (columns[name] for name in ("age", "site_code", "stocking", "growing_stock"))
    spruce_like = true_loads(*inputs)["foliage"]
    columns["foliage"][fir] = 2 * spruce_like[fir]
    validated = calibrate(as_plots(columns), model)[0].validated
    factor = validated.fit.predict(validated.plots)[fir].sum() / spruce_like[fir].sum()
    assert 1.2 < factor < 1.9


@pytest.mark.parametrize("count", [60, 2000])
def test_the_spread_is_that_of_skewed_errors(as_plots, count):
    errors = lognorm(0.4, scale=np.exp(-0.08))
    ratios = errors.ppf((np.arange(count) + 0.5) / count)
    found = Errors(as_plots(make_plots(count)), 3 * ratios, np.full(count, 3.0)).uncertainty("pine")
    assert found[:3] == pytest.approx([errors.std(), *errors.ppf([0.05, 0.95])], rel=0.08)


def test_a_pooled_row_counts_the_spread_between_species(as_plots):
    """Four publications of five plots, each predicted 10 t/ha in all. Measured: 5, 5, 10, 20."""
    columns = make_plots(20, publications=4)
    columns["species"] = ["pine", "pine", "spruce", "spruce"] * 5
    errors = Errors(as_plots(columns), np.tile([1.0, 1, 2, 4], 5), np.full(20, 2.0), pooled=True)
    common, between = np.sqrt(25 + 25 + 0 + 100) / 40, 0.5  # Pine is 0.5 of it, spruce 1.5.
    for species in ("pine", "spruce", "oak"):
        assert errors.uncertainty(species).mean_rse == pytest.approx(np.hypot(common, between))


def test_a_pooled_row_is_as_uncertain_as_the_bias_of_its_species(as_plots):
    """Two publications of ten show spruce at four times the prediction: 3, times 2 / (2 + 1)."""
    columns = make_plots(20, publications=10)
    columns["species"] = (["spruce"] * 2 + ["pine"] * 8) * 2
    plots = as_plots(columns)
    errors = Errors(plots, np.where(plots.species == "spruce", 4.0, 1), np.ones(20), pooled=True)
    assert errors.uncertainty("spruce").mean_rse == pytest.approx(2)
    assert errors.uncertainty("pine").mean_rse == pytest.approx(np.sqrt(72 / 400 + 0.2 * 9))


def test_a_sum_of_snags_and_logs_is_divided_as_on_the_other_plots(as_plots):
    columns = make_plots(8, fractions=())
    columns["snags"] = [1, 1, 1, 1, 1, None, 2, None]
    columns["logs"] = [3, 3, 3, 3, 3, None, None, None]
    columns["Snags & logs"] = [99, None, None, None, None, 20, 8, None]
    loads = with_dead_wood_divided(as_plots(columns)).loads
    np.testing.assert_allclose(loads["snags"], [1, 1, 1, 1, 1, 5, 2, np.nan])
    np.testing.assert_allclose(loads["logs"], [3, 3, 3, 3, 3, 15, 6, np.nan])


def test_a_sum_that_nothing_can_divide_is_left_with_a_warning(as_plots, caplog):
    plots = as_plots(make_plots(8, fractions=()) | {"Snags & logs": [5] * 8})
    assert np.isnan(with_dead_wood_divided(plots).loads["logs"]).all()
    assert "not used on 8 plots" in caplog.text
