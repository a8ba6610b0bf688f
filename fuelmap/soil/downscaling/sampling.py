"""A random sample of training pixels for each species, the same for any chunking."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, combine, compact
from fuelmap.core.sums import Sums
from fuelmap.engine.workers import Workers
from fuelmap.io.grid import BLOCK, Window
from fuelmap.soil.downscaling.inputs import Predictors, SoilInputs
from fuelmap.soil.downscaling.soil_codes import NO_SOIL, Codes
from fuelmap.soil.downscaling.training import Sample

_TASK_SIDE = 2 * BLOCK


@dataclass(frozen=True)
class Sampler:
    """Draws from the forest that has every predictor and a soil not in `excluded`."""

    inputs: SoilInputs
    excluded: tuple[int, ...]

    def census(self, workers: Workers) -> Sums:
        """By (species, soil): the pixels, and those of them inside the buffer."""
        return Sums.merged(workers.map(Sampler._count, self, self._windows(), "soil: counting"))

    def draw(
        self, census: Sums, size: int, seed: int, workers: Workers, buffered: bool = True
    ) -> dict[str, Sample]:
        """Up to `size` pixels of each species: those with the lowest random numbers."""
        unbuffered = erased_soils(census) if buffered else [int(soil) for _, soil in census.entries]
        eligible: dict[str, float] = {}
        for (species, soil), entry in census.entries.items():
            eligible[species] = eligible.get(species, 0) + entry.totals[int(soil) not in unbuffered]
        # A little more than enough, so that no task returns more than the sample needs.
        shares = {
            name: (size + 8 * math.sqrt(size)) / n for name, n in sorted(eligible.items()) if n
        }
        found = workers.map(
            _draw, (self, shares, unbuffered, seed), self._windows(), "soil: sampling"
        )
        samples = {}
        for species in shares:
            pieces = [piece for own in found for name, piece in own if name == species]
            arrays = (np.concatenate([getattr(p, f.name) for p in pieces]) for f in fields(Sample))
            sample = Sample(*arrays)
            samples[species] = sample[
                np.argsort(_random(sample.rows, sample.cols, seed), kind="stable")[:size]
            ]
        return samples

    def _windows(self) -> list[Window]:
        return list(self.inputs.forest.grid.window.tiles(_TASK_SIDE))

    def _blocks(self, window: Window) -> Iterator[tuple[Predictors, Codes, Mask, Mask]]:
        """Each block with its predictors and soils, which pixels are usable, and which interior."""
        for part in window.tiles(BLOCK):
            if predictors := self.inputs.read(part):
                codes, interior = self.inputs.training_labels(predictors.block)
                usable = predictors.complete & ~np.isin(codes, (NO_SOIL, *self.excluded))
                yield predictors, codes, usable, interior

    def _count(self, window: Window) -> Sums:
        sums = Sums()
        for predictors, codes, usable, interior in self._blocks(window):
            soils, found = compact(codes)
            index, pairs = combine(
                predictors.block.stands.species, Classes(soils, [str(code) for code in found])
            )
            counts = [
                np.bincount(index[own], minlength=len(pairs)) for own in (usable, usable & interior)
            ]
            for pair, (pixels, inside) in zip(pairs, np.transpose(counts).tolist(), strict=True):
                if pixels:
                    sums.add(pair, [pixels, inside])
        return sums


def erased_soils(census: Sums) -> list[int]:
    """The soils of which the buffer leaves no forest; they train on all their pixels."""
    inside = {soil for (_, soil), entry in census.entries.items() if entry.totals[1]}
    return sorted({int(soil) for _, soil in census.entries if soil not in inside})


def _draw(
    task: tuple[Sampler, dict[str, float], list[int], int], window: Window
) -> list[tuple[str, Sample]]:
    sampler, shares, unbuffered, seed = task
    pieces = []
    for predictors, codes, usable, interior in sampler._blocks(window):
        block, species = predictors.block, predictors.block.stands.species
        rows, cols = np.divmod(block.pixels, block.window.width)
        rows, cols = rows + block.window.row, cols + block.window.col
        share = np.array([shares.get(name, 0.0) for name in species.labels]).take(species.index)
        eligible = usable & (interior | np.isin(codes, unbuffered))
        chosen = np.flatnonzero(eligible & (_random(rows, cols, seed) < share))
        if chosen.size:
            drawn = Sample(predictors.features(chosen), codes[chosen], rows[chosen], cols[chosen])
            species = species.take(chosen)
            pieces += [(name, drawn[species.where(name.__eq__)]) for name in species.counts()]
    return pieces


def _random(rows: NDArray[np.intp], cols: NDArray[np.intp], seed: int) -> Floats:
    """A number from 0 to 1 that depends only on the pixel and the seed: SplitMix64's mixer."""
    state = (rows.astype(np.uint64) << np.uint64(32) | cols.astype(np.uint64)) + np.uint64(
        (seed + 1) * 0x9E3779B97F4A7C15 % 2**64
    )
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (state ^ state >> np.uint64(31)) / 2.0**64
