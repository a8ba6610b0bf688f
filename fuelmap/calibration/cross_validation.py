"""Choosing a fraction's terms by cross-validation, and scoring that whole procedure.

Folds hold whole publications. The terms used to predict a fold are chosen without it, so the
scores are not flattered by the choice.
"""

import hashlib
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.fit import PLACES, TERMS, Fit, Terms, exposure, fit_fraction
from fuelmap.calibration.forms import FORM_OF, TREE, UNDERSTORY
from fuelmap.calibration.plots import Plots, Texts
from fuelmap.core.arrays import Floats, Mask
from fuelmap.fuel.regression import predict

FOLDS = 10
LEAST_PLOTS_PER_TERM = 10
MANY_PLOTS = 100
# The standard errors by which a term must lower the error; less where its absence is the less
# likely model.
EVIDENCE, EVIDENCE_IF_EXPECTED = 2.0, 1.0
MOST_EXTRAPOLATION = 3.0


@dataclass(frozen=True)
class Validated:
    """The fit to all plots, and what was predicted for each plot without its publication.

    `predicted` is NaN for a plot that is not scored. `inner[fold]` holds predictions that
    neither saw the plot's own fold nor `fold`, from which that fold's intervals are made.
    `unplaced` is `predicted` for a user who gives no zone or region, where that differs.
    """

    fit: Fit
    plots: Plots
    fold: NDArray[np.intp]
    predicted: Floats
    inner: list[Floats]
    unplaced: Floats | None = None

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
    predicted, unplaced, inner = np.full(len(plots), np.nan), np.full(len(plots), np.nan), []
    for fold in search.folds:
        terms, held = search.choose((fold,)), search.fold == fold
        predicted[held] = search.without(terms, (fold,))[held]
        unplaced[held] = search.without(terms.difference(PLACES), (fold,))[held]
        inner.append(search.out_of_fold(terms, (fold,)))
    fit = search.fit(search.choose(()), ())
    return Validated(fit, plots, search.fold, predicted, inner, unplaced)


def evidence(load: Floats, old: Floats, new: Floats, publication: Texts) -> float:
    """The fall in deviance from the `old` predictions to the `new`, in standard errors.

    The standard error is that between publications. Plots that lack a prediction are left out.
    """
    known = np.isfinite(old) & np.isfinite(new)
    gain = (load * np.log(new / old) - (new - old))[known]
    gains = np.bincount(np.unique(publication[known], return_inverse=True)[1], gain)
    if gains.size < 2:
        return 0.0
    return float(gains.mean() * np.sqrt(gains.size) / max(gains.std(ddof=1), 1e-9))


class _Search:
    """Forward selection that makes each fit once, however many folds ask for it."""

    def __init__(
        self,
        plots: Plots,
        fraction: str,
        scored: Mask,
        base_heights: Floats,
        fold: NDArray[np.intp],
    ) -> None:
        self.plots, self.fraction, self.scored, self.fold = plots, fraction, scored, fold
        self.base_heights = base_heights
        self.folds = range(fold.max() + 1)
        self._predictions: dict[tuple[Terms, frozenset[int]], Floats] = {}

    def fit(self, terms: Terms, left_out: tuple[int, ...]) -> Fit:
        kept = ~np.isin(self.fold, left_out)
        return fit_fraction(
            self.plots[kept], self.fraction, terms, self.base_heights, self.scored[kept]
        )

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
        """The terms that the folds which are not `hidden` support."""
        terms: Terms = frozenset()
        offered: tuple[str, ...] = TERMS
        if FORM_OF[self.fraction] is TREE:
            # The paper's whole form is well founded for trees, so it only has to do no harm.
            terms, offered = frozenset({"species"}), PLACES
            whole = terms.union(filter(self._varies, ("age", "site", "stocking")), ["curvature"])
            if self._evidence(whole, terms, hidden) > 0:
                terms = whole
        while True:
            found = {
                term: self._evidence(terms | {term}, terms, hidden)
                for term in offered
                if term not in terms and self._can_try(term, terms)
            }
            supported = [
                term
                for term in found
                if found[term] > self._evidence_needed(term, terms)
                and self._stays_sane(terms | {term}, hidden)
            ]
            if not supported:
                return terms
            terms |= {max(supported, key=found.__getitem__)}

    def _evidence_needed(self, term: str, terms: Terms) -> float:
        """Many plots are expected to show some term, and the plants under trees to follow zone."""
        if term in PLACES:
            is_expected = term == "zone" and FORM_OF[self.fraction] is UNDERSTORY
        else:
            is_expected = not terms and self.scored.sum() >= MANY_PLOTS
        return EVIDENCE_IF_EXPECTED if is_expected else EVIDENCE

    def _can_try(self, term: str, terms: Terms) -> bool:
        least = MANY_PLOTS if term in PLACES else LEAST_PLOTS_PER_TERM * (len(terms) + 1)
        if self.scored.sum() < least:
            return False
        if term == "curvature":
            return bool(terms & {"age", "stocking"})
        if term == "stocking" and not FORM_OF[self.fraction].uses_stocking:
            return False
        return self._varies(term)

    def _varies(self, term: str) -> bool:
        values = getattr(self.plots, "site_code" if term == "site" else term)[self.scored]
        if values.dtype.kind == "f":
            return bool(np.ptp(values) > 0)
        return len(set(values) - {""}) > 1

    def _evidence(self, new: Terms, old: Terms, hidden: tuple[int, ...]) -> float:
        """The `evidence` for the new terms; 0 if they raise the squared error."""
        load = self.plots.loads[self.fraction]
        before, after = self.out_of_fold(old, hidden), self.out_of_fold(new, hidden)
        if np.nansum((load - after) ** 2 - (load - before) ** 2) > 0:
            return 0.0
        return evidence(load, before, after, self.plots.publication)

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
