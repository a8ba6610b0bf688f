"""The tiles of an output raster: filling, halving for overviews, and compressing."""

import math
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel
from fuelmap.core.layers import NODATA, Layer
from fuelmap.core.sums import Entry
from fuelmap.io.grid import BLOCK, Grid

# Until it is stored, any tile is float32, which holds the codes of classes exactly.
Tile = NDArray[np.float32]
# An overview level (0 is full size), a row and a column of tiles.
Address = tuple[int, int, int]
HALF = BLOCK // 2

_spare_tiles: deque[Tile] = deque(maxlen=64)


class Statistics(NamedTuple):
    """A layer's values; `weight` is their number, or their area."""

    weight: float
    mean: float
    sd: float
    low: float
    high: float

    @classmethod
    def of(cls, entry: Entry | None) -> "Statistics | None":
        """From totals that start with the weight, the sum and the sum of squares."""
        if entry is None or not entry.totals[0]:
            return None
        weight, total, squares = entry.totals[:3]
        variance = squares / weight - (total / weight) ** 2 if entry.low < entry.high else 0.0
        return cls(weight, total / weight, math.sqrt(max(variance, 0.0)), entry.low, entry.high)

    def tags(self, grid: Grid) -> dict[str, str]:
        """As GDAL stores them, which saves a GIS from scanning the file."""
        values = {"MINIMUM": self.low, "MAXIMUM": self.high, "MEAN": self.mean, "STDDEV": self.sd}
        values["VALID_PERCENT"] = 100 * self.weight / grid.window.size
        return {f"STATISTICS_{name}": f"{value:.9g}" for name, value in values.items()}


@dataclass(frozen=True)
class RasterFormat:
    """How a layer is stored. `legend` gives the name and #rrggbb colour of each class code."""

    layer: Layer
    dtype: str = "float32"
    nodata: float = NODATA
    legend: Mapping[int, tuple[str, str]] = field(default_factory=dict)

    def blank(self) -> Tile:
        """A tile of nodata. Hand it to `recycle` when nothing needs it any more."""
        try:
            tile = _spare_tiles.pop()
        except IndexError:
            tile = np.empty((BLOCK, BLOCK), np.float32)
        tile.fill(self.nodata)
        return tile

    def tile(
        self, width: int, pixels: NDArray[np.intp], values: NDArray[Any]
    ) -> tuple[Tile, Entry]:
        """A tile with values at flat positions of a window `width` wide; NaN is nodata.

        Also their count, sum and sum of squares.
        """
        tile = self.blank()
        if width < BLOCK:
            pixels = pixels + pixels // width * (BLOCK - width)
        *totals, low, high = _scatter(tile.ravel(), pixels, values.astype(np.float64, copy=False))
        return tile, Entry(totals, low, high)

    def halve(self, tile: Tile, parent: Tile, down: int, across: int) -> None:
        """Fill a quarter of `parent` with the mean of each 2 x 2 pixels, or one if classes."""
        shrink = _mean_of_four if self.dtype == "float32" else _first_of_four
        shrink(tile, parent.ravel()[(down * BLOCK + across) * HALF :], np.float32(self.nodata))

    def halved(self, tile: Tile) -> bytes:
        """The pixels of the quarter that `halve` would fill."""
        parent = self.blank()
        self.halve(tile, parent, 0, 0)
        pixels = parent[:HALF, :HALF].astype(self.dtype, copy=False).tobytes()
        recycle(parent)
        return pixels

    def joined(self, quarters: Mapping[tuple[int, int], bytes]) -> Tile:
        """A tile from what `halved` gave, by row and column."""
        tile = self.blank()
        for (down, across), pixels in quarters.items():
            quarter = tile[down * HALF :, across * HALF :][:HALF, :HALF]
            quarter[:] = np.frombuffer(pixels, self.dtype).reshape(HALF, HALF)
        return tile

    def compress(self, tile: Tile) -> bytes:
        """DEFLATE. ISA-L's level 1 is five times as fast as zlib's, and the result no larger."""
        return isal_zlib.compress(tile.astype(self.dtype, copy=False).data, 1)

    def compressed_blank(self) -> bytes:
        return _compressed_blank(self.dtype, self.nodata)


