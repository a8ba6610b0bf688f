"""The split of branches at 1 cm of diameter (Ershov 2023). Loads are in t/ha."""

import math

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.compiler import inline, kernel

Floats = NDArray[np.float64]

COARSE_SLOPE = 0.8125
COARSE_INTERCEPT = -2.4323
_THRESHOLD = -COARSE_INTERCEPT / COARSE_SLOPE


@kernel
def split(branches: Floats, coarse: bool) -> Floats:
    """Coarse branches, 0.8125 B - 2.4323 but not below 0; or fine branches, the rest."""
    result = np.empty_like(branches)
    for i in range(branches.size):
        thick = COARSE_SLOPE * branches[i] + COARSE_INTERCEPT
        thick = 0.0 if thick < 0.0 else thick
        result[i] = thick if coarse else branches[i] - thick
    return result


@kernel
def split_sensitivity(branches: Floats, coarse: bool) -> Floats:
    """The change in coarse or fine branches per unit of relative change in all branches."""
    result = np.empty_like(branches)
    for i in range(branches.size):
        slope = COARSE_SLOPE if branches[i] > _THRESHOLD else 0.0
        result[i] = branches[i] * (slope if coarse else 1.0 - slope)
    return result


@inline
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def split_sd(branches: Floats, cv: Floats, coarse: bool) -> Floats:
    """The standard deviation of coarse or fine branches, where all branches are lognormal."""
    result = np.empty_like(branches)
    for i in range(branches.size):
        mean, variance = branches[i], (branches[i] * cv[i]) ** 2
        if not variance > 0.0:
            result[i] = variance
            continue
        sigma = math.sqrt(math.log1p(cv[i] ** 2))
        z = math.log(mean / _THRESHOLD) / sigma - sigma / 2
        # The partial moments of B above the threshold t, then those of the excess B - t.
        above = _normal_cdf(z)
        first = mean * _normal_cdf(z + sigma)
        second = (mean**2 + variance) * _normal_cdf(z + 2 * sigma)
        excess = first - _THRESHOLD * above
        excess_squared = second - 2 * _THRESHOLD * first + _THRESHOLD**2 * above
        coarse_variance = COARSE_SLOPE**2 * (excess_squared - excess**2)
        covariance = COARSE_SLOPE * (second - _THRESHOLD * first - mean * excess)
        own = coarse_variance if coarse else variance + coarse_variance - 2 * covariance
        result[i] = math.sqrt(max(own, 0.0))
    return result
