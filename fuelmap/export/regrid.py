"""Sharing each pixel's mass among the cells that it overlaps, in bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import compact
from fuelmap.engine.workers import Progress, Workers
from fuelmap.export.variables import Variable, YearReader
from fuelmap.io.coverage import pixel_overlaps
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.ground import M2_PER_HA, Ground, pixel_size_m

Floats = NDArray[np.float64]

# The cells that one task, and the tasks held in memory together, may reach.
_TASK_CELLS, _BATCH_CELLS = BLOCK * BLOCK, 4 * BLOCK * BLOCK
_MOST_BATCH_TASKS = 256


@dataclass(frozen=True)
class Regridded:
    """A year's amounts by cell, kept in the file `path`, and the share of forest that fell off."""

    grid: Grid
    variables: list[Variable]
    path: Path
    lost_share: float

    def tiles(self) -> Iterator[tuple[Window, NDArray[np.float32]]]:
        """Each window of the grid, with a 2-D array for each variable, per m2 of its cells."""
        for window in self.grid.window.tiles(BLOCK):
            amounts = _amounts(self.path, self.grid, len(self.variables))
            own = np.moveaxis(amounts[window.within(self.grid.window)], -1, 0)
            yield window, (own / cell_areas(self.grid, window)).astype(np.float32)


def cell_areas(grid: Grid, window: Window) -> Floats:
    """In m2."""
    return Ground(grid, window).areas_ha(np.arange(window.size)).reshape(window.shape) * M2_PER_HA


def regrid(
    reader: YearReader, target: Grid, path: Path, workers: Workers, progress: Progress, label: str
) -> Regridded:
    """Sum a year onto `target`, in the scratch file `path`."""
    count = len(reader.variables)
    with path.open("wb") as file:
        file.truncate(target.window.size * count * np.dtype(np.float64).itemsize)
    cells_a_pixel = (pixel_size_m(reader.grid) / pixel_size_m(target)) ** 2
    side = BLOCK
    while side > 1 and side * side * cells_a_pixel > _TASK_CELLS:
        side //= 2
    windows = list(reader.grid.window.tiles(side))
    batch = int(np.clip(_BATCH_CELLS / (side * side * cells_a_pixel), 1, _MOST_BATCH_TASKS))
    forest_m2, placed_m2 = 0.0, 0.0
    progress(label, 0, len(windows))
    for first in range(0, len(windows), batch):
        found = workers.map(_share_out, (reader, target), windows[first : first + batch], label)
        # Mapped anew for each batch, so that the pages it touched do not stay in memory.
        amounts = _amounts(path, target, count).reshape(-1, count)
        for done, (cells, sums, area) in enumerate(found, start=first + 1):
            amounts[cells] += sums
            forest_m2, placed_m2 = forest_m2 + area, placed_m2 + sums[:, 0].sum()
            progress(label, done, len(windows))
    lost = 1 - placed_m2 / forest_m2 if forest_m2 else 0.0
    return Regridded(target, reader.variables, path, lost)


def _amounts(path: Path, grid: Grid, count: int) -> Floats:
    return np.memmap(path, np.float64, "r+", shape=(*grid.window.shape, count))


def _share_out(
    task: tuple[YearReader, Grid], window: Window
) -> tuple[NDArray[np.intp], Floats, float]:
    """The cells that a window reaches, its amounts in each, and all its forest in m2."""
    reader, target = task
    if (found := reader.read(window)) is None:
        return np.empty(0, np.intp), np.empty((0, len(reader.variables))), 0.0
    pixels, values = found
    values *= Ground(reader.grid, window).areas_ha(pixels) * M2_PER_HA
    overlaps = pixel_overlaps(reader.grid.part(window), pixels, target, target.window)
    index, cells = compact(overlaps.cells)
    sums = [np.bincount(index, row.take(overlaps.shapes) * overlaps.shares) for row in values]
    return np.array(cells, np.intp), np.column_stack(sums), float(values[0].sum())
