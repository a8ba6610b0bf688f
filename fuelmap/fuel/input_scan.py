"""Reading the inputs without writing a map, to find what is wrong before any long work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuelmap.core.errors import InputError, Problems
from fuelmap.core.sums import Sums
from fuelmap.engine.workers import Workers
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.grid import BLOCK, Window
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.sources.value_checks import count_numbers, require_plausible, require_values

AREA = "area"
_SAMPLED_FOREST_BLOCKS, _SAMPLED_BLOCKS = 2, 64
_TASK_SIDE = 2 * BLOCK


@dataclass(frozen=True)
class InputScan:
    """Tallies the inputs, and the classes for which `layers` have no coefficients."""

    inputs: ForestInputs
    layers: Sequence[str]

    def everything(self, workers: Workers, description: str) -> Sums:
        windows = list(self.inputs.grid.window.tiles(_TASK_SIDE))
        return Sums.merged(workers.map(InputScan._of_window, self, windows, description))

    def require_sound(self, workers: Workers, description: str, thorough: bool) -> float:
        """Refuse faulty inputs, and return the share of the grid that is forest.

        Unless `thorough`, it reads a few blocks, and the rest only to count what they show; the
        step that makes the maps judges every pixel anyway before anything is published.
        """
        sums = Sums() if thorough else self._sample()
        try:
            self.require_plausible(sums, warn=False)
        except InputError:
            thorough = True
        if thorough:
            sums = self.everything(workers, description)
            self.require_plausible(sums, warn=False)
        seen, forest, _ = sums.entries[(AREA,)].totals
        return forest / seen

    def require_plausible(self, sums: Sums, warn: bool) -> None:
        """Raise all that is wrong with what was tallied."""
        problems = Problems()
        with problems.collect():
            require_plausible(self.inputs.sources, sums, warn)
        with problems.collect():
            require_values(self.inputs.sources, sums)
        problems.raise_any()

    def _sample(self) -> Sums:
        blocks, sums, forested = list(self.inputs.grid.window.tiles(BLOCK)), Sums(), 0
        with reusing_open_files():
            for position in np.random.default_rng(0).permutation(len(blocks))[:_SAMPLED_BLOCKS]:
                forested += self._add_block(blocks[position], sums)
                if forested == _SAMPLED_FOREST_BLOCKS:
                    break
        return sums

    def _of_window(self, window: Window) -> Sums:
        sums = Sums()
        for block in window.tiles(BLOCK):
            self._add_block(block, sums)
        return sums

    def _add_block(self, window: Window, sums: Sums) -> bool:
        """The totals of `AREA` are all pixels, those with stands, and their hectares."""
        if (block := self.inputs.read(window, sums)) is None:
            sums.add((AREA,), [window.size, 0, 0.0])
            return False
        sums.add((AREA,), [window.size, block.pixels.size, float(block.areas_ha.sum())])
        if elevation := self.inputs.sources.get("elevation"):
            count_numbers(sums, "elevation", elevation, elevation.numbers(window, block.pixels))
        loads = block.loads
        for name in self.layers:
            loads[name]
        block.stands.count_gaps(sums)
        return True
