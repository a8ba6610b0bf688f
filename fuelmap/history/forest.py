"""A year's forest with its history, as the fuel and fire steps read it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.layers import Reason
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import CROWN, STAND_REPLACING, UNKNOWN_TYPE, FireMap
from fuelmap.fire.combustion import COMPLETENESS
from fuelmap.fuel import specs
from fuelmap.fuel.forest_inputs import Block, ForestInputs
from fuelmap.fuel.year_forest import YearForest
from fuelmap.history.coefficients import FELLING, LEGACY
from fuelmap.history.events import (
    EARLIER_STOCKS,
    EVENT_CLASSES,
    EVENT_INPUTS,
    TIME_INPUTS,
    Events,
    HistoryModel,
)
from fuelmap.history.legacy import NO_LEGACY, Legacy
from fuelmap.history.loads import DisturbedLoads
from fuelmap.history.store import DEAD_WOOD, LITTER, PLACES, StoredLegacy
from fuelmap.io.grid import Window
from fuelmap.parameters.table import TableSpec
from fuelmap.sources.value_checks import (
    DOUBTS,
    count_classes,
    count_numbers,
    read_classes,
    read_numbers,
)

_TABLES = (LEGACY, COMPLETENESS, specs.FAMILY, specs.FOREST_TYPE_MIX)
_ZERO_DOUBT = (
    "it is 0, which means an event in the mapped year. If 0 is no event, give `nodata: 0`; a map "
    "of the years of loss goes under `disturbance_year`."
)
_LITTLE_T_HA = 2.0
_NO_WOOD_DOUBT = (
    "the event leaves almost no dead wood, since the maps show as much alive as there was before "
    "it. Check that the earlier stand is from before the events, and the maps from after them."
)
_EARLIER_FIRES = "the fires of earlier years"


@dataclass(frozen=True)
class Past:
    """`stored` is what the run's earlier fires left. `coming` are the fires that burn this year's
    fuel after it was mapped, in the same year, and `coming_fact` their fingerprint.
    """

    model: HistoryModel
    year: int
    stored: StoredLegacy | None = None
    coming: FireMap | None = None
    coming_fact: str = ""


@dataclass(frozen=True, kw_only=True)
class DisturbedForest(YearForest):
    past: Past

    def facts(self, inputs: Collection[str], tables: Iterable[TableSpec]) -> dict[str, str]:
        """A layer rests only on the part of the stored legacy that it shows."""
        tables, past = list(tables), self.past
        given = [name for name in EVENT_INPUTS if getattr(self.sources.given, name)]
        facts = super().facts([*inputs, *given], [*tables, *_TABLES])
        if past.coming:
            facts["the fires after the maps"] = past.coming_fact
        if past.stored:
            shown = [PLACES, *[DEAD_WOOD] * (specs.DEAD_WOOD in tables)]
            shown += [LITTER] * (specs.LITTER_MEAN in tables)
            facts |= {f"{_EARLIER_FIRES}: {own}": past.stored.digests[own] for own in shown}
        return facts

    def inputs(self, names: Collection[str] | None = None) -> ForestInputs:
        inputs = super().inputs(names and [*names, *EVENT_INPUTS])
        return DisturbedInputs(inputs.grid, inputs.model, inputs.sources, self.past)


@dataclass(frozen=True)
class DisturbedInputs(ForestInputs):
    """Also maps the non-forest that has a legacy."""

    past: Past

    def only(self, names: Collection[str]) -> ForestInputs:
        return super().only([*names, *EVENT_INPUTS])

    def has_history(self, window: Window) -> bool:
        """Whether any pixel has an event, told without reading the forest."""
        return bool(len(self._stored(window)) or self._event_years(window, Sums())[0].size)

    def read(self, window: Window, sums: Sums) -> Block | None:
        stored = self._stored(window)
        pixels, years, impossible = self._event_years(window, sums)
        # The run's own record has counted some of these events already.
        is_new = years > stored.found_at(pixels, "counted_until", -np.inf)
        events = self._events(window, pixels[is_new], years[is_new], sums)
        had_trees = np.all([stock != 0 for stock in events.stocks.values()], axis=0)
        disturbed = np.union1d(stored["at"], events.at[np.broadcast_to(had_trees, events.at.shape)])
        if (block := self.read_with(window, sums, disturbed)) is None:
            return None
        stands = block.stands
        stands.flag(Reason.IMPOSSIBLE, np.isin(block.pixels, impossible))
        legacy = stored.changed(at=block.pixels.searchsorted(stored["at"]))
        named, killing = events.at.size, 0
        if (events := events.among(block.pixels)).at.size:
            of_events = self.past.model.legacy_of(events, stands)
            killing = int((~(of_events["snags"] + of_events["logs"] < _LITTLE_T_HA)).sum())
            legacy = self._with_events(legacy, of_events, block)
        if named:
            sums.add((DOUBTS, self._time_input, _NO_WOOD_DOUBT), [named - killing, named])
        if len(legacy):
            block.loads = DisturbedLoads(self.past.model, stands, legacy, self.past.year)
        return block

    @property
    def _time_input(self) -> str:
        return next((name for name in TIME_INPUTS if name in self.sources), "")

    def _stored(self, window: Window) -> Legacy:
        return self.past.stored.read(window) if self.past.stored else NO_LEGACY

    def _event_years(self, window: Window, sums: Sums) -> tuple[Positions, Floats, Positions]:
        """The pixels whose event has happened, its year, and the pixels with an impossible one."""
        if not (name := self._time_input):
            return np.empty(0, np.intp), np.empty(0), np.empty(0, np.intp)
        source, is_year = self.sources[name], name == "disturbance_year"
        values = read_numbers(source, window, None, sums).reshape(-1)
        pixels = np.flatnonzero(~np.isnan(values) & ((values != 0) | (not is_year)))
        values = values[pixels]
        impossible = pixels[count_numbers(sums, name, source, values)]
        if not is_year and source.files:
            sums.add((DOUBTS, name, _ZERO_DOUBT), [int((values == 0).sum()), window.size])
        years = np.floor(values) if is_year else self.past.year - values
        has_happened = years <= self.past.year
        if self.past.coming and (years == self.past.year).any():
            burns = self.past.coming.burns(window, Sums())
            killed = burns.pixels[np.isin(burns.kinds, (STAND_REPLACING, CROWN, UNKNOWN_TYPE))]
            has_happened &= (years < self.past.year) | ~np.isin(pixels, killed)
        return pixels[has_happened], years[has_happened], impossible

    def _events(self, window: Window, pixels: Positions, years: Floats, sums: Sums) -> Events:
        classes, stocks = {}, {}
        for name in (name for name in EVENT_CLASSES if name in self.sources and pixels.size):
            classes[name] = read_classes(self.sources[name], window, pixels, sums)
            count_classes(sums, name, classes[name])
        for name in (name for name in EARLIER_STOCKS if name in self.sources and pixels.size):
            stocks[name] = own = read_numbers(self.sources[name], window, pixels, sums)
            count_numbers(sums, name, self.sources[name], own, ~np.isnan(own))
        return Events(pixels, years, classes, stocks)

    def _with_events(self, stored: Legacy, events: Legacy, block: Block) -> Legacy:
        """A later event replaces the run's record. One that dates the run's own fire, as a map of
        forest loss does up to a year late, adds only the ground that the fire did not strike.
        """
        fire_year = stored.found_at(events["at"], "event_year", -np.inf)
        is_same = (events["event_year"] <= fire_year + 1) & ~events.kinds.where(FELLING.__eq__)
        same = events.take(is_same)
        fires = stored.take(np.isin(stored["at"], same["at"]))
        place = self.past.model.table, block.stands.zone, block.stands.region
        fires = fires.with_doubtful_wood(~block.stands.treed[fires["at"]])
        same, fires = (own.aged(self.past.year, *place) for own in (same, fires))
        rest = 1 - fires["struck"]
        amounts = {n: fires[n] + rest * same[n] for n in ("snags", "logs", "litter_lost")}
        is_typical = fires["is_typical"] | (same["is_typical"] & (rest > 0))
        both = fires.changed(struck=1.0, is_typical=is_typical, **amounts)
        return Legacy.joined(stored, events, both)


def with_events(inputs: ForestInputs, year: int) -> ForestInputs:
    """The same inputs, with the legacy in `year` of any events among them."""
    if not inputs.sources.keys() & TIME_INPUTS:
        return inputs
    past = Past(HistoryModel(inputs.model), year)
    return DisturbedInputs(inputs.grid, inputs.model, inputs.sources, past)
