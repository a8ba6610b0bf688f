"""The shipped rows of logs, which weigh three sources: the plots are too few to stand alone.

    logs = V * logistic(level + shape(species, A) + contrast(region))

The level is fitted to the plots. The shape is that of Table 3 of Zamolodchikov 2013, and the
contrast that of Krankina et al. 2002; neither is fitted to the plots, which can so test them.
"""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from fuelmap.accounts.age_groups import AGE_GROUPS, age_group_limits
from fuelmap.calibration.calibrate import Calibration
from fuelmap.calibration.cross_validation import Validated
from fuelmap.calibration.fit import Fit, Row
from fuelmap.calibration.plots import Plots
from fuelmap.core.arrays import Floats
from fuelmap.core.names import REGIONS, SPECIES, ZONES
from fuelmap.io.tables import read_table

CARBON_FRACTION = 0.5  # Of dry dead wood; an assumption.
WEST = ("european_ural", "west_siberia")
# Krankina et al. 2002 (Can. J. For. Res. 32:768): the range of the regions' mean dead wood, t/ha.
KRANKINA_WEST, KRANKINA_EAST = (4.0, 5.8), (11.0, 14.4)
WEST_OVER_EAST = sum(KRANKINA_WEST) / sum(KRANKINA_EAST)

_METHOD = (
    "pattern by species and age from Zamolodchikov 2013, Table 3 (species labels reconstructed "
    "from OCR text); by region from Krankina et al. 2002; level fitted"
)


class DeadWoodTable:
    """Table 3 of Zamolodchikov 2013: snags and logs together, here as dry t/m3."""

    def __init__(self, sources: Path) -> None:
        columns = ("species", "zone", "age_group", "tC_per_m3")
        path = sources / "reference" / "zamolodchikov2013_table3_dead_wood.csv"
        table = read_table(path, columns, columns)
        keys = zip(*map(table.text, columns[:3]), strict=True)
        self.cells = dict(zip(keys, table.numbers(columns[3]) / CARBON_FRACTION, strict=True))

    def of(self, plots: Plots) -> Floats:
        """Dry t/ha."""
        ratios = [
            self.cells[species, zone, AGE_GROUPS[_age_limits(species, zone).searchsorted(age)]]
            for species, zone, age in zip(plots.species, plots.zone, plots.age, strict=True)
        ]
        return np.array(ratios) * plots.growing_stock

    def shape(self, species: str) -> Row:
        """logit(t/m3) = a0 + a1 ln A + a3 A, by least squares through the cells of all zones."""
        ages = np.concatenate([middle_ages(species, zone) for zone in ZONES])
        ratios = [self.cells[species, zone, group] for zone in ZONES for group in AGE_GROUPS]
        terms = np.column_stack([np.ones(ages.size), np.log(ages), ages])
        a0, a1, a3 = np.linalg.lstsq(terms, logit(ratios), rcond=None)[0]
        return Row((a0, a1, 0.0, 0.0, a3, 0.0), (ages.min(), ages.max(), math.nan, math.nan))


@cache
def _age_limits(species: str, zone: str) -> Floats:
    return age_group_limits(species, zone, "", None)


def middle_ages(species: str, zone: str) -> Floats:
    """The middle of each age group, in years. The last is taken to be as long as the one before."""
    limits = _age_limits(species, zone)
    edges = np.array([0, *limits, 2 * limits[-1] - limits[-2]])
    return (edges[:-1] + edges[1:]) / 2


def weigh_logs(
    plots_alone: Calibration, table: DeadWoodTable | None, west_over_east: float = WEST_OVER_EAST
) -> Calibration:
    """Fit the level to the same plots, and cross-validate it on the same folds.

    Without `table` there is no shape; with a ratio of 1, no contrast.
    """
    plots, fold = plots_alone.validated.plots, plots_alone.validated.fold
    flat = Row((0.0,) * 6, (math.nan,) * 4)
    shapes = {species: table.shape(species) if table else flat for species in SPECIES}
    contrasts = {region: west_over_east if region in WEST else 1.0 for region in REGIONS}
    contrasts = {"": float(np.mean(list(contrasts.values())))} | contrasts

    def fit_to(chosen: Plots) -> Fit:
        def excess(level: float) -> float:
            predicted = _rows(shapes, contrasts, level).predict(chosen)
            return float(predicted.sum() - chosen.loads["logs"].sum())

        return _rows(shapes, contrasts, brentq(excess, -8.0, 4.0, xtol=1e-7))

    nowhere = replace(plots, region=np.full(len(plots), ""))
    predicted, unplaced = np.full((2, len(plots)), np.nan)
    inner = np.full((fold.max() + 1, len(plots)), np.nan)
    for number in np.unique(fold):
        held = fold == number
        fit = fit_to(plots[~held])
        predicted[held], unplaced[held] = fit.predict(plots[held]), fit.predict(nowhere[held])
        for other in np.unique(fold[fold > number]):
            fit, also = fit_to(plots[~held & (fold != other)]), fold == other
            inner[number, also], inner[other, held] = map(fit.predict, (plots[also], plots[held]))
    validated = Validated(fit_to(plots), plots, fold, predicted, list(inner), unplaced)
    return replace(plots_alone, validated=validated, method=_METHOD)


def _rows(shapes: dict[str, Row], contrasts: dict[str, float], level: float) -> Fit:
    rows = {}
    for species, ((a0, *slopes), limits) in shapes.items():
        for region, contrast in contrasts.items():
            rows[species, "", region] = Row((a0 + level + math.log(contrast), *slopes), limits)
    return Fit("logs", frozenset({"species", "age", "curvature", "region"}), rows)
