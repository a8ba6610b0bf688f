"""A source's tiles brought onto the grid, each lattice by its own method."""

import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Index
from fuelmap.io.covers import covers_of
from fuelmap.io.grid import Grid, Window
from fuelmap.io.mosaic import Mosaic
from fuelmap.io.outlines import Outlines, outlines
from fuelmap.io.resample import WHOLE, Possible, Shares, area_mean, bilinear, nearest, vote
from fuelmap.sources.tiles import Candidates, TileReader

FOREST_MAPS = ("species", "forest_type")
EVENT_MAPS = ("disturbance_year", "years_since_disturbance")
# Where these have no value, that is a class like any other, so it takes part in the vote.
_NONE_VOTES = (*FOREST_MAPS, "land_use", *EVENT_MAPS)
# A map is low outside the forest if its mean there is under this share of that within.
_LOW_OUTSIDE = 2 / 3
_PIXELS_TO_JUDGE = 10_000
_MOST_PIXELS_KEPT = 10_000_000

Kept = TypeVar("Kept")


class Land(Hashable, Protocol):
    """The land that an input describes, such as the forest. The rest takes no part in it."""

    @property
    def name(self) -> str:
        """The input that shows it."""

    def has_pixels_of(self, lattice: Grid) -> bool: ...

    def shares(self, lattice: Grid, window: Window) -> Shares: ...


class _CurrentBlock(threading.local):
    """What a thread has worked out for its block, since a map and its SD need the same of it."""

    def __init__(self) -> None:
        self._place: tuple[Grid, Window] | None = None
        self._kept: dict[Hashable, Any] = {}
        self._pixels = 0

    def enter(self, grid: Grid, window: Window) -> None:
        if self._place != (grid, window):
            self._place, self._kept, self._pixels = (grid, window), {}, 0

    def kept(self, key: Hashable, make: Callable[[], Kept], pixels: int) -> Kept:
        if key in self._kept:
            return cast(Kept, self._kept[key])
        made = make()
        if self._pixels < _MOST_PIXELS_KEPT:
            self._kept[key], self._pixels = made, self._pixels + pixels
        return made


_block = _CurrentBlock()


@dataclass(frozen=True)
class Regridder:
    """Reads one mosaic on `grid`."""

    reader: TileReader
    mosaic: Mosaic
    grid: Grid
    method: str
    land: Land | None
    possible: Possible

    def numbers(self, window: Window, wanted: Mask) -> Floats:
        """Quantities, NaN for none. Pixels that are not wanted may hold anything."""
        if self.mosaic.lattice == self.grid:
            return self.reader.quantities(self.mosaic, window).astype(np.float64, copy=False)
        if self.method == "mode":
            winners = self.winners(window, wanted, candidates := Candidates())
            return np.array([np.nan, *list(candidates)[1:]], np.float64).take(winners)
        numbers = np.full(window.shape, np.nan)
        _block.enter(self.grid, window)
        for piece, own in self._pieces(window, wanted):
            numbers[piece.window.within(window)][own] = self._numbers(piece, own)
        return numbers

    def winners(self, window: Window, wanted: Mask, candidates: Candidates) -> Index:
        """Each pixel's number among `candidates`."""
        if self.mosaic.lattice == self.grid:
            return self.reader.ballots(self.mosaic, window, candidates)
        winners = np.zeros(window.shape, np.int32)
        _block.enter(self.grid, window)
        none_votes = self.reader.meaning.kind.name in _NONE_VOTES
        for piece, own in self._pieces(window, wanted):
            ballots = self.reader.ballots(self.mosaic, piece.source, candidates)
            if not ballots.any():
                continue
            shares = self._shares(piece.source)
            winners[piece.window.within(window)] = (
                vote(ballots, shares, piece.corners(), own, none_votes)
                if self.method == "mode"
                else nearest(np.where(shares, ballots, 0) if self.land else ballots, piece, 0)
            )
        return winners

    def _pieces(self, window: Window, wanted: Mask) -> Iterator[tuple[Outlines, Mask]]:
        for piece in outlines(self.grid, window, self.mosaic.lattice, self.mosaic.extent):
            own = np.ascontiguousarray(wanted[piece.window.within(window)])
            if own.any() and any(self.mosaic.parts(piece.source)):
                yield piece, own

    def _numbers(self, piece: Outlines, wanted: Mask) -> NDArray[np.floating]:
        """Those of the wanted pixels."""
        values = self.reader.quantities(self.mosaic, piece.source)
        shares = self._shares(piece.source)
        if self.method == "nearest":
            return nearest(np.where(shares, values, np.nan), piece, np.nan)[wanted]
        if self.land and not self._is_low_outside(values, shares):
            shares = (shares > 0) * np.uint8(WHOLE)  # Pixels on the edge are as good as any.
        covers = _block.kept(
            (self.mosaic.lattice, piece.window, piece.source, wanted.tobytes()),
            lambda: covers_of(piece.corners(), wanted, values.shape),
            values.size,
        )
        means = area_mean(values, shares, covers, self.possible)
        if self.method == "average":
            return means
        is_spoilt = ~self._is_possible(means) & ~np.isnan(means)
        return np.where(is_spoilt, means, self._smooth(piece)[wanted])

    def _smooth(self, piece: Outlines) -> Floats:
        reach = 2 + max(piece.source.shape) // max(piece.window.shape)
        source = piece.source.padded(reach, reach)
        values = self.reader.quantities(self.mosaic, source)
        values[~self._is_possible(values) | (self._shares(source) == 0)] = np.nan
        return bilinear(values, self.mosaic.lattice.part(source), self.grid.part(piece.window))

    def _shares(self, source: Window) -> Shares:
        if (land := self.land) is None:
            return np.full(source.shape, WHOLE, np.uint8)
        lattice = self.mosaic.lattice
        return _block.kept(
            (land, lattice, source), lambda: land.shares(lattice, source), source.size
        )

    def _is_possible(self, values: NDArray[np.floating]) -> Mask:
        least, greatest, fill = self.possible
        return (values >= least) & (values <= greatest) & (values != fill)

    def _is_low_outside(self, values: NDArray[np.floating], shares: Shares) -> bool:
        """Whether pixels on the land's edge are diluted by what lies beyond, or by a fill."""
        every = 1 + int((values.size / _PIXELS_TO_JUDGE) ** 0.5)
        values, shares = values[::every, ::every], shares[::every, ::every]
        has_value = ~np.isnan(values)
        values = np.where(self._is_possible(values), values, 0)[has_value]
        share = shares[has_value] / WHOLE
        inside, outside = np.square(share * share), np.square(np.square(1 - share))
        mean_outside = (values * outside).sum() * inside.sum()  # Both times both sums of weights.
        return bool(mean_outside < _LOW_OUTSIDE * (values * inside).sum() * outside.sum())
