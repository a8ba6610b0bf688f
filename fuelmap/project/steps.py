"""The steps of a run, and the checks that come before them."""

import logging
from pathlib import Path

from fuelmap.accounts.register_step import RegisterStep
from fuelmap.config.base import FIRST_YEAR, LAST_YEAR
from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.layers import FIRE_LAYERS, LAYERS
from fuelmap.engine.step import Step
from fuelmap.engine.store import WORK, Folder, Store
from fuelmap.engine.workers import Workers
from fuelmap.fire.combustion import Combustion
from fuelmap.fire.step import FireStep
from fuelmap.fire.yearly_fires import fire_map, fuel_year, use_tiled_fire_map
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.input_scan import Survey
from fuelmap.fuel.loads import fractions_of
from fuelmap.fuel.step import FuelStep
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.ground import pixel_size_m
from fuelmap.parameters.table import user_tables
from fuelmap.project.project import Project
from fuelmap.soil.downscaling.inputs import Downscaling
from fuelmap.soil.downscaling.map_step import SoilMapStep
from fuelmap.soil.downscaling.model_step import SoilModelStep

log = logging.getLogger(__name__)

SOIL = "soil"
TABLES = (
    "summary.csv",
    "emissions.csv",
    "emissions_monthly.csv",
    "register.csv",
    "burned_areas.csv",
)
MANIFEST, REPORT, CATALOGUE = "manifest.json", "report.html", "catalog.json"
CATALOGUE_ITEMS = "stac"

_WIDE_GRID_KM = 1500


def input_years(project: Project) -> list[int]:
    """Every year whose inputs the run reads."""
    downscaling = Downscaling.of(project)
    years = {*project.years, *(fuel_year(project, year) for year in project.years)}
    return sorted(filter(None, {*years, downscaling.year if downscaling else None}))


def open_everything(project: Project, problems: Problems) -> None:
    """Open the tables and every source, noting all that is wrong with them."""
    config = project.config
    evaluated = layer_inputs.evaluated_layers(config.layers)
    with problems.collect():
        # These read the stands' attributes whatever the layers.
        reads_stands = (
            config.register_tables
            or config.inputs.burned
            or (config.downscale and config.inputs.soil and config.inputs.soil.path)
        )
        layer_inputs.require_inputs(
            ["foliage"] if reads_stands else evaluated, config.inputs, project.path
        )
    if not config.inputs.burned and any(LAYERS[name] in FIRE_LAYERS for name in config.layers):
        problems.add(f"{project.path}: the fire layers in `layers` need `inputs.burned`. Add it.")
    with problems.collect():
        _warn_of_missing_uncertainty(project, evaluated)
        _warn_of_unused_litter_tables(project)
    with problems.collect():
        years = input_years(project)
        if config.inputs.has_forest:
            for year in years:
                project.sources(year, problems)
        if config.inputs.has_forest and config.inputs.burned:
            _open_fires(project, problems)
        files = [] if problems.messages else files_read(project)
        project.refuse_to_overwrite_inputs(outputs(project), files)


def require_sound_setup(project: Project) -> None:
    """Raise all that `open_everything` finds."""
    if wrong := [year for year in project.only_years if not FIRST_YEAR <= year <= LAST_YEAR]:
        raise InputError(f"{wrong[0]} is not a year. Give one like 2020.")
    problems = Problems()
    open_everything(project, problems)
    problems.raise_any()


def outputs(project: Project) -> list[str]:
    """The names in the output folder that a run may replace."""
    years = map(str, project.years)
    return [SOIL, WORK, MANIFEST, REPORT, CATALOGUE, CATALOGUE_ITEMS, *TABLES, *years]


def files_read(project: Project) -> list[Path]:
    """The configuration, the user's tables and every file of the inputs."""
    files = [project.path, *user_tables(project.config.parameters).values()]
    for year in input_years(project):
        files += (file for own in project.input_files(year).values() for file in own)
        if year in project.years and fuel_year(project, year):
            files += fire_map(project, year).files
    return files


