"""Classifying every forest pixel with the soil model."""

import colorsys
import json
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import compact
from fuelmap.core.layers import SOIL_CONFIDENCE, SOIL_SOURCE, SOIL_TYPE
from fuelmap.core.sums import Sums
from fuelmap.core.version import __version__
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import VERSION, Made, Step, Workbench
from fuelmap.fuel.year_forest import SOIL_MAP, SOIL_NAMES
from fuelmap.io.files import write_json
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.soil.downscaling import voting
from fuelmap.soil.downscaling.forest import Forest
from fuelmap.soil.downscaling.inputs import Predictors, SoilInputs
from fuelmap.soil.downscaling.model_step import MODEL_INDEX, SoilModelStep
from fuelmap.soil.downscaling.scores import Rows
from fuelmap.soil.downscaling.soil_codes import CODES, NO_SOIL, Codes
from fuelmap.soil.legend import SOIL_LEGEND

log = logging.getLogger(__name__)

CHANGES = "changes"

_MOST_PIXELS_AT_ONCE = 1 << 16  # Each has a score for every soil.
_GREY = "#999999"


@dataclass(frozen=True)
class SoilMapJob:
    """A pixel that no forest classifies keeps the source map's soil, and has no confidence.

    `usual_votes` are by species, in the order of its forest's codes; None takes a plain vote.
    """

    inputs: SoilInputs
    model_files: Mapping[str, Path]
    usual_votes: Mapping[str, Sequence[float]] | None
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
        if self.model_files and (predictors := self.inputs.read(window)):
            confidence = np.full(predictors.block.pixels.size, np.nan)
            for species, decided, codes, share in self._classify(predictors):
                pixels = predictors.block.pixels[decided]
                soil[pixels], confidence[decided] = codes, share
                index, pairs = compact(source[pixels].astype(np.int64) * CODES + codes)
                for pair, count in zip(pairs, np.bincount(index).tolist(), strict=True):
                    sums.add((CHANGES, species, *map(str, divmod(int(pair), CODES))), [count])
            yield SOIL_CONFIDENCE.name, predictors.block.pixels, confidence
        for layer, codes in ((SOIL_SOURCE, source), (SOIL_TYPE, soil)):
            pixels = np.flatnonzero(codes != NO_SOIL)
            yield layer.name, pixels, codes[pixels]

    def _classify(
        self, predictors: Predictors
    ) -> Iterator[tuple[str, NDArray[np.intp], Codes, Floats]]:
        """Pixels of a species that get a soil, with it and the share of trees that vote for it."""
        block, features, complete = predictors.block, predictors.features(), predictors.complete
        known = np.unique(np.concatenate([forest.codes for forest in self._forests.values()]))
        weights: NDArray[np.bool_ | np.float32] = self.inputs.nearby(block, known)
        if self.usual_votes:
            local = self.inputs.local_shares(block)
            shares = local.weights(known, block.pixels, voting.UNMAPPED / known.size)
            weights = np.multiply(shares, weights, out=shares)
        for species in sorted(block.stands.species.counts().keys() & self._forests.keys()):
            forest = self._forests[species]
            usual = np.zeros(known.size)
            if self.usual_votes:
                usual[np.searchsorted(known, forest.codes)] = self.usual_votes[species]
            pixels = np.flatnonzero(block.stands.species.where(species.__eq__) & complete)
            for start in range(0, pixels.size, _MOST_PIXELS_AT_ONCE):
                own = pixels[start : start + _MOST_PIXELS_AT_ONCE]
                votes = forest.votes(features.take(own, axis=0), known)
                support = voting.support(votes, forest.trees, usual) if self.usual_votes else votes
                scores = support * weights.take(own, axis=1)
                winner, decided = scores.argmax(axis=0), np.flatnonzero(scores.any(axis=0))
                share = votes[winner[decided], decided] / forest.trees
                yield species, own[decided], known[winner[decided]], share


class SoilMapStep(Step):
    """Follows the model's step in the same folder."""

    def __init__(self, model: SoilModelStep) -> None:
        self.model, self.downscaling = model, model.downscaling
        self.facts = model.facts | self.downscaling.facts("nearby_km") | {VERSION: __version__}
        self.facts |= self.downscaling.forest.parameters.facts([SOIL_LEGEND])
        self.products = {SOIL_MAP: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        index = json.loads((bench.folder / MODEL_INDEX).read_text(encoding="utf-8"))
        if "method" not in index:
            log.info("The soil model of fuelmap 0.1.0 is kept. --force would train a new one.")
        models = {species: bench.folder / file for species, file in index["forests"].items()}
        legend = self._legend()
        formats = {
            layer.name: RasterFormat(layer, "uint16", NO_SOIL, legend)
            for layer in (SOIL_TYPE, SOIL_SOURCE)
        }
        formats[SOIL_CONFIDENCE.name] = RasterFormat(SOIL_CONFIDENCE)
        usual_votes = index["usual_votes"] if index.get("method") == "fast" else None
        job = SoilMapJob(self.downscaling.inputs(), models, usual_votes, formats)
        computed = self.compute(job, bench, "classifying")
        written = self.write(computed, bench, lambda _: SOIL_MAP)
        files = [file for own in written.values() for file in own]
        changes = _changes(computed.sums)
        header = ("species", "source_soil", "predicted_soil", "pixels")
        files.append(self.model.write_table(bench, "changes.csv", iter([header, *changes])))
        files.append(self.model.write_table(bench, "agreement.csv", _agreement(changes)))
        if soils := self.downscaling.soil_codes.names:
            write_json(
                bench.folder / SOIL_NAMES, {str(code): soils[code] for code in sorted(soils)}
            )
            files.append(SOIL_NAMES)
        yield Made(SOIL_MAP, files, Sums())

    def _legend(self) -> dict[int, tuple[str, str]]:
        """Each code's name and colour. A soil given as text needs no row in the legend's table."""
        codes = self.downscaling.soil_codes
        legend = {code: (name, _own_colour(code)) for code, name in codes.names.items()}
        text = self.downscaling.forest.parameters.load(SOIL_LEGEND).text
        for soil, name, colour in zip(text["soil"], text["name"], text["colour"], strict=True):
            if code := codes.find(soil):
                is_colour = re.fullmatch("#[0-9a-fA-F]{6}", colour)
                legend[code] = (f"{soil} {name}", colour if is_colour else _GREY)
        return legend


def _own_colour(code: int) -> str:
    """Hues a golden section apart, so that neighbouring codes differ most."""
    channels = colorsys.hls_to_rgb(code * 0.618034 % 1, 0.6, 0.45)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def _changes(sums: Sums) -> list[tuple[str, int, int, int]]:
    """Pixels by species, source soil and new soil, where the source map has a soil."""
    return sorted(
        (species, int(source), int(soil), round(entry.totals[0]))
        for (species, source, soil), entry in sums.under(CHANGES)
        if int(source) != NO_SOIL
    )


def _agreement(changes: list[tuple[str, int, int, int]]) -> Rows:
    totals = Sums()
    for species, source, soil, count in changes:
        for name in ("all", species):
            totals.add((name,), [count, count * (source == soil)])
    yield "species", "agreement", "pixels"
    for (name,), entry in totals.entries.items():
        pixels, same = entry.totals
        yield name, same / pixels, pixels
