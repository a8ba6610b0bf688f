"""Going over a run's grid window by window, in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fuelmap.engine.workers import Progress, Workers
from fuelmap.export.cells import Target
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.ground import pixel_size_m

Shared = TypeVar("Shared")
Result = TypeVar("Result")

# The cells that one task, and the tasks held in memory together, may reach.
_TASK_CELLS, _BATCH_CELLS = BLOCK * BLOCK, 4 * BLOCK * BLOCK
_MOST_BATCH_TASKS = 256


def cells_a_pixel(source: Grid, target: Target) -> float:
    """Roughly how many of the target's cells one pixel covers."""
    middle = Window(target.window.height // 2, target.window.width // 2, 1, 1)
    return pixel_size_m(source) ** 2 / float(target.cell_areas(middle)[0, 0])


@dataclass(frozen=True)
class Sweep:
    """A pass over a run's grid, with a progress bar of this `label`."""

    workers: Workers
    progress: Progress
    label: str

    def batches(
        self,
        function: Callable[[Shared, Window], Result],
        shared: Shared,
        grid: Grid,
        cells_a_pixel: float,
    ) -> Iterator[list[Result]]:
        """The result for each window, in order, as many at a time as memory allows."""
        side = BLOCK
        while side > 1 and side * side * cells_a_pixel > _TASK_CELLS:
            side //= 2
        windows = list(grid.window.tiles(side))
        size = int(np.clip(_BATCH_CELLS / (side * side * cells_a_pixel), 1, _MOST_BATCH_TASKS))
        self.progress(self.label, 0, len(windows))
        for first in range(0, len(windows), size):
            yield self.workers.map(function, shared, windows[first : first + size], self.label)
            self.progress(self.label, min(first + size, len(windows)), len(windows))
