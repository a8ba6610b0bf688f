"""A year's fuel layers."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuelmap.core.classes import combine
from fuelmap.core.errors import listing
from fuelmap.core.layers import FIRE_LAYERS, FLAGS, LAYERS, LOADS, NO_FLAGS, Reason
from fuelmap.core.names import REGIONS, SPECIES, ZONES
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import PIXELS, Painted
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.layer_inputs import evaluated_layers, inputs_of, tables_of
from fuelmap.fuel.loads import fractions_of
from fuelmap.fuel.summary import add_groups, add_input_errors
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.fingerprints import digest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.sources.value_checks import CLASSES, REASONS, require_plausible

log = logging.getLogger(__name__)

_LAYERS_FACT = "the choice of layers"
_FLAG_COLOURS = (
    "#e8e8e8",
    "#d7301f",
    "#fdae61",
    "#7f0000",
    "#74add1",
    "#984ea3",
    "#1a9850",
    "#252525",
    *("#8c510a",) * 8,
)
_FLAG_WORDS = ("input missing", "held to range", "fallback used", "disturbed non-forest")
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
        stands, loads = block.stands, block.loads
        groups = combine(block.districts, loads.species)
        for name in self.evaluated:
            values = loads[name]
            if name in self.layers:
                yield name, block.pixels, values
                if name in LOADS:
                    errors = loads.shared_errors(name) if LOADS[name].is_mass else {}
                    add_groups(sums, LOADS[name], groups, block.areas_ha, values, errors)
                    if stands.errors and LOADS[name].is_mass:
                        shifts = loads.input_shifts(name)
                        add_input_errors(sums, name, groups, block.areas_ha, values, shifts)
        stands.count_gaps(sums)
        if FLAGS.name in self.layers:
            yield FLAGS.name, block.pixels, stands.flags()
            for reason, where in stands.reasons.items():
                sums.add((FLAGS.name, REASONS, reason.name), [int(np.count_nonzero(where))])


class FuelStep(Step):
    """Each layer is a product of its own, so an edited table leaves the other layers alone."""

    def __init__(self, forest: YearForest, layers: Sequence[str]) -> None:
        self.forest, given = forest, forest.sources.given
        self.evaluated = evaluated_layers(layers)
        # The facts of every layer, so that a current one is kept even if it is not asked for.
        self.facts = forest.facts(inputs_of(LAYERS, given), tables_of(LAYERS, given))
        self.facts[_LAYERS_FACT] = digest(fractions_of(self.evaluated))
        self.products = {}
        for name in (name for name in layers if LAYERS[name] not in FIRE_LAYERS):
            own = self.evaluated if name == FLAGS.name else [name]
            facts = forest.facts(inputs_of(own, given), tables_of(own, given))
            self.products[name] = [*facts, *[_LAYERS_FACT] * (name == FLAGS.name)]

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        evaluated = self.evaluated if FLAGS.name in names else names
        inputs = self.forest.inputs(inputs_of(evaluated, self.forest.sources.given))
        computed = self.compute(FuelJob(inputs, names, evaluated), bench, "fuel")
        require_plausible(inputs.sources, computed.sums)
        if not any(computed.sums.under(CLASSES)) and not any(computed.sums.under(names[0])):
            log.warning("%d: there is no forest on the grid. Check the species.", self.forest.year)
        _warn_if_mostly_held(self.forest.year, computed.sums)
        _warn_of_unreachable_rows(inputs, computed.sums)
        for name, files in self.write(computed, bench).items():
            yield Made(name, files, computed.sums.branch(name))


def _warn_if_mostly_held(year: int, sums: Sums) -> None:
    held = sums.count(FLAGS.name, REASONS, Reason.OUTSIDE_FIT.name)
    if held > (pixels := sums.count(FLAGS.name, PIXELS)) / 2:
        log.warning(
            "%d: at %.0f %% of the pixels, age or stocking is outside the range that the "
            "coefficients were fitted on. Check their units.",
            *(year, 100 * held / pixels),
        )


def _warn_of_unreachable_rows(inputs: ForestInputs, sums: Sums) -> None:
    """A row for `nothern`, or for `northern taiga` where the map says `north`, is never used."""
    for kind, standard in (("species", SPECIES), ("zone", ZONES), ("region", REGIONS)):
        mapped = {label for (label,), _ in sums.under(CLASSES, kind)}
        if mapped <= {"", *standard}:  # Otherwise other names are the user's own, used elsewhere.
            for table in inputs.model.tables.values():
                if unused := sorted(set(table.text.get(kind, ())) - {"", *standard}):
                    log.warning(
                        "%s: the rows for %s %s are not used, since the input has no such name.",
                        *(table.label, kind, listing(unused)),
                    )
