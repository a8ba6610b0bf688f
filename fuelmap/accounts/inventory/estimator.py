"""Totals and sampling errors from a stratified sample of clusters of plots.

The total is the sum over strata of area A times the mean of the stratum's n plots. Each plot adds
A/n * (y - mean) * sqrt(m / (m - 1)) to the deviation of its cluster, m being the stratum's number
of clusters, and the variance is the sum of the clusters' squared deviations. For single plots
that is the usual A^2 s^2 / n; it also holds for clusters of unequal size or in several strata.

A domain (a species in a district, say) is 0 on the plots outside it. The squares are multiplied
out so that those zeros are never stored.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import stdtrit

from fuelmap.accounts.columns import group_rows
from fuelmap.core.arrays import Floats, Mask, Positions

# Below this share of the squares, a variance is what rounding left of 0.
_ROUNDING = 1e-12


class Design:
    """How the plots were drawn: each one's `stratum` and `cluster`, and the strata's `area`, ha."""

    def __init__(self, stratum: Positions, cluster: Positions, area: Floats) -> None:
        # A piece is the part of a cluster that lies in one stratum.
        piece, first = group_rows(cluster, stratum)
        plots = np.bincount(stratum, minlength=area.size)
        self.clusters = np.bincount(stratum[first], minlength=area.size)
        self.weight: Floats = area[stratum] / plots[stratum]  # ha that each plot stands for
        self.lacks_error: Mask = self.clusters[stratum] < 2
        self._freedom = np.maximum(self.clusters - 1, 1)
        scale = self.weight * np.sqrt(self.clusters / self._freedom)[stratum]
        self._plot_to_mean = _summing(stratum, area.size, 1 / plots[stratum])
        self._plot_to_piece = _summing(piece, first.size, scale)
        self._piece_to_cluster = _summing(cluster[first], int(cluster.max()) + 1)
        self._piece_to_stratum = _summing(stratum[first], area.size)
        sizes = self._plot_to_piece.sum(axis=1)
        self._sized = _summing(stratum[first], area.size, sizes)
        self._stratum_by_cluster = self._sized @ self._piece_to_cluster.T
        self._stratum_by_stratum = self._stratum_by_cluster @ self._stratum_by_cluster.T

    def standard_error(self, values: csr_array) -> Floats:
        """Of the total of each column of `values`, which holds a row per plot, per hectare."""
        means = self._plot_to_mean @ values
        sums = self._piece_to_cluster @ (self._plot_to_piece @ values)
        squares = sums.power(2).sum(axis=0)
        rest = self._stratum_by_stratum @ means - 2 * (self._stratum_by_cluster @ sums)
        variance = squares + means.multiply(rest).sum(axis=0)
        return np.sqrt(np.where(variance > _ROUNDING * squares, variance, 0.0))

    def multiplier_95(self, values: csr_array) -> Floats:
        """Student's t for each column, on Satterthwaite's degrees of freedom."""
        means = self._plot_to_mean @ values
        sums = self._plot_to_piece @ values
        sizes = diags_array(self._sized.power(2).sum(axis=1))
        rest = sizes @ means - 2 * (self._sized @ sums)
        by_stratum = self._piece_to_stratum @ sums.power(2) + means.multiply(rest)
        spread = (1 / self._freedom) @ by_stratum.power(2)
        freedom = by_stratum.sum(axis=0) ** 2 / np.where(spread > 0, spread, 1.0)
        # Strata that share clusters cannot have more freedom than the clusters give.
        most = max(self._piece_to_cluster.shape[0] - 1, 1)
        return stdtrit(np.clip(freedom, 1, most), 0.975)


def _summing(group: Positions, groups: int, weight: Floats | None = None) -> csr_array:
    """The matrix that sums rows, times their `weight`, by group."""
    weight = np.ones(group.size) if weight is None else weight
    return csr_array((weight, (group, np.arange(group.size))), shape=(groups, group.size))
