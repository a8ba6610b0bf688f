"""Reading a source's files on their own lattice, as quantities or as ballots for a vote."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Index, compact
from fuelmap.core.compiler import kernel
from fuelmap.io.grid import Window
from fuelmap.io.mosaic import Mosaic, Placement
from fuelmap.io.raster_file import RasterFile
from fuelmap.sources.base import Pixels
from fuelmap.sources.meaning import Meaning

# A class, or a quantity that takes part in a vote; "" is none.
Candidate = str | float


class Stored(NamedTuple):
    """Values as a file holds them, and where they are missing."""

    values: NDArray[Any]
    missing: Mask
    file: RasterFile


class Candidates(dict[Candidate, int]):
    """Numbers each candidate when it is first met, so that the codes of one class pool votes."""

    def __init__(self) -> None:
        super().__init__({"": 0})

    def __missing__(self, candidate: Candidate) -> int:
        self[candidate] = len(self)
        return self[candidate]


class TileReader:
    """Where tiles overlap, the first with a value wins, but a 0 that may be padding comes last.

    With `without_padding`, such a 0 is missing.
    """

    def __init__(self, meaning: Meaning, without_padding: bool = False) -> None:
        self.meaning, self.without_padding = meaning, without_padding
        self._of_bytes: dict[tuple[object, ...], list[Candidate]] = {}

    def stored(self, placement: Placement, part: Window, pixels: Pixels = None) -> Stored:
        def chosen(array: NDArray[Any]) -> NDArray[Any]:
            array = array[placement.flips]
            return array if pixels is None else array.ravel().take(pixels)

        file = placement.file
        values, hidden = file.read(placement.in_file(part))
        values = chosen(values)
        missing = self.meaning.is_missing(values, file.nodata)
        if hidden is not None:
            missing |= chosen(hidden)
        if self.without_padding and self.may_be_padded(file):
            missing |= values == 0
        return Stored(values, missing, file)

    def may_be_padded(self, file: RasterFile) -> bool:
        """A file that cannot say "no value" says 0, as Earth Engine's exports do."""
        return file.nodata is None and not file.has_mask and not self.meaning.classes.get("0")

    def numbers(self, stored: Stored) -> Floats:
        values = self.meaning.raster_numbers(stored.values, self._scaling(stored.file))
        values[stored.missing] = np.nan
        return values

    def quantities(self, mosaic: Mosaic, window: Window) -> NDArray[np.floating]:
        """NaN where there is none. They are float32 where that loses nothing."""
        pieces = list(self._winning(mosaic, window))
        is_plain = not self.meaning.classes and all(
            np.can_cast(stored.values.dtype, np.float32) and self._scaling(stored.file) == (1, 0)
            for _, stored in pieces
        )
        values = np.full(window.shape, np.nan, np.float32 if is_plain else np.float64)
        for part, stored in pieces:
            own = stored.values if is_plain else self.numbers(stored)
            np.copyto(values[part.within(window)], own, where=~stored.missing)
        return values

    def ballots(self, mosaic: Mosaic, window: Window, candidates: Candidates) -> Index:
        """Each pixel's number among `candidates`, which gains those that it lacks."""
        ballots = np.zeros(window.shape, np.int32)
        for part, (values, missing, file) in self._winning(mosaic, window):
            if values.dtype == np.uint8:  # A byte can index its candidate as it is.
                index, named = np.ascontiguousarray(values), self.candidates_of_bytes(file)
            else:
                index, codes = compact_codes(values, missing)
                named = self._candidates(np.array(codes, values.dtype), file)
            table = np.array([candidates[candidate] for candidate in named], np.int32)
            _cast(ballots, part.row - window.row, part.col - window.col, index, missing, table)
        return ballots

    def candidates_of_bytes(self, file: RasterFile) -> list[Candidate]:
        if (key := self._scaling(file)) not in self._of_bytes:
            self._of_bytes[key] = self._candidates(np.arange(256), file)
        return self._of_bytes[key]

    def _candidates(self, codes: NDArray[Any], file: RasterFile) -> list[Candidate]:
        if self.meaning.kind.is_class:
            return [*map(self.meaning.label, codes.tolist())]
        numbers = self.meaning.raster_numbers(codes, self._scaling(file))
        return ["" if math.isnan(number) else number for number in numbers.tolist()]

    def _scaling(self, file: RasterFile) -> tuple[float, float]:
        return self.meaning.scaling(file.scale, file.offset)

    def _winning(self, mosaic: Mosaic, window: Window) -> Iterator[tuple[Window, Stored]]:
        """Each file's part, missing too where an earlier file wins. Later parts overwrite."""
        parts = list(mosaic.parts(window))
        best = np.zeros(window.shape if len(parts) > 1 else 0, np.int8)
        for placement, part in parts:
            stored = self.stored(placement, part)
            if len(parts) > 1:
                is_padding = (stored.values == 0) & self.may_be_padded(stored.file)
                rank = (np.int8(2) - is_padding) * ~stored.missing
                earlier = best[part.within(window)]
                stored = stored._replace(missing=rank <= earlier)
                earlier[:] = np.maximum(earlier, rank)
            yield part, stored


def compact_codes(stored: NDArray[Any], missing: Mask) -> tuple[Index, list[float]]:
    """`compact`, with any code for the missing pixels. Whole floats are counted as integers."""
    if stored.dtype.kind == "f":
        stored = np.where(missing, 0, stored)
        is_small = np.abs(stored).max(initial=0) < 2**31
        if is_small and ((codes := stored.astype(np.intp)) == stored).all():
            stored = codes
    return compact(stored)


@kernel
def _cast(
    ballots: Index, top: int, left: int, index: NDArray[Any], missing: NDArray[Any], table: Index
) -> None:
    for row in range(index.shape[0]):
        line = ballots[top + row, left:]
        for col in range(index.shape[1]):
            if not missing[row, col]:
                line[col] = table[index[row, col]]
