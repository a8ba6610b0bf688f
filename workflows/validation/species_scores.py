"""The scores of cross-validation for each species."""

from pathlib import Path

from fuelmap.calibration.scores import Scorer
from validation.cross_validation import SCORE_HEADINGS, score_cells
from validation.markdown import Rows, table
from validation.shipped import shipped_on


def section(sources: Path) -> str:
    shipped = shipped_on(sources)
    return f"""
## Scores by species

A species with few publications can score anything by chance. R² is left out under five plots.

{table(by_species(shipped.scorers))}
"""


def by_species(scorers: dict[str, list[Scorer]]) -> Rows:
    yield ("Fraction", "Species", *SCORE_HEADINGS)
    for fraction, dealt in scorers.items():
        for scores in list(zip(*(scorer.all_scores() for scorer in dealt), strict=True))[1:]:
            yield fraction, scores[0].species, *score_cells(scores)
