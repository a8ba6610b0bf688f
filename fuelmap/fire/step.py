"""A year's consumed fuel and emissions."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes, combine
from fuelmap.core.layers import FIRE_LAYERS, LAYERS
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fire.burns import (
    CROWN,
    FIRE_TYPES,
    SURFACE,
    UNKNOWN_TYPE,
    UNMAPPED,
    Burns,
    FireMap,
    months_of,
)
from fuelmap.fire.combustion import FIRE_TABLES, FUELS, QUANTITIES, Combustion
from fuelmap.fire.emission_tables import AREAS, ERROR_TERMS
from fuelmap.fire.yearly_fires import YearlyFires
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.forest_inputs import Block, ForestInputs
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.summary import add_groups
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.fingerprints import digest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.sources.value_checks import require_plausible

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

EMISSIONS = "emissions"

_UNMAPPED_AREA = "unmapped area"
_MONTHS = [str(month) for month in range(13)]


@dataclass(frozen=True)
class FireJob:
    """Writes `layers`, and sums the fuel under fire as `accounts.emissions` needs it."""

    inputs: ForestInputs
    fires: FireMap
    combustion: Combustion
    crown_share: float
    layers: Sequence[str] = ()

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    @property
    def formats(self) -> dict[str, RasterFormat]:
        return {name: RasterFormat(LAYERS[name]) for name in self.layers}

    def block(self, window: Window, sums: Sums) -> Iterator[Painted]:
        if (block := self.inputs.read(window, sums)) is None:
            return
        groups = combine(block.districts, block.stands.species)
        for layer, values in zip(FIRE_LAYERS, self.per_hectare(block, sums), strict=False):
            if layer.name in self.layers:
                yield layer.name, block.pixels, values
                add_groups(sums, layer, groups, block.areas_ha, values, {})

    def per_hectare(self, block: Block, sums: Sums) -> Floats:
        """A row for each of `QUANTITIES`, in t/ha of the whole pixel.

        A pixel is NaN if it burned but lacks a load, or if the fire map mostly leaves it unmapped.
        """
        burns = self.fires.burns(block.window, sums)
        burns = burns.take(np.isin(burns.pixels, block.pixels))
        burns = burns._replace(pixels=block.pixels.searchsorted(burns.pixels))
        unmapped, burns = burns.take(burns.kinds == UNMAPPED), burns.take(burns.kinds != UNMAPPED)
        sums.add((_UNMAPPED_AREA,), [float(unmapped.shares @ block.areas_ha[unmapped.pixels])])
        values = np.zeros((len(QUANTITIES), block.pixels.size))
        values[:, np.setdiff1d(unmapped.pixels[unmapped.shares > 0.5], burns.pixels)] = np.nan
        if burns.pixels.size:
            self._burn(block, *self._typed(burns), values, sums)
        return values

    def _typed(self, burns: Burns) -> tuple[Burns, NDArray[np.bool_]]:
        """Each burn of unknown type as a surface and a crown one, and which burns those are."""
        unknown = burns.kinds == UNKNOWN_TYPE
        pieces = [burns.take(~unknown)]
        for kind, share in ((SURFACE, 1 - self.crown_share), (CROWN, self.crown_share)):
            own = burns.take(unknown & (share > 0))
            pieces.append(
                own._replace(shares=own.shares * share, kinds=np.full_like(own.kinds, kind))
            )
        typed = Burns(*map(np.concatenate, zip(*pieces, strict=True)))
        return typed, np.arange(typed.pixels.size) >= pieces[0].pixels.size

    def _burn(
        self, block: Block, burns: Burns, assumed: NDArray[np.bool_], values: Floats, sums: Sums
    ) -> None:
        at, loads = burns.pixels, Loads(self.inputs.model, block.stands)
        species, zeros = block.stands.species.take(at), np.zeros(block.pixels.size)
        shared = {fuel: loads.shared_errors(fuel) for fuel in FUELS}
        fuel = np.array([loads[name][at] for name in FUELS])
        errors = np.array([shared[name].get(part, zeros)[at] for name, part in ERROR_TERMS])
        block.stands.count_gaps(sums)
        treeless = ~species.where(bool)  # Such land has litter alone.
        fuel[:-1, treeless], errors[:-1, treeless] = 0.0, 0.0
        no_load = np.isnan(fuel).any(axis=0)
        fuel[:, no_load], errors[:, no_load] = 0.0, 0.0
        index, keys = combine(
            block.districts.take(at),
            species,
            Classes(burns.kinds.astype(np.int32), FIRE_TYPES),
            Classes(months_of(self.fires.year, burns.days).astype(np.int32), _MONTHS),
        )
        columns = np.vstack([np.ones(at.size), assumed, no_load, fuel, errors])
        hectares = burns.shares * block.areas_ha[at]
        for position, key in enumerate(keys):
            own = np.flatnonzero(index == position)
            sums.add((EMISSIONS, *key), (columns[:, own] * hectares[own]).sum(axis=1).tolist())
            yields = self.combustion.yields(key[1], key[2]).mean
            # Not a matrix product, whose rounding depends on the processor's threads.
            emitted = (yields[:, :, np.newaxis] * fuel[:, own]).sum(axis=1)
            np.add.at(values.T, at[own], (emitted * burns.shares[own]).T)
        values[:, at[no_load]] = np.nan


class FireStep(Step):
    """`forest` is that of the fuel year."""

    def __init__(self, forest: YearForest, fires: YearlyFires, year: int) -> None:
        self.forest, self.fires, self.year = forest, fires, year
        self._input_names = layer_inputs.inputs_of(FUELS, forest.sources.given)
        tables = [*layer_inputs.tables_of(FUELS, forest.sources.given), *FIRE_TABLES]
        self.facts = forest.facts([], tables) | {"input burned": fires.fingerprint(year)}
        inputs = forest.facts(self._input_names, [])
        self.facts |= inputs if forest.year == year else {"the year before": digest(inputs)}
        self.facts["emissions.crown_share"] = str(fires.options.crown_share)
        names = (*(layer.name for layer in FIRE_LAYERS), EMISSIONS)
        self.products = {name: list(self.facts) for name in names}

    def job(self, layers: Sequence[str] = ()) -> FireJob:
        return FireJob(
            self.forest.inputs(self._input_names),
            self.fires.of(self.year),
            Combustion(self.forest.parameters.folder),
            self.fires.options.crown_share,
            layers,
        )

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        job = self.job([name for name in names if name != EMISSIONS])
        computed = self.compute(job, bench, "fires")
        sums = computed.sums
        require_plausible(job.inputs.sources, sums, warn=False)
        job.fires.judge(sums)
        position = AREAS.index("no_load_ha")
        if area := sum(entry.totals[position] for _, entry in sums.under(EMISSIONS)):
            log.warning("%d: %.4g burned ha lack an input, and emit nothing.", self.year, area)
        if area := sum(entry.totals[0] for _, entry in sums.under(_UNMAPPED_AREA)):
            log.warning("%d: the fire map leaves %.4g ha of forest unmapped.", self.year, area)
        written = self.write(computed, bench)
        for name in names:
            yield Made(name, written.get(name, []), sums.branch(name))
