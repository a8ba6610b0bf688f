"""Telling a band that masks the others from data that GDAL has labelled as one."""

from collections.abc import Collection
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window as RasterioWindow

from fuelmap.io.grid import BLOCK, Window

_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_OPAQUE = 255
_MOST_TRANSLUCENT_SHARE = 0.05  # The rim of a warped picture.


def alpha_band(dataset: Any, used: Collection[int | str]) -> int | None:
    """The number of the band that masks the others. None of those `used` as inputs does."""
    labels = tuple(dataset.colorinterp)
    if len(labels) < 2 or labels[-1] != ColorInterp.alpha:
        return None
    if dataset.count in used or dataset.descriptions[-1] in used:
        return None
    return None if is_mislabelled(dataset) else dataset.count


def is_mislabelled(dataset: Any) -> bool:
    """Whether the last band is data. GDAL labels any four bands of bytes as RGB and alpha."""
    first, last = dataset.colorinterp[0], dataset.colorinterp[-1]
    if first not in _COLOURS or last != ColorInterp.alpha or dataset.dtypes[-1] != "uint8":
        return False
    is_described = "alpha" not in (dataset.descriptions[-1] or "alpha").lower()
    return is_described or not _holds_opacity(dataset)


def _holds_opacity(dataset: Any) -> bool:
    opaque = translucent = 0
    for strip in Window(0, 0, *dataset.shape).pieces(BLOCK, dataset.width):
        area = RasterioWindow(0, strip.row, strip.width, strip.height)
        values = dataset.read(dataset.count, window=area)
        opaque += int(np.count_nonzero(values == _OPAQUE))
        translucent += int(np.count_nonzero((values > 0) & (values != _OPAQUE)))
        if translucent > opaque + BLOCK**2:
            break
    return translucent < _MOST_TRANSLUCENT_SHARE * opaque