def _open_fires(project: Project, problems: Problems) -> None:
    with problems.collect():
        Combustion(project.config.parameters)
    if skipped := [year for year in project.years if fuel_year(project, year) is None]:
        fault = "`emissions.fuel_year` is previous, but there is no forest for the year before"
        if set(project.all_years) <= set(skipped):
            raise InputError(f"{project.path}: {fault} {listing(skipped)}. Add it, or use `same`.")
        log.warning("%s %s, which therefore has no emissions.", fault, listing(skipped))
    for year in (year for year in project.years if year not in skipped):
        with problems.collect():
            fire_map(project, year)


def survey_of(project: Project, year: int) -> Survey:
    """The survey of a year's inputs as they are given, before any downscaling."""
    return Survey(project.forest(year), layer_inputs.evaluated_layers(project.config.layers))


def soil_steps(project: Project) -> list[Step]:
    """None where the soil map is used as it is."""
    if (downscaling := Downscaling.of(project)) is None:
        return []
    model = SoilModelStep(downscaling)
    return [model, SoilMapStep(model)]


def year_steps(project: Project, year: int, soil: Folder | None) -> list[Step]:
    forest = YearForest(project, year, soil)
    steps: list[Step] = [FuelStep(forest)]
    if burned := fuel_year(project, year):
        steps.append(FireStep(YearForest(project, burned, soil), year))
    if project.config.register_tables:
        steps.append(RegisterStep(forest))
    return steps


def use_tiled_inputs(project: Project, year: int, folder: Path) -> None:
    """Make all that a year reads quick to read, with copies in `folder` where need be."""
    project.use_tiled_copies(project.sources(year).values(), folder)
    if year in project.years and (burned := fuel_year(project, year)):
        project.use_tiled_copies(project.sources(burned).values(), folder)
        use_tiled_fire_map(project, year, folder)


def prepare_year(
    project: Project, year: int, store: Store, workers: Workers, thorough: bool
) -> float:
    """Make a year's inputs quick to read, and refuse faulty ones. Returns the share of forest."""
    use_tiled_inputs(project, year, store.work / "inputs")
    stage = f"{year or 'inputs'}: checking"  # Soil carbon may have no year.
    return survey_of(project, year).require_sound(workers, stage, thorough)


def update_soil(
    project: Project, store: Store, workers: Workers, name: str = SOIL
) -> Folder | None:
    """The downscaled soil map, made if it is outdated; None where there is to be none."""
    if (downscaling := Downscaling.of(project)) is None:
        return None
    steps = soil_steps(project)
    if store.outdated(name, steps):
        prepare_year(project, downscaling.year, store, workers, thorough=True)
        extent_km = max(project.grid.window.shape) * pixel_size_m(project.grid) / 1000
        if downscaling.options.nearby_km is None and extent_km > _WIDE_GRID_KM:
            log.warning("Without `downscale.nearby_km`, a steppe soil can appear in the taiga.")
    return store.update(name, steps, workers)


def _warn_of_missing_uncertainty(project: Project, layers: list[str]) -> None:
    has_soil = project.config.inputs.soil is not None
    for label in project.model.tables_without_uncertainty(fractions_of(layers), has_soil):
        log.warning(
            "%s gives no uncertainty for some rows, so none is invented: their standard errors "
            "are left blank, and their _sd, _p05 and _p95 are nodata.",
            label,
        )


def _warn_of_unused_litter_tables(project: Project) -> None:
    own = user_tables(project.config.parameters).keys()
    unused = sorted(own & {"litter_soil", "litter_region", "litter_species"})
    if unused and not project.config.inputs.soil and "litter_mean" not in own:
        log.warning(
            "Without a `soil` input, litter comes from litter_mean.csv, and not from your %s.",
            listing(unused),
        )
