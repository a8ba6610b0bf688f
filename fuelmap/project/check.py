"""`fuelmap check`: how each input is understood, and all that is wrong, without writing."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.sums import Sums
from fuelmap.engine.disk_space import disk_bytes, require_disk
from fuelmap.engine.workers import BASE_BYTES, WORKER_BYTES, Progress, Workers, thread_count
from fuelmap.fire.conditions import Conditions
from fuelmap.fuel import layer_inputs, specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.input_scan import AREA, InputScan
from fuelmap.fuel.model_choice import model_lines
from fuelmap.history.forest import with_events
from fuelmap.io.crs import crs_name, unit_name
from fuelmap.io.grid import Grid, format_bounds
from fuelmap.io.ground import pixel_size_m
from fuelmap.parameters.table import load_table, user_tables
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.project import Project
from fuelmap.project.soil_carbon import SoilCarbonProject
from fuelmap.soil.carbon.step import USED_INPUTS
from fuelmap.soil.legend import SOIL_LEGEND
from fuelmap.sources.base import Source
from fuelmap.sources.meaning import UNLISTED
from fuelmap.sources.polygons import PolygonSource
from fuelmap.sources.value_checks import CLASSES, NUMBERS

log = logging.getLogger(__name__)

_SOILS_NAMED = 5


def check_project(project: FuelProject, problems: Problems, progress: Progress) -> Iterator[str]:
    """Lines for the user. It reads every forest pixel, and notes each fault in `problems`."""
    config = project.config
    given = {name for name, _ in config.inputs.sources()}
    is_soil_only = "soil" in given and given <= set(USED_INPUTS) - {"species", "forest_type"}
    if not is_soil_only:
        yield from _check_fuel_maps(project, problems, progress)
    if is_soil_only or "soil_carbon" in config.model_fields_set:
        with problems.collect():
            yield from _check_soil_carbon(SoilCarbonProject(config, project.path))


def _check_soil_carbon(project: SoilCarbonProject) -> Iterator[str]:
    project.require_sound_setup()
    project.units  # noqa: B018  (reads the tables and profiles)
    yield "\nFor `fuelmap soil-carbon`, which judges the values as it maps them:"
    yield from _describe_grid(project)
    details = (source for detail in project.details for source in detail.sources.values())
    for source in (*project.sources.of(project.year).values(), *details):
        yield from _describe_source(source.meaning.name, source, Sums())
    if not project.config.inputs.has_forest:
        log.warning("There is no `species`, so `fuelmap run` has nothing to map.")


def _check_fuel_maps(project: FuelProject, problems: Problems, progress: Progress) -> Iterator[str]:
    project.check_setup(problems)
    if not project.config.inputs.has_forest:
        return
    workers, shares = Workers(project.config.compute, progress), []
    # Copies of striped rasters go to the system's temporary folder, and are removed.
    with problems.collect(), tempfile.TemporaryDirectory(prefix="fuelmap-") as scratch:
        yield from _describe_grid(project)
        described: set[Source] = set()
        for year in project.input_years():
            sources = project.sources.of(year, problems)
            sums = _scan(project, year, sources, Path(scratch), workers, problems)
            if area := sums.entries.get((AREA,)):
                seen, forest, hectares = area.totals
                shares.append(forest / seen)
                yield f"\n{year}: {forest:,.0f} pixels of forest, {hectares:,.0f} ha"
                _warn_of_empty_places(year, sources, sums, project.grid)
            else:
                yield f"\n{year}: the values are not checked until the species can be read"
            for name, source in sources.items():
                if source not in described:
                    yield from _describe_source(name, source, sums)
            described.update(sources.values())
            if project.config.inputs.burned and year in project.years:
                with problems.collect():
                    if project.fires.fuel_year(year):
                        project.fires.use_tiled_copies(year, Path(scratch))
                        yield from project.fires.describe(year)
                        yield from Conditions.of(project.fires, year).describe()
        if described_model := project.model_description:
            yield from ("", *model_lines(described_model))
        yield from _describe_work(project, max(shares, default=0.0))


def _scan(
    project: FuelProject,
    year: int,
    sources: Mapping[str, Source],
    scratch: Path,
    workers: Workers,
    problems: Problems,
) -> Sums:
    """A year's counts. A damaged file or table is left out, so that the rest is judged."""
    try:
        model, layers = project.model, layer_inputs.evaluated_layers(project.config.layers)
    except InputError:  # Noted when the tables were opened.
        model, layers = FuelModel(None), []
    while any(name.startswith(("species", "forest_type")) for name in sources):
        scan = InputScan(with_events(ForestInputs(project.grid, model, sources), year), layers)
        try:
            project.sources.use_tiled_copies(sources.values(), scratch)
            sums = scan.everything(workers, f"{year}: checking")
        except InputError as error:
            problems.add(*error.problems)
            sound = {
                name: source
                for name, source in sources.items()
                if not any(str(error).startswith(f"{file}:") for file in source.files)
            }
            sources = sound if len(sound) < len(sources) else {}
        else:
            with problems.collect():
                scan.require_plausible(sums, warn=True)
            return sums
    return Sums()


def _warn_of_empty_places(year: int, sources: Mapping[str, Source], sums: Sums, grid: Grid) -> None:
    if not sums.entries[(AREA,)].totals[1]:
        log.warning("%d: there is no forest on the grid. Check the species.", year)
    elif isinstance(districts := sources.get("district"), PolygonSource):
        names = districts.labels_within(grid.window)
        if empty := [name for name in names if not sums.count(CLASSES, "district", name)]:
            log.warning(
                "%d: no forest pixel has its centre in %s; summary.csv will give an area of 0. "
                "A district smaller than a pixel needs a finer `grid.resolution`.",
                *(year, listing(empty)),
            )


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
    if name == "soil" and counts:
        legend = load_table(SOIL_LEGEND).text
        names = dict(zip(legend["soil"], legend["name"], strict=True))
        for code in [label for _, label in counts if label in names][:_SOILS_NAMED]:
            yield f"      {code} in the national legend is: {names[code]}"
    if source.is_synthetic:
        yield "      SYNTHETIC data"


def _describe_work(project: FuelProject, forest_share: float) -> Iterator[str]:
    config, given = project.config, project.config.inputs
    derived, has_stock = layer_inputs.derivation_tables(given), given.growing_stock or given.biomass
    yield "\nThe run will:"
    for is_derived, line in (
        (given.species_volume, "take the species of the largest volume"),
        (given.species_volume and not has_stock, "sum the volumes to growing stock"),
        (specs.SITE_CURVES in derived, "derive site class from height and age"),
        (specs.NORMAL_BASAL_AREA in derived, "derive stocking from basal area and height"),
        (given.forest_type and given.region, "take each forest type's species from its region"),
        (
            given.forest_type and not given.region,
            "take each forest type's species from all of Russia, since there is no `region`",
        ),
        (not given.soil, "take litter from the table of means, since there is no soil map"),
    ):
        if is_derived:
            yield f"  {line}"
    if project.soil_year:
        yield f"  downscale the soil map with the forest of {project.soil_year}"
    if remembered := project.history.fire_years_before(max(project.years)):
        yield f"  keep the dead wood of the stand-replacing fires of {listing(remembered, 20)}"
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
