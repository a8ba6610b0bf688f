"""A year's fuel layers."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuelmap.core.classes import combine
from fuelmap.core.layers import FIRE_LAYERS, FLAGS, LAYERS, LOADS, NO_FLAGS
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.engine.fingerprints import digest
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.doubts import warn_if_mostly_held, warn_of_unreachable_rows
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.loads import Loads, fractions_of
from fuelmap.fuel.specs import FUEL_TABLES
from fuelmap.fuel.stands import CLASS_INPUTS, QUANTITY_INPUTS
from fuelmap.fuel.summary import add_groups
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.sources.value_checks import REASONS, judge, tally_gaps

log = logging.getLogger(__name__)

_FLAG_COLOURS = (
    "#e8e8e8",
    "#d7301f",
    "#fdae61",
    "#7f0000",
    "#74add1",
    "#984ea3",
    "#1a9850",
    "#252525",
)
_FLAG_WORDS = ("input missing", "held to range", "fallback used")
_FLAG_LEGEND = {
    bits: (", ".join(w for i, w in enumerate(_FLAG_WORDS) if bits >> i & 1) or "no flag", colour)
    for bits, colour in enumerate(_FLAG_COLOURS)
}


@dataclass(frozen=True)
class FuelJob:
    """Writes `layers`; `flags` describes the `evaluated` ones."""

    inputs: ForestInputs
    layers: Sequence[str]
    evaluated: Sequence[str]

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    @cached_property
    def formats(self) -> dict[str, RasterFormat]:
        flags = RasterFormat(FLAGS, "uint8", NO_FLAGS, _FLAG_LEGEND)
        return {
            name: flags if name == FLAGS.name else RasterFormat(LAYERS[name])
            for name in self.layers
        }

    def block(self, window: Window, sums: Sums) -> Iterator[Painted]:
        if (block := self.inputs.read(window, sums)) is None:
            return
        stands = block.stands
        loads, groups = Loads(self.inputs.model, stands), combine(block.districts, stands.species)
        for name in self.evaluated:
            values = loads[name]
            if name in self.layers:
                yield name, block.pixels, values
                if name in LOADS:
                    errors = loads.shared_errors(name) if LOADS[name].is_mass else {}
                    add_groups(sums, LOADS[name], groups, block.areas_ha, values, errors)
        tally_gaps(sums, stands)
        if FLAGS.name in self.layers:
            yield FLAGS.name, block.pixels, stands.flags()
            for reason, where in stands.reasons.items():
                sums.add((FLAGS.name, REASONS, reason.name), [int(np.count_nonzero(where))])


class FuelStep(Step):
    """Each layer is a product of its own, so an edited table leaves the other layers alone."""

    def __init__(self, forest: YearForest) -> None:
        self.forest, config = forest, forest.project.config
        self.evaluated = layer_inputs.evaluated_layers(config.layers)
        common = forest.project.common_facts(forest.year)
        self.facts = common | forest.input_facts(
            ["species_volume", "district", *CLASS_INPUTS, *QUANTITY_INPUTS]
        )
        self.facts |= forest.project.table_facts(FUEL_TABLES)
        self.facts["the choice of layers"] = digest(fractions_of(self.evaluated))
        self.products = {}
        for name in config.layers:
            if LAYERS[name] not in FIRE_LAYERS:
                layers = self.evaluated if name == FLAGS.name else [name]
                self.products[name] = [
                    *common,
                    *forest.input_facts(layer_inputs.inputs_of(layers, config.inputs)),
                    *forest.project.table_facts(layer_inputs.tables_of(layers, config.inputs)),
                    *["the choice of layers"] * (name == FLAGS.name),
                ]

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        evaluated = self.evaluated if FLAGS.name in names else names
        inputs = self.forest.inputs(
            layer_inputs.inputs_of(evaluated, self.forest.project.config.inputs)
        )
        computed = self.compute(FuelJob(inputs, names, evaluated), bench, "fuel")
        judge(inputs.sources, computed.sums)
        if not any(computed.sums.under("classes")) and not any(computed.sums.under(names[0])):
            log.warning("%d: there is no forest on the grid. Check the species.", self.forest.year)
        warn_if_mostly_held(self.forest.year, computed.sums)
        warn_of_unreachable_rows(inputs, computed.sums)
        for name, files in self.write(computed, bench).items():
            yield Made(name, files, computed.sums.branch(name))
