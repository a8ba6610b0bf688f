"""A year's consumed fuel and emissions."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fuelmap.config.fire import EmissionsConfig
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.layers import FIRE_LAYERS, LAYERS
from fuelmap.core.names import SPECIES
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fire.buildup import BUILDUP
from fuelmap.fire.burned import Burned, FuelUnderFire
from fuelmap.fire.burns import UNMAPPED, Burns, FireMap
from fuelmap.fire.combustion import FIRE_TABLES, FUELS, QUANTITIES, Combustion
from fuelmap.fire.conditions import PEAT_DEPTH, Conditions
from fuelmap.fire.emission_sums import EMISSIONS, add_burned, area_ha
from fuelmap.fire.fire_types import typed
from fuelmap.fire.peat import PEAT_TABLES, BurnedPeat, Peat
from fuelmap.fire.yearly_fires import YearlyFires
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.forest_inputs import Block, ForestInputs
from fuelmap.fuel.summary import add_groups
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.fingerprints import digest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.sources.value_checks import require_plausible

log = logging.getLogger(__name__)


_BATCH = 32_768  # Burns; each takes about 2.5 kB once it has been given its three types.
_UNMAPPED_AREA, _NO_BUILDUP_AREA = "unmapped area", "area without a Buildup Index"


@dataclass(frozen=True)
class FireJob:
    """Writes `layers`, and keeps the sums of the emission tables. `peat` needs a soil map."""

    inputs: ForestInputs
    fires: FireMap
    options: EmissionsConfig
    combustion: Combustion
    peat: Peat | None
    conditions: Conditions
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
        groups = combine(block.districts, block.loads.species)
        maps = self.per_hectare(block, sums, len(FIRE_LAYERS))
        for layer, values in zip(FIRE_LAYERS, maps, strict=True):
            if layer.name in self.layers:
                yield layer.name, block.pixels, values
                add_groups(sums, layer, groups, block.areas_ha, values, {})

    def emitted(self, window: Window) -> Burned | None:
        """What burns in any window. The forest is read only if the fire map has a burn there."""
        burns = self.fires.burns(window, Sums())
        if (burns.kinds == UNMAPPED).all() or not (block := self.inputs.read(window, Sums())):
            return None
        return self.burn(block, burns, Sums())

    def burn(self, block: Block, burns: Burns, sums: Sums) -> Burned | None:
        """The window's `burns` on the block's fuel; None if they miss it."""
        pieces, is_assumed = typed(_on(block, burns), self.options)
        if not pieces.pixels.size:
            return None
        at, stands = block.pixels.searchsorted(pieces.pixels), block.stands
        fuel = FuelUnderFire.of(block.loads, at)
        stands.count_gaps(sums)
        stands.gaps.clear()  # Or the block's next batch would count them again.
        species, hectares = block.loads.species.take(at), pieces.shares * block.areas_ha[at]
        bui = self.conditions.read(BUILDUP, block.window, pieces.pixels, pieces.days, sums)
        if bui is not None:
            sums.add((_NO_BUILDUP_AREA,), [float(hectares[np.isnan(bui)].sum())])
        return Burned(
            pixels=pieces.pixels,
            at=at,
            shares=pieces.shares,
            kinds=pieces.kinds,
            days=pieces.days,
            is_type_assumed=is_assumed,
            hectares=hectares,
            districts=block.districts.take(at),
            species=species,
            fuel=fuel,
            completeness=self.combustion.completeness(pieces.kinds, species, fuel.loads, bui),
            peat=self._burn_peat(block.window, pieces, stands.soil.take(at), sums),
            combustion=self.combustion,
        )

    def burn_in_batches(self, block: Block, burns: Burns, sums: Sums) -> Iterator[Burned]:
        """`burn`, for whole pixels and so few at a time that a burned block needs little memory."""
        starts = np.unique(np.sort(burns.pixels)[::_BATCH])
        batch = starts.searchsorted(burns.pixels, side="right")
        for number in range(1, starts.size + 1):
            if burned := self.burn(block, burns.take(batch == number), sums):
                yield burned

    def _burn_peat(self, window: Window, pieces: Burns, soils: Classes, sums: Sums) -> BurnedPeat:
        if self.peat is None:
            return BurnedPeat.unknown(pieces.pixels.size)
        depth_cm = self.conditions.read(PEAT_DEPTH, window, pieces.pixels, pieces.days, sums)
        return self.peat.burn(soils, depth_cm)

    def per_hectare(self, block: Block, sums: Sums, count: int = len(QUANTITIES)) -> Floats:
        """A row for each of the first `count` of `QUANTITIES`, in t/ha of the whole pixel.

        A pixel is NaN if it burned but lacks a load, or if the fire map mostly leaves it unmapped.
        """
        burns = self.fires.burns(block.window, sums)
        unmapped = _on(block, burns.take(burns.kinds == UNMAPPED))
        at = block.pixels.searchsorted(unmapped.pixels)
        sums.add((_UNMAPPED_AREA,), [float(unmapped.shares @ block.areas_ha[at])])
        values = np.zeros((count, block.pixels.size))
        values[:, at[unmapped.shares > 0.5]] = np.nan
        for burned in self.burn_in_batches(block, burns, sums):
            add_burned(sums, burned)
            for row, emitted in zip(values, burned.emitted, strict=False):
                row[burned.at] = np.bincount(burned.at, emitted * burned.shares)[burned.at]
            values[:, burned.at[burned.fuel.is_absent]] = np.nan
        return values


def _on(block: Block, burns: Burns) -> Burns:
    return burns.take(np.isin(burns.pixels, block.pixels))


class FireStep(Step):
    """`forest` is that of the fuel year."""

    def __init__(self, forest: YearForest, fires: YearlyFires, year: int) -> None:
        self.forest, self.fires, self.year = forest, fires, year
        given = forest.sources.given
        self._input_names = layer_inputs.inputs_of(FUELS, given)
        tables = [*layer_inputs.tables_of(FUELS, given), *FIRE_TABLES]
        tables += PEAT_TABLES if given.soil else ()
        self.facts = forest.facts([], tables) | {"input burned": fires.fingerprint(year)}
        inputs = forest.facts(self._input_names, [])
        self.facts |= inputs if forest.year == year else {"the year before": digest(inputs)}
        self.conditions = Conditions.of(fires, year)
        self.facts |= self.conditions.facts
        for option in ("crown_share", "stand_replacing_share"):
            self.facts[f"emissions.{option}"] = str(getattr(fires.options, option))
        names = (*(layer.name for layer in FIRE_LAYERS), EMISSIONS)
        self.products = {name: list(self.facts) for name in names}

    def job(self, layers: Sequence[str] = ()) -> FireJob:
        folder = self.forest.parameters.folder
        return FireJob(
            self.forest.inputs(self._input_names),
            self.fires.of(self.year),
            self.fires.options,
            Combustion(folder),
            Peat(folder) if self.forest.sources.given.soil else None,
            self.conditions,
            layers,
        )

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        job = self.job([name for name in names if name != EMISSIONS])
        computed = self.compute(job, bench, "fires")
        sums = computed.sums
        require_plausible(job.inputs.sources, sums, warn=False)
        job.fires.judge(sums)
        job.conditions.require_plausible(sums)
        self._warn_of_omissions(sums)
        self._warn_of_unused_inputs(job.combustion)
        written = self.write(computed, bench)
        for name in names:
            yield Made(name, written.get(name, []), sums.branch(name))

    def _warn_of_omissions(self, sums: Sums) -> None:
        emissions = sums.branch(EMISSIONS)
        for area, message in (
            (area_ha(emissions, "no_load_ha"), "%.4g burned ha lack an input, and emit nothing."),
            (
                area_ha(emissions, "peat_no_depth_ha"),
                "%.4g burned ha lie on peat, whose burning is left out without `peat_burn_depth`.",
            ),
            (_total(sums, _UNMAPPED_AREA), "the fire map leaves %.4g ha of forest unmapped."),
            (
                _total(sums, _NO_BUILDUP_AREA),
                "%.4g burned ha have no date, or no `buildup_index` for it, so they burn as usual.",
            ),
        ):
            if area > 0:
                log.warning("%d: %s", self.year, message % area)

    def _warn_of_unused_inputs(self, combustion: Combustion) -> None:
        given, table = self.forest.sources.given, combustion.shares
        if given.buildup_index and not combustion.responds_to_weather:
            log.warning("%s has no `bui_exponent`, so `buildup_index` has no effect.", table.label)
        if given.forest_type and not table.is_shipped and set(table.text["species"]) & set(SPECIES):
            log.warning("%s: its rows for single species do not serve a forest type.", table.label)


def _total(sums: Sums, name: str) -> float:
    return sum(entry.totals[0] for _, entry in sums.under(name))
