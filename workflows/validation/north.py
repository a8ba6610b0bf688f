"""Which terms would mend the surface layers in the north, by publications left out."""

from pathlib import Path

import numpy as np

from fuelmap.calibration.cross_validation import assign_folds, evidence
from fuelmap.calibration.fit import PLACE_LEVEL_UNDER_TREES
from fuelmap.calibration.forms import GROUP_OF
from fuelmap.calibration.plots import Plots, Texts
from fuelmap.calibration.quasi_likelihood import Sample, solve
from fuelmap.calibration.scores import r_squared
from fuelmap.core.arrays import Floats
from validation.markdown import Rows, table
from validation.shipped import DEALINGS, Shipped, shipped_on

# The prior standard deviation of a genus' level, or of a slope on a standardised predictor.
_PRIOR = 0.5


def section(sources: Path) -> str:
    return f"""
## The north

Plots of the northern taiga hold two to four times the ground cover, understory and litter of the
rest. Each term below is added in turn to the model without it, and scored on publications left out.
Genus is the group of species; biomass is the logarithm of growing stock. Evidence is the fall in
deviance, in standard errors over publications: a term needs at least 1. Loads are dry t/ha.

{table(trials(shipped_on(sources)))}

Only the zone survives, and only for ground cover, whose shipped rows have it. **Give `zone` for
northern forest.** For understory and litter, a term that lifts the north predicts other
publications no better, since one or two set the northern mean. So both stay low there: understory
by over half, and litter by over a third, on these plots. The `mean_rse` of the northern rows of
`litter_mean.csv` covers that bias; understory has no rows by zone.
"""


def trials(shipped: Shipped) -> Rows:
    yield "Load", "Term added", "R²", "Evidence", "North: predicted", "Measured", "Plots"
    for fraction, own in (("ground_cover", "site"), ("understory", "stocking"), ("litter", "")):
        known = np.isfinite(shipped.plots.loads[fraction])
        plots = shipped.plots[known]
        load, north, terms = plots.loads[fraction], plots.zone == "north", _terms(plots)
        # Litter starts from its table of means, with the level fitted again.
        exposure = np.ones(len(plots)) if own else shipped.loads[fraction][known]
        sample = Sample("power", load, exposure, np.unique(plots.publication, False, True)[1])
        base = [terms[own]] if own else []
        without = _held_out(sample, plots.publication, base)
        for name in ("none", "zone", "genus", "biomass"):
            added = [terms[name]] if name in terms else []
            dealt = _held_out(sample, plots.publication, base + added)
            found = [
                evidence(load, *pair, plots.publication)
                for pair in zip(without, dealt, strict=True)
            ]
            yield (
                *(fraction, name, f"{np.mean([r_squared(load, row) for row in dealt]):.2f}"),
                f"{np.mean(found):+.1f}" if added else "",
                *(f"{dealt[:, north].mean():.1f}", f"{load[north].mean():.1f}", north.sum()),
            )


def _terms(plots: Plots) -> dict[str, tuple[Floats, float]]:
    """Each term's columns, and their prior standard deviation."""

    def levels(names: Texts) -> Floats:
        return (names[:, None] == np.unique(names)).astype(np.float64)

    def slope(values: Floats) -> Floats:
        return ((np.log(values) - np.log(values).mean()) / np.log(values).std())[:, None]

    return {
        "site": (slope(plots.site_code), _PRIOR),
        "stocking": (slope(plots.stocking), _PRIOR),
        "zone": (levels(plots.zone), PLACE_LEVEL_UNDER_TREES),
        "genus": (levels(np.array([GROUP_OF[name] for name in plots.species])), _PRIOR),
        "biomass": (slope(plots.growing_stock), _PRIOR),
    }


def _held_out(sample: Sample, publication: Texts, terms: list[tuple[Floats, float]]) -> Floats:
    """A row of predictions for each dealing."""
    terms = [(np.ones((publication.size, 1)), 1e3), *terms]
    design = np.hstack([columns for columns, _ in terms])
    priors = np.concatenate([np.full(columns.shape[1], sd) for columns, sd in terms])
    predicted = np.empty((DEALINGS, publication.size))
    for seed in range(DEALINGS):
        folds = assign_folds(publication, seed)
        for held in (folds == fold for fold in np.unique(folds)):
            rest = Sample("power", *(values[~held] for values in sample[1:]))
            fitted = solve(rest, design[~held], priors, np.ones(rest.load.size, np.bool_))
            predicted[seed, held] = sample.mean_and_slope(design @ fitted)[0][held]
    return predicted
