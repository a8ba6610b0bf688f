"""Reading the inputs without writing a map, to find what is wrong before any long work."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fuelmap.core.errors import InputError, Problems
from fuelmap.core.sums import Sums
from fuelmap.engine.workers import Workers
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.loads import Loads
from fuelmap.io.grid import BLOCK, Window
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.sources.value_checks import judge, require_values, tally_gaps, tally_numbers

log = logging.getLogger(__name__)

AREA = "area"
_SAMPLED_FOREST_BLOCKS, _SAMPLED_BLOCKS = 2, 64
_TASK_SIDE = 2 * BLOCK
# Compressed float32 loads take about 4 bytes a forest pixel, and their overviews half as much.
_BYTES_PER_VALUE, _BYTES_PER_BLANK_PIXEL = 6.0, 0.01


@dataclass(frozen=True)
class Survey:
    """Tallies the inputs, and the classes for which `layers` have no coefficients."""

    inputs: ForestInputs
    layers: Sequence[str]

    def everything(self, workers: Workers, description: str) -> Sums:
        windows = list(self.inputs.grid.window.tiles(_TASK_SIDE))
        return Sums.merged(workers.map(Survey._of_window, self, windows, description))

    def require_sound(self, workers: Workers, description: str, thorough: bool) -> float:
        """Refuse faulty inputs, and return the share of the grid that is forest.

        Unless `thorough`, it reads a few blocks, and the rest only to count what they show; the
        step that makes the maps judges every pixel anyway before anything is published.
        """
        sums = Sums() if thorough else self._sample()
        try:
            self.judge(sums, warn=False)
        except InputError:
            thorough = True
        if thorough:
            sums = self.everything(workers, description)
            self.judge(sums, warn=False)
        seen, forest, _ = sums.entries[(AREA,)].totals
        return forest / seen

    def judge(self, sums: Sums, warn: bool) -> None:
        """Raise all that is wrong with what was tallied."""
        problems = Problems()
        with problems.collect():
            judge(self.inputs.sources, sums, warn)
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
            tally_numbers(sums, "elevation", elevation, elevation.numbers(window, block.pixels))
        loads = Loads(self.inputs.model, block.stands)
        for name in self.layers:
            loads[name]
        tally_gaps(sums, block.stands)
        return True


def disk_bytes(pixels: int, forest_share: float, rasters_by_year: Sequence[int]) -> float:
    """About the most disk that a run needs: its rasters, and one year's parts beside them."""
    per_raster = pixels * (forest_share * _BYTES_PER_VALUE + _BYTES_PER_BLANK_PIXEL)
    return per_raster * (sum(rasters_by_year) + max(rasters_by_year, default=0))


def require_disk(output: Path, needed: float) -> None:
    """The estimate is rough, so only a run that is far from fitting is refused."""
    free = shutil.disk_usage(next(p for p in (output, *output.parents) if p.exists())).free
    sizes = (
        f"{output}: the run needs about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free."
    )
    if needed > 3 * free:
        raise InputError(f"{sizes} Check `grid.resolution`, or choose another `output`.")
    if needed > free:
        log.warning("%s", sizes)
