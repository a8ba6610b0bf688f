"""One fraction's coefficient rows, fitted to all species at once with a chosen set of terms.

A species' coefficient is the sum of a common part, its group's and its own. Priors keep the
last two small, so a species with few plots stays near its group.
"""

from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.forms import EVERGREENS, FORM_OF, GROUP_OF, TREE, UNDERSTORY
from fuelmap.calibration.plots import Plots, Texts
from fuelmap.calibration.quasi_likelihood import Sample, solve
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.names import SPECIES
from fuelmap.fuel.regression import LEAST_AGE, LEAST_STOCKING, predict

Terms = frozenset[str]
Key = tuple[str, str, str]

# The terms that can be kept or dropped. Curvature is A and RS beside their logarithms.
PLACES = ("zone", "region")
TERMS = ("species", "age", "site", "stocking", "curvature", *PLACES)
BASE_SITE_CODE = 8.0
RANGE_PERCENTILES = (1, 99)
LEAST_PLOTS_FOR_OWN_RANGE = 50

# The spread of ln A, ln X, ln RS, A and RS among Russian stands, roughly: the priors' unit.
_SPREADS = np.array([0.8, 0.35, 0.45, 55.0, 0.35])
# Prior standard deviations, on the scale of the linear predictor.
_FREE, _SLOPE, _HABIT_SLOPE, _SPECIES_SLOPE = 1e3, 0.5, 0.15, 0.05
_GROUP_LEVEL, _SPECIES_LEVEL, _PLACE_LEVEL = 0.7, 0.3, 0.2
# Moss and shrubs differ between places more than the proportions of trees do.
PLACE_LEVEL_UNDER_TREES = 0.3

_GROUPS = np.array([[GROUP_OF[s] == g for g in dict.fromkeys(GROUP_OF.values())] for s in SPECIES])
_HABITS = np.array([[s in EVERGREENS, s not in EVERGREENS] for s in SPECIES])


class Row(NamedTuple):
    """k0..k5 and the four limits, as `fuel.regression.predict` takes them."""

    coefficients: tuple[float, ...]
    limits: tuple[float, ...]


@dataclass(frozen=True)
class Fit:
    """The rows of a fraction by species, zone and region; a blank zone or region is any."""

    fraction: str
    terms: Terms
    rows: dict[Key, Row]

    def predict(self, plots: Plots) -> Floats:
        """Loads in t/ha, by the kernel that makes the maps."""
        link = FORM_OF[self.fraction].link
        site = plots.site_height if link == "logistic" else plots.site_code
        loads = np.full(len(plots), np.nan)
        # Rows that name more come later, and win.
        for (species, zone, region), row in self.rows.items():
            chosen = plots.species == species
            for name, names in ((zone, plots.zone), (region, plots.region)):
                if name:
                    chosen &= names == name
            if chosen.any():
                # An input that the row does not use may be unknown.
                inputs = (
                    values[chosen]
                    if any(row.coefficients[place] for place in places)
                    else np.ones(chosen.sum())
                    for values, places in (
                        (plots.age, (1, 4)),
                        (site, (2,)),
                        (plots.stocking, (3, 5)),
                    )
                )
                loads[chosen] = predict(link, *row, *inputs)
        return loads * exposure(plots, self.fraction)


def exposure(plots: Plots, fraction: str) -> Floats:
    """What a row's result is multiplied by: growing stock in m3/ha, or 1."""
    return plots.growing_stock if FORM_OF[fraction].link == "logistic" else np.ones(len(plots))


def fit_fraction(
    plots: Plots, fraction: str, terms: Terms, base_heights: Floats, anchors: Mask
) -> Fit:
    """Fit plots that all have the load and its exposure; those that lack a term's input drop out.

    `base_heights` is each species' H at `BASE_SITE_CODE`, in m, which puts both base ages on one
    scale. The fit is made unbiased on the `anchors`, which have every input.
    """
    if not anchors.any():
        terms, anchors = frozenset(), ~anchors
    usable = usable_plots(plots, fraction, terms)
    plots, anchors = plots[usable], anchors[usable]
    rows: dict[Key, Row] = {}
    places = [name for name in PLACES if name in terms]
    for count in range(len(places) + 1):
        for named in combinations(places, count):
            own = terms.difference(PLACES).union(named)
            rows |= _fit_rows(plots, fraction, own, base_heights, anchors)
    return Fit(fraction, terms, rows)


def usable_plots(plots: Plots, fraction: str, terms: Terms) -> Mask:
    """The plots that have the input of every term."""
    inputs = {"age": plots.age, "site": plots.site_code, "stocking": plots.stocking}
    total = sum((inputs[term] for term in terms & inputs.keys()), np.zeros(len(plots)))
    return np.isfinite(total) | ~_has_slopes(plots.species, fraction)


def _has_slopes(species: Texts, fraction: str) -> Mask:
    """Dwarf pine is a shrub: how trees change with age, site and stocking does not apply to it."""
    return (species != "dwarf_pine") | (FORM_OF[fraction] is not TREE)


