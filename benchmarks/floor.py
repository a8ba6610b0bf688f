"""The floor: work that no way of making the maps avoids, with no model, polygon or file written.

Usage: python benchmarks/floor.py LANDSCAPE_DIR FINISHED_YEAR_DIR

Decodes the five stand rasters once, and compresses the tiles and overview tiles of a finished
run's layers once, on two threads. Tiles that hold no data are not compressed. Prints the wall
seconds of those two parts alone, as JSON.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any

import rasterio
from isal import isal_zlib

INPUTS = ("species", "age", "site_code", "stocking", "growing_stock")
THREADS = 2
BATCH = 128  # tiles held in memory at once


def decode(job: tuple[Path, int]) -> None:
    """Read one thread's share of a raster's blocks."""
    path, share = job
    with rasterio.open(path) as raster:
        for _, window in list(raster.block_windows(1))[share::THREADS]:
            raster.read(1, window=window)


def compress(tile: bytes) -> None:
    isal_zlib.compress(tile, 1)


def tile_batches(path: Path) -> Iterator[list[bytes]]:
    """The decoded tiles that hold data, at full size and in each overview."""
    with rasterio.open(path) as raster:
        levels = [{}, *({"overview_level": n} for n in range(len(raster.overviews(1))))]
    for level in levels:
        with rasterio.open(path, **level) as raster:
            windows = [window for _, window in raster.block_windows(1)]
            for start in range(0, len(windows), BATCH):
                tiles = (raster.read(1, window=w) for w in windows[start : start + BATCH])
                yield [tile.tobytes() for tile in tiles if (tile != (raster.nodata or 0)).any()]


def seconds(pool: ThreadPoolExecutor, work: Callable[[Any], None], jobs: Sequence[Any]) -> float:
    start = perf_counter()
    list(pool.map(work, jobs))
    return perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landscape", type=Path)
    parser.add_argument("finished_year", type=Path)
    args = parser.parse_args()
    layers = sorted(args.finished_year.glob("*.tif"))
    if not layers:
        parser.error(f"{args.finished_year} holds no layers")
    year = max(args.landscape.glob("*/species.tif")).parent
    jobs = [(year / f"{name}.tif", share) for name in INPUTS for share in range(THREADS)]
    decode(jobs[0])  # GDAL's start-up is no part of the floor
    with ThreadPoolExecutor(THREADS) as pool:
        decoding = seconds(pool, decode, jobs)
        batches = (batch for layer in layers for batch in tile_batches(layer))
        compressing = sum(seconds(pool, compress, batch) for batch in batches)
    print(json.dumps({"decode_s": round(decoding, 3), "compress_s": round(compressing, 3)}))


if __name__ == "__main__":
    main()
