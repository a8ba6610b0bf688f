"""A configuration as `fuelmap run` sees it: the inputs that it needs, and each year's steps."""

import logging
from functools import cached_property
from pathlib import Path
from typing import Any

from fuelmap.accounts.register_step import RegisterStep
from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.layers import FIRE_LAYERS, LAYERS
from fuelmap.engine.step import Step
from fuelmap.engine.store import WORK, Folder, Store
from fuelmap.engine.workers import Workers
from fuelmap.fire.combustion import Combustion
from fuelmap.fire.conditions import NAMES, Conditions
from fuelmap.fire.peat import Peat
from fuelmap.fire.step import FireStep
from fuelmap.fire.yearly_fires import YearlyFires
from fuelmap.fuel.attributes import possible_models
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.layer_inputs import evaluated_layers, given_names, require_inputs
from fuelmap.fuel.loads import fractions_of
from fuelmap.fuel.model_choice import describe_model, warn_of_unused_tables
from fuelmap.fuel.step import FuelStep
from fuelmap.history.disturbances import DisturbanceStep
from fuelmap.history.events import faults_of_event_inputs
from fuelmap.history.forest import with_events
from fuelmap.history.years import HISTORY, History
from fuelmap.parameters.table import user_tables
from fuelmap.project.output_names import (
    CATALOGUE,
    CATALOGUE_ITEMS,
    MANIFEST,
    OUTLINES,
    REPORT,
    SOIL,
    TABLES,
)
from fuelmap.project.project import Project

log = logging.getLogger(__name__)


