"""The split of branches at 1 cm of diameter (Ershov 2023). Loads are in t/ha."""

import math

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import inline, kernel

COARSE_SLOPE = 0.8125
COARSE_INTERCEPT = -2.4323
_THRESHOLD = -COARSE_INTERCEPT / COARSE_SLOPE

# The paper gives the line's R2 and its number of plots, and not its residuals. Their size follows
# on two assumptions: they grow in proportion to the branches, and branches varied on those plots
# as on the Russian plots of Schepaschenko et al. 2017 (standard deviation over mean).
SPLIT_R_SQUARED, SPLIT_PLOTS, BRANCHES_CV = 0.9, 55, 0.8
# The standard deviation of the share of branches that is coarse, or fine.
SHARE_SD = (
    COARSE_SLOPE
    * math.sqrt((1 - SPLIT_R_SQUARED) / SPLIT_R_SQUARED)
    * (BRANCHES_CV / math.hypot(1, BRANCHES_CV))
)
_NORMAL_95TH_PERCENTILE = 1.645


def split(branches: Floats, coarse: bool) -> Floats:
    """Coarse branches, 0.8125 B - 2.4323 but not below 0; or fine branches, the rest."""
    thick = np.maximum(COARSE_SLOPE * branches + COARSE_INTERCEPT, 0.0)
    return thick if coarse else branches - thick


def split_shared_error(branches: Floats, mean_rse: Floats, coarse: bool) -> Floats:
    """The standard error that stands share: that of all branches, and that of the line."""
    slope = COARSE_SLOPE * (branches > _THRESHOLD)
    error = (slope if coarse else 1.0 - slope) * mean_rse
    error *= error  # In place, since every run pays for this.
    error += SHARE_SD**2 / SPLIT_PLOTS
    return np.multiply(np.sqrt(error, out=error), branches, out=error)


def split_deviation(branches: Floats, ratio: Floats, coarse: bool, upper: bool) -> Floats:
    """The distance to the 5th or 95th percentile, given the `ratio` of that of all branches.

    Both parts rise with the whole, so its percentiles map to theirs. The split's own error makes
    fine branches lognormal, so that they stay above zero; they cannot exceed the whole.
    """
    carried = split(branches * ratio, coarse) - split(branches, coarse)
    fine = split(branches, coarse=False)
    sigma = np.sqrt(np.log1p((SHARE_SD * branches / np.where(fine > 0, fine, 1.0)) ** 2))
    z = _NORMAL_95TH_PERCENTILE if upper != coarse else -_NORMAL_95TH_PERCENTILE
    own = np.minimum(fine * np.exp(z * sigma - sigma**2 / 2), branches) - fine
    return np.hypot(carried, own)


@inline
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def split_sd(branches: Floats, cv: Floats, coarse: bool) -> Floats:
    """The standard deviation of coarse or fine branches, where all branches are lognormal.

    The split's own error is independent of theirs.
    """
    result = np.empty_like(branches)
    for i in range(branches.size):
        mean, variance = branches[i], (branches[i] * cv[i]) ** 2
        of_split = SHARE_SD**2 * (mean**2 + variance)
        if not variance > 0.0:
            result[i] = math.sqrt(variance + of_split)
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
        result[i] = math.sqrt(max(own, 0.0) + of_split)
    return result
