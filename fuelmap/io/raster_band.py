"""One band of one raster file: what it is, and its stored values."""

import datetime
import errno
import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.windows import Window as RasterioWindow

from fuelmap.core.arrays import Mask
from fuelmap.core.errors import InputError
from fuelmap.io.files import replacing
from fuelmap.io.gdal_dataset import GDAL_ERRORS, open_dataset, unreadable
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.open_files import kept_open, reusing_open_files

LONGEST_CHEAP_BLOCK = 2 * BLOCK

_FULL_DISK_BYTES = 10_000_000

# Stored values, and where the file hides them in another way than by its `nodata`.
Stored = tuple[NDArray[Any], Mask | None]


class Reader(Protocol):
    """How a format reads a band. It holds no open file, so it pickles and threads share it."""

    def read(self, window: Window) -> Stored: ...

    def piece_shape(self, window: Window) -> tuple[int, int]:
        """The rows and columns, in whole `BLOCK`s, by which to read all of a large window."""


@dataclass(frozen=True)
class GdalReader:
    """A band that GDAL reads, hidden by its own mask or where the band `alpha` is 0."""

    name: str
    band: int
    has_mask: bool = False
    alpha: int | None = None

    def read(self, window: Window) -> Stored:
        dataset = kept_open(self.name, lambda: open_dataset(self.name, with_crs=False))
        area = RasterioWindow(window.col, window.row, window.width, window.height)
        values = dataset.read(self.band, window=area)
        if self.alpha:
            return values, dataset.read(self.alpha, window=area) == 0
        return values, dataset.read_masks(self.band, window=area) == 0 if self.has_mask else None

    def piece_shape(self, window: Window) -> tuple[int, int]:
        return BLOCK, window.width  # GDAL keeps a larger block from one read to the next.


@dataclass(frozen=True)
class RasterFile:
    """`name` tells the dataset, and `path` is what the user knows. `files` include sidecars.

    `label` is the band's description, and `date` that of its time step or in its label.
    """

    path: Path
    name: str
    band: int
    grid: Grid
    dtype: np.dtype[Any]
    nodata: float | None
    has_mask: bool
    scale: float
    offset: float
    files: tuple[Path, ...]
    is_slow_in_windows: bool
    is_synthetic: bool
    reader: Reader
    label: str = ""
    date: datetime.date | None = None

    def read(self, window: Window) -> Stored:
        """The stored values of a window inside the file, and where a mask hides them."""
        try:
            with reusing_open_files():
                return self.reader.read(window)
        except (*GDAL_ERRORS, OSError) as error:
            raise unreadable(self.path, error) from None

    def tiled_copy(self, window: Window, path: Path) -> "RasterFile":
        """A window of the file as a tiled GeoTIFF at `path`, written unless it is there."""
        if not path.exists():
            with replacing(path) as temporary, reusing_open_files():
                try:
                    self._write_tiles(window, temporary)
                    is_whole = _has_every_tile(temporary)
                except GDAL_ERRORS:
                    is_whole = False
                if not is_whole:
                    is_full = shutil.disk_usage(path.parent).free < _FULL_DISK_BYTES
                    code = errno.ENOSPC if is_full else errno.EIO
                    raise OSError(code, os.strerror(code), str(path))
        reader = GdalReader(str(path), 1, alpha=2 if self.has_mask else None)
        grid = self.grid.part(window)
        return replace(self, name=str(path), grid=grid, is_slow_in_windows=False, reader=reader)

    def _write_tiles(self, window: Window, path: Path) -> None:
        profile = {"driver": "GTiff", "count": 1 + self.has_mask, "interleave": "band"}
        profile |= {"width": window.width, "height": window.height, "dtype": self.dtype}
        profile |= {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "BIGTIFF": "IF_SAFER"}
        profile |= {"compress": "zstd", "zstd_level": 1}
        rows, cols = self.reader.piece_shape(window)
        with rasterio.open(
            path, "w", transform=self.grid.part(window).transform, **profile
        ) as copy:
            for piece in window.pieces(rows, cols):
                values, hidden = self.read(piece)
                area = RasterioWindow.from_slices(*piece.within(window))
                copy.write(values, 1, window=area)
                if hidden is not None:
                    copy.write((~hidden).astype(self.dtype), 2, window=area)


def require_small_blocks(path: Path, block_bytes: int, most_bytes: int, fix: str) -> None:
    """Refuse a raster whose blocks, each of which is decoded whole, would not fit in memory."""
    if block_bytes > most_bytes:
        raise InputError(
            f"{path}: one block is over the limit of {most_bytes / 1e9:.0f} GB. Tile it: {fix}"
        )


def _has_every_tile(path: Path) -> bool:
    """GDAL raises no error for the tiles that it fails to write as it closes a file."""
    size = path.stat().st_size
    with open_dataset(str(path)) as copy:
        for band in copy.indexes:
            for (row, col), _ in copy.block_windows(band):
                start, length = (
                    int(copy.get_tag_item(f"BLOCK_{item}_{col}_{row}", "TIFF", bidx=band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or start + length > size:
                    return False
    return True
