"""The regressions of Ershov 2023, which share one linear predictor.

    eta = k0 + k1 ln A + k2 ln X + k3 ln RS + k4 A + k5 RS

A is age in years and RS relative stocking. For tree fractions and dead wood, X is the site's
height at the base age in m and the result is logistic(eta), in t per m3 of growing stock; dead
wood has no RS terms, and its a3 is k4. For understory and ground cover, X is the ordinal site
code and the result is exp(eta), in t/ha.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuelmap.core.compiler import inline, kernel
from fuelmap.fuel.elementary import exp, log

Floats = NDArray[np.float64]
Link = Literal["logistic", "power"]

# Assumptions that keep the logarithms finite where a row gives no fitted range.
LEAST_AGE = 1.0
LEAST_STOCKING = 0.01
# A packed row whose predictor is 0 and that holds nothing to a range.
BLANK_ROW = np.array([0.0] * 6 + [0.0, np.inf] * 2 + [0.0] * 4)


class Term(NamedTuple):
    """A predictor with its logarithm, taken once for all fractions."""

    value: Floats
    log: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> "Term":
        array = np.ascontiguousarray(values, dtype=np.float64)
        return cls(array, log(array))


def pack_row(coefficients: Sequence[float], limits: Sequence[float]) -> Floats:
    """A row for the kernel, from k0..k5 and (age_min, age_max, stocking_min, stocking_max).

    A limit of NaN is no limit.
    """
    least = np.array([LEAST_AGE, LEAST_AGE, LEAST_STOCKING, LEAST_STOCKING])
    given = np.asarray(limits, dtype=np.float64)
    bounds = np.maximum(np.where(np.isnan(given), [0.0, 1e300, 0.0, 1e300], given), least)
    return np.concatenate([np.asarray(coefficients, dtype=np.float64), bounds, log(bounds)])


@inline
def _hold(value: float, low: float, high: float) -> float:
    """Written so that a missing value stays missing."""
    value = low if value < low else value
    return high if value > high else value


@kernel
def _linear_predictor(
    rows: Floats,
    row_of: NDArray[np.int32],
    age: Floats,
    log_age: Floats,
    log_site: Floats,
    stocking: Floats,
    log_stocking: Floats,
    held: NDArray[np.bool_],
) -> Floats:
    eta = np.empty(age.size)
    for i in range(age.size):
        r = np.uint32(row_of[i])
        held_age = _hold(age[i], rows[r, 6], rows[r, 7])
        held_stocking = _hold(stocking[i], rows[r, 8], rows[r, 9])
        held[i] |= abs(held_age - age[i]) > 0.0
        held[i] |= abs(held_stocking - stocking[i]) > 0.0
        eta[i] = (
            rows[r, 0]
            + rows[r, 1] * _hold(log_age[i], rows[r, 10], rows[r, 11])
            + rows[r, 2] * log_site[i]
            + rows[r, 3] * _hold(log_stocking[i], rows[r, 12], rows[r, 13])
            + rows[r, 4] * held_age
            + rows[r, 5] * held_stocking
        )
    return eta


@kernel
def _logistic_of_odds(odds: Floats) -> Floats:
    return odds / (1.0 + odds)


def evaluate(
    link: Link,
    rows: Floats,
    row_of: NDArray[np.int32],
    age: Term,
    site: Term,
    stocking: Term,
    held: NDArray[np.bool_],
) -> Floats:
    """Each stand by its own packed row. Sets `held` where A or RS was held to the row's range."""
    odds = exp(_linear_predictor(rows, row_of, *age, site.log, *stocking, held))
    return _logistic_of_odds(odds) if link == "logistic" else odds


def predict(
    link: Link,
    coefficients: Sequence[float],
    limits: Sequence[float],
    age: ArrayLike,
    site: ArrayLike,
    stocking: ArrayLike,
) -> Floats:
    """Stands by one row; the arguments are those of `pack_row`, then A, X and RS."""
    terms = [Term.of(values) for values in (age, site, stocking)]
    count = terms[0].value.size
    rows = pack_row(coefficients, limits)[np.newaxis]
    held = np.zeros(count, dtype=np.bool_)
    return evaluate(link, rows, np.zeros(count, np.int32), terms[0], terms[1], terms[2], held)
