"""What every map of fires gives: the burned share of each pixel, by fire type and day."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError
from fuelmap.core.names import fire_type, fold
from fuelmap.core.sums import Sums
from fuelmap.io.grid import Window
from fuelmap.sources.meaning import UNLISTED, Meaning

FIRE_TYPES = ("surface", "crown", "stand_replacing")
# The kinds of burn; the first three are positions in `FIRE_TYPES`.
SURFACE, CROWN, STAND_REPLACING, UNKNOWN_TYPE, UNMAPPED, UNBURNED = range(6)
# Of fires on the same ground and day, the first of these has it.
KINDS_BY_PRECEDENCE = (CROWN, STAND_REPLACING, SURFACE, UNKNOWN_TYPE)
NO_DAY, LAST_DAY = 0, 366

_UNKNOWN_NAMES = {fold(name) for name in ("unknown", "burned", "burnt", "неизвестно", "пожар")}


class Burns(NamedTuple):
    """Pieces of pixels, by flat position in a window. A pixel may have several.

    `days` are of the year, from 1, or `NO_DAY`.
    """

    pixels: NDArray[np.intp]
    shares: Floats
    kinds: NDArray[np.intp]
    days: NDArray[np.intp]

    @classmethod
    def joined(cls, pieces: Sequence["Burns"]) -> "Burns":
        """One piece for each pixel, kind and day, with no pixel more than wholly burned."""
        if not pieces:
            return cls(np.empty(0, np.intp), np.empty(0), *np.empty((2, 0), np.intp))
        pixels, shares, kinds, days = map(np.concatenate, zip(*pieces, strict=True))
        _, first, index = np.unique(
            (pixels * UNBURNED + kinds) * (LAST_DAY + 1) + days,
            return_index=True,
            return_inverse=True,
        )
        # A fire's edge along a pixel's leaves a sliver of rounding error.
        shares = np.bincount(index, shares).astype(np.float64).round(9)
        burns = cls(pixels[first], shares, kinds[first], days[first]).take(shares > 1e-6)
        whole = np.maximum(np.bincount(burns.pixels, burns.shares), 1.0)
        return burns._replace(shares=burns.shares / whole.take(burns.pixels))

    def take(self, chosen: Mask) -> "Burns":
        return Burns(
            self.pixels[chosen], self.shares[chosen], self.kinds[chosen], self.days[chosen]
        )


class FireMap(ABC):
    """One year's fires on the run's grid. It pickles, and any thread may read it."""

    year: int
    files: tuple[Path, ...] = ()
    # What was understood from the files' names and sidecars, to tell when it changes.
    reading: Sequence[object] = ()
    # What a reader of the results should know about this kind of map.
    caveat: str | None = None

    @abstractmethod
    def burns(self, window: Window, sums: Sums) -> Burns:
        """The window's burns. What `judge` needs goes into `sums`."""

    @abstractmethod
    def describe(self) -> list[str]:
        """How the source was understood."""

    def judge(self, sums: Sums) -> None:  # noqa: B027  (most maps are judged when opened)
        """Refuse a map whose values, now that all are read, cannot mean what they were taken to."""


def date_of(year: int, day: int) -> date:
    """The date of a day of the year."""
    return date(year, 1, 1) + timedelta(day - 1)


def months_of(year: int, days: NDArray[np.intp]) -> NDArray[np.intp]:
    """The month of each day of the year, and 0 for `NO_DAY`."""
    firsts = [date(year, month, 1).timetuple().tm_yday for month in range(1, 13)]
    return np.searchsorted(firsts, days, side="right")


def kind_of(meaning: Meaning, stored: str | float) -> int:
    """The kind of burn that a stored class stands for."""
    label = meaning.label(stored)
    if known := fire_type(label):
        return FIRE_TYPES.index(known)
    if fold(label) in _UNKNOWN_NAMES:
        return UNKNOWN_TYPE
    if label.removeprefix(UNLISTED) in ("", "0"):
        return UNBURNED
    raise InputError(
        f"{meaning.origin}: '{label.removeprefix(UNLISTED)}' is not a type of fire. In `classes`, "
        "make it surface, stand_replacing, crown, unknown, or null for unburned."
    )
