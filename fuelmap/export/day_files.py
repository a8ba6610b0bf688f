"""Records sorted by day on disk: the grid is read by place, but models read by time."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.fire.burns import LAST_DAY

Whole = NDArray[np.intp]


def summed(days: Whole, places: Whole, amounts: Iterable[Floats]) -> tuple[Whole, Whole, Floats]:
    """Each distinct day and place, with the sums of the rows of `amounts` as its columns."""
    keys, index = np.unique(places * (LAST_DAY + 1) + days, return_inverse=True)
    sums = np.array([np.bincount(index, row, keys.size) for row in amounts], np.float64).T
    return keys % (LAST_DAY + 1), keys // (LAST_DAY + 1), sums


class DayFiles:
    """Rows of `width` numbers, in a new `folder` with a file for each day."""

    def __init__(self, folder: Path, width: int) -> None:
        self._folder, self._width = folder, width
        folder.mkdir()

    def add(self, parts: Sequence[tuple[Whole, Floats]]) -> None:
        """Keep each task's days and rows."""
        if not parts:
            return
        days, rows = map(np.concatenate, zip(*parts, strict=True))
        for day in np.unique(days):
            with (self._folder / str(day)).open("ab") as file:
                file.write(rows[days == day].tobytes())

    def take(self, day: int) -> Floats:
        """A day's rows, which then leave the disk."""
        path = self._folder / str(day)
        rows = np.fromfile(path) if path.exists() else np.empty(0)
        path.unlink(missing_ok=True)
        return rows.reshape(-1, self._width)
