"""What every source offers, and the simplest of them."""

import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.io.grid import Window
from fuelmap.sources.meaning import Meaning

Pixels = NDArray[np.intp] | None

# Sources are read this many pixels beyond the grid at most, for slopes and buffers.
MARGIN = 256


class Source(ABC):
    """An input on the run's grid. It pickles, and any thread may read it.

    A read gives a 2-D array for the window, or a 1-D array for the flat positions `pixels`.
    """

    def __init__(self, meaning: Meaning) -> None:
        self.meaning = meaning
        self.files: tuple[Path, ...] = ()
        self.limits = meaning.kind.limits
        # A value that is impossible although it lies within the limits.
        self.fill = math.nan
        self.is_synthetic = False
        # What was understood from the files' headers and sidecars, to tell when it changes.
        self.reading: list[object] = []

    @abstractmethod
    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        """Class names."""

    @abstractmethod
    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        """Quantities; NaN where missing. Impossible values are left for the caller to count."""

    @abstractmethod
    def describe(self) -> list[str]:
        """How the source was understood, and what will be done to it."""

    @property
    def possible(self) -> tuple[float, float, float]:
        """The least possible value, the greatest, and the `fill` between them."""
        low, high = self.limits
        slack = 1e-6 * max(abs(low), abs(high))  # The float32 nearest a limit may be beyond it.
        return float(low - slack if low else 0), float(high + slack), self.fill

    def is_impossible(self, values: Floats) -> Mask:
        least, greatest, fill = self.possible
        outside = (values < least) | (values > greatest)
        return outside if math.isnan(fill) else outside | (values == fill)

    def as_stored(self, value: float) -> str:
        """A quantity as the user would find it in the file, for a message."""
        return f"{value:g}"


class ConstantSource(Source):
    """One value everywhere."""

    def __init__(self, meaning: Meaning, text: str) -> None:
        super().__init__(meaning)
        self.text = text
        if not meaning.kind.is_class:
            value = meaning.numbers([text])
            if np.isnan(value[0]) or self.is_impossible(value)[0]:
                low, high = self.limits
                allowed = f"{low:g} to {high:g} ({meaning.kind.unit})"
                if meaning.kind.name == "site_class":
                    allowed = "Ib to Vb or 1 to 5; an ordinal code goes under `site_code`"
                raise InputError(
                    f"{meaning.origin}: `value` '{text}' is impossible. Give {allowed}."
                )

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        shape = window.shape if pixels is None else pixels.size
        return Classes.constant(self.meaning.label(self.text), shape)

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        shape = window.shape if pixels is None else pixels.size
        return np.full(shape, self.meaning.numbers([self.text])[0])

    def describe(self) -> list[str]:
        return [f"constant {self.text}"]
