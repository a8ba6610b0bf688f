"""A run's history, year after year. Each year's legacy is made from that of the year before."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from fuelmap.engine.store import Folder, Store
from fuelmap.engine.workers import Workers
from fuelmap.fire.step import FireStep
from fuelmap.fire.yearly_fires import YearlyFires
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.year_forest import YearForest
from fuelmap.history.events import TIME_INPUTS, HistoryModel
from fuelmap.history.forest import DisturbedForest, Past
from fuelmap.history.step import FILE, PRODUCT, LegacyStep
from fuelmap.history.store import OUTDATED, StoredLegacy

log = logging.getLogger(__name__)

HISTORY = "history"


class History:
    """The fires of `fire_years` are remembered; `output` gives the run's folder."""

    def __init__(
        self, fires: YearlyFires, fire_years: Iterable[int], output: Callable[[], Path]
    ) -> None:
        self.fires, self.output = fires, output
        self._fire_year_of = {fuel: year for year in fire_years if (fuel := fires.fuel_year(year))}
        self._legacies: dict[tuple[int, Path | None], StoredLegacy | None] = {}
        self._has_events = any(getattr(fires.sources.given, name) for name in TIME_INPUTS)
        since = fires.sources.given.years_since_disturbance
        if since and not since.is_yearly and len(fires.years) > 1:
            log.warning(
                "`years_since_disturbance` has no {year} in its path, so unless the file has a "
                "step for each year, its dead wood does not age. Give `disturbance_year` instead."
            )
        self._model: HistoryModel | None = None

    def fire_years_before(self, year: int) -> list[int]:
        """The years of the fires that the map of `year` can show."""
        return [own for fuel_year, own in self._fire_year_of.items() if fuel_year < year]

    def years_before(self, year: int) -> list[int]:
        """The earlier maps that the legacy of `year` rests on: those before and after each fire."""
        mapped = {*self._fire_year_of, *self.fire_years_before(year)}
        return sorted(own for own in mapped if own < year)

    def forest(self, plain: YearForest) -> YearForest:
        """The same forest with its history, if it has any."""
        stored, year = self._legacy(plain), plain.year
        if not stored and not self._has_events:
            return plain
        past = Past(self._model_of(plain.model), year, stored)
        if self._has_events and self._fire_year_of.get(year) == year:
            fires, fact = self.fires.of(year), self.fires.fingerprint(year)
            past = replace(past, coming=fires, coming_fact=fact)
        return DisturbedForest(
            plain.sources, plain.parameters, plain.model, year, plain.soil, past=past
        )

    def open_tables(self, fuel: Callable[[], FuelModel], last_year: int) -> None:
        """Refuse faulty tables before any work, if there is a history to use them."""
        if self._has_events or self.years_before(last_year):
            self._model_of(fuel())

    def update(
        self,
        forests: Sequence[YearForest],
        store: Store,
        workers: Workers,
        prepare: Callable[[int], None],
    ) -> None:
        """Make what is outdated of these forests' legacies. `prepare` readies a year's inputs."""
        self.forget()
        needed = {year for own in forests for year in (*self.years_before(own.year), own.year)}
        for year in sorted(filter(self.years_before, needed)):
            forest, name = replace(forests[0], year=year), f"{HISTORY}/{year}"
            steps = [self._step(forest)]
            if store.outdated(name, steps):
                prepare(self.years_before(year)[-1])
                prepare(year)
            self._remember(forest, store.update(name, steps, workers))

    def forget(self) -> None:
        """Look in the output folder again, as after publishing."""
        self._legacies.clear()

    def _legacy(self, plain: YearForest) -> StoredLegacy | None:
        if not self.years_before(plain.year):
            return None
        if _key(plain) not in self._legacies:
            name = f"{HISTORY}/{plain.year}"
            self._remember(plain, Store(self.output()).current(name, [self._step(plain)]))
        return self._legacies[_key(plain)]

    def _remember(self, plain: YearForest, folder: Folder | None) -> None:
        width = plain.sources.grid.width
        self._legacies[_key(plain)] = (
            StoredLegacy.of(folder.path / FILE, folder.products[PRODUCT].sums, width)
            if folder
            else OUTDATED
        )

    def _step(self, plain: YearForest) -> LegacyStep:
        before = replace(plain, year=self.years_before(plain.year)[-1])
        year = self._fire_year_of.get(before.year)
        fire = FireStep(self.forest(before), self.fires, year) if year else None
        return LegacyStep(self._model_of(plain.model), self._legacy(before), fire, plain)

    def _model_of(self, fuel: FuelModel) -> HistoryModel:
        self._model = self._model or HistoryModel(fuel)
        return self._model


def _key(plain: YearForest) -> tuple[int, Path | None]:
    return plain.year, plain.soil.path if plain.soil else None
