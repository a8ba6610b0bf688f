"""What every map of fires gives: the burned share of each pixel, by fire type and month."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.errors import InputError
from fuelmap.core.names import fire_type, fold
from fuelmap.core.sums import Sums
from fuelmap.io.grid import Window
from fuelmap.sources.meaning import UNLISTED, Meaning

FIRE_TYPES = ("surface", "crown")
# The kinds of burn; the first two are positions in `FIRE_TYPES`.
SURFACE, CROWN, UNKNOWN_TYPE, UNMAPPED, UNBURNED = range(5)
NO_MONTH = 0

_UNKNOWN_NAMES = {fold(name) for name in ("unknown", "burned", "burnt", "неизвестно", "пожар")}


class Burns(NamedTuple):
    """Pieces of pixels, by flat position in a window. A pixel may have several."""

    pixels: NDArray[np.intp]
    shares: NDArray[np.float64]
    kinds: NDArray[np.intp]
    months: NDArray[np.intp]

    @classmethod
    def joined(cls, pieces: Sequence["Burns"]) -> "Burns":
        """One piece for each pixel, kind and month, with no pixel more than wholly burned."""
        if not pieces:
            return cls(np.empty(0, np.intp), np.empty(0), *np.empty((2, 0), np.intp))
        pixels, shares, kinds, months = map(np.concatenate, zip(*pieces, strict=True))
        _, first, index = np.unique(
            (pixels * UNBURNED + kinds) * 13 + months, return_index=True, return_inverse=True
        )
        # A fire's edge along a pixel's leaves a sliver of rounding error.
        shares = np.bincount(index, shares).astype(np.float64).round(9)
        burns = cls(pixels[first], shares, kinds[first], months[first]).take(shares > 1e-6)
        whole = np.maximum(np.bincount(burns.pixels, burns.shares), 1.0)
        return burns._replace(shares=burns.shares / whole.take(burns.pixels))

    def take(self, chosen: NDArray[np.bool_]) -> "Burns":
        return Burns(
            self.pixels[chosen], self.shares[chosen], self.kinds[chosen], self.months[chosen]
        )


class FireMap(ABC):
    """One year's fires on the run's grid. It pickles, and any thread may read it."""

    files: tuple[Path, ...] = ()
    # What was understood from the files' names and sidecars, to tell when it changes.
    reading: Sequence[object] = ()
    # Whether some fire does not say which year it belongs to.
    has_no_year = False

    @abstractmethod
    def burns(self, window: Window, sums: Sums) -> Burns:
        """The window's burns. What `judge` needs goes into `sums`."""

    @abstractmethod
    def describe(self) -> list[str]:
        """How the source was understood."""

    def judge(self, sums: Sums) -> None:  # noqa: B027  (most maps are judged when opened)
        """Refuse a map whose values, now that all are read, cannot mean what they were taken to."""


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
        "make it surface, crown, unknown, or null for unburned."
    )
