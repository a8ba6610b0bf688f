"""Telling a band that masks the others from data that GDAL has labelled as one."""

from collections.abc import Collection
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window as RasterioWindow

from fuelmap.io.grid import BLOCK, Window

# GDAL gives these labels to any four bands of bytes, whatever they hold.
_DEFAULT_LABELS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha)
_OPAQUE = 255
_MOST_TRANSLUCENT_SHARE = 0.05  # The rim of a warped picture.


def alpha_band(dataset: Any, used: Collection[int | str]) -> int | None:
    """The number of the band that masks the others. None of those `used` as inputs does."""
    labels = tuple(dataset.colorinterp)
    if len(labels) < 2 or labels[-1] != ColorInterp.alpha:
        return None
    if dataset.count in used or dataset.descriptions[-1] in used:
        return None
    return dataset.count if labels != _DEFAULT_LABELS or _holds_opacity(dataset) else None


def _holds_opacity(dataset: Any) -> bool:
    opaque = translucent = 0
    for strip in Window(0, 0, *dataset.shape).pieces(BLOCK, dataset.width):
        values = dataset.read(4, window=RasterioWindow(0, strip.row, strip.width, strip.height))
        opaque += np.count_nonzero(values == _OPAQUE)
        translucent += np.count_nonzero((values > 0) & (values != _OPAQUE))
        if translucent > opaque + BLOCK**2:
            break
    return translucent < _MOST_TRANSLUCENT_SHARE * opaque