def _fit_rows(
    plots: Plots, fraction: str, terms: Terms, base_heights: Floats, anchors: Mask
) -> dict[Key, Row]:
    form, places = FORM_OF[fraction], [name for name in PLACES if name in terms]
    species = (plots.species[:, None] == np.array(SPECIES)).argmax(axis=1)
    used, has_slopes = _used_slopes(terms), _has_slopes(np.array(SPECIES), fraction)
    limits = _limits(plots[anchors], species[anchors])
    log_base = np.log(np.where(form.link == "logistic", base_heights, BASE_SITE_CODE))
    age = np.clip(plots.age, *limits[species, :2].T)
    stocking = np.clip(plots.stocking, *limits[species, 2:].T)
    site = plots.site_height if form.link == "logistic" else plots.site_code
    raw = np.column_stack(
        [np.log(age), np.log(site) - log_base[species], np.log(stocking), age, stocking]
    )
    active = used & has_slopes[species, None]
    centres = np.where(active, raw, 0).sum(axis=0) / np.maximum(active.sum(axis=0), 1)
    scaled = np.where(active, (raw - centres) / _SPREADS, 0.0)

    level_parts, slope_parts = _parts("species" in terms)
    blocks = [(0, *level_parts), *((int(k) + 1, *slope_parts) for k in np.flatnonzero(used))]
    values = np.column_stack([np.ones(len(plots)), scaled])
    names = {place: sorted(set(getattr(plots, place)) - {""}) for place in places}
    design = np.column_stack(
        [parts[species] * values[:, [k]] for k, parts, _ in blocks]
        + [getattr(plots, place) == name for place in places for name in names[place]]
    )
    priors = np.full(
        design.shape[1], PLACE_LEVEL_UNDER_TREES if form is UNDERSTORY else _PLACE_LEVEL
    )
    block_priors = np.concatenate([prior for _, _, prior in blocks])
    priors[: block_priors.size] = block_priors
    publication = np.unique(plots.publication, return_inverse=True)[1]
    sample = Sample(form.link, plots.loads[fraction], exposure(plots, fraction), publication)
    solution = iter(solve(sample, design, priors, anchors))

    k = np.zeros((len(SPECIES), 6))
    for place, parts, prior in blocks:
        k[:, place] = parts @ np.fromiter(solution, np.float64, prior.size)
    k[:, 1:] *= has_slopes[:, None] / _SPREADS
    k[:, 0] -= k[:, 1:] @ centres + k[:, 2] * log_base
    limits[~k[:, [1, 4]].any(axis=1), :2] = np.nan
    limits[~k[:, [3, 5]].any(axis=1), 2:] = np.nan
    shifts = [
        {str(name): next(solution) for name in names[place]} if place in places else {"": 0.0}
        for place in PLACES
    ]
    return {
        (name, zone, region): Row(
            (k[index, 0] + shifts[0][zone] + shifts[1][region], *k[index, 1:]), tuple(limits[index])
        )
        for (index, name), zone, region in product(enumerate(SPECIES), *shifts)
    }


def _used_slopes(terms: Terms) -> Mask:
    """Which of ln A, ln X, ln RS, A and RS the terms bring in."""
    age, site, stocking, curved = (t in terms for t in ("age", "site", "stocking", "curvature"))
    return np.array([age, site, stocking, age and curved, stocking and curved])


def _parts(by_species: bool) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """For the level, then a slope: which parts add up to each species' value, and their priors."""
    common, own = np.ones((len(SPECIES), 1)), np.eye(len(SPECIES))
    level = [(common, _FREE), (_GROUPS, _GROUP_LEVEL), (own, _SPECIES_LEVEL)]
    slope = [(common, _SLOPE), (_HABITS, _HABIT_SLOPE), (own, _SPECIES_SLOPE)]
    first, second = (
        (
            np.hstack([matrix for matrix, _ in parts]),
            np.concatenate([np.full(matrix.shape[1], sd) for matrix, sd in parts]),
        )
        for parts in ((level, slope) if by_species else (level[:1], slope[:1]))
    )
    return first, second


def _limits(plots: Plots, species: NDArray[np.intp]) -> Floats:
    """Each species' range of age and stocking. Only the oldest age differs between species."""
    pooled = [*_range(plots.age, LEAST_AGE, 0), *_range(plots.stocking, LEAST_STOCKING, 2)]
    limits = np.tile(pooled, (len(SPECIES), 1))
    for index in range(len(SPECIES)):
        ages = plots.age[(species == index) & np.isfinite(plots.age)]
        if ages.size >= LEAST_PLOTS_FOR_OWN_RANGE:
            limits[index, 1] = _range(ages, pooled[0], 0)[1]
    return limits


def _range(values: Floats, least: float, digits: int) -> tuple[float, float]:
    known = np.sort(values[np.isfinite(values)])
    if not known.size:
        return np.nan, np.nan
    low, high = (known[round((known.size - 1) * share / 100)] for share in RANGE_PERCENTILES)
    return max(round(low, digits), least), max(round(high, digits), least)
