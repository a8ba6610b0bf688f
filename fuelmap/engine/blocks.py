"""The chunked engine: from a job that computes one block to finished rasters and sums.

One task takes a chunk through all its blocks, and compresses their tiles and overviews into a
part. A second kind of task joins one layer's tiles from all the parts, as they are.
"""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.sums import Sums
from fuelmap.engine.parts import Part, PartWriter, read_part
from fuelmap.engine.workers import Workers
from fuelmap.io.cog import write_cog
from fuelmap.io.files import replacing
from fuelmap.io.gis_style import write_gis_style
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.tiles import (
    Address,
    RasterFormat,
    Statistics,
    Tile,
    build_pyramid,
    recycle,
    tile_addresses,
    top_level,
)

log = logging.getLogger(__name__)

# A layer's name, rising flat positions in the block's window, and the values there.
Painted = tuple[str, NDArray[np.intp], NDArray[Any]]
PIXELS = "pixels"
# In place of a level: a chunk's smallest tile halved once more, and not compressed.
_HALVED = -1


class BlockJob(Protocol):
    """What to compute for each block. It must pickle, and be safe to share between threads."""

    @property
    def grid(self) -> Grid: ...

    @property
    def formats(self) -> Mapping[str, RasterFormat]: ...

    def block(self, window: Window, sums: Sums) -> Iterable[Painted]:
        """The values of the layers, with NaN for nodata. Also adds to `sums`."""


def chunk_level(chunk: int, grid: Grid) -> int:
    """A chunk is 2**level blocks a side, so that it holds whole overview tiles."""
    return min(max(round(math.log2(chunk / BLOCK)), 0), top_level(grid))


@dataclass(frozen=True)
class Computed:
    """The parts of a job. `sums` also has (layer, `PIXELS`) for each layer's statistics."""

    job: BlockJob
    level: int
    parts: list[Part]
    sums: Sums

    def write(
        self,
        folder: Path,
        metadata: Mapping[str, Mapping[str, str]],
        workers: Workers,
        description: str,
    ) -> dict[str, list[str]]:
        """Write each layer as LAYER.tif with its `metadata` and style; returns the files' names."""
        layers = [
            _LayerParts(
                folder / f"{name}.tif",
                stored,
                {
                    at: (part.path, *place)
                    for part in self.parts
                    for at, place in part.tiles.get(name, {}).items()
                },
                Statistics.of(self.sums.entries.get((name, PIXELS))),
                dict(metadata[name]),
            )
            for name, stored in self.job.formats.items()
        ]
        files = (
            workers.map(_assemble, (self.job.grid, self.level), layers, description)
            if layers
            else []
        )
        return dict(zip(self.job.formats, files, strict=True))


def compute_blocks(job: BlockJob, scratch: Path, workers: Workers, description: str) -> Computed:
    """Run a job over its grid. Parts already in `scratch` are reused, so key it by the job."""
    level = chunk_level(workers.compute.chunk, job.grid)
    chunks = [_Chunk(address, scratch) for address in tile_addresses(job.grid, level)]
    if done := sum(chunk.path.exists() for chunk in chunks):
        log.info("%s: continuing after %d of %d chunks.", description, done, len(chunks))
    parts = workers.map(_compute_chunk, job, chunks, description)
    return Computed(job, level, parts, Sums.merged(part.sums for part in parts))


@dataclass(frozen=True)
class _Chunk:
    address: Address
    scratch: Path

    @property
    def path(self) -> Path:
        return self.scratch / "{}-{}-{}.part".format(*self.address)


def _compute_chunk(job: BlockJob, chunk: _Chunk) -> Part:
    if earlier := read_part(chunk.path):
        return earlier
    part, formats = Part(chunk.path), job.formats
    with replacing(chunk.path) as temporary, temporary.open("wb") as file:
        writer = PartWriter(part, file)

        def emit(name: str, address: Address, tile: Tile) -> None:
            writer.add(name, address, formats[name].compress(tile))

        def block(row: int, col: int) -> Iterable[tuple[str, Tile]]:
            window = Window(row * BLOCK, col * BLOCK, BLOCK, BLOCK).overlap(job.grid.window)
            assert window is not None
            for name, pixels, values in job.block(window, part.sums):
                tile, statistics = formats[name].tile(window.width, pixels, values)
                if statistics.totals[0]:
                    part.sums.add((name, PIXELS), *statistics)
                    emit(name, (0, row, col), tile)
                    yield name, tile

        level, row, col = chunk.address
        for name, tile in build_pyramid(job.grid, formats, chunk.address, 0, block, emit):
            if level < top_level(job.grid):
                writer.add(name, (_HALVED, row, col), formats[name].halved(tile))
            recycle(tile)
        writer.finish()
    return part


@dataclass(frozen=True)
class _LayerParts:
    path: Path
    stored: RasterFormat
    tiles: dict[Address, tuple[Path, int, int]]
    statistics: Statistics | None
    metadata: dict[str, str]


def _assemble(layout: tuple[Grid, int], layer: _LayerParts) -> list[str]:
    grid, level = layout
    # The overviews above a chunk are made here, from each chunk's smallest.
    upper: dict[Address, bytes] = {}

    def read(address: Address) -> bytes:
        if address in upper:
            return upper[address]
        path, offset, length = layer.tiles[address]
        with path.open("rb", buffering=0) as file:
            file.seek(offset)
            return file.read(length)

    def emit(_: str, address: Address, tile: Tile) -> None:
        upper[address] = layer.stored.compress(tile)

    def of_four_chunks(row: int, col: int) -> Iterable[tuple[str, Tile]]:
        chunks = {(y, x): (_HALVED, 2 * row + y, 2 * col + x) for y in (0, 1) for x in (0, 1)}
        if quarters := {at: read(own) for at, own in chunks.items() if own in layer.tiles}:
            tile = layer.stored.joined(quarters)
            emit("", (level + 1, row, col), tile)
            yield "", tile

    if level < (top := top_level(grid)):
        list(build_pyramid(grid, {"": layer.stored}, (top, 0, 0), level + 1, of_four_chunks, emit))
    sizes = {at: place[2] for at, place in layer.tiles.items() if at[0] != _HALVED}
    sizes |= {at: len(data) for at, data in upper.items()}
    band = {"units": layer.stored.layer.unit} | (
        layer.statistics.tags(grid) if layer.statistics else {}
    )
    with replacing(layer.path) as temporary, temporary.open("wb") as file:
        write_cog(file, grid, layer.stored, sizes, read, layer.metadata, band)
    return [layer.path.name, *write_gis_style(layer.path, layer.stored, layer.statistics)]
