"""Rewrite the tables of docs/validation.md from the real data.

Usage: python workflows/validate.py SOURCES

docs/calibration.md says what SOURCES must hold. Each table stands between the marks
`<!-- NAME -->` and `<!-- /NAME -->`; the text around them is left alone.
"""

import argparse
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from fuelmap.calibration.calibrate import Calibration, calibrate
from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.calibration.plots import read_plots
from fuelmap.calibration.scores import Score, Scorer, r_squared
from fuelmap.core.errors import InputError
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.io.files import write_text
from tables.fuel_tables import PLOT_DATABASE
from tables.published_checks import PublishedChecks

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"
DEALINGS = 5
CROWN = ("foliage", "branches")
SCORE_HEADINGS = (
    *("Plots", "Publications", "R²", "Bias", "Median error", "Coverage"),
    *("Ratio per species: R², median error", "Pooled: R²"),
)

Rows = Iterator[Sequence[object]]


def markdown(rows: Iterable[Sequence[object]]) -> str:
    header, *body = rows
    lines = [header, ["---"] * len(header), *body]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def score_cells(scores: Sequence[Score]) -> list[object]:
    """The mean of one row's scores over the dealings."""
    r2, bias, error, cover, ratio_r2, ratio_error, pooled = np.mean([s[4:-1] for s in scores], 0)
    few = scores[0].n_plots < 5
    return [
        *scores[0][2:4],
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


def by_species(scorers: dict[str, list[Scorer]]) -> Rows:
    yield ("Fraction", "Species", *SCORE_HEADINGS)
    for fraction, dealt in scorers.items():
        for scores in list(zip(*(scorer.all_scores() for scorer in dealt), strict=True))[1:]:
            yield fraction, scores[0].species, *score_cells(scores)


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
    plots, observed, fold = *calibration.errors[:2], calibration.validated.fold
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


def tables(sources: Path) -> dict[str, Rows]:
    plots, model = read_plots(sources / PLOT_DATABASE), FuelModel()
    scorers: dict[str, list[Scorer]] = {}
    for seed in range(DEALINGS):
        for calibration in calibrate(plots, model, seed=seed):
            scorers.setdefault(calibration.fraction, []).append(Scorer(calibration))
    return {
        "fractions": by_fraction(scorers),
        "crown": crown(scorers),
        "species": by_species(scorers),
        **PublishedChecks(sources, plots, model).tables(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite the tables of docs/validation.md.")
    parser.add_argument("sources", type=Path, help="the folder that holds data/ and reference/")
    text = PAGE.read_text(encoding="utf-8")
    try:
        for name, rows in tables(parser.parse_args().sources).items():
            before, _, after = re.split(f"<!-- /?{name} -->", text)
            text = f"{before}<!-- {name} -->\n{markdown(rows)}\n<!-- /{name} -->{after}"
    except InputError as error:
        parser.exit(2, f"Error: {error}\n")
    write_text(PAGE, text)
    print(f"Rewrote the tables of {PAGE}")


if __name__ == "__main__":
    main()
