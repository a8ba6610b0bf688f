"""Sharing each pixel's mass among the cells that it overlaps."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import compact
from fuelmap.core.errors import InputError
from fuelmap.export.cells import Target
from fuelmap.export.sweep import Sweep, cells_a_pixel
from fuelmap.export.variables import Variable, YearReader
from fuelmap.io.coverage import pixel_overlaps
from fuelmap.io.grid import BLOCK, Window

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Regridded:
    """A year's amounts by cell, kept in the file `path`."""

    target: Target
    variables: list[Variable]
    path: Path

    def tiles(self) -> Iterator[tuple[Window, NDArray[np.float32]]]:
        """Each window of the target, with a 2-D array for each variable, per m2 of its cells."""
        for window in self.target.window.tiles(BLOCK):
            own = np.moveaxis(self.amounts()[window.within(self.target.window)], -1, 0)
            yield window, (own / self.target.cell_areas(window)).astype(np.float32)

    def amounts(self) -> Floats:
        """Mapped anew each time, so that the pages once touched do not stay in memory."""
        shape = (*self.target.window.shape, len(self.variables))
        return np.memmap(self.path, np.float64, "r+", shape=shape)


def regrid(year: int, reader: YearReader, target: Target, path: Path, sweep: Sweep) -> Regridded:
    """Sum a year onto `target`, in the scratch file `path`."""
    result, count = Regridded(target, reader.variables, path), len(reader.variables)
    with path.open("wb") as file:
        file.truncate(target.window.size * count * np.dtype(np.float64).itemsize)
    forest_m2, placed_m2, grid = 0.0, 0.0, reader.grid
    for found in sweep.batches(_share_out, (reader, target), grid, cells_a_pixel(grid, target)):
        amounts = result.amounts().reshape(-1, count)
        for cells, sums, area in filter(None, found):
            amounts[cells] += sums
            forest_m2, placed_m2 = forest_m2 + area, placed_m2 + sums[:, 0].sum()
    report_loss(year, "forest", forest_m2, placed_m2)
    return result


def report_loss(year: int, what: str, whole: float, placed: float) -> None:
    """Warn of the part that fell off the target, and refuse a target that holds nothing."""
    lost = 1 - placed / whole if whole else 0.0
    if lost > 1 - 1e-9:
        raise InputError(
            f"The grid of --grid holds none of the {what} of {year}. Check its extent."
        )
    if lost > 1e-7:
        message = "%d: %.3g %% of the %s lies outside the grid, and is left out."
        log.warning(message, year, 100 * lost, what)


def _share_out(
    task: tuple[YearReader, Target], window: Window
) -> tuple[NDArray[np.intp], Floats, float] | None:
    """The cells that a window reaches, its amounts in each, and all its forest in m2."""
    reader, target = task
    if (found := reader.read(window)) is None:
        return None
    pixels, amounts = found
    overlaps = pixel_overlaps(reader.grid.part(window), pixels, target, target.window)
    index, cells = compact(overlaps.cells)
    sums = [np.bincount(index, row.take(overlaps.shapes) * overlaps.shares) for row in amounts]
    return np.array(cells, np.intp), np.column_stack(sums), float(amounts[0].sum())
