"""Raster files as a source: read directly where they share the grid, else resampled."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.io.crs import crs_name, unit_name
from fuelmap.io.grid import Grid, Window, format_bounds
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.mosaic import Mosaic, build_mosaics, lattice_offset, round_the_world
from fuelmap.io.raster_file import RasterFile
from fuelmap.sources.base import MARGIN, Pixels, Source
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.regridding import EVENT_MAPS, Land, Regridder
from fuelmap.sources.tiles import Candidates, Stored, TileReader, compact_codes

log = logging.getLogger(__name__)

# Numbers whose mean would mean nothing.
_NOT_AVERAGED = ("site_code", "site_class", *EVENT_MAPS)
MUCH_FINER = 1.4
# Pixels over twice the grid's are not being coarsened, so the forest's edges cannot refine them.
_LEAST_FINENESS_TO_CONFINE = 0.5


class RasterSource(Source):
    """One file or many tiles. Only the pixels on `land`, if that is given, are resampled."""

    def __init__(
        self,
        meaning: Meaning,
        rasters: Sequence[RasterFile],
        grid: Grid,
        resampling: str | None,
        land: Land | None = None,
    ) -> None:
        super().__init__(meaning)
        self.grid, self.resampling, self.land = grid, resampling, land
        self.rasters, self.first, self.reader = rasters, rasters[0], TileReader(meaning)
        self.files = tuple(file for raster in rasters for file in raster.files)
        self.is_synthetic = any(raster.is_synthetic for raster in rasters)
        self.reading = [
            (r.grid.crs, r.grid.transform[:6], r.nodata, r.scale, r.offset) for r in rasters
        ]
        self._place(rasters)
        unmixable = "classes" if meaning.kind.is_class else "events" * (meaning.name in EVENT_MAPS)
        if unmixable and resampling in ("average", "bilinear"):
            raise InputError(
                f"{meaning.origin}: {unmixable} cannot be averaged. Use `resampling` nearest or "
                "mode."
            )
        if not meaning.kind.is_class and not meaning.lists_every_code:
            self._note_impossible_values()

    @property
    def overlaps_grid(self) -> bool:
        return any(self._needed(mosaic, 0) for mosaic in self.mosaics)

    @property
    def is_resampled(self) -> bool:
        return any(mosaic.lattice != self.grid for mosaic in self.mosaics)

    def within(self, land: Land) -> "RasterSource":
        """The same files, of which only the pixels on that land count."""
        return RasterSource(self.meaning, self.rasters, self.grid, self.resampling, land)

    def require_overlap(self) -> None:
        """Refuse a source that lies off the grid, and warn of one a fraction of a pixel off."""
        if not self.overlaps_grid:
            raise InputError(
                f"{self.meaning.origin}: does not overlap the grid. It spans "
                f"{format_bounds(self.first.grid.bounds)} in {crs_name(self.first.grid.crs)}, "
                f"and the grid {format_bounds(self.grid.bounds)} in {crs_name(self.grid.crs)}. "
                "Check the file and its `crs`, and any `grid.bounds`."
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

    def slow_parts(self) -> list[tuple[RasterFile, Window]]:
        """The windows that the grid needs of striped and text files."""
        parts = self._parts() if self._has_slow_files else ()
        return [(file, window) for file, window in parts if file.is_slow_in_windows]

    def use_tiled_copies(self, place_for: Callable[[RasterFile, Window], Path]) -> None:
        """Read striped and text files through tiled copies, so that each is decoded once."""
        if not self.slow_parts():
            return
        rasters = [
            file.tiled_copy(window, place_for(file, window)) if file.is_slow_in_windows else file
            for file, window in self._parts()
        ]
        order = {file.path: position for position, file in enumerate(self.rasters)}
        rasters = sorted(dict.fromkeys(rasters), key=lambda file: order[file.path])
        self._place(rasters, keep_lattices=True)

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        if (stored := self._direct(window, pixels)) is None:
            candidates = Candidates()
            winners = self._merged(
                window,
                pixels,
                lambda regridder, wanted: regridder.winners(window, wanted, candidates),
                is_none=np.logical_not,
            )
            return Classes(winners, cast(list[str], list(candidates)))
        if stored.values.dtype == np.uint8:  # A byte can index its label as it is.
            index = stored.values.astype(np.int32)
            labels = cast(list[str], self.reader.candidates_of_bytes(stored.file))
        else:
            index, codes = compact_codes(stored.values, stored.missing)
            labels = [*map(self.meaning.label, codes)]
        np.putmask(index, stored.missing, len(labels))
        return Classes(index, [*labels, ""])

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        if stored := self._direct(window, pixels):
            return self.reader.numbers(stored)
        return self._merged(
            window, pixels, lambda regridder, wanted: regridder.numbers(window, wanted), np.isnan
        )

    def as_stored(self, value: float) -> str:
        scale, offset = self.meaning.scaling(self.first.scale, self.first.offset)
        return "a code not in `classes`" if math.isinf(value) else f"{(value - offset) / scale:g}"

    def describe(self) -> list[str]:
        file, grid = self.first, self.first.grid
        count = len(self.rasters)
        nodata = [
            f"{value:g}" for value in (file.nodata, *self.meaning.nodata) if value is not None
        ]
        lines = [
            (f"{count} tiles; the first, {file.path.name}, " if count > 1 else "raster, ")
            + f"{grid.width:,} x {grid.height:,} pixels of {grid.resolution[0]:g} x "
            f"{grid.resolution[1]:g} {unit_name(grid.crs)} in {crs_name(grid.crs)}",
            f"{file.dtype}, nodata {', '.join(nodata) or 'none'}" + ", with a mask" * file.has_mask,
        ]
        scaling = self.meaning.scaling(file.scale, file.offset)
        if not self.meaning.kind.is_class and scaling != (1.0, 0.0):
            lines[1] += f"; times {scaling[0]:g}" + f" plus {scaling[1]:g}" * bool(scaling[1])
        methods = set(self.methods.values())
        lines.append(
            f"resampled: {', '.join(sorted(methods))}" if methods else "on the grid; not resampled"
        )
        if self.land and any(self._lands.values()):
            lines.append(f"only its pixels on the ground that `{self.land.name}` marks count")
        return lines + ["copied to tiles for the run, to be decoded once"] * file.is_slow_in_windows

    def _place(self, rasters: Sequence[RasterFile], keep_lattices: bool = False) -> None:
        lattices = (
            [self.grid, *(mosaic.lattice for mosaic in self.mosaics)]
            if keep_lattices
            else [self.grid]
        )
        self.mosaics: list[Mosaic] = [round_the_world(m) for m in build_mosaics(rasters, lattices)]
        self._has_slow_files = any(file.is_slow_in_windows for file in rasters)
        resampled = [mosaic.lattice for mosaic in self.mosaics if mosaic.lattice != self.grid]
        finer_by = {own: pixel_size_m(self.grid) / pixel_size_m(own) for own in resampled}
        self.methods = {own: self._method(own, finer_by[own]) for own in resampled}
        self._lands = {
            own: self.land for own in resampled if finer_by[own] > _LEAST_FINENESS_TO_CONFINE
        }

    def _parts(self) -> Iterator[tuple[RasterFile, Window]]:
        for mosaic in self.mosaics:
            needed = self._needed(mosaic, MARGIN)
            for placement, part in mosaic.parts(needed) if needed else ():
                yield placement.file, placement.in_file(part)

    def _needed(self, mosaic: Mosaic, margin: int) -> Window | None:
        window = self.grid.window.padded(margin, margin)
        if mosaic.lattice != self.grid:
            footprint = mosaic.footprint(self.grid.part(window), margin=2 if margin else 0)
            return footprint if footprint and any(mosaic.parts(footprint)) else None
        return window if any(mosaic.parts(window)) else None

    def _method(self, lattice: Grid, finer_by: float) -> str:
        if self.resampling:
            return self.resampling
        if self.meaning.kind.is_class or self.meaning.kind.name in _NOT_AVERAGED:
            # On other pixels than the forest's, the nearest one may lie outside it.
            may_miss = self.land is not None and not self.land.has_pixels_of(lattice)
            return "mode" if finer_by > MUCH_FINER or may_miss else "nearest"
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

    def _direct(self, window: Window, pixels: Pixels) -> Stored | None:
        """The usual case, where one file on the grid holds the whole window."""
        if self.is_resampled:
            return None
        parts = list(self.mosaics[0].parts(window))
        if len(parts) != 1 or parts[0][1] != window:
            return None
        return self.reader.stored(*parts[0], pixels)

    def _merged(
        self,
        window: Window,
        pixels: Pixels,
        read: Callable[[Regridder, Mask], NDArray[Any]],
        is_none: Callable[[NDArray[Any]], Mask],
    ) -> NDArray[Any]:
        """The first lattice that has a value wins, unless that is padding over another's value."""
        wanted = np.full(window.shape, pixels is None)
        if pixels is not None:
            wanted.ravel()[pixels] = True
        values, *others = (read(self._regridder(m, self.reader), wanted) for m in self.mosaics)
        contested = np.zeros_like(wanted)
        for other in others:
            contested |= wanted & ~is_none(values) & ~is_none(other)
            np.copyto(values, other, where=is_none(values))
        if others and contested.any() and any(map(self.reader.may_be_padded, self.rasters)):
            unpadded = TileReader(self.meaning, without_padding=True)
            for mosaic in reversed(self.mosaics):
                own = read(self._regridder(mosaic, unpadded), contested)
                np.copyto(values, own, where=contested & ~is_none(own))
        return values if pixels is None else values.ravel().take(pixels)

    def _regridder(self, mosaic: Mosaic, reader: TileReader) -> Regridder:
        method, land = self.methods.get(mosaic.lattice, "nearest"), self._lands.get(mosaic.lattice)
        return Regridder(reader, mosaic, self.grid, method, land, self.possible)
