"""`disturbances.csv`: the area and the dead wood of each year's events, as a map shows them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fuelmap.core.classes import Classes, combine, compact
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.summary import ALL, district_label
from fuelmap.fuel.year_forest import YearForest
from fuelmap.history.forest import DisturbedInputs
from fuelmap.history.loads import DisturbedLoads
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat

DISTURBANCES = "disturbances"
TOTALS = ("area_ha", "non_forest_ha", "typical_stand_ha", "snags_t", "logs_t")
DISTURBANCE_COLUMNS = ("year", "district", "disturbance", "event_year", *TOTALS)

_LAYERS = ("snags", "logs")


@dataclass(frozen=True)
class _DisturbanceJob:
    """Sums `TOTALS` by district, kind and year of the event."""

    inputs: DisturbedInputs
    formats: Mapping[str, RasterFormat] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    def block(self, window: Window, sums: Sums) -> list[Painted]:
        block = self.inputs.read(window, Sums()) if self.inputs.has_history(window) else None
        if block is None or not isinstance(block.loads, DisturbedLoads):
            return []
        legacy = block.loads.legacy
        at = legacy["at"].astype(np.intp)
        index, years = compact(np.floor(legacy["event_year"]).astype(np.intp))
        years_of_events = Classes(index, [str(int(year)) for year in years])
        index, keys = combine(block.districts.take(at), legacy.kinds, years_of_events)
        struck, snags, logs = np.nan_to_num([legacy[name] for name in ("struck", *_LAYERS)])
        shares = struck, struck * ~block.stands.treed[at], struck * legacy["is_typical"]
        totals = [np.bincount(index, own * block.areas_ha[at]) for own in (*shares, snags, logs)]
        for key, own in zip(keys, np.transpose(totals).tolist(), strict=True):
            sums.add((DISTURBANCES, *key), own)
        return []


class DisturbanceStep(Step):
    """Keeps only sums; the run writes them as one table for all years."""

    def __init__(self, forest: YearForest) -> None:
        self.forest, given = forest, forest.sources.given
        self._input_names = layer_inputs.inputs_of(_LAYERS, given)
        self.facts = forest.facts(self._input_names, layer_inputs.tables_of(_LAYERS, given))
        self.products = {DISTURBANCES: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        inputs = self.forest.inputs(self._input_names)
        assert isinstance(inputs, DisturbedInputs)
        sums = self.compute(_DisturbanceJob(inputs), bench, DISTURBANCES).sums
        yield Made(DISTURBANCES, [], sums.branch(DISTURBANCES))


def disturbance_rows(year: int, sums: Sums, has_districts: bool) -> Iterator[list[object]]:
    """Rows of `DISTURBANCE_COLUMNS`."""
    rolled = Sums()
    for (district, *event), entry in sums.entries.items():
        for place in [ALL] + [district_label(district)] * has_districts:
            rolled.add((place, *event), entry.totals)
    for key in sorted(rolled.entries, key=lambda key: (key[0] != ALL, key)):
        if any(totals := rolled.entries[key].totals):
            yield [year, *key, *totals]
