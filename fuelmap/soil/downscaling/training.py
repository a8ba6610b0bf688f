"""Training a species' forest with scikit-learn, and cross-validating it."""

import zlib
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from fuelmap.soil.downscaling.forest import Features, Forest

LEAST_PIXELS = 100
FOLDS = 3
# Cross-validation trains six more forests, so it takes a random part of the sample.
CROSS_VALIDATION_PIXELS = 6000
SCHEMES = ("random", "spatial_block")

_BLOCKS_A_SIDE = 6


@dataclass(frozen=True)
class Sample:
    """Pixels of one species in random order, so that any first part is a random sample."""

    features: Features
    codes: NDArray[np.uint16]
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


def seed_for(*parts: object) -> int:
    """A seed of its own for each species and batch of trees, the same on every computer."""
    return zlib.crc32(repr(parts).encode())


def train(sample: Sample, trees: int, seed: int) -> Forest:
    """scikit-learn's Random Forest with its default settings."""
    from sklearn.ensemble import RandomForestClassifier

    fitted = RandomForestClassifier(n_estimators=trees, random_state=seed)
    order = np.argsort(sample.codes, kind="stable")  # Each tree sorts the labels again.
    features = np.asfortranarray(sample.features[order])
    return Forest.from_scikit_learn(fitted.fit(features, sample.codes[order]))


def folds_of(sample: Sample, scheme: str, seed: int) -> NDArray[np.intp]:
    """The fold of each pixel: by chance, or by the square block that it lies in."""
    if scheme == "random":
        return np.arange(len(sample)) % FOLDS
    side = sample.block_side
    block = (sample.rows - sample.rows.min()) // side * (_BLOCKS_A_SIDE + 1)
    blocks, index = np.unique(
        block + (sample.cols - sample.cols.min()) // side, return_inverse=True
    )
    return np.random.default_rng(seed).permutation(blocks.size)[index] % FOLDS


def cross_validate(sample: Sample, scheme: str, trees: int, seed: int) -> NDArray[np.uint16]:
    """Each pixel's soil by a forest that has not seen its fold."""
    folds, predicted = folds_of(sample, scheme, seed), np.zeros_like(sample.codes)
    for fold in np.unique(folds):
        forest = train(sample[folds != fold], trees, seed)
        predicted[folds == fold] = forest.predict(sample.features[folds == fold])[0]
    return predicted
