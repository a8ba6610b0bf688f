"""The split of branches at 1 cm, and its error."""

import numpy as np
import pytest

from fuelmap.calibration.plots import read_plots
from fuelmap.fuel import branches
from tables.fuel_tables import PLOT_DATABASE

TWELVE, EXACT = np.array([12.0]), np.zeros(1)


def test_the_split_has_an_error_where_all_branches_have_none():
    """0.8125 * sqrt(0.1 / 0.9) * 0.8 / sqrt(1.64) = 0.1692 of 12 t/ha; over root 55 for a total."""
    for coarse in (False, True):
        assert branches.split_sd(TWELVE, EXACT, coarse) == pytest.approx(2.030, abs=1e-3)
        assert branches.split_shared_error(TWELVE, EXACT, coarse) == pytest.approx(0.2738, abs=1e-4)


def test_an_error_of_that_size_gives_the_papers_r_squared():
    random = np.random.default_rng(0)
    whole = random.gamma(1 / 0.8**2, 12 * 0.8**2, 200_000)
    coarse = 0.8125 * whole - 2.4323 + whole * random.normal(0, branches.SHARE_SD, whole.size)
    assert np.corrcoef(whole, coarse)[0, 1] ** 2 == pytest.approx(0.9, abs=0.003)


@pytest.mark.parametrize("coarse", [False, True])
def test_both_errors_together_match_a_simulation(coarse):
    random, sigma = np.random.default_rng(1), np.sqrt(np.log(1.25))
    whole = 12 * random.lognormal(-(sigma**2) / 2, sigma, 400_000)
    thick = np.maximum(0.8125 * whole - 2.4323, 0) + whole * random.normal(0, 0.1692, whole.size)
    expected = (thick if coarse else whole - thick).std()
    assert branches.split_sd(TWELVE, np.array([0.5]), coarse) == pytest.approx(expected, rel=0.01)


def test_the_percentiles_of_the_split_alone_stay_within_the_whole():
    whole = np.array([0.0, 1, 3, 12, 80])
    for coarse in (False, True):
        part = branches.split(whole, coarse)
        below, above = (branches.split_deviation(whole, whole**0, coarse, up) for up in (0, 1))
        assert (below <= part).all()
        assert (part + above <= whole + 1e-12).all()
    # Fine branches are 4.682 t/ha with a cv of 0.4336: lognormal, with a sigma of 0.4151.
    above = branches.split_deviation(TWELVE, np.ones(1), coarse=False, upper=True)
    assert above == pytest.approx(4.682 * (np.exp(1.645 * 0.4151 - 0.4151**2 / 2) - 1), abs=0.01)


def test_the_assumed_spread_of_branches_is_that_of_the_plots(shared):
    measured = read_plots(shared(PLOT_DATABASE)).loads["branches"]
    assert np.nanstd(measured) / np.nanmean(measured) == pytest.approx(branches.BRANCHES_CV, 0.01)
