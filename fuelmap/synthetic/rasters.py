"""Make the rasters tile by tile, so that memory does not depend on the landscape's size."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.windows import Window

from fuelmap.synthetic.change import Fire, fellings, next_year
from fuelmap.synthetic.forest import measure, plant
from fuelmap.synthetic.geography import locate
from fuelmap.synthetic.ground import shape_ground
from fuelmap.synthetic.sizes import Size

TILE = 512
MAX_THREADS = 8  # one thread writes, and cannot keep up with more
SYNTHETIC_TAG = {"FUELMAP_SYNTHETIC": "yes"}

Tile = dict[str, NDArray[Any]]  # by file name


class Band(NamedTuple):
    dtype: str
    nodata: int
    meaning: str


LASTING = {
    "elevation": Band("int16", -32768, "elevation, m"),
    "true_soil": Band("uint8", 0, "true soil, codes of the national legend"),
}
FELLINGS = {
    "disturbance_year": Band("uint16", 0, "year of the last felling"),
    "earlier_growing_stock": Band("uint16", 65535, "growing stock before it, m3/ha"),
}
YEARLY = {
    "species": Band("uint8", 0, "dominant species"),
    "age": Band("uint8", 255, "age, years"),
    "site_code": Band("uint8", 0, "site code (6 is class I)"),
    "stocking": Band("uint8", 255, "relative stocking, percent"),
    "growing_stock": Band("uint16", 65535, "growing stock, m3/ha"),
    "crown_closure": Band("uint8", 255, "crown closure, percent"),
}


def raster_files(size: Size) -> dict[str, Band]:
    lasting = LASTING | FELLINGS if size.has_fellings else LASTING
    files = {f"{name}.tif": band for name, band in lasting.items()}
    for year in size.years:
        files |= {f"{year}/{name}.tif": band for name, band in YEARLY.items()}
    return files


def make_tile(size: Size, window: Window, fires: list[Fire]) -> Tile:
    """Every raster's pixels in a window; nothing if it holds no land."""
    rows, columns = (np.arange(*limits) for limits in window.toranges())
    places = locate(size, rows, columns)
    land = places.inland > 0
    if not land.any():
        return {}

    def spread(values: NDArray[Any], where: NDArray[Any], band: Band) -> NDArray[Any]:
        pixels = np.full(land.size, band.nodata, band.dtype)
        pixels[where] = np.rint(values)
        return pixels.reshape(rows.size, columns.size)

    ground = shape_ground(size, places)
    tile = {
        "elevation.tif": spread(ground.elevation[land], land, LASTING["elevation"]),
        "true_soil.tif": spread(ground.soil[land], land, LASTING["true_soil"]),
    }
    stands = plant(size, places, ground)
    if size.has_fellings:
        felled, history = fellings(stands, size.years[0])
        for name, known in history.items():
            tile[f"{name}.tif"] = spread(known[felled], stands.index[felled], FELLINGS[name])
    forested = stands.established
    for year in size.years:
        if year != size.years[0]:  # a year's maps show the forest before that year's fires
            past_fires = [fire for fire in fires if fire.day.year == year - 1]
            stands, forested = next_year(stands, forested, places, past_fires)
        where = stands.index[forested]
        for name, values in measure(stands).items():
            tile[f"{year}/{name}.tif"] = spread(values[forested], where, YEARLY[name])
    return tile


def write_rasters(
    size: Size,
    fires: list[Fire],
    paths: Mapping[str, Path],
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write each of `raster_files` to its path. `progress` is told the tiles done and in all."""
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    windows = [
        Window(left, top, min(TILE, size.width - left), min(TILE, size.height - top))
        for top in range(0, size.height, TILE)
        for left in range(0, size.width, TILE)
    ]
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=32 * 2**20))
        files = {
            name: stack.enter_context(_create(paths[name], size, band, threads))
            for name, band in raster_files(size).items()
        }
        tiles = _make_ahead(size, windows, fires, threads)
        for done, (window, tile) in enumerate(zip(windows, tiles, strict=True), 1):
            for name, pixels in tile.items():
                files[name].write(pixels[np.newaxis], window=window)
            if progress:
                progress(done, len(windows))


def _make_ahead(
    size: Size, windows: list[Window], fires: list[Fire], threads: int
) -> Iterator[Tile]:
    """Tiles in order. `Executor.map` would pile up all that the writer has not yet taken."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Tile]] = deque()
        for window in windows:
            pending.append(pool.submit(make_tile, size, window, fires))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _create(path: Path, size: Size, band: Band, threads: int) -> rasterio.io.DatasetWriter:
    dataset = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=size.width,
        height=size.height,
        count=1,
        dtype=band.dtype,
        nodata=band.nodata,
        crs=size.crs,
        transform=size.transform,
        tiled=True,
        blockxsize=TILE,
        blockysize=TILE,
        compress="deflate",
        zlevel=1,
        predictor=2 if band is LASTING["elevation"] else 1,
        num_threads=threads,
    )
    dataset.update_tags(**SYNTHETIC_TAG)
    dataset.set_band_description(1, f"Synthetic {band.meaning}")
    return dataset
