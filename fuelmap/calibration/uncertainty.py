"""The uncertainty columns, from errors made on publications that the fit had not seen."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fuelmap.calibration.plots import Plots, Texts
from fuelmap.core.arrays import Floats, Mask

LEAST_PLOTS = 20
LEAST_PLOTS_FOR_TAILS = 100
# A species with this many publications takes half its spread from its own errors.
HALF_WEIGHT_PUBLICATIONS = 30
LEAST_SHARED_PLOTS, LEAST_SHARED_PUBLICATIONS = 100, 20


class Uncertainty(NamedTuple):
    """Relative to the prediction; NaN where the plots are too few to tell."""

    cv: float = np.nan
    p05_ratio: float = np.nan
    p95_ratio: float = np.nan
    mean_rse: float = np.nan


class Errors(NamedTuple):
    """Observed and predicted loads in t/ha. A plot without a prediction is ignored.

    `pooled` says that one set of coefficients served all species.
    """

    plots: Plots
    observed: Floats
    predicted: Floats
    pooled: bool = False

    @property
    def known(self) -> Mask:
        return np.isfinite(self.observed) & (self.predicted > 0)

    @property
    def ratio(self) -> Floats:
        return self.observed / np.where(self.known, self.predicted, np.nan)

    def uncertainty(self, species: str, place: Mask | None = None) -> Uncertainty:
        """The spread of the species' errors, drawn toward that of all species.

        The mean of a row for one `place` is at least as uncertain as that place's plots leave it.
        """
        known, ratio = self.known, self.ratio
        if known.sum() < LEAST_PLOTS:
            return Uncertainty()
        own = known & (self.plots.species == species)
        figures = spread(ratio[known])
        if own.sum() >= LEAST_PLOTS:
            publications = np.unique(self.plots.publication[own]).size
            weight = publications / (publications + HALF_WEIGHT_PUBLICATIONS)
            figures += weight * (spread(ratio[own]) - figures)
        cv, low, high = figures
        mean_rse = self._pooled_rse(own) if self.pooled else self._own_rse(own)
        if place is not None:
            mean_rse = max(mean_rse, self._own_rse(known & place))
        return Uncertainty(cv, min(low, 1.0), max(high, 1.0), mean_rse)

    def covered(self, elsewhere: "Errors", chosen: Mask) -> Floats:
        """1 or 0 for each chosen plot: whether it is in the interval that other errors give."""
        inside, ratio = np.full(len(self.plots), np.nan), self.ratio
        for species in set(self.plots.species[chosen]):
            own = chosen & self.known & (self.plots.species == species)
            _, low, high, _ = elsewhere.uncertainty(species)
            if np.isfinite(low):
                inside[own] = (ratio[own] >= low) & (ratio[own] <= high)
        return inside

    def _own_rse(self, own: Mask) -> float:
        """One publication's error over the root of the effective number of them behind a row.

        It is at least the bias that the row shows, and at most one publication's error.
        """
        observed, predicted = self._totals(self.known, self.plots.publication)
        one = float(np.sqrt(np.sum((observed - predicted) ** 2) / np.sum(predicted**2)))
        if not own.any():
            return one
        observed, predicted = self._totals(own, self.plots.publication)
        effective = predicted.sum() ** 2 / np.sum(predicted**2)
        bias = abs(observed.sum() / predicted.sum() - 1)
        return float(max(one / np.sqrt(effective), min(bias, one)))

    def _pooled_rse(self, own: Mask) -> float:
        """The error of the common mean, joined with the spread of the species round it.

        It is at least the species' own bias, taken as if one more publication had shown none.
        """
        observed, predicted = self._totals(self.known, self.plots.publication)
        common = np.sqrt(np.sum((observed - predicted) ** 2)) / predicted.sum()
        observed, predicted = self._totals(self.known, self.plots.species)
        between = np.sqrt(np.average((observed / predicted - 1) ** 2, weights=predicted))
        observed, predicted = self._totals(own, self.plots.publication)
        bias = abs(observed.sum() / predicted.sum() - 1) if own.any() else 0.0
        return float(max(np.hypot(common, between), bias * observed.size / (observed.size + 1)))

    def _totals(self, chosen: Mask, groups: Texts) -> tuple[Floats, Floats]:
        index = np.unique(groups[chosen], return_inverse=True)[1]
        observed, predicted = (
            np.bincount(index, loads[chosen]).astype(np.float64)
            for loads in (self.observed, self.predicted)
        )
        return observed, predicted


def in_place(plots: Plots, zone: str, region: str) -> Mask:
    """The plots of a zone and region; a blank is any."""
    chosen: Mask = ((plots.zone == zone) | (not zone)) & ((plots.region == region) | (not region))
    return chosen


def spread(ratios: Floats) -> Floats:
    """The standard deviation and the 5th and 95th percentiles."""
    if ratios.size >= LEAST_PLOTS_FOR_TAILS:
        # These plotting positions leave 5 % of new values beyond each bound.
        return np.array([ratios.std(ddof=1), *np.quantile(ratios, [0.05, 0.95], method="weibull")])
    # One plot would set the tail of so few. Cube roots of gamma-like loads are nearly normal.
    mean, sd = np.cbrt(ratios).mean(), np.cbrt(ratios).std(ddof=1)
    reach = stdtrit(ratios.size - 1, 0.95) * sd * np.sqrt(1 + 1 / ratios.size)
    variance = 9 * mean**4 * sd**2 + 36 * mean**2 * sd**4 + 15 * sd**6
    return np.array([np.sqrt(variance), max(mean - reach, 0.0) ** 3, (mean + reach) ** 3])


def error_correlations(
    ratios: Mapping[str, Floats], publication: Texts
) -> list[tuple[str, str, float, int]]:
    """Each pair of fractions with enough plots in common: r of their ratios, and that number.

    All are scaled down together if the matrix, with 0 for other pairs, is not positive definite.
    """
    names = list(ratios)
    matrix, counts = np.eye(len(names)), {}
    for i, j in combinations(range(len(names)), 2):
        first, second = ratios[names[i]], ratios[names[j]]
        both = np.isfinite(first) & np.isfinite(second)
        publications = np.unique(publication[both]).size
        if both.sum() >= LEAST_SHARED_PLOTS and publications >= LEAST_SHARED_PUBLICATIONS:
            matrix[i, j] = matrix[j, i] = np.corrcoef(first[both], second[both])[0, 1]
            counts[i, j] = int(both.sum())
    least = float(np.linalg.eigvalsh(matrix)[0])
    scale = 1.0 if least >= 0.05 else 0.95 / (1.0 - least)
    return [(names[i], names[j], scale * matrix[i, j], n) for (i, j), n in counts.items()]
