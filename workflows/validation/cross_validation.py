"""The regressions on publications that they were not fitted to."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from fuelmap.calibration.calibrate import Calibration
from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.calibration.scores import Score, Scorer, r_squared
from validation.markdown import Rows, table
from validation.shipped import Shipped, shipped_on

CROWN = ("foliage", "branches")
SCORE_HEADINGS = (
    *("Plots", "Publications", "R²", "Bias", "Median error", "Coverage"),
    *("Ratio per species: R², median error", "Pooled: R²"),
)


def section(sources: Path) -> str:
    shipped = shipped_on(sources)
    return f"""
## Cross-validation

Each plot is predicted by a fit, terms included, that saw nothing of its publication. Figures are
means over five dealings of the publications into ten folds. The priors and thresholds were set with
these same plots in view, so new publications may score a little lower.

| Score | Meaning |
|---|---|
| R² | Of loads in t/ha. Below 0, the mean of those very plots would have done better |
| Bias | The predicted total against the measured total |
| Median error | Of a plot, relative to its measured load |
| Coverage | Plots inside their 90 % interval, which is also made without their fold |
| Ratio per species | A baseline: each species' load per m³; under the trees, its mean load |
| Pooled | A baseline: one such ratio or mean for all species |

{table(by_fraction(shipped.scorers))}

Snags are the pooled ratio, since no term survives. Logs also draw on published tables; see
[Dead wood](#dead-wood). Understory beats the pooled mean by too little to matter. For
roots, the model has the higher R² and the plain ratio the lower median error.

No plot tests the split of branches at 1 cm. [calibration.md](calibration.md#the-split-of-branches)
says what error it is given.

### Crown of the eight main species

The tree ensemble (extremely randomised trees, on the same inputs and folds) shows what a model of
free form gains.

{table(crown(shipped.scorers))}

### Means beside the national map

The plots are not the national forest, so this checks only the order of magnitude against Table 1 of
Ershov et al. 2023 (doi 10.31509/2658-607x-202362-128). Dry t/ha.

{table(national_crown(shipped))}
"""


def score_cells(scores: Sequence[Score]) -> list[object]:
    """The mean of one row's scores over the dealings."""
    figures = Score._fields[Score._fields.index("r2") : Score._fields.index("terms")]
    r2, bias, error, cover, ratio_r2, ratio_error, pooled = (
        np.mean([getattr(score, name) for score in scores]) for name in figures
    )
    few = scores[0].n_plots < 5
    return [
        scores[0].n_plots,
        scores[0].n_publications,
        "–" if few else f"{r2:.2f}",
        f"{bias:+.1f} %",
        f"{error:.0f} %",
        "–" if np.isnan(cover) else f"{cover:.0f} %",
        f"{'–' if few else f'{ratio_r2:.2f}'}, {ratio_error:.0f} %",
        "–" if few else f"{pooled:.2f}",
    ]


def by_fraction(scorers: dict[str, list[Scorer]]) -> Rows:
    yield ("Fraction", *SCORE_HEADINGS, "Dealings below pooled", "Terms shipped")
    for fraction, dealt in scorers.items():
        scores = [next(scorer.all_scores()) for scorer in dealt]
        below = sum(score.r2 < score.pooled_r2 - 1e-6 for score in scores)
        yield fraction, *score_cells(scores), below, scores[0].terms


def crown(scorers: dict[str, list[Scorer]]) -> Rows:
    yield ("Fraction", *SCORE_HEADINGS, "R² by dealing", "Bias by dealing", "Tree ensemble: R²")
    for fraction in CROWN:
        scores = [scorer.score("main", MAIN_SPECIES) for scorer in scorers[fraction]]
        r2, bias = sorted(s.r2 for s in scores), sorted(s.bias_percent for s in scores)
        ensemble = np.mean([ensemble_r2(scorer.calibration) for scorer in scorers[fraction]])
        spans = f"{r2[0]:.3f} to {r2[-1]:.3f}", f"{bias[0]:+.1f} to {bias[-1]:+.1f} %"
        yield fraction, *score_cells(scores), *spans, f"{ensemble:.2f}"


def ensemble_r2(calibration: Calibration) -> float:
    """Extremely randomised trees on the same folds, free to use growing stock in any way."""
    validated = calibration.validated
    plots, observed, fold = validated.plots, validated.observed, validated.fold
    scored = calibration.errors.known
    species = [plots.species == name for name in np.unique(plots.species)]
    inputs = [plots.age, plots.site_code, plots.stocking, plots.growing_stock]
    features, predicted = np.column_stack(inputs + species), np.full(len(plots), np.nan)
    for number in np.unique(fold):
        training, held = scored & (fold != number), scored & (fold == number)
        trees = ExtraTreesRegressor(100, min_samples_leaf=5, max_features=0.7, random_state=0)
        predicted[held] = trees.fit(features[training], observed[training]).predict(features[held])
    main = scored & np.isin(plots.species, MAIN_SPECIES)
    return r_squared(observed[main], predicted[main])


def national_crown(shipped: Shipped) -> Rows:
    columns = ("species", "foliage_t_ha", "branches_t_ha")
    table = shipped.reference("ershov2023_table1_crown_by_species", *columns)
    yield "Species", "Foliage: ours", "Ershov 2023", "Branches: ours", "Ershov 2023"
    for species, foliage, branches in zip(*map(table.text, columns), strict=True):
        ours = [shipped.loads[name][shipped.of(species)].mean() for name in ("foliage", "branches")]
        yield species, f"{ours[0]:.1f}", foliage, f"{ours[1]:.1f}", branches
