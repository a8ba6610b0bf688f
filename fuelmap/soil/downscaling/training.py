"""Training a species' forest with scikit-learn, and scoring it."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.downscale import Method
from fuelmap.soil.downscaling.forest import Features, Forest, Votes
from fuelmap.soil.downscaling.soil_codes import NO_SOIL, Codes

LEAST_PIXELS = 100
FOLDS = 3
# Scores take a random part of the sample.
SCORED_PIXELS = 6000
RANDOM, SPATIAL_BLOCK = SCHEMES = ("random", "spatial_block")

# The fast method. Its trees share the sample out, but each draws at least this many pixels.
_LEAST_PIXELS_A_TREE = 2000
_LEAST_PIXELS_OF_SOIL_A_BATCH = 50
_MOST_TREES_A_FOLD = 10

# scikit-learn holds hundreds of bytes a node, so trees are flattened a few at a time.
_TREES_A_BATCH = 5
_BLOCKS_A_SIDE = 6


@dataclass(frozen=True)
class Sample:
    """Pixels of one species in random order, so that any part is a random sample."""

    features: Features
    codes: Codes
    rows: NDArray[np.intp]
    cols: NDArray[np.intp]

    def __len__(self) -> int:
        return self.codes.size

    def __getitem__(self, chosen: slice | NDArray[np.generic]) -> "Sample":
        return Sample(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def block_side(self) -> int:
        """The side, in pixels, of the square blocks of spatial cross-validation."""
        return int(max(np.ptp(self.rows), np.ptp(self.cols))) // _BLOCKS_A_SIDE + 1


class Recipe(NamedTuple):
    """How one species' forest is grown."""

    species: str
    method: Method
    trees: int
    seed: int

    @property
    def batches(self) -> range:
        """The first tree of each batch."""
        return range(0, self.trees, _TREES_A_BATCH)

    def seed_for(self, *parts: object) -> int:
        """A seed of its own for each species and batch, the same on every computer."""
        return zlib.crc32(repr((self.seed, self.species, *parts)).encode())


class Grown(NamedTuple):
    """Trees, and their votes on those of the scored pixels that each did not train on."""

    forest: Forest
    out_of_bag: Votes

    @classmethod
    def joined(cls, batches: Sequence["Grown"]) -> "Grown":
        votes = sum((batch.out_of_bag for batch in batches[1:]), batches[0].out_of_bag)
        return cls(Forest.joined([batch.forest for batch in batches]), votes)

    @property
    def usual_votes(self) -> list[float]:
        """Each soil's share of all the votes out of bag."""
        totals = self.out_of_bag.sum(axis=1)
        return [round(float(total / totals.sum()), 4) for total in totals]

    @property
    def predicted(self) -> Codes:
        """Each scored pixel's soil out of bag; `NO_SOIL` if every tree trained on it."""
        winners = self.forest.codes.take(self.out_of_bag.argmax(axis=0))
        return np.where(self.out_of_bag.any(axis=0), winners, NO_SOIL).astype(np.uint16)


def grow_batch(sample: Sample, recipe: Recipe, first: int, scored: int = SCORED_PIXELS) -> Grown:
    """scikit-learn's Random Forest; for the paper's method, with its default settings."""
    from sklearn.ensemble import RandomForestClassifier

    trees, own = min(_TREES_A_BATCH, recipe.trees - first), np.arange(len(sample))
    fitted = RandomForestClassifier(n_estimators=trees, random_state=recipe.seed_for(first))
    if recipe.method == "fast":
        drawn = min(max(len(sample) // recipe.trees, _LEAST_PIXELS_A_TREE), len(sample))
        own = _share_of_batch(sample, first * drawn, trees * drawn)
        depth = drawn.bit_length() - 1  # Of an even tree with a pixel or two in each leaf.
        fitted.set_params(max_samples=drawn, max_depth=depth)
    own = own[np.argsort(sample.codes[own], kind="stable")]  # Each tree sorts the labels again.
    fitted.fit(np.asfortranarray(sample.features[own]), sample.codes[own])
    forest = Forest.from_scikit_learn(fitted, np.flatnonzero(np.bincount(sample.codes)))

    features = sample.features[:scored]
    out_of_bag = np.zeros((forest.codes.size, len(features)), np.uint16)
    for tree, bag in enumerate(fitted.estimators_samples_ if scored else ()):
        unseen = np.bincount(own[bag], minlength=len(sample))[:scored] == 0
        out_of_bag += forest.tree(tree).votes(features) * unseen
    return Grown(forest, out_of_bag)


def _share_of_batch(sample: Sample, start: int, count: int) -> NDArray[np.intp]:
    """The pixels that a batch draws from; each of its trees pays for them all, drawn or not.

    A soil that is rare among them brings its other pixels too, or no tree would learn it.
    """
    order = np.roll(np.arange(len(sample)), -start)
    codes = sample.codes[order]
    counts = np.bincount(codes[:count], minlength=codes.max() + 1)
    rare = np.flatnonzero((counts < _LEAST_PIXELS_OF_SOIL_A_BATCH) & (np.bincount(codes) > counts))
    more = (
        order[count:][codes[count:] == code][: _LEAST_PIXELS_OF_SOIL_A_BATCH - counts[code]]
        for code in rare
    )
    return np.concatenate([order[:count], *more])


def grow(sample: Sample, recipe: Recipe, scored: int = SCORED_PIXELS) -> Grown:
    return Grown.joined([grow_batch(sample, recipe, first, scored) for first in recipe.batches])


def spatial_folds(sample: Sample, seed: int) -> NDArray[np.intp]:
    """The fold of each pixel, by the square block that it lies in."""
    side = sample.block_side
    block = (sample.rows - sample.rows.min()) // side * (_BLOCKS_A_SIDE + 1)
    blocks, index = np.unique(
        block + (sample.cols - sample.cols.min()) // side, return_inverse=True
    )
    return np.random.default_rng(seed).permutation(blocks.size)[index] % FOLDS


def predict_other_blocks(sample: Sample, recipe: Recipe) -> Codes:
    """Each pixel's soil by a forest that has not seen its fold of blocks."""
    if recipe.method == "fast":
        recipe = recipe._replace(trees=min(recipe.trees, _MOST_TREES_A_FOLD))
    folds, predicted = spatial_folds(sample, recipe.seed_for()), np.zeros_like(sample.codes)
    for fold in np.unique(folds):
        forest = grow(sample[folds != fold], recipe, scored=0).forest
        predicted[folds == fold] = forest.predict(sample.features[folds == fold])[0]
    return predicted
