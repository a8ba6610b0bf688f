"""The tables that say how well the forests alone reproduce the source map."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fuelmap.soil.downscaling import training
from fuelmap.soil.downscaling.forest import Forest
from fuelmap.soil.downscaling.soil_codes import NO_SOIL, Codes
from fuelmap.soil.downscaling.training import RANDOM, SCHEMES, Recipe, Sample

Rows = Iterator[Sequence[object]]

CURVE_SIZES = (1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 200_000)
CURVE_COLUMNS = ("species", "training_pixels", *(f"{s}_accuracy" for s in SCHEMES), "agreement")


class Scored(NamedTuple):
    """A species' sample, and the soils that one of `SCHEMES` predicts for its first pixels."""

    species: str
    scheme: str
    sample: Sample
    predicted: Codes

    @property
    def pairs(self) -> tuple[Codes, Codes]:
        """The source and the predicted soil, of the pixels that have a prediction."""
        known = self.predicted != NO_SOIL
        return self.sample.codes[: known.size][known], self.predicted[known]

    @property
    def accuracy(self) -> float:
        return float(np.mean(np.equal(*self.pairs)))


def accuracy_table(scores: Sequence[Scored], pixel_km: float) -> Rows:
    yield (
        *("species", "scheme", "accuracy", "commonest_soil_share"),
        *("training_pixels", "validated_pixels", "folds", "block_km"),
    )
    for scored in scores:
        source, _ = scored.pairs
        block_km = scored.sample[: scored.predicted.size].block_side * pixel_km
        yield (
            *(scored.species, scored.scheme, scored.accuracy),
            *(np.bincount(source).max() / source.size, len(scored.sample), source.size),
            *((None, None) if scored.scheme == RANDOM else (training.FOLDS, block_km)),
        )


def confusion_table(scores: Sequence[Scored]) -> Rows:
    yield "species", "scheme", "source_soil", "predicted_soil", "pixels"
    for scored in scores:
        pairs = Counter(zip(*(soils.tolist() for soils in scored.pairs), strict=True))
        for pair in sorted(pairs):
            yield scored.species, scored.scheme, *pair, pairs[pair]


def importance_table(forests: Mapping[str, Forest], predictors: Sequence[str]) -> Rows:
    yield "species", "predictor", "importance"
    for species, forest in forests.items():
        shares = forest.importances.mean(axis=0)
        for name in dict.fromkeys(predictors):
            yield species, name, shares[np.array(predictors) == name].sum()


def curve_point(
    samples: tuple[dict[str, Sample], dict[str, Sample]], task: tuple[Recipe, int]
) -> list[object]:
    """A row of `CURVE_COLUMNS`, given the training samples and samples of all the forest."""
    (recipe, size), (buffered, everywhere) = task, samples
    sample, others = buffered[recipe.species][:size], everywhere[recipe.species]
    grown = training.grow(sample, recipe)
    predictions = grown.predicted, training.predict_other_blocks(sample, recipe)
    accuracies = [
        Scored(recipe.species, scheme, sample, predicted).accuracy
        for scheme, predicted in zip(SCHEMES, predictions, strict=True)
    ]
    agreement = np.mean(grown.forest.predict(others.features)[0] == others.codes)
    return [recipe.species, len(sample), *accuracies, agreement]
