"""Sums by species over two maps of one grid, block by block and weighted by ground area."""

from dataclasses import dataclass

import numpy as np

from fuelmap.compare.maps import LoadMap
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.sums import Sums
from fuelmap.engine.workers import Workers
from fuelmap.io.grid import BLOCK, Window
from fuelmap.io.ground import Ground
from fuelmap.sources.base import Source
from fuelmap.sources.value_checks import count_numbers

# The first three cover the pixels that both maps have.
MAP, REFERENCE, DIFFERENCE = "map", "reference", "difference"
MAP_ONLY, REFERENCE_ONLY = "map_only", "reference_only"
ZEROS = "zeros under loads"

_TASK_SIDE = 4 * BLOCK


@dataclass(frozen=True)
class MapPair:
    """`reference` is another year, a foreign map (read only under ours), or nothing."""

    own: LoadMap
    reference: LoadMap | Source | None

    def sums(self, workers: Workers) -> Sums:
        """By (kind of sum, species): the area in ha, the total, and the total of squares."""
        tasks = list(self.own.forest.grid.window.tiles(_TASK_SIDE))
        return Sums.merged(workers.map(MapPair._task, self, tasks, "comparing"))

    def _task(self, part: Window) -> Sums:
        sums = Sums()
        for window in part.tiles(BLOCK):
            self._block(window, sums)
        return sums

    def _block(self, window: Window, sums: Sums) -> None:
        values, ground = self.own.values(window), Ground(self.own.forest.grid, window)
        pixels = np.flatnonzero(~np.isnan(values))
        other = np.full(pixels.size, np.nan)
        if isinstance(self.reference, LoadMap):
            earlier = self.reference.values(window)
            other = earlier[pixels]
            if (lost := np.flatnonzero(np.isnan(values) & ~np.isnan(earlier))).size:
                species = self.reference.species(window).take(lost)
                _add(sums, REFERENCE_ONLY, species, ground.areas_ha(lost), earlier[lost])
        if not pixels.size:
            return
        values = values[pixels]
        if isinstance(self.reference, Source):
            other = self.reference.numbers(window, pixels)
            count_numbers(sums, REFERENCE, self.reference, other)
            sums.add((ZEROS,), [int(np.count_nonzero((other == 0) & (values > 0)))])
        species, areas = self.own.species(window).take(pixels), ground.areas_ha(pixels)
        both, alone = np.flatnonzero(~np.isnan(other)), np.flatnonzero(np.isnan(other))
        for kind, chosen, own in (
            (MAP, both, values),
            (REFERENCE, both, other),
            (DIFFERENCE, both, values - other),
            (MAP_ONLY, alone, values),
        ):
            if chosen.size:
                _add(sums, kind, species.take(chosen), areas[chosen], own[chosen])


def _add(sums: Sums, kind: str, species: Classes, areas: Floats, values: Floats) -> None:
    index, keys = combine(species)
    totals = [np.bincount(index, own) for own in (areas, areas * values, areas * values**2)]
    low, high = np.full(len(keys), np.inf), np.full(len(keys), -np.inf)
    np.minimum.at(low, index, values)
    np.maximum.at(high, index, values)
    for key, (*own, least, most) in zip(
        keys, np.column_stack([*totals, low, high]).tolist(), strict=True
    ):
        sums.add((kind, *key), own, least, most)
