"""Values in memory as a source."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, compact
from fuelmap.io.grid import Window
from fuelmap.sources.base import Pixels, Source
from fuelmap.sources.meaning import Meaning


class ArraySource(Source):
    """Numbers or text that cover exactly the window that will be read."""

    def __init__(self, meaning: Meaning, stored: NDArray[Any]) -> None:
        super().__init__(meaning)
        self.stored = stored

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        stored = self._at(pixels)
        if stored.dtype.kind not in "iuf":
            column = self.meaning.labels(_texts(stored))
            return Classes(column.index.reshape(stored.shape), column.labels)
        missing = self.meaning.is_missing(stored, None)
        index, found = compact(np.where(missing, 0, stored))
        index[missing] = len(found)
        return Classes(index, [*map(self.meaning.label, found), ""])

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        stored = self._at(pixels)
        if stored.dtype.kind not in "iuf":
            return self.meaning.numbers(_texts(stored)).reshape(stored.shape)
        values = self.meaning.raster_numbers(stored, self.meaning.scaling())
        values[self.meaning.is_missing(stored, None)] = np.nan
        return values

    def as_stored(self, value: float) -> str:
        scale, offset = self.meaning.scaling()
        return f"{(value - offset) / scale:g}"

    def describe(self) -> list[str]:
        return [f"array of {self.stored.dtype}"]

    def _at(self, pixels: Pixels) -> NDArray[Any]:
        return self.stored if pixels is None else self.stored.ravel().take(pixels)


def _texts(stored: NDArray[Any]) -> list[str]:
    items = stored.ravel().tolist()
    return [item.decode() if isinstance(item, bytes) else str(item) for item in items]
