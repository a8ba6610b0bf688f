"""GDAL's resampling of a mosaic onto a block of another grid, in bounded memory."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.warp import reproject

from fuelmap.io.grid import Grid, Window
from fuelmap.io.mosaic import Mosaic

Floats = NDArray[np.float64]

_MOST_SOURCE_PIXELS = 4_000_000


def resample(
    mosaic: Mosaic, target: Grid, read: Callable[[Window], Sequence[Floats]], methods: Sequence[str]
) -> list[Floats]:
    """One array on `target` for each of `methods`, NaN where there is no value.

    `read` gives arrays for a window of the mosaic's lattice, with NaN for no value: one for each
    method, or fewer if the last would be empty.
    """
    results = [np.full(target.window.shape, np.nan) for _ in methods]
    pending = [target.window]
    while pending:
        window = pending.pop()
        piece = target.part(window)
        footprint = mosaic.footprint(piece)
        source = footprint and footprint.overlap(mosaic.extent.padded(2, 2))
        if not footprint or not source or not any(mosaic.parts(source)):
            continue
        if footprint.size > _MOST_SOURCE_PIXELS and window.size > 1:
            pending += window.tiles((max(window.shape) + 1) // 2)
            continue
        # GDAL drops a pixel whose centre is off the source, so a tight source would lose edges.
        source = footprint if footprint.size <= _MOST_SOURCE_PIXELS else source
        origin = mosaic.lattice.part(source)
        for result, values, method in zip(results, read(source), methods, strict=False):
            result[window.within(target.window)] = _warp(values, origin, piece, method)
    return results


def _warp(values: Floats, source: Grid, target: Grid, method: str) -> Floats:
    warped = np.full(target.window.shape, np.nan)
    reproject(
        values,
        warped,
        src_transform=source.transform,
        src_crs=source.crs,
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=target.crs,
        dst_nodata=np.nan,
        resampling=Resampling[method],
        warp_mem_limit=256,
    )
    return warped
