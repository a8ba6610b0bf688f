"""Training the soil model, and scoring it."""

import logging
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from fuelmap.core.errors import listing
from fuelmap.core.names import SPECIES
from fuelmap.core.sums import Sums
from fuelmap.engine.step import SYNTHETIC, Made, Step, Workbench
from fuelmap.io.files import write_json
from fuelmap.io.fingerprints import digest
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.table_writer import write_table
from fuelmap.soil.downscaling import scores, training
from fuelmap.soil.downscaling.forest import FORMAT_VERSION
from fuelmap.soil.downscaling.inputs import Downscaling
from fuelmap.soil.downscaling.sampling import Sampler, erased_soils
from fuelmap.soil.downscaling.scores import Scored
from fuelmap.soil.downscaling.soil_codes import Codes
from fuelmap.soil.downscaling.training import RANDOM, SPATIAL_BLOCK, Grown, Recipe, Sample
from fuelmap.soil.legend import NON_SOIL, SOIL_LEGEND

log = logging.getLogger(__name__)

SOIL_MODEL, SAMPLE_CURVE = "soil model", "sample curve"
MODEL_INDEX = "model.json"

_AGREEMENT_PIXELS = 20_000


def _grow_batch(samples: dict[str, Sample], task: tuple[Recipe, int]) -> Grown:
    recipe, first = task
    return training.grow_batch(samples[recipe.species], recipe, first)


def _predict_other_blocks(samples: dict[str, Sample], recipe: Recipe) -> Codes:
    return training.predict_other_blocks(samples[recipe.species], recipe)


class SoilModelStep(Step):
    """One forest for each species, as `model_*.npz`, with the scores as CSV."""

    def __init__(self, downscaling: Downscaling) -> None:
        self.downscaling, self.options = downscaling, downscaling.options
        legend = downscaling.forest.parameters.load(SOIL_LEGEND).text
        # Forest on the coarse map's water or rock shows only that the map is coarse.
        groups = zip(map(downscaling.soil_codes.find, legend["soil"]), legend["group"], strict=True)
        self.non_soils = tuple(code for code, group in groups if code and group == NON_SOIL)
        self.facts = downscaling.facts("samples") | {"the non-soils": digest(self.non_soils)}
        self.products = {SOIL_MODEL: list(self.facts)}
        if self.options.sample_curve:
            self.products[SAMPLE_CURVE] = list(self.facts)

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        sampler = Sampler(self.downscaling.inputs(), self.non_soils)
        census = sampler.census(bench.workers)
        if SOIL_MODEL in names:
            yield Made(SOIL_MODEL, self._train(sampler, census, bench), Sums())
        if SAMPLE_CURVE in names:
            yield Made(SAMPLE_CURVE, [self._curve(sampler, census, bench)], Sums())

    def write_table(self, bench: Workbench, name: str, rows: scores.Rows) -> str:
        """Write a table whose first row is its header, and return its name."""
        is_synthetic = self.facts[SYNTHETIC] == "yes"
        write_table(bench.folder / name, [*map(str, next(rows))], rows, synthetic=is_synthetic)
        return name

    def _draw(
        self, sampler: Sampler, census: Sums, size: int, bench: Workbench
    ) -> dict[str, Sample]:
        if not sampler.inputs.predictors:
            log.warning("Downscaling has no predictor. Give `elevation`, or `downscale: false`.")
            return {}
        drawn = sampler.draw(census, size, self.options.seed, bench.workers)
        return {name: own for name, own in drawn.items() if len(own) >= training.LEAST_PIXELS}

    def _recipe(self, species: str) -> Recipe:
        return Recipe(species, self.options.method, self.options.trees, self.options.seed)

    def _train(self, sampler: Sampler, census: Sums, bench: Workbench) -> list[str]:
        samples = self._draw(sampler, census, self.options.samples, bench)
        untrained = sorted({species for species, _ in census.entries} - samples.keys())
        if untrained and sampler.inputs.predictors:
            log.warning(
                "%s: fewer than %d training pixels, so the source map's soil is kept, and flagged.",
                *(listing(untrained), training.LEAST_PIXELS),
            )
        if erased := erased_soils(census):
            named = listing([*map(self.downscaling.soil_codes.name, erased)])
            log.warning("The buffer would erase soil %s, which trains unbuffered.", named)
        grown = self._grow(samples, bench)
        # A species of the user's own may have any name.
        files = {name: f"model_{name if name in SPECIES else digest(name)}.npz" for name in grown}
        forests = {species: own.forest for species, own in grown.items()}
        for species, forest in forests.items():
            forest.save(bench.folder / files[species])
        index = {
            "format_version": FORMAT_VERSION,
            "year": self.downscaling.forest.year,
            "predictors": sampler.inputs.predictors,
            "forests": files,
            "untrained_species": untrained,
            "unbuffered_soils": erased,
            "scikit_learn": version("scikit-learn"),
            "method": self.options.method,
            "usual_votes": {species: own.usual_votes for species, own in grown.items()},
        }
        write_json(bench.folder / MODEL_INDEX, index)
        scored = self._score(samples, grown, bench)
        pixel_km = pixel_size_m(self.downscaling.forest.sources.grid) / 1000
        tables = {
            "importance.csv": scores.importance_table(forests, sampler.inputs.predictors),
            "cross_validation.csv": scores.accuracy_table(scored, pixel_km),
            "confusion.csv": scores.confusion_table(scored),
        }
        written = [self.write_table(bench, name, rows) for name, rows in tables.items()]
        return [MODEL_INDEX, *files.values(), *written]

    def _grow(self, samples: dict[str, Sample], bench: Workbench) -> dict[str, Grown]:
        recipes = [*map(self._recipe, samples)]
        tasks = [(recipe, first) for recipe in recipes for first in recipe.batches]
        batches = bench.workers.map(_grow_batch, samples, tasks, "soil: training")
        grown = {}
        for recipe in recipes:  # Batches are dropped as they are joined, to halve the peak.
            grown[recipe.species] = Grown.joined(batches[: len(recipe.batches)])
            del batches[: len(recipe.batches)]
        return grown

    def _score(
        self, samples: dict[str, Sample], grown: dict[str, Grown], bench: Workbench
    ) -> list[Scored]:
        parts = {species: own[: training.SCORED_PIXELS] for species, own in samples.items()}
        recipes = [*map(self._recipe, samples)]
        by_blocks = bench.workers.map(_predict_other_blocks, parts, recipes, "soil: scoring")
        return [
            Scored(species, scheme, samples[species], predicted)
            for species, blocks in zip(samples, by_blocks, strict=True)
            for scheme, predicted in ((RANDOM, grown[species].predicted), (SPATIAL_BLOCK, blocks))
        ]

    def _curve(self, sampler: Sampler, census: Sums, bench: Workbench) -> str:
        samples = self._draw(sampler, census, scores.CURVE_SIZES[-1], bench)
        everywhere = sampler.draw(
            census, _AGREEMENT_PIXELS, self.options.seed + 1, bench.workers, buffered=False
        )
        tasks = [
            (self._recipe(species), size)
            for species, sample in samples.items()
            for size in sorted({min(size, len(sample)) for size in scores.CURVE_SIZES})
        ]
        rows = bench.workers.map(
            scores.curve_point, (samples, everywhere), tasks, "soil: sample curve"
        )
        return self.write_table(bench, "sample_curve.csv", iter([scores.CURVE_COLUMNS, *rows]))
