"""`fuelmap check`: how each input is understood, and all that is wrong, without writing."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from fuelmap.errors import Problems, listing
from fuelmap.io.crs import crs_name, unit_name
from fuelmap.io.grid import format_bounds
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.sources.base import Source
from fuelmap.io.sources.meaning import UNLISTED
from fuelmap.parameters.table import user_tables
from fuelmap.pipeline import needs, plan
from fuelmap.pipeline.fire_inputs import describe_fires
from fuelmap.pipeline.forest_inputs import ForestInputs
from fuelmap.pipeline.project import Project
from fuelmap.pipeline.soil_inputs import Downscaling
from fuelmap.pipeline.survey import AREA, Survey, disk_bytes, require_disk
from fuelmap.pipeline.tally import CLASSES, NUMBERS, judge
from fuelmap.pipeline.workers import BASE_BYTES, WORKER_BYTES, Progress, Workers, thread_count
from fuelmap.sums import Sums


def check_project(project: Project, problems: Problems, progress: Progress) -> Iterator[str]:
    """Lines for the user. It reads every pixel, and notes each fault in `problems`."""
    plan.open_everything(project, problems)
    if not project.config.inputs.has_forest:
        return
    workers, shares = Workers(project.config.compute, progress), []
    # Copies of striped rasters go to the system's temporary folder, and are removed.
    with problems.collect(), tempfile.TemporaryDirectory(prefix="fuelmap-") as scratch:
        yield from _describe_grid(project)
        described: set[Source] = set()
        for year in plan.input_years(project):
            sources = project.sources(year, problems)
            project.use_tiled_copies(sources.values(), Path(scratch))
            sums = Sums()
            if any(name.startswith("species") for name in sources):
                with problems.collect():
                    inputs = ForestInputs(project.grid, project.model, sources)
                    survey = Survey(inputs, needs.evaluated_layers(project.config.layers))
                    sums = survey.everything(workers, f"{year}: checking")
                    seen, forest, hectares = sums.entries[(AREA,)].totals
                    shares.append(forest / seen)
                    yield f"\n{year}: {forest:,.0f} pixels of forest, {hectares:,.0f} ha"
                    judge(sources, sums)
            for name, source in sources.items():
                if source not in described:
                    yield from _describe_source(name, source, sums)
            described.update(sources.values())
            if project.config.inputs.burned and year in project.years:
                with problems.collect():
                    yield from describe_fires(project, year)
        yield from _describe_work(project, max(shares, default=0.0))


def _describe_grid(project: Project) -> Iterator[str]:
    grid = project.grid
    yield (
        f"Grid: {grid.width:,} x {grid.height:,} pixels of {grid.resolution[0]:g} x "
        f"{grid.resolution[1]:g} {unit_name(grid.crs)} (about {pixel_size_m(grid):,.0f} m on the "
        f"ground) in {crs_name(grid.crs)}, bounds {format_bounds(grid.bounds)}"
    )


def _describe_source(name: str, source: Source, sums: Sums) -> Iterator[str]:
    yield f"  {name}: {source.meaning.origin if source.files else ''}"
    yield from (f"      {line}" for line in source.describe())
    if (numbers := sums.entries.get((NUMBERS, name))) and numbers.totals[1]:
        yield f"      in forest: {numbers.low:g} to {numbers.high:g} ({source.meaning.kind.unit})"
    counts = sorted(((-entry.totals[0], label) for (label,), entry in sums.under(CLASSES, name)))
    if counts:
        named = (
            f"{label.removeprefix(UNLISTED) or 'none'} ({-count:,.0f})" for count, label in counts
        )
        yield f"      forest pixels by class: {listing(named, 30)}"
    if source.is_synthetic:
        yield "      SYNTHETIC data"


def _describe_work(project: Project, forest_share: float) -> Iterator[str]:
    config, given = project.config, project.config.inputs
    yield "\nThe run will:"
    for is_derived, line in (
        (given.species_volume, "take the species of the largest volume"),
        (given.species_volume and not given.growing_stock, "sum the volumes to growing stock"),
        (
            given.height and not (given.site_code or given.site_class),
            "derive site class from height and age",
        ),
        (given.basal_area and not given.stocking, "derive stocking from basal area and height"),
        (not given.soil, "take litter from the table of means, since there is no soil map"),
    ):
        if is_derived:
            yield f"  {line}"
    if downscaling := Downscaling.of(project):
        yield f"  downscale the soil map with the forest of {downscaling.year}"
    if own := user_tables(config.parameters):
        yield f"  use your own tables: {listing(sorted(own), 30)}"
    years = listing(project.years, 20)
    yield f"  write {listing(config.layers, 20)} for {years} to {project.output}"
    disk = disk_bytes(
        project.grid.window.size, forest_share, [len(config.layers)] * len(project.years)
    )
    threads = thread_count(config.compute)
    memory = BASE_BYTES + threads * WORKER_BYTES
    yield (
        f"  need up to about {max(disk / 1e9, 0.01):,.2f} GB of disk, "
        f"and {memory / 1e9:.1f} GB of memory for {threads} worker(s)"
    )
    require_disk(project.output, disk)
