"""Raster files as a source: read directly where they share the grid, else resampled."""

import logging
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes, compact
from fuelmap.core.errors import InputError
from fuelmap.io.crs import crs_name, unit_name
from fuelmap.io.grid import Grid, Window, format_bounds
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.mosaic import Mosaic, Placement, build_mosaics, lattice_offset, round_the_world
from fuelmap.io.raster_file import RasterFile
from fuelmap.io.resample import resample
from fuelmap.sources.base import MARGIN, Floats, Pixels, Source
from fuelmap.sources.meaning import Meaning

log = logging.getLogger(__name__)

# Where no species or land use is a class like any other, it takes part in the vote.
_NONE_VOTES = ("species", "land_use")
_NONE = -1e30
ORDINAL = ("site_code", "site_class")
_MODE_WHEN_FINER_BY = 1.4


class RasterSource(Source):
    """One file or many tiles."""

    def __init__(
        self, meaning: Meaning, rasters: Sequence[RasterFile], grid: Grid, resampling: str | None
    ) -> None:
        super().__init__(meaning)
        self.grid, self.resampling, self.first = grid, resampling, rasters[0]
        self.rasters = rasters
        self.files = tuple(file for raster in rasters for file in raster.files)
        self.is_synthetic = any(raster.is_synthetic for raster in rasters)
        self.reading = [
            (r.grid.crs, r.grid.transform[:6], r.nodata, r.scale, r.offset) for r in rasters
        ]
        self._place(rasters)
        if meaning.kind.is_class and resampling in ("average", "bilinear"):
            raise InputError(
                f"{meaning.origin}: classes cannot be averaged. Use `resampling` nearest or mode."
            )
        if not meaning.kind.is_class and not meaning.lists_every_code:
            self._note_impossible_values()

    @property
    def overlaps_grid(self) -> bool:
        return any(self._needed(mosaic, 0) for mosaic in self.mosaics)

    def require_overlap(self) -> None:
        """Refuse a source that lies off the grid, and warn of one a fraction of a pixel off."""
        if not self.overlaps_grid:
            raise InputError(
                f"{self.meaning.origin}: does not overlap the grid. It spans "
                f"{format_bounds(self.first.grid.bounds)} in {crs_name(self.first.grid.crs)}, "
                f"and the grid {format_bounds(self.grid.bounds)} in {crs_name(self.grid.crs)}. "
                "Check the file and its `crs`."
            )
        for mosaic in self.mosaics:
            if mosaic.lattice != self.grid and (
                offset := lattice_offset(mosaic.lattice, self.grid)
            ):
                log.warning(
                    "%s: its pixels are offset from the grid's by %.2f of a pixel east and %.2f "
                    "south, so it is resampled. If the two should coincide, correct its origin.",
                    *(self.meaning.origin, offset[1] % 1, offset[0] % 1),
                )

    def use_tiled_copies(self, place_for: Callable[[RasterFile, Window], Path]) -> None:
        """Read striped and text files through tiled copies, so that each is decoded once."""
        rasters: dict[RasterFile, RasterFile] = {}
        for mosaic in self.mosaics:
            needed = self._needed(mosaic, MARGIN)
            parts = list(mosaic.parts(needed)) if needed else []
            for placement, part in parts:
                file = placement.file
                if not file.is_slow_in_windows:
                    rasters[file] = file
                elif file not in rasters:
                    is_split = sum(other.file is file for other, _ in parts) > 1  # Across 180.
                    window = file.grid.window if is_split else placement.in_file(part)
                    rasters[file] = file.tiled_copy(window, place_for(file, window))
        if any(file is not copy for file, copy in rasters.items()):
            self._place(list(rasters.values()), keep_lattices=True)

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        if whole := self._direct(window, pixels):
            stored, missing, _ = whole
        else:
            stored = self._merged(window, pixels, self._codes_on_grid)
            missing = np.isnan(stored)
        if whole and stored.dtype == np.uint8:  # A byte can index its label as it is.
            index = stored.astype(np.int32)
            np.putmask(index, missing, 256)
            return Classes(index, self._byte_labels)
        if stored.dtype.kind == "f":
            stored = np.where(missing, 0, stored)
            if (
                np.abs(stored).max(initial=0) < 2**31
                and ((codes := stored.astype(np.intp)) == stored).all()
            ):
                stored = codes
        index, found = compact(stored)
        index[missing] = len(found)
        return Classes(index, [*map(self.meaning.label, found), ""])

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        if whole := self._direct(window, pixels):
            return self._quantities(*whole)
        return self._merged(window, pixels, self._numbers_on_grid)

    def as_stored(self, value: float) -> str:
        scale, offset = self.meaning.scaling(self.first.scale, self.first.offset)
        return "a code not in `classes`" if math.isinf(value) else f"{(value - offset) / scale:g}"

    def describe(self) -> list[str]:
        file, grid = self.first, self.first.grid
        count = len({placement.file for mosaic in self.mosaics for placement in mosaic.placements})
        nodata = [
            f"{value:g}" for value in (file.nodata, *self.meaning.nodata) if value is not None
        ]
        lines = [
            (f"{count} tiles, the first " if count > 1 else "raster, ")
            + f"{grid.width:,} x {grid.height:,} pixels of {grid.resolution[0]:g} x "
            f"{grid.resolution[1]:g} {unit_name(grid.crs)} in {crs_name(grid.crs)}",
            f"{file.dtype}, nodata {', '.join(nodata) or 'none'}" + ", with a mask" * file.has_mask,
        ]
        scaling = self.meaning.scaling(file.scale, file.offset)
        if not self.meaning.kind.is_class and scaling != (1.0, 0.0):
            lines[1] += f"; times {scaling[0]:g}" + f" plus {scaling[1]:g}" * bool(scaling[1])
        methods = {
            self.methods[mosaic.lattice] for mosaic in self.mosaics if mosaic.lattice != self.grid
        }
        lines.append(
            f"resampled: {', '.join(sorted(methods))}" if methods else "on the grid; not resampled"
        )
        return lines + ["copied to tiles for the run, to be decoded once"] * file.is_slow_in_windows

    @cached_property
    def _byte_labels(self) -> list[str]:
        return [*map(self.meaning.label, range(256)), ""]

    def _place(self, rasters: Sequence[RasterFile], keep_lattices: bool = False) -> None:
        lattices = (
            [self.grid, *(mosaic.lattice for mosaic in self.mosaics)]
            if keep_lattices
            else [self.grid]
        )
        self.mosaics: list[Mosaic] = [round_the_world(m) for m in build_mosaics(rasters, lattices)]
        self.methods = {mosaic.lattice: self._method(mosaic.lattice) for mosaic in self.mosaics}

    def _needed(self, mosaic: Mosaic, margin: int) -> Window | None:
        window = self.grid.window.padded(margin, margin)
        if mosaic.lattice != self.grid:
            footprint = mosaic.footprint(self.grid.part(window), margin=2 if margin else 0)
            return footprint if footprint and any(mosaic.parts(footprint)) else None
        return window if any(mosaic.parts(window)) else None

    def _method(self, lattice: Grid) -> str:
        if self.resampling or lattice == self.grid:
            return self.resampling or "nearest"
        finer_by = pixel_size_m(self.grid) / pixel_size_m(lattice)
        if self.meaning.kind.is_class or self.meaning.kind.name in ORDINAL:
            return "mode" if finer_by > _MODE_WHEN_FINER_BY else "nearest"
        # The area mean of a coarser DEM is a staircase, whose slopes are wrong.
        return "bilinear" if self.meaning.kind.name == "elevation" and finer_by < 0.9 else "average"

    def _note_impossible_values(self) -> None:
        dtype, name = self.first.dtype, self.meaning.kind.name
        scale, offset = self.meaning.scaling(self.first.scale, self.first.offset)
        if name == "site_class":
            self.limits = (6.0, 10.0)  # Plain numbers can only mean I to V.
        # An integer type's last value is a fill, except that a byte can hold a real 255 m3/ha.
        if dtype.kind in "iu" and (dtype.itemsize > 1 or name == "age"):
            self.fill = float(np.iinfo(dtype).max) * scale + offset

    def _direct(
        self, window: Window, pixels: Pixels
    ) -> tuple[NDArray[Any], NDArray[np.bool_], RasterFile] | None:
        """The usual case, where one file on the grid holds the whole window."""
        if len(self.mosaics) > 1 or self.mosaics[0].lattice != self.grid:
            return None
        parts = list(self.mosaics[0].parts(window))
        if len(parts) != 1 or parts[0][1] != window:
            return None
        return self._stored(*parts[0], pixels)

    def _stored(
        self, placement: Placement, part: Window, pixels: Pixels = None
    ) -> tuple[NDArray[Any], NDArray[np.bool_], RasterFile]:
        def chosen(array: NDArray[Any]) -> NDArray[Any]:
            array = array[placement.flips]
            return array if pixels is None else array.ravel().take(pixels)

        stored, hidden = placement.file.read(placement.in_file(part))
        stored = chosen(stored)
        missing = self.meaning.is_missing(stored, placement.file.nodata)
        return stored, missing if hidden is None else missing | chosen(hidden), placement.file

    def _quantities(
        self, stored: NDArray[Any], missing: NDArray[np.bool_], file: RasterFile
    ) -> Floats:
        values = self.meaning.raster_numbers(stored, self.meaning.scaling(file.scale, file.offset))
        values[missing] = np.nan
        return values

    def on_lattice(self, mosaic: Mosaic, window: Window) -> Floats:
        """Quantities or stored codes, NaN where there is none."""
        values = np.full(window.shape, np.nan)
        for placement, part in mosaic.parts(window):
            stored, missing, file = self._stored(placement, part)
            if self.meaning.kind.is_class:
                piece = np.where(missing, np.nan, stored.astype(np.float64))
            else:
                piece = self._quantities(stored, missing, file)
            target = values[part.within(window)]
            np.copyto(target, piece, where=np.isnan(target))
        return values

    def _merged(
        self, window: Window, pixels: Pixels, on_grid: Callable[[Mosaic, Window], Floats]
    ) -> Floats:
        values = np.full(window.shape, np.nan)
        for mosaic in self.mosaics:
            read = self.on_lattice if mosaic.lattice == self.grid else on_grid
            np.copyto(values, read(mosaic, window), where=np.isnan(values))
        return values if pixels is None else values.ravel().take(pixels)

    def _codes_on_grid(self, mosaic: Mosaic, window: Window) -> Floats:
        target, method = self.grid.part(window), self.methods[mosaic.lattice]
        if method != "mode":
            return resample(mosaic, target, lambda w: [self.on_lattice(mosaic, w)], [method])[0]
        # Classes vote by number: codes of one class must pool their votes, and GDAL's mode
        # rounds to float32, which would alter a long code.
        numbers = {"": 0.0 if self.meaning.kind.name in _NONE_VOTES else math.nan}
        codes = [math.nan]

        def number_of(code: float) -> float:
            label = "" if code == _NONE else self.meaning.label(code)
            if label not in numbers:
                numbers[label] = len(codes)
                codes.append(code)
            return numbers[label]

        def votes(part: Window) -> list[Floats]:
            index, found = compact(np.nan_to_num(self.on_lattice(mosaic, part), nan=_NONE))
            return [np.array([*map(number_of, found)], np.float64).take(index)]

        (winners,) = resample(mosaic, target, votes, [method])
        return np.array(codes).take(np.nan_to_num(winners).astype(np.intp))

    def _numbers_on_grid(self, mosaic: Mosaic, window: Window) -> Floats:
        def apart(part: Window) -> list[Floats]:
            values = self.on_lattice(mosaic, part)
            if method in ("nearest", "mode") or not (wrong := self.is_impossible(values)).any():
                return [values]
            return [np.where(wrong, np.nan, values), np.where(wrong, values, np.nan)]

        # An impossible value stays as it is, since a mean could make it look plausible.
        method = self.methods[mosaic.lattice]
        values, impossible = resample(mosaic, self.grid.part(window), apart, [method, "max"])
        return np.where(np.isnan(impossible), values, impossible)
