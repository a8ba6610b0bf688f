"""Penalised quasi-likelihood regression with a random level for each publication.

A load's variance is taken as proportional to its mean, so the fit is on the scale of t/ha and
needs no correction for a transformation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit, logit

from fuelmap.core.arrays import Floats, Mask
from fuelmap.fuel.regression import Link

PUBLICATION_SD = 0.2
_MOST_STEPS = 60
_TOLERANCE = 1e-3
_LEAST_DISPERSION = 1e-6


class Sample(NamedTuple):
    """Loads in t/ha, what the link's result is multiplied by, and the publications' numbers."""

    link: Link
    load: Floats
    exposure: Floats
    publication: NDArray[np.intp]

    def mean_and_slope(self, eta: Floats) -> tuple[Floats, Floats]:
        """The expected load, and its derivative by the linear predictor."""
        bounded = np.clip(eta, -30.0, 30.0)
        ratio = expit(bounded) if self.link == "logistic" else np.exp(bounded)
        mean = self.exposure * ratio
        return mean, mean * (1 - ratio) if self.link == "logistic" else mean

    def pooled_eta(self) -> float:
        """The linear predictor of the ratio of sums."""
        ratio = max(self.load.sum() / self.exposure.sum(), 1e-12)
        return float(logit(min(ratio, 0.999)) if self.link == "logistic" else np.log(ratio))


def solve(sample: Sample, design: Floats, prior_sd: Floats, anchors: Mask) -> Floats:
    """Coefficients for the columns of `design`, each drawn to 0 by a normal prior.

    The first column is the intercept. It is set last, so that predictions for the plots that
    are `anchors`, made as for a new publication, add up to their loads.
    """
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = sample.pooled_eta()
    if design.shape[1] == 1 or not sample.load.any():
        return coefficients
    count = sample.load.size
    publication = np.unique(sample.publication, return_inverse=True)[1]
    by_publication = csr_array((np.ones(count), (publication, np.arange(count))))
    levels = np.zeros(publication.max() + 1)
    # A publication of one plot cannot be told from that plot's own error.
    level_precision = PUBLICATION_SD**-2 if levels.size < count else 1e12
    for _ in range(_MOST_STEPS):
        mean, slope = sample.mean_and_slope(design @ coefficients + levels[publication])
        error = sample.load - mean
        dispersion = max(error @ error / mean.sum(), _LEAST_DISPERSION * mean.mean())
        weight, score = slope**2 / mean / dispersion, error * slope / mean / dispersion
        root = np.sqrt(weight)
        weighted = design * root[:, None]
        # The levels are eliminated first, since their block of the equations is diagonal.
        cross = by_publication @ (design * weight[:, None])
        diagonal = by_publication @ weight + level_precision
        level_score = by_publication @ score - level_precision * levels
        step = np.linalg.solve(
            weighted.T @ weighted + np.diag(prior_sd**-2.0) - (cross.T / diagonal) @ cross,
            design.T @ score - coefficients / prior_sd**2 - cross.T @ (level_score / diagonal),
        )
        level_step = (level_score - cross @ step) / diagonal
        size = max(np.abs(step).max(), np.abs(level_step).max())
        coefficients += step / max(size, 1.0)
        levels += level_step / max(size, 1.0)
        if size < _TOLERANCE:
            break
    for _ in range(8):
        mean, slope = sample.mean_and_slope(design @ coefficients)
        shortfall = np.sum((sample.load - mean)[anchors])
        coefficients[0] += np.clip(shortfall / slope[anchors].sum(), -1.0, 1.0)
    return coefficients