def recycle(tile: Tile) -> None:
    """Keep a tile for `blank`. Fresh memory costs more than filling it does."""
    _spare_tiles.append(tile)


@cache
def _compressed_blank(dtype: str, nodata: float) -> bytes:
    return zlib.compress(np.full((BLOCK, BLOCK), nodata, dtype).tobytes(), 6)


def tile_counts(grid: Grid, level: int) -> tuple[int, int]:
    """Rows and columns of tiles at an overview level."""
    side = BLOCK << level
    return -(-grid.height // side), -(-grid.width // side)


def tile_addresses(grid: Grid, level: int) -> list[Address]:
    """Every tile of an overview level, row by row."""
    rows, cols = tile_counts(grid, level)
    return [(level, row, col) for row in range(rows) for col in range(cols)]


def top_level(grid: Grid) -> int:
    """The first overview that fits in one tile."""
    return max((max(tile_counts(grid, 0)) - 1).bit_length(), 1)


def build_pyramid(
    grid: Grid,
    formats: Mapping[str, RasterFormat],
    address: Address,
    leaf_level: int,
    leaf: Callable[[int, int], Iterable[tuple[str, Tile]]],
    emit: Callable[[str, Address, Tile], None],
) -> Iterator[tuple[str, Tile]]:
    """The layers' tiles at `address`, from the `leaf` tiles under it; those above are emitted.

    It goes depth first, so it holds one tile a level and layer. A layer left out is blank.
    A leaf is recycled once it is halved.
    """
    level, row, col = address
    if level == leaf_level:
        yield from leaf(row, col)
        return
    rows, cols = tile_counts(grid, level - 1)
    tiles: dict[str, Tile] = {}
    for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
        child = (level - 1, 2 * row + down, 2 * col + across)
        if child[1] >= rows or child[2] >= cols:
            continue
        for name, tile in build_pyramid(grid, formats, child, leaf_level, leaf, emit):
            if name not in tiles:
                tiles[name] = formats[name].blank()
            formats[name].halve(tile, tiles[name], down, across)
            recycle(tile)
    for name, tile in tiles.items():
        emit(name, address, tile)
        yield name, tile


@kernel
def _scatter(
    flat: Tile, pixels: NDArray[np.intp], values: Floats
) -> tuple[int, float, float, float, float]:
    count, total, squares, low, high = 0, 0.0, 0.0, np.inf, -np.inf
    for i in range(pixels.size):
        value = np.float32(values[i])
        if value == value:
            flat[np.uint64(pixels[i])] = value
            stored = np.float64(value)
            count, total, squares = count + 1, total + stored, squares + stored * stored
            low, high = stored if stored < low else low, stored if stored > high else high
    return count, total, squares, low, high


@kernel
def _mean_of_four(tile: Tile, target: Tile, nodata: np.float32) -> None:
    zero, one = np.float32(0), np.float32(1)
    for row in range(HALF):
        upper, lower, line = tile[2 * row], tile[2 * row + 1], target[row * BLOCK :]
        for col in range(HALF):
            total, count = zero, zero
            for value in (upper[2 * col], upper[2 * col + 1], lower[2 * col], lower[2 * col + 1]):
                total += value if value != nodata else zero
                count += one if value != nodata else zero
            line[col] = total / count if count > zero else nodata


@kernel
def _first_of_four(tile: Tile, target: Tile, nodata: np.float32) -> None:
    for row in range(HALF):
        upper, lower, line = tile[2 * row], tile[2 * row + 1], target[row * BLOCK :]
        for col in range(HALF):
            first = lower[2 * col + 1]
            for value in (lower[2 * col], upper[2 * col + 1], upper[2 * col]):
                first = value if value != nodata else first
            line[col] = first
