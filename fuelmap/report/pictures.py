"""Rasters as small pictures with their colour scales, read from the overviews."""

import base64
import io
import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from PIL import Image

from fuelmap.core.arrays import Mask
from fuelmap.io.grid import Grid
from fuelmap.io.ground import central_axes

Values = NDArray[np.float32]
Colour = Sequence[int]

# ColorBrewer's BrBG (Brewer, Harrower and Penn State): brown is a loss, green a gain.
DIVERGING = ("#8c510a", "#d8b365", "#ebebe6", "#5ab4ac", "#01665e")

_STEPS = 48
_CLEAR = 0


@dataclass(frozen=True)
class Frame:
    """The size of a grid's pictures, and its extent on the ground at the middle's scale."""

    shape: tuple[int, int]
    width_m: float
    height_m: float

    @classmethod
    def of(cls, grid: Grid, most_pixels: float) -> "Frame":
        east, north, row_east, row_north = central_axes(grid, grid.window)
        step = max(math.sqrt(grid.window.size / most_pixels), 1.0)
        # A long strip is drawn no larger than a screen.
        step = max(step, max(grid.window.shape) / (2 * math.sqrt(most_pixels)))
        shape = math.ceil(grid.height / step), math.ceil(grid.width / step)
        width_m = grid.width * math.hypot(east, north)
        return cls(shape, width_m, grid.height * math.hypot(row_east, row_north))

    @property
    def aspect(self) -> float:
        return self.width_m / self.height_m

    @property
    def scale_bar_m(self) -> float:
        return round_step(self.width_m / 8)

    def read(self, path: Path) -> Values:
        """GDAL reads the nearest overview, so the time does not grow with the grid."""
        with rasterio.open(path) as file:
            values = file.read(1, out_shape=self.shape, out_dtype="float32")
            return np.where(values == file.nodata, np.float32("nan"), values)


@dataclass(frozen=True)
class Scale:
    """Colours from `low` to `high`; a value beyond an open end takes that end's colour."""

    low: float
    high: float
    ramp: Sequence[str]
    is_open_below: bool = False
    is_open_above: bool = False

    @classmethod
    def spanning(cls, values: Values, ramp: Sequence[str], limits: tuple[float, float]) -> "Scale":
        """Round ends about the middle 98 % of `values`; `limits` are the full map's extremes."""
        low, high = np.percentile(values, [1, 99]).tolist() if values.size else limits
        if high - low <= 1e-4 * abs(high):
            low, high = min(limits[0], 0.0), limits[1] if limits[1] > 0 else 1.0
        step = round_step((high - low) / 6)
        low, high = step * math.floor(low / step), step * math.ceil(high / step)
        return cls(low, high, ramp, limits[0] < low, limits[1] > high)

    @classmethod
    def about_zero(cls, values: Values) -> "Scale":
        """For differences. A few clear fellings must not hide growth and surface fires."""
        sizes = np.abs(values[np.abs(values) > 0])
        end = round_step(float(np.percentile(sizes, 98))) if sizes.size else 1.0
        return cls(-end, end, DIVERGING, is_open_below=True, is_open_above=True)

    @property
    def ticks(self) -> list[float]:
        return [self.low, (self.low + self.high) / 2, self.high]

    def picture(self, values: Values, marks: Mapping[str, Mask] | None = None) -> str:
        """NaN is clear; each of `marks` paints its pixels in its own #rrggbb colour."""
        steps = np.clip((values - self.low) / (self.high - self.low), 0, 1) * _STEPS
        index = np.fmax(np.rint(steps) + 1, _CLEAR).astype(np.uint8)
        stops = np.array([_channels(colour) for colour in self.ramp])
        at = np.linspace(0, len(stops) - 1, _STEPS + 1)
        ramp = np.rint([np.interp(at, range(len(stops)), channel) for channel in stops.T])
        colours: list[Colour] = ramp.T.tolist()
        for colour, where in (marks or {}).items():
            colours.append(_channels(colour))
            index[where] = len(colours)
        return _data_address(index, colours)


def class_codes(values: Values) -> list[int]:
    """The codes that a map of classes holds."""
    return np.flatnonzero(np.bincount(values[~np.isnan(values)].astype(np.intp))).tolist()


def class_picture(values: Values, colours: Mapping[int, str]) -> str:
    """A map of class codes, each in its #rrggbb colour."""
    codes = class_codes(values)
    positions = np.full(max(codes, default=0) + 2, _CLEAR)  # The last is for NaN.
    positions[codes] = range(1, len(codes) + 1)
    index = positions[np.where(np.isnan(values), -1, values).astype(np.intp)]
    return _data_address(index, [_channels(colours[code]) for code in codes])


def class_colours(path: Path, codes: Iterable[int]) -> dict[int, str]:
    """The #rrggbb colour of these codes in a raster's palette."""
    with rasterio.open(path) as file:
        palette = file.colormap(1)
    return {code: "#" + bytes(palette[code][:3]).hex() for code in codes}


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, or of their tenths, that reaches `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)


def _channels(colour: str) -> Colour:
    return list(bytes.fromhex(colour[1:]))


def _data_address(index: NDArray[Any], colours: Sequence[Colour]) -> str:
    """A PNG in which 0 is clear and 1 is the first of `colours`."""
    palette = np.array([(0, 0, 0, 0), *((*colour, 255) for colour in colours)], np.uint8)
    if len(palette) > 256:
        image = Image.fromarray(palette[index])
    else:
        image = Image.fromarray(index.astype(np.uint8))
        image.putpalette(palette.tobytes(), "RGBA")
    buffer = io.BytesIO()
    # A forest's pixels repeat in runs, not in patterns, so a search for those only costs time.
    image.save(buffer, "PNG", compress_type=zlib.Z_RLE)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
