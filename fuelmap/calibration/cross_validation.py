"""Choosing a fraction's terms by cross-validation, and scoring that whole procedure.

Folds hold whole publications. The terms used to predict a fold are chosen without it, so the
scores are not flattered by the choice.
"""

import hashlib
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.fit import TERMS, Fit, Terms, exposure, fit_fraction
from fuelmap.calibration.forms import FORM_OF, TREE
from fuelmap.calibration.plots import Mask, Plots, Texts
from fuelmap.models.regression import Floats, predict

FOLDS = 10
LEAST_PLOTS_PER_TERM = 10
# A term must lower the error by this many standard errors. A wrong place term does most harm.
EVIDENCE = {term: 2.0 if term in ("zone", "region") else 1.0 for term in TERMS}
MOST_EXTRAPOLATION = 3.0


@dataclass(frozen=True)
class Validated:
    """The fit to all plots, and what was predicted for each plot without its publication.

    `predicted` is NaN for a plot that is not scored. `inner[fold]` holds predictions that
    neither saw the plot's own fold nor `fold`, from which that fold's intervals are made.
    """

    fit: Fit
    plots: Plots
    fold: NDArray[np.intp]
    predicted: Floats
    inner: list[Floats]

    @property
    def observed(self) -> Floats:
        return self.plots.loads[self.fit.fraction]


def assign_folds(publication: Texts, seed: int = 0) -> NDArray[np.intp]:
    """A fold for each plot. Publications are dealt in an order that only their names decide."""
    names, index = np.unique(publication, return_inverse=True)
    digests = [hashlib.sha256(f"{seed} {name}".encode()).hexdigest() for name in names]
    return np.argsort(np.argsort(digests))[index] % FOLDS


def cross_validate(
    plots: Plots, fraction: str, scored: Mask, base_heights: Floats, seed: int = 0
) -> Validated:
    """Fit and score plots of three publications or more. `scored` plots have every input."""
    search = _Search(plots, fraction, scored, base_heights, assign_folds(plots.publication, seed))
    predicted, inner = np.full(len(plots), np.nan), []
    for fold in search.folds:
        terms, held = search.choose((fold,)), search.fold == fold
        predicted[held] = search.without(terms, (fold,))[held]
        inner.append(search.out_of_fold(terms, (fold,)))
    return Validated(search.fit(search.choose(()), ()), plots, search.fold, predicted, inner)


class _Search:
    """Forward selection that makes each fit once, however many folds ask for it."""

    def __init__(
        self, plots: Plots, fraction: str, scored: Mask, base_heights: Floats, fold: np.ndarray
    ) -> None:
        self.plots, self.fraction, self.scored, self.fold = plots, fraction, scored, fold
        self.base_heights = base_heights
        self.folds = range(fold.max() + 1)
        self.publication = np.unique(plots.publication, return_inverse=True)[1]
        self._predictions: dict[tuple[Terms, frozenset[int]], Floats] = {}

    def fit(self, terms: Terms, left_out: tuple[int, ...]) -> Fit:
        training = self.plots[~np.isin(self.fold, left_out)]
        return fit_fraction(training, self.fraction, terms, self.base_heights)

    def without(self, terms: Terms, left_out: tuple[int, ...]) -> Floats:
        """Predictions for the scored plots of the folds that the fit leaves out."""
        key = (terms, frozenset(left_out))
        if key not in self._predictions:
            held = np.isin(self.fold, left_out) & self.scored
            self._predictions[key] = np.full(len(self.plots), np.nan)
            self._predictions[key][held] = self.fit(terms, left_out).predict(self.plots[held])
        return self._predictions[key]

    def out_of_fold(self, terms: Terms, hidden: tuple[int, ...]) -> Floats:
        predicted = np.full(len(self.plots), np.nan)
        for fold in set(self.folds) - set(hidden):
            held = self.fold == fold
            predicted[held] = self.without(terms, (*hidden, fold))[held]
        return predicted

    def choose(self, hidden: tuple[int, ...]) -> Terms:
        # No evidence is needed that the crowns and wood of species differ.
        terms = frozenset({"species"} if FORM_OF[self.fraction] is TREE else ())
        for term in TERMS:
            wider = terms | {term}
            if (
                term not in terms
                and self._can_try(term, terms)
                and self._is_better(wider, terms, hidden, EVIDENCE[term])
                and self._stays_sane(wider, hidden)
            ):
                terms = wider
        return terms

    def _can_try(self, term: str, terms: Terms) -> bool:
        if self.scored.sum() < LEAST_PLOTS_PER_TERM * len(terms - {"species"} | {term}):
            return False
        if term == "curvature":
            return bool(terms & {"age", "stocking"})
        if term == "stocking" and not FORM_OF[self.fraction].uses_stocking:
            return False
        values = getattr(self.plots, "site_code" if term == "site" else term)[self.scored]
        if values.dtype.kind == "f":
            return bool(np.ptp(values) > 0)
        return len(set(values) - {""}) > 1

    def _is_better(self, new: Terms, old: Terms, hidden: tuple[int, ...], evidence: float) -> bool:
        """Whether the deviance falls beyond doubt and the squared error does not rise."""
        first, second = self.out_of_fold(old, hidden), self.out_of_fold(new, hidden)
        known = np.isfinite(first) & np.isfinite(second)
        load, first, second = self.plots.loads[self.fraction][known], first[known], second[known]
        gain = load * np.log(second / first) - (second - first)
        gains = np.bincount(np.unique(self.publication[known], return_inverse=True)[1], gain)
        if gains.size < 2 or np.sum((load - second) ** 2) > np.sum((load - first) ** 2):
            return False
        return bool(gains.mean() > evidence * gains.std(ddof=1) / np.sqrt(gains.size))

    def _stays_sane(self, terms: Terms, hidden: tuple[int, ...]) -> bool:
        """A power law is unbounded, and the site code is never held to a range."""
        if FORM_OF[self.fraction].link == "logistic":
            return True
        most = self.plots.loads[self.fraction][~np.isin(self.fold, hidden)].max()
        grid = np.array(list(product((1, 10, 30, 100, 300, 900), (2, 13), (0.01, 0.5, 1, 2)))).T
        rows = self.fit(terms, hidden).rows.values()
        return all(predict("power", *row, *grid).max() <= MOST_EXTRAPOLATION * most for row in rows)


def baseline(validated: Validated, by_species: bool) -> Floats:
    """Out-of-fold predictions by the ratio to growing stock, or the mean, pooled or by species."""
    plots, load = validated.plots, validated.observed
    size = exposure(plots, validated.fit.fraction)
    predicted = np.empty(len(plots))
    for fold, species in product(set(validated.fold), set(plots.species)):
        training, own = validated.fold != fold, plots.species == species
        if by_species and (training & own).any():
            training &= own
        held = (validated.fold == fold) & own
        predicted[held] = size[held] * load[training].sum() / size[training].sum()
    return predicted
