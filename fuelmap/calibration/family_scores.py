"""The skill of the family's models on publications that they were not fitted to."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from fuelmap.calibration.family_fit import FamilyFit
from fuelmap.calibration.plots import Texts
from fuelmap.calibration.scores import bias_percent, median_error_percent, r_squared
from fuelmap.calibration.species_mix import Mixes, species_mixes
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.names import FOREST_TYPES
from fuelmap.fuel.family_form import errors_by_row_and_stock
from fuelmap.fuel.forest_types import LEAF_TYPE_OF, Shares, forest_type_row
from fuelmap.fuel.rows import Row


class Skill(NamedTuple):
    """The numbers of a row of model_skill.csv."""

    n_plots: int
    r2: float
    bias_percent: float
    median_error_percent: float
    coverage_percent: float


class HeldOut(NamedTuple):
    """Loads in t/ha, with the ends of their 90 % intervals; NaN for a plot that is not scored."""

    observed: Floats
    predicted: Floats
    low: Floats
    high: Floats

    def skill(self) -> Skill:
        observed, predicted, low, high = np.array(self)[:, np.isfinite(self.predicted)]
        inside = ((low <= observed) & (observed <= high))[np.isfinite(low)]
        return Skill(
            observed.size,
            r_squared(observed, predicted),
            bias_percent(observed, predicted),
            median_error_percent(observed, predicted),
            float(100 * inside.mean()) if inside.size else np.nan,
        )

    def rest_of(self, whole: Floats) -> "HeldOut":
        """What is left of a known whole, as stems are of biomass."""
        return HeldOut(*(whole - own for own in (*self[:2], self.high, self.low)))


class FamilyScorer:
    """Predicts each fold with the rows, intervals and species mixes of the other folds."""

    def __init__(self, fit: FamilyFit) -> None:
        self.fit = fit
        self._rows = [fit.rows(without=number) for number in range(len(fit.by_fold))]

    def by_species(self) -> HeldOut:
        return self.held_out(self.fit.plots.species, by_region=False)

    def by_leaf_type(self, by_region: bool = False) -> HeldOut:
        names = [LEAF_TYPE_OF.get(name, "") for name in self.fit.plots.species]
        return self.held_out(np.array(names), by_region)

    def held_out(self, labels: Texts, by_region: bool) -> HeldOut:
        """`labels` is all that is told of each plot's trees; a blank one is not scored."""
        plots, found = self.fit.plots, np.full((3, labels.size), np.nan)
        regions = plots.region if by_region else np.full(labels.size, "")
        for number, rows in enumerate(self._rows):
            held = (self.fit.fold == number) & (labels != "")
            if not held.any():
                continue
            index, keys = combine(*(Classes.of(own[held].tolist()) for own in (labels, regions)))
            needs_mix = not {label for label, _ in keys} <= rows.keys()
            mixes = species_mixes(plots[self.fit.fold != number]) if needs_mix else {}
            own = [_row(rows, partial(_mix, mixes, region), label) for label, region in keys]
            relative = errors_by_row_and_stock(own, index, getattr(plots, self.fit.stock)[held])
            load = self.fit.predict(own, index, held)
            found[:, held] = load, load * relative("p05_ratio"), load * relative("p95_ratio")
        return HeldOut(self.fit.errors.observed, *found)

    def all_scored(self) -> Iterator[tuple[str, HeldOut]]:
        """As species and as forest types, as far as the plots allow."""
        names = self.fit.plots.species
        is_type = np.isin(names, FOREST_TYPES)
        if not is_type.all():
            yield "species", self.held_out(np.where(is_type, "", names), by_region=False)
        if is_type.any():
            yield "forest_type", self.held_out(np.where(is_type, names, ""), by_region=False)
        elif self.fit.plots.from_database:  # Other plots are not what the shipped mixes are of.
            yield "forest_type", self.by_leaf_type()


def _mix(mixes: Mixes, region: str, forest_type: str) -> Shares:
    return mixes[forest_type, region]


def _row(rows: Mapping[str, Row], shares_of: Callable[[str], Shares], label: str) -> Row:
    return rows[label] if label in rows else forest_type_row(label, shares_of, rows.__getitem__)
