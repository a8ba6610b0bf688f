"""An array of class names, held as small integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.int32]

_LARGEST_LOOKUP = 1 << 18


@dataclass(frozen=True)
class Classes:
    """Element i is `labels[index[i]]`. The label "" is no class; labels may repeat."""

    index: Index
    labels: Sequence[str]

    @classmethod
    def constant(cls, label: str, shape: int | tuple[int, ...]) -> "Classes":
        return cls(np.zeros(shape, np.int32), (label,))

    @classmethod
    def of(cls, names: Sequence[str]) -> "Classes":
        positions = {name: position for position, name in enumerate(dict.fromkeys(names))}
        return cls(np.array([positions[name] for name in names], np.int32), tuple(positions))

    def take(self, positions: NDArray[np.intp]) -> "Classes":
        """The elements at these flat positions."""
        return Classes(self.index.ravel().take(positions), self.labels)

    def renamed(self, rename: Callable[[str], str]) -> "Classes":
        """The same elements under new names; no class stays none."""
        return Classes(self.index, [label and rename(label) for label in self.labels])

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Which elements have a label that passes the test."""
        return np.array([bool(test(label)) for label in self.labels], np.bool_).take(self.index)

    def counts(self) -> dict[str, int]:
        """The number of elements of each label that occurs."""
        counts: dict[str, int] = {}
        tally = np.bincount(self.index.ravel())
        for position in np.flatnonzero(tally).tolist():
            label = self.labels[position]
            counts[label] = counts.get(label, 0) + int(tally[position])
        return counts


def compact(codes: NDArray[np.generic]) -> tuple[Index, list[float]]:
    """The distinct codes in rising order, and the position of each element among them."""
    if codes.size and codes.dtype.kind in "iu":
        whole = codes.astype(np.intp, copy=False)
        low, high = int(whole.min()), int(whole.max())
        if high - low < _LARGEST_LOOKUP:  # Counting is ten times as fast as sorting.
            shifted = whole - low if low else whole
            present = np.bincount(shifted.ravel()) > 0
            positions = np.cumsum(present, dtype=np.int32) - np.int32(1)
            return positions.take(shifted), [*(np.flatnonzero(present) + low).tolist()]
    distinct, inverse = np.unique(codes, return_inverse=True)
    return inverse.reshape(codes.shape).astype(np.int32), distinct.tolist()


def combine(*columns: Classes) -> tuple[Index, list[tuple[str, ...]]]:
    """The combinations of labels that occur, and the position of each element among them."""
    index = np.zeros(columns[0].index.shape, np.int32)
    combinations: list[tuple[str, ...]] = [()] if index.size else []
    for column in columns:
        labels, count = column.labels, len(column.labels)
        if count == 1:
            combinations = [(*earlier, labels[0]) for earlier in combinations]
            continue
        paired = index * np.intp(count) + column.index if len(combinations) > 1 else column.index
        index, codes = compact(paired)
        pairs = (divmod(int(code), count) for code in codes)
        combinations = [(*combinations[earlier], labels[own]) for earlier, own in pairs]
    return index, combinations
