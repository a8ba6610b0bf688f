"""Carrying the legacy from one mapped year, through its fires, to the next."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fuelmap.core.sums import Sums
from fuelmap.engine.parts import Part, read_part
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fire.burns import SURFACE, UNMAPPED
from fuelmap.fire.step import FireJob, FireStep
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.year_forest import YearForest
from fuelmap.history.after_fires import STRUCK, legacy_after
from fuelmap.history.coefficients import LEGACY
from fuelmap.history.events import HistoryModel
from fuelmap.history.forest import DisturbedInputs
from fuelmap.history.legacy import NO_LEGACY, Legacy
from fuelmap.history.store import StoredLegacy, join_parts, write_part
from fuelmap.io.fingerprints import digest
from fuelmap.io.grid import BLOCK, Window
from fuelmap.sources.value_checks import require_plausible

log = logging.getLogger(__name__)

PRODUCT, FILE = "legacy", "legacy.bin"

_TASK_SIDE = 2 * BLOCK
_WOOD_LAYERS = ("stem", "branches")


@dataclass(frozen=True)
class _CarryJob:
    """`fire` burns the earlier year's fuel, and `after` reads the forest of the next year."""

    model: HistoryModel
    stored: StoredLegacy | None
    fire: FireJob | None
    after: ForestInputs
    years: tuple[int, int]
    scratch: Path

    def part(self, window: Window) -> Part:
        path, sums = self.scratch / f"{window.row}-{window.col}.part", Sums()
        blocks = ((block, self._legacy(block, sums)) for block in window.tiles(BLOCK))
        return read_part(path) or write_part(path, blocks, sums)

    def _legacy(self, window: Window, sums: Sums) -> Legacy:
        stored = self.stored.read(window) if self.stored else NO_LEGACY
        if self.fire is None:
            return stored
        inputs, burns = self.fire.inputs, self.fire.fires.burns(window, Sums())
        kinds = set(burns.kinds.tolist()) - {UNMAPPED}
        may_kill = bool(kinds - {SURFACE})
        reburns = kinds and isinstance(inputs, DisturbedInputs) and inputs.has_history(window)
        if not (may_kill or reburns) or (before := inputs.read(window, sums)) is None:
            return stored
        after = self.after.read(window, Sums()) if may_kill else None
        renewed = [
            legacy_after(self.model, before, burned, after, self.years, sums)
            for burned in self.fire.burn_in_batches(before, burns, sums)
        ]
        return Legacy.joined(stored, *renewed)


class LegacyStep(Step):
    """The legacy on the map of `after`: the `stored` one, and that of the fires in between."""

    def __init__(
        self,
        model: HistoryModel,
        stored: StoredLegacy | None,
        fire: FireStep | None,
        after: YearForest,
    ) -> None:
        self.model, self.stored, self.fire, self.after = model, stored, fire, after
        given = after.sources.given
        self._input_names = layer_inputs.inputs_of(_WOOD_LAYERS, given)
        tables = [LEGACY, *layer_inputs.tables_of(_WOOD_LAYERS, given)]
        self.facts = after.facts(self._input_names, tables)
        self.facts["the earlier legacy"] = digest(stored and stored.digests)
        self.facts["the earlier fires or their fuel"] = digest(fire and [fire.year, fire.facts])
        self.products = {PRODUCT: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        fire, after = self.fire, self.after.inputs(self._input_names)
        years = (fire.forest.year, fire.year) if fire else (0, 0)
        job = _CarryJob(
            self.model, self.stored, fire.job() if fire else None, after, years, bench.scratch
        )
        windows = list(after.grid.window.tiles(_TASK_SIDE))
        parts = bench.workers.map(_CarryJob.part, job, windows, f"{self.after.year}: history")
        sums = Sums.merged(part.sums for part in parts)
        if job.fire:
            require_plausible(job.fire.inputs.sources, sums, warn=False)
        if (areas := sums.entries.get((STRUCK,))) and areas.totals[1] < areas.totals[0] / 2:
            log.warning(
                "%d: the maps still show trees on %.0f of the %.0f ha that the fires of %d are "
                "taken to have killed. Only what the maps show dead becomes dead wood.",
                *(self.after.year, areas.totals[0] - areas.totals[1], areas.totals[0], years[1]),
            )
        yield Made(PRODUCT, [FILE], join_parts(bench.folder / FILE, parts))