class FuelProject(Project):
    @property
    def years(self) -> list[int]:
        """The years that this run makes."""
        return self.only_years or self.all_years

    @cached_property
    def fires(self) -> YearlyFires:
        return YearlyFires(self.sources, self.config.emissions, self.all_years)

    @cached_property
    def model_description(self) -> dict[str, Any] | None:
        """Which model the inputs allow, and its skill; None if they serve for litter alone."""
        given = self.config.inputs
        has_stock = given.growing_stock or given.biomass or given.species_volume
        return describe_model(self.model, given_names(given)) if has_stock else None

    @cached_property
    def history(self) -> History:
        """A `value` of `burned` is a scenario, and years from --year alone have no history."""
        config, burned = self.config, self.config.inputs.burned
        remembers = config.history and burned and burned.path and self.has_own_years
        return History(self.fires, self.all_years if remembers else [], lambda: self.output)

    def year_steps(self, year: int, soil: Folder | None) -> list[Step]:
        plain = self.forest(year, soil)
        forest = self.history.forest(plain)
        steps: list[Step] = [FuelStep(forest, self.config.layers)]
        if fuel_year := self.fires.fuel_year(year):
            fuel = self.history.forest(self.forest(fuel_year, soil))
            steps.append(FireStep(fuel, self.fires, year))
        if forest is not plain:
            steps.append(DisturbanceStep(forest))
        if self.config.register_tables:
            steps.append(RegisterStep(plain))
        return steps

    def update_history(self, soil: Folder | None, store: Store, workers: Workers) -> None:
        """Make what is outdated of the dead wood that earlier fires left to this run's years."""

        def prepare(year: int) -> None:
            self.use_tiled_inputs(year, store.work / "inputs")

        forests = [self.forest(year, soil) for year in self._mapped_years]
        self.history.update(forests, store, workers, prepare)

    def scanned_inputs(self, year: int) -> ForestInputs:
        return with_events(super().scanned_inputs(year), year)

    def input_years(self) -> list[int]:
        """Every year whose inputs the run reads."""
        behind = self.history.years_before(max(self.years))
        return sorted(filter(None, {*self._mapped_years, *behind, self.soil_year}))

    @property
    def _mapped_years(self) -> list[int]:
        return sorted(filter(None, {*self.years, *map(self.fires.fuel_year, self.years)}))

    @property
    def _fire_years(self) -> list[int]:
        """This run's years, and the earlier ones whose fires they remember."""
        return sorted({*self.years, *self.history.fire_years_before(max(self.years))})

    def input_files(self, year: int) -> dict[str, tuple[Path, ...]]:
        """The files of each input of a year, with its fires if it has emissions."""
        files = self.sources.files(year)
        if self.fires.fuel_year(year):
            files["burned"] = self.fires.of(year).files
            conditions = Conditions.of(self.fires, year).given
            files |= {name: own.files for name, own in conditions.items() if own.files}
        return files

    def output_names(self) -> list[str]:
        years = map(str, [*self.years, *self.all_years])
        descriptions = [MANIFEST, REPORT, OUTLINES, CATALOGUE, CATALOGUE_ITEMS]
        history = [HISTORY] * bool(self.history.years_before(max(self.years)))
        return [SOIL, WORK, *history, *descriptions, *TABLES, *years]

    def use_tiled_inputs(self, year: int, folder: Path) -> None:
        super().use_tiled_inputs(year, folder)
        if year in self._fire_years and (fuel_year := self.fires.fuel_year(year)):
            super().use_tiled_inputs(fuel_year, folder)
            self.fires.use_tiled_copies(year, folder)

    def open_inputs(self, problems: Problems) -> list[Path]:
        config, given = self.config, self.config.inputs
        evaluated = evaluated_layers(config.layers)
        with problems.collect():
            reads_stands = config.register_tables or given.burned
            require_inputs(["foliage"] if reads_stands else evaluated, given, self.path)
        if config.register_tables and (given.forest_type or not given.age):
            problems.add(
                f"{self.path}: `register_tables` needs `species` (or `species_volume`) and `age`: "
                "a register lists forest by species and age group. Give them, or remove the key."
            )
        if not given.burned and any(LAYERS[name] in FIRE_LAYERS for name in config.layers):
            problems.add(f"{self.path}: the fire layers in `layers` need `inputs.burned`. Add it.")
        if not given.burned and (unused := [name for name in NAMES if getattr(given, name)]):
            problems.add(
                f"{self.path}: {listing(unused)} can only serve fires. Add `inputs.burned`, or "
                "remove it."
            )
        with problems.collect():
            self._open_models(evaluated)
            self._warn_of_unused_litter_tables()
        problems.add(*faults_of_event_inputs(given, self.path))
        if not given.has_forest:
            return []
        years = self.input_years()
        with problems.collect():
            self.history.open_tables(lambda: self.model, max(self.years))
        for year in years:
            self.sources.of(year, problems)
        if given.burned:
            self._open_fires(problems)
        if problems.messages:
            return []
        by_input = [*map(self.sources.files, years), *map(self.input_files, self._fire_years)]
        return [file for inputs in by_input for own in inputs.values() for file in own]

    def _open_fires(self, problems: Problems) -> None:
        with problems.collect():
            Combustion(self.config.parameters)
        with problems.collect():
            Peat(self.config.parameters)
        if skipped := [year for year in self.years if self.fires.fuel_year(year) is None]:
            fault = "`emissions.fuel_year` is previous, but there is no forest for the year before"
            if set(self.all_years) <= set(skipped):
                raise InputError(f"{self.path}: {fault} {listing(skipped)}. Add it, or use `same`.")
            log.warning("%s %s, which therefore has no emissions.", fault, listing(skipped))
        for year in filter(self.fires.fuel_year, self._fire_years):
            with problems.collect():
                self.fires.of(year)
            with problems.collect():
                Conditions.of(self.fires, year)

    def _open_models(self, layers: list[str]) -> None:
        """Read the tables that the models need, and warn of what they lack or leave unused."""
        given, fractions = self.config.inputs, fractions_of(layers)
        models = possible_models(given_names(given), self.config.fill_gaps)
        if given.forest_type:
            self.model.mix_table  # noqa: B018  (its faults show before any work)
        self.model_description  # noqa: B018
        warn_of_unused_tables(self.model, fractions, models)
        for label in self.model.tables_without_uncertainty(fractions, bool(given.soil), models):
            log.warning(
                "%s gives no uncertainty for some rows, so none is invented: their standard errors "
                "are left blank, and their _sd, _p05 and _p95 are nodata.",
                label,
            )

    def _warn_of_unused_litter_tables(self) -> None:
        own = user_tables(self.config.parameters).keys()
        unused = sorted(own & {"litter_soil", "litter_region", "litter_species"})
        if unused and not self.config.inputs.soil and "litter_mean" not in own:
            log.warning(
                "Without a `soil` input, litter comes from litter_mean.csv, and not from your %s.",
                listing(unused),
            )
