"""A Random Forest as flat arrays of 8 bytes a node, and its compiled majority vote."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel
from fuelmap.core.errors import InputError
from fuelmap.io.files import replacing

FORMAT_VERSION = 1

Features = NDArray[np.float32]
Votes = NDArray[np.uint16]

# A node is two words: a float32 threshold, and its first child's number above its feature's.
# The second child follows the first. A leaf is its own child, and its threshold is a NaN that
# carries the class, so that no comparison leads anywhere else.
_FEATURE_BITS = 4
_LEAF = 0x7FC00000
_BATCH, _FIRST_STEPS, _LATER_STEPS = 512, 10, 4
_WORDS_A_LINE = 16


@dataclass(frozen=True)
class Forest:
    """Tree t is `nodes[starts[t]:starts[t + 1]]`; its leaves point into `codes`."""

    nodes: NDArray[np.uint32]
    starts: NDArray[np.int64]
    codes: NDArray[np.uint16]
    importances: Floats

    @classmethod
    def from_scikit_learn(cls, fitted: Any, codes: NDArray[Any]) -> "Forest":
        """`codes` are rising, and include every class that it was fitted to."""
        positions = np.searchsorted(codes, fitted.classes_)
        trees = [_flatten(estimator.tree_, positions) for estimator in fitted.estimators_]
        starts = np.cumsum([0, *map(len, trees)], dtype=np.int64)
        importances = np.array([tree.feature_importances_ for tree in fitted.estimators_])
        return cls(np.concatenate(trees), starts, codes.astype(np.uint16), importances)

    @classmethod
    def joined(cls, forests: Sequence["Forest"]) -> "Forest":
        """One forest of the trees of several with the same codes."""
        sizes = np.concatenate([[0], *(np.diff(forest.starts) for forest in forests)])
        nodes = np.concatenate([forest.nodes for forest in forests])
        importances = np.concatenate([forest.importances for forest in forests])
        return cls(nodes, np.cumsum(sizes, dtype=np.int64), forests[0].codes, importances)

    @property
    def trees(self) -> int:
        return self.starts.size - 1

    def tree(self, number: int) -> "Forest":
        """A forest of one of the trees."""
        starts, importances = self.starts[number : number + 2], self.importances[number, None]
        return Forest(self.nodes, starts, self.codes, importances)

    def votes(self, features: Features, among: NDArray[np.uint16] | None = None) -> Votes:
        """The trees that vote for each code (a row) at each row of `features` (a column).

        `among` gives the rows, if not `codes`; it is rising, and includes them.
        """
        count, width = features.shape
        if width != self.importances.shape[1]:
            raise ValueError("the forest was trained on other predictors")
        among = self.codes if among is None else among
        votes, words = np.zeros((among.size, count), np.uint16), self.nodes.reshape(-1)
        _vote(
            *(words, words.view(np.float32), self.starts, np.searchsorted(among, self.codes)),
            *(np.ascontiguousarray(features, np.float32).reshape(-1), width),
            *(np.zeros((3, _BATCH * max(width, 1)), np.uint32), votes),
        )
        return votes

    def predict(self, features: Features) -> tuple[NDArray[np.uint16], Floats]:
        """The code that most trees vote for, and their share. A tie goes to the lowest code."""
        votes = self.votes(features)
        return self.codes.take(votes.argmax(axis=0)), votes.max(axis=0) / self.trees

    def save(self, path: Path) -> None:
        """Plain arrays in an .npz file; never a pickle."""
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, **vars(self))

    @classmethod
    def load(cls, path: Path) -> "Forest":
        try:
            with np.load(path, allow_pickle=False) as arrays:  # The zip's checksums are verified.
                if arrays["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path}: was written by a later fuelmap. Upgrade fuelmap.")
                return cls(*(arrays[name] for name in ("nodes", "starts", "codes", "importances")))
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: is damaged ({error}). Run again with --force.") from None


def _flatten(tree: Any, positions: NDArray[np.intp]) -> NDArray[np.uint32]:
    left, right = tree.children_left, tree.children_right
    splits, leaves = np.flatnonzero(left >= 0), np.flatnonzero(left < 0)
    place = np.zeros(tree.node_count, np.int64)
    place[left[splits]] = 1 + 2 * np.arange(splits.size)
    place[right[splits]] = place[left[splits]] + 1
    # scikit-learn compares float32 features with float64 thresholds; rounding down is the same.
    exact = tree.threshold[splits]
    nearest = exact.astype(np.float32)
    threshold = np.where(nearest > exact, np.nextafter(nearest, np.float32(-np.inf)), nearest)
    nodes = np.empty((tree.node_count, 2), np.uint32)
    nodes[place[splits], 0] = threshold.view(np.uint32)
    nodes[place[splits], 1] = place[left[splits]] << _FEATURE_BITS | tree.feature[splits]
    nodes[place[leaves], 0] = _LEAF | positions[tree.value[leaves, 0].argmax(axis=1)]
    nodes[place[leaves], 1] = place[leaves] << _FEATURE_BITS
    return nodes


@kernel
def _vote(
    all_words: NDArray[np.uint32],
    all_thresholds: Features,
    starts: NDArray[np.int64],
    row_of_code: NDArray[np.intp],
    features: Features,
    width: int,
    scratch: NDArray[np.uint32],
    votes: Votes,
) -> None:
    """Many pixels take each step down a tree together, so the processor never waits for one.

    Positions are unsigned, which spares numba its test for negative ones. The caller makes and
    reshapes the arrays, which would double the time to compile this.
    """
    count = votes.shape[1]
    shift, mask = np.uint32(_FEATURE_BITS), np.uint32((1 << _FEATURE_BITS) - 1)
    # Each lane holds a pixel's node, and the place of its row among the batch's values.
    at, rows, leaves = scratch[0], scratch[1], scratch[2]
    for tree in range(starts.size - 1):
        start, end = 2 * starts[tree], 2 * starts[tree + 1]
        words, thresholds, links = all_words[start:], all_thresholds[start:], all_words[start + 1 :]
        # Reading the tree in order brings it into the cache far sooner than walking it would.
        for line in range(0, min(end - start, count * _WORDS_A_LINE * 4), _WORDS_A_LINE):
            leaves[0] ^= words[line]
        for first in range(0, count, _BATCH):
            size, values = min(_BATCH, count - first), features[first * width :]
            for pixel in range(size):
                at[pixel], rows[pixel] = 0, pixel * width
            active, steps = np.uint64(size), _FIRST_STEPS
            while active:
                for _ in range(steps):
                    for lane in range(active):
                        word = np.uint64(2 * at[lane])
                        value = values[np.uint64(rows[lane] + (links[word] & mask))]
                        at[lane] = (links[word] >> shift) + np.uint32(value > thresholds[word])
                still, steps = np.uint64(0), _LATER_STEPS
                for lane in range(active):  # Pixels that have reached a leaf give up their lanes.
                    node, row, word = at[lane], rows[lane], np.uint64(2 * at[lane])
                    leaves[row], at[still], rows[still] = words[word], node, row
                    still += np.uint64(thresholds[word] == thresholds[word])
                active = still
            for pixel in range(size):
                code = leaves[np.uint64(pixel * width)] & 0xFFFF
                votes[np.uint64(row_of_code[code]), np.uint64(first + pixel)] += 1
