"""Classifying every forest pixel with the soil model."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fuelmap.core.classes import compact
from fuelmap.core.layers import SOIL_CONFIDENCE, SOIL_SOURCE, SOIL_TYPE
from fuelmap.core.sums import Sums
from fuelmap.core.version import __version__
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import VERSION, Made, Step, Workbench
from fuelmap.fuel.year_forest import SOIL_MAP
from fuelmap.io.grid import Grid, Window
from fuelmap.io.table_writer import write_table
from fuelmap.io.tiles import RasterFormat
from fuelmap.soil.downscaling.forest import Forest
from fuelmap.soil.downscaling.inputs import NO_SOIL, SoilInputs
from fuelmap.soil.downscaling.model_step import MODEL_INDEX, SoilModelStep
from fuelmap.soil.legend import SOIL_LEGEND

CHANGES = "changes"
_CODES = 1 << 16


@dataclass(frozen=True)
class SoilMapJob:
    """A pixel that no forest classifies keeps the source map's soil, and has no confidence."""

    inputs: SoilInputs
    model_files: Mapping[str, Path]
    formats: Mapping[str, RasterFormat]

    @property
    def grid(self) -> Grid:
        return self.inputs.forest.grid

    @cached_property
    def _forests(self) -> dict[str, Forest]:
        """Loaded once in each worker process."""
        return {species: Forest.load(path) for species, path in self.model_files.items()}

    def block(self, window: Window, sums: Sums) -> Iterator[Painted]:
        source = self.inputs.codes(window).ravel()
        soil = source.copy()
        if self.model_files and (found := self.inputs.read(window)):
            block, features = found
            known = np.unique(np.concatenate([forest.codes for forest in self._forests.values()]))
            nearby = self.inputs.nearby(block, known)
            complete, confidence = ~np.isnan(features.sum(axis=1)), np.full(len(features), np.nan)
            for species in sorted(block.stands.species.counts().keys() & self._forests.keys()):
                forest = self._forests[species]
                own = np.flatnonzero(block.stands.species.where(species.__eq__) & complete)
                allowed = (
                    None
                    if nearby is None
                    else nearby[:, own][np.searchsorted(known, forest.codes)].T
                )
                codes, share = forest.predict(features[own], allowed)
                decided = own[share > 0]
                pixels = block.pixels[decided]
                soil[pixels], confidence[decided] = codes[share > 0], share[share > 0]
                index, pairs = compact(source[pixels].astype(np.int64) * _CODES + soil[pixels])
                for pair, count in zip(pairs, np.bincount(index).tolist(), strict=True):
                    sums.add((CHANGES, species, *map(str, divmod(int(pair), _CODES))), [count])
            yield SOIL_CONFIDENCE.name, block.pixels, confidence
        for layer, codes in ((SOIL_SOURCE, source), (SOIL_TYPE, soil)):
            pixels = np.flatnonzero(codes != NO_SOIL)
            yield layer.name, pixels, codes[pixels]


class SoilMapStep(Step):
    """Follows the model's step in the same folder."""

    def __init__(self, model: SoilModelStep) -> None:
        self.downscaling = model.downscaling
        self.facts = model.facts | self.downscaling.facts("nearby_km") | {VERSION: __version__}
        self.facts |= self.downscaling.forest.parameters.facts([SOIL_LEGEND])
        self.products = {SOIL_MAP: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        index = json.loads((bench.folder / MODEL_INDEX).read_text(encoding="utf-8"))
        models = {species: bench.folder / file for species, file in index["forests"].items()}
        legend = self._legend()
        formats = {
            layer.name: RasterFormat(layer, "uint16", NO_SOIL, legend)
            for layer in (SOIL_TYPE, SOIL_SOURCE)
        }
        formats[SOIL_CONFIDENCE.name] = RasterFormat(SOIL_CONFIDENCE)
        computed = self.compute(
            SoilMapJob(self.downscaling.inputs(), models, formats), bench, "classifying"
        )
        written = self.write(computed, bench, lambda _: SOIL_MAP)
        files = [file for own in written.values() for file in own]
        yield Made(SOIL_MAP, files + _write_agreement(computed.sums, bench.folder), Sums())

    def _legend(self) -> dict[int, tuple[str, str]]:
        text = self.downscaling.forest.parameters.load(SOIL_LEGEND).text
        rows = zip(text["soil"], text["name"], text["colour"], strict=True)
        return {
            int(soil): (
                f"{soil} {name}",
                colour if re.fullmatch("#[0-9a-fA-F]{6}", colour) else "#999999",
            )
            for soil, name, colour in rows
            if soil.isdecimal() and int(soil) < _CODES
        }


def _write_agreement(sums: Sums, folder: Path) -> list[str]:
    """How the classified pixels compare with the source map, where it has a soil."""
    changes = sorted(
        (species, int(source), int(soil), round(entry.totals[0]))
        for (species, source, soil), entry in sums.under(CHANGES)
        if int(source) != NO_SOIL
    )
    totals = Sums()
    for species, source, soil, count in changes:
        for name in ("all", species):
            totals.add((name,), [count, count * (source == soil)])
    rows = [[*key, e.totals[1] / e.totals[0], e.totals[0]] for key, e in totals.entries.items()]
    write_table(folder / "agreement.csv", ("species", "agreement", "pixels"), rows)
    write_table(
        folder / "changes.csv", ("species", "source_soil", "predicted_soil", "pixels"), changes
    )
    return ["agreement.csv", "changes.csv"]
