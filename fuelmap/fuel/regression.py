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

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.compiler import inline, kernel
from fuelmap.fuel.elementary import exp, log

Link = Literal["logistic", "power"]

# Assumptions that keep the logarithms finite where a row gives no fitted range.
LEAST_AGE = 1.0
LEAST_STOCKING = 0.01

# One row of coefficients, with the range that it was fitted on and that range's logarithms.
ROW = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("k0", "k1", "k2", "k3", "k4", "k5"),
            *("age_min", "age_max", "stocking_min", "stocking_max"),
            *("log_age_min", "log_age_max", "log_stocking_min", "log_stocking_max"),
        )
    ]
)
Rows = NDArray[np.void]
# A row whose predictor is 0 and that holds nothing to a range.
BLANK_ROW = (0.0,) * 6 + (0.0, np.inf) * 2 + (0.0,) * 4


class Term(NamedTuple):
    """A predictor with its logarithm, taken once for all fractions."""

    value: Floats
    log: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> "Term":
        array = np.ascontiguousarray(values, dtype=np.float64)
        return cls(array, log(array))


def pack_row(coefficients: Sequence[float], limits: Sequence[float]) -> tuple[float, ...]:
    """The fields of a `ROW`, from k0..k5 and (age_min, age_max, stocking_min, stocking_max).

    A limit of NaN is no limit.
    """
    least = np.array([LEAST_AGE, LEAST_AGE, LEAST_STOCKING, LEAST_STOCKING])
    given = np.asarray(limits, dtype=np.float64)
    bounds = np.maximum(np.where(np.isnan(given), [0.0, 1e300, 0.0, 1e300], given), least)
    return (*coefficients, *bounds.tolist(), *log(bounds).tolist())


@inline
def _hold(value: float, low: float, high: float) -> float:
    """Written so that a missing value stays missing."""
    value = low if value < low else value
    return high if value > high else value


@kernel
def _linear_predictor(
    rows: Rows,
    row_of: NDArray[np.int32],
    age: Floats,
    log_age: Floats,
    log_site: Floats,
    stocking: Floats,
    log_stocking: Floats,
    held: Mask,
) -> Floats:
    """eta = k0 + k1 ln A + k2 ln X + k3 ln RS + k4 A + k5 RS, with A and RS held to their range."""
    eta = np.empty(age.size)
    for i in range(age.size):
        row = rows[np.uint32(row_of[i])]
        a = _hold(age[i], row.age_min, row.age_max)
        ln_a = _hold(log_age[i], row.log_age_min, row.log_age_max)
        rs = _hold(stocking[i], row.stocking_min, row.stocking_max)
        ln_rs = _hold(log_stocking[i], row.log_stocking_min, row.log_stocking_max)
        ln_x = log_site[i]
        eta[i] = row.k0 + row.k1 * ln_a + row.k2 * ln_x + row.k3 * ln_rs + row.k4 * a + row.k5 * rs
        held[i] |= (abs(a - age[i]) > 0.0) | (abs(rs - stocking[i]) > 0.0)
    return eta


def evaluate(
    link: Link,
    rows: Rows,
    row_of: NDArray[np.int32],
    age: Term,
    site: Term,
    stocking: Term,
    held: Mask,
) -> Floats:
    """Each stand by its own packed row. Sets `held` where A or RS was held to the row's range."""
    odds = exp(_linear_predictor(rows, row_of, *age, site.log, *stocking, held))
    if link == "logistic":
        odds /= 1.0 + odds
    return odds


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
    rows = np.array([pack_row(coefficients, limits)], ROW)
    held = np.zeros(count, dtype=np.bool_)
    return evaluate(link, rows, np.zeros(count, np.int32), terms[0], terms[1], terms[2], held)
