"""Scores of cross-validated predictions, beside those of plain ratios."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fuelmap.calibration.calibrate import Calibration
from fuelmap.calibration.cross_validation import baseline
from fuelmap.calibration.fit import TERMS
from fuelmap.calibration.uncertainty import Errors
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.names import SPECIES


class Score(NamedTuple):
    """A row of scores.csv. Bias is of the total; the median error is relative to the observed."""

    fraction: str
    species: str
    n_plots: int
    n_publications: int
    r2: float
    bias_percent: float
    median_error_percent: float
    coverage_percent: float
    species_ratio_r2: float
    species_ratio_median_error_percent: float
    pooled_r2: float
    terms: str


def r_squared(observed: Floats, predicted: Floats) -> float:
    """One less the squared error over the observed variance; NaN if there is none."""
    total = np.sum((observed - observed.mean()) ** 2)
    return float(1 - np.sum((observed - predicted) ** 2) / total) if np.ptp(observed) else np.nan


def bias_percent(observed: Floats, predicted: Floats) -> float:
    return float(100 * (predicted.sum() / observed.sum() - 1)) if observed.any() else np.nan


def median_error_percent(observed: Floats, predicted: Floats) -> float:
    some = observed > 0
    errors = np.abs(predicted[some] / observed[some] - 1)
    return float(100 * np.median(errors)) if some.any() else np.nan


class Scorer:
    """Scores a fraction on any set of species."""

    def __init__(self, calibration: Calibration) -> None:
        self.calibration, validated = calibration, calibration.validated
        self._ratio, self._pooled = baseline(validated, True), baseline(validated, False)
        self._inside = np.full(len(validated.plots), np.nan)
        for fold, inner in enumerate(validated.inner):
            held = validated.fold == fold
            elsewhere = Errors(validated.plots, validated.observed, inner)
            self._inside[held] = calibration.errors.covered(elsewhere, held)[held]

    def chosen(self, species: Iterable[str]) -> Mask:
        errors = self.calibration.errors
        return errors.known & np.isin(errors.plots.species, list(species))

    def score(self, label: str, species: Iterable[str]) -> Score:
        validated, chosen = self.calibration.validated, self.chosen(species)
        observed, predicted = validated.observed[chosen], validated.predicted[chosen]
        inside = self._inside[chosen & np.isfinite(self._inside)]
        named = np.unique(validated.plots.publication[chosen]).size
        return Score(
            self.calibration.fraction,
            label,
            int(chosen.sum()),
            named if self.calibration.by_publication else 0,
            r_squared(observed, predicted),
            bias_percent(observed, predicted),
            median_error_percent(observed, predicted),
            float(100 * inside.mean()) if inside.size else np.nan,
            r_squared(observed, self._ratio[chosen]),
            median_error_percent(observed, self._ratio[chosen]),
            r_squared(observed, self._pooled[chosen]),
            " ".join(term for term in TERMS if term in validated.fit.terms) or "none",
        )

    def all_scores(self) -> Iterator[Score]:
        """All species together, then each that has scored plots."""
        yield self.score("all", SPECIES)
        yield from (self.score(name, [name]) for name in SPECIES if self.chosen([name]).any())
