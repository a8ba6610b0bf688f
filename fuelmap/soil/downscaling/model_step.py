"""Training the soil model, and scoring it."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from fuelmap.core.errors import listing
from fuelmap.core.names import SPECIES
from fuelmap.core.sums import Sums
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.io.files import write_json
from fuelmap.io.fingerprints import digest
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.table_writer import write_table
from fuelmap.soil.downscaling import training
from fuelmap.soil.downscaling.forest import FORMAT_VERSION, Forest
from fuelmap.soil.downscaling.inputs import Downscaling
from fuelmap.soil.downscaling.sampling import Sampler, erased_soils
from fuelmap.soil.downscaling.training import Sample, cross_validate, seed_for, train
from fuelmap.soil.legend import NON_SOIL, SOIL_LEGEND

log = logging.getLogger(__name__)

SOIL_MODEL, SAMPLE_CURVE = "soil model", "sample curve"
MODEL_INDEX = "model.json"
CURVE_SIZES = (1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 200_000)

# scikit-learn holds hundreds of bytes a node, so trees are flattened a few at a time.
_TREES_PER_TASK = 5
_AGREEMENT_PIXELS = 20_000


@dataclass(frozen=True)
class _Task:
    """Train `trees` into the file `path`; or, given a `scheme`, cross-validate."""

    species: str
    trees: int
    seed: int
    path: Path | None = None
    scheme: str = ""


def _run(samples: dict[str, Sample], task: _Task) -> np.ndarray | None:
    sample = samples[task.species]
    if task.path is None:
        part = sample[: training.CROSS_VALIDATION_PIXELS]
        return cross_validate(part, task.scheme, task.trees, task.seed)
    if not task.path.exists():
        train(sample, task.trees, task.seed).save(task.path)
    return None


def _curve_point(
    samples: tuple[dict[str, Sample], dict[str, Sample]], task: tuple[_Task, int]
) -> list[object]:
    (options, size), (training_samples, everywhere) = task, samples
    sample, forest = training_samples[options.species][:size], everywhere[options.species]
    scores = [
        np.mean(cross_validate(sample, scheme, options.trees, options.seed) == sample.codes)
        for scheme in training.SCHEMES
    ]
    predicted, _ = train(sample, options.trees, options.seed).predict(forest.features)
    return [options.species, len(sample), *scores, np.mean(predicted == forest.codes)]


class SoilModelStep(Step):
    """One forest for each species, as `model_*.npz`, with the scores as CSV."""

    def __init__(self, downscaling: Downscaling) -> None:
        self.downscaling, self.options = downscaling, downscaling.options
        legend = downscaling.forest.parameters.load(SOIL_LEGEND)
        # Forest on the coarse map's water or rock shows only that the map is coarse.
        groups = zip(legend.text["soil"], legend.text["group"], strict=True)
        self.non_soils = tuple(int(s) for s, group in groups if group == NON_SOIL and s.isdecimal())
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

    def _draw(
        self, sampler: Sampler, census: Sums, size: int, bench: Workbench
    ) -> dict[str, Sample]:
        drawn = sampler.draw(census, size, self.options.seed, bench.workers)
        return {
            name: sample for name, sample in drawn.items() if len(sample) >= training.LEAST_PIXELS
        }

    def _train(self, sampler: Sampler, census: Sums, bench: Workbench) -> list[str]:
        options, samples = self.options, self._draw(sampler, census, self.options.samples, bench)
        if untrained := sorted({species for species, _ in census.entries} - samples.keys()):
            log.warning(
                "%s: fewer than %d training pixels, so the source map's soil is kept, and flagged.",
                *(listing(untrained), training.LEAST_PIXELS),
            )
        if erased := erased_soils(census):
            log.warning("The buffer would erase soil %s, which trains unbuffered.", listing(erased))
        batches = [
            _Task(
                species,
                min(_TREES_PER_TASK, options.trees - first),
                seed_for(options.seed, species, first),
                bench.scratch / f"{digest(species)}-{first}.npz",
            )
            for species in samples
            for first in range(0, options.trees, _TREES_PER_TASK)
        ]
        checks = [
            _Task(species, options.trees, seed_for(options.seed, species), scheme=scheme)
            for species in samples
            for scheme in training.SCHEMES
        ]
        predicted = bench.workers.map(_run, samples, checks + batches, "soil: training")
        files, importance = {}, []
        for species in samples:
            forest = Forest.joined(
                [Forest.load(t.path) for t in batches if t.path and t.species == species]
            )
            # A species of the user's own may have any name.
            files[species] = f"model_{species if species in SPECIES else digest(species)}.npz"
            forest.save(bench.folder / files[species])
            shares: Counter[str] = Counter()
            for name, share in zip(
                sampler.inputs.predictors, forest.importances.mean(axis=0), strict=True
            ):
                shares[name] += share
            importance += [[species, name, share] for name, share in shares.items()]
        index = {
            "format_version": FORMAT_VERSION,
            "year": self.downscaling.forest.year,
            "predictors": sampler.inputs.predictors,
            "forests": files,
            "untrained_species": untrained,
            "unbuffered_soils": erased,
            "scikit_learn": version("scikit-learn"),
        }
        write_json(bench.folder / MODEL_INDEX, index)
        write_table(
            bench.folder / "importance.csv", ("species", "predictor", "importance"), importance
        )
        scores = self._write_scores(
            samples, dict(zip(checks, predicted, strict=False)), bench.folder
        )
        return [MODEL_INDEX, *files.values(), "importance.csv", *scores]

    def _write_scores(
        self, samples: dict[str, Sample], predicted: dict[_Task, np.ndarray | None], folder: Path
    ) -> list[str]:
        accuracy, confusion = [], []
        pixel_km = pixel_size_m(self.downscaling.forest.sources.grid) / 1000
        for task, soils in predicted.items():
            assert soils is not None
            sample = samples[task.species][: soils.size]
            block_km = sample.block_side * pixel_km if task.scheme != "random" else None
            commonest = np.bincount(sample.codes).max() / soils.size
            accuracy.append(
                [
                    *(task.species, task.scheme, np.mean(soils == sample.codes), commonest),
                    *(len(samples[task.species]), soils.size, training.FOLDS, block_km),
                ]
            )
            pairs = Counter(zip(sample.codes.tolist(), soils.tolist(), strict=True))
            confusion += [[task.species, task.scheme, *pair, pairs[pair]] for pair in sorted(pairs)]
        columns = (
            "accuracy",
            "commonest_soil_share",
            "training_pixels",
            "validated_pixels",
            "folds",
            "block_km",
        )
        write_table(folder / "cross_validation.csv", ("species", "scheme", *columns), accuracy)
        header = ("species", "scheme", "source_soil", "predicted_soil", "pixels")
        write_table(folder / "confusion.csv", header, confusion)
        return ["cross_validation.csv", "confusion.csv"]

    def _curve(self, sampler: Sampler, census: Sums, bench: Workbench) -> str:
        options, samples = self.options, self._draw(sampler, census, CURVE_SIZES[-1], bench)
        everywhere = sampler.draw(
            census, _AGREEMENT_PIXELS, options.seed + 1, bench.workers, buffered=False
        )
        tasks = [
            (_Task(species, options.trees, seed_for(options.seed, species)), size)
            for species, sample in samples.items()
            for size in sorted({min(size, len(sample)) for size in CURVE_SIZES})
        ]
        rows = bench.workers.map(_curve_point, (samples, everywhere), tasks, "soil: sample curve")
        columns = (
            "species",
            "training_pixels",
            *(f"{s}_accuracy" for s in training.SCHEMES),
            "agreement",
        )
        write_table(bench.folder / "sample_curve.csv", columns, rows)
        return "sample_curve.csv"
