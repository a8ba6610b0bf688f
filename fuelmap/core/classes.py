"""An array of class names, held as small integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask

Index = NDArray[np.int32]

_LARGEST_LOOKUP = 1 << 18
# Comparing an array with a number is ten times as fast as looking each element up, or counting.
_MOST_COMPARED = 8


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

    def where(self, test: Callable[[str], object]) -> Mask:
        """Which elements have a label that passes the test."""
        passes = np.array([bool(test(label)) for label in self.labels], np.bool_)
        usual = 2 * passes.sum() > passes.size
        others = np.flatnonzero(passes != usual).tolist()
        if len(others) > _MOST_COMPARED:
            return passes.take(self.index)
        found = np.full(self.index.shape, usual)
        for position in others:
            found ^= self.index == position
        return found

    def counts(self) -> dict[str, int]:
        """The number of elements of each label that occurs."""
        counts: dict[str, int] = {}
        tally = _tally(self.index, len(self.labels))
        for position in np.flatnonzero(tally).tolist():
            label = self.labels[position]
            counts[label] = counts.get(label, 0) + int(tally[position])
        return counts


def _tally(index: Index, count: int) -> NDArray[np.intp]:
    """How many elements have each position below `count`."""
    tally = np.zeros(count, np.intp)
    low, high = (int(index.min()), int(index.max())) if index.size else (0, -1)
    if high - low > _MOST_COMPARED:
        return np.bincount(index.ravel(), minlength=count)
    tally[low : high + 1] = [np.count_nonzero(index == at) for at in range(low, high + 1)]
    return tally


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


def _renumbered(index: Index, count: int) -> tuple[Index, list[float]]:
    """`compact` of positions below `count`."""
    present = _tally(index, count) > 0
    codes: list[float] = [*np.flatnonzero(present).tolist()]
    if not codes or codes[-1] - codes[0] < len(codes):
        return index - np.int32(codes[0] if codes else 0), codes
    return (np.cumsum(present, dtype=np.int32) - np.int32(1)).take(index), codes


def combine(*columns: Classes) -> tuple[Index, list[tuple[str, ...]]]:
    """The combinations of labels that occur, and the position of each element among them."""
    index = np.zeros(columns[0].index.shape, np.int32)
    combinations: list[tuple[str, ...]] = [()] if index.size else []
    for column in columns:
        labels, count = column.labels, len(column.labels)
        if count == 1:
            combinations = [(*earlier, labels[0]) for earlier in combinations]
            continue
        if len(combinations) * count < _LARGEST_LOOKUP:
            index, codes = _renumbered(index * count + column.index, len(combinations) * count)
        else:
            index, codes = compact(index * np.intp(count) + column.index)
        pairs = (divmod(int(code), count) for code in codes)
        combinations = [(*combinations[earlier], labels[own]) for earlier, own in pairs]
    return index, combinations
