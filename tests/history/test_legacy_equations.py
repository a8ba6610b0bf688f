import numpy as np
import pytest
from scipy.linalg import expm

from fuelmap.history.equations import decay, killed_share


def one(*values):
    return tuple(float(own[0]) for own in decay(*(np.array([float(v)]) for v in values)))


def test_the_closed_form_solves_the_equations_and_only_declines():
    random = np.random.default_rng(0)
    for _ in range(200):
        snags, logs, years = random.uniform(0, 150, 3)
        f, ks, kl = random.choice([0, 0.01, 0.02, 0.03, 0.2, 0.03 + 1e-13], 3)
        expected = expm(np.array([[-(f + ks), 0], [f, -kl]]) * years) @ [snags, logs]
        assert one(snags, logs, f, ks, kl, years) == pytest.approx(expected, rel=1e-4, abs=1e-9)
        assert sum(one(snags, logs, f, ks, kl, years + 1)) <= sum(expected) * (1 + 1e-9)


def test_equal_rates_by_hand():
    # f + ks = kl = 0.03: L = f S0 t exp(-kl t) = 0.02 * 100 * 10 * 0.740818.
    assert one(100, 0, 0.02, 0.01, 0.03, 10) == pytest.approx((74.0818, 14.81636), rel=1e-5)


def test_an_event_kills_what_it_struck_less_what_is_alive():
    before, alive = np.array([200.0, 200, 200, 200, 0]), np.array([0.0, 150, 250, 50, 0])
    struck = np.array([1, 1, 1, 0.5, 1])
    assert killed_share(before, alive, struck).tolist() == [1, 0.25, 0, 0.5, 1]
