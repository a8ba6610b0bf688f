"""The steps of a run, and the checks that come before them."""

import logging

from fuelmap.errors import Problems
from fuelmap.io.ground import pixel_size_m
from fuelmap.layers import FIRE_LAYERS, LAYERS
from fuelmap.pipeline import needs
from fuelmap.pipeline.fuel_step import FuelStep
from fuelmap.pipeline.project import Project
from fuelmap.pipeline.register_step import RegisterStep
from fuelmap.pipeline.soil_inputs import Downscaling
from fuelmap.pipeline.soil_map_step import SoilMapStep
from fuelmap.pipeline.soil_model_step import SoilModelStep
from fuelmap.pipeline.step import Step
from fuelmap.pipeline.store import WORK, Folder, Store
from fuelmap.pipeline.survey import Survey
from fuelmap.pipeline.workers import Workers
from fuelmap.pipeline.year_forest import YearForest
from fuelmap.stands.loads import fractions_of

log = logging.getLogger(__name__)

SOIL = "soil"
TABLES = ("summary.csv", "emissions.csv", "register.csv", "burned_areas.csv")
MANIFEST, REPORT, CATALOGUE = "manifest.json", "report.html", "catalog.json"

_WIDE_GRID_KM = 1500


def input_years(project: Project) -> list[int]:
    """Every year whose inputs the run reads."""
    downscaling = Downscaling.of(project)
    return sorted({*project.years, *([downscaling.year] if downscaling else [])})


def open_everything(project: Project, problems: Problems) -> None:
    """Open the tables and every source, noting all that is wrong with them."""
    config = project.config
    evaluated = needs.evaluated_layers(config.layers)
    with problems.collect():
        # Downscaling and the register read the stands' attributes whatever the layers.
        reads_stands = config.register_tables or (
            config.downscale and config.inputs.soil and config.inputs.soil.path
        )
        needs.require_inputs(
            ["foliage"] if reads_stands else evaluated, config.inputs, project.path
        )
    if not config.inputs.burned and any(LAYERS[name] in FIRE_LAYERS for name in config.layers):
        problems.add(f"{project.path}: the fire layers in `layers` need `inputs.burned`. Add it.")
    with problems.collect():
        _warn_of_missing_uncertainty(project, evaluated)
    with problems.collect():
        years = input_years(project)
        if config.inputs.has_forest:
            for year in years:
                project.sources(year, problems)
        project.refuse_to_overwrite_inputs(
            [SOIL, WORK, MANIFEST, REPORT, CATALOGUE, *TABLES, *map(str, years)]
        )


def survey_of(project: Project, year: int) -> Survey:
    """The survey of a year's inputs as they are given, before any downscaling."""
    return Survey(project.forest(year), needs.evaluated_layers(project.config.layers))


def soil_steps(project: Project) -> list[Step]:
    """None where the soil map is used as it is."""
    if (downscaling := Downscaling.of(project)) is None:
        return []
    model = SoilModelStep(downscaling)
    return [model, SoilMapStep(model)]


def year_steps(project: Project, year: int, soil: Folder | None) -> list[Step]:
    forest = YearForest(project, year, soil)
    steps: list[Step] = [FuelStep(forest)]
    if project.config.register_tables:
        steps.append(RegisterStep(forest))
    return steps


def prepare_year(
    project: Project, year: int, store: Store, workers: Workers, thorough: bool
) -> float:
    """Make a year's inputs quick to read, and refuse faulty ones. Returns the share of forest."""
    project.use_tiled_copies(project.sources(year).values(), store.work / "inputs")
    return survey_of(project, year).require_sound(workers, f"{year}: checking", thorough)


def update_soil(project: Project, store: Store, workers: Workers) -> Folder | None:
    """The downscaled soil map, made if it is outdated; None where there is to be none."""
    if (downscaling := Downscaling.of(project)) is None:
        return None
    steps = soil_steps(project)
    if store.outdated(SOIL, steps):
        prepare_year(project, downscaling.year, store, workers, thorough=True)
        extent_km = max(project.grid.window.shape) * pixel_size_m(project.grid) / 1000
        if downscaling.options.nearby_km is None and extent_km > _WIDE_GRID_KM:
            log.warning("Without `downscale.nearby_km`, a steppe soil can appear in the taiga.")
    return store.update(SOIL, steps, workers)


def _warn_of_missing_uncertainty(project: Project, layers: list[str]) -> None:
    has_soil = project.config.inputs.soil is not None
    for label in project.model.tables_without_uncertainty(fractions_of(layers), has_soil):
        log.warning(
            "%s gives no uncertainty for some rows, so none is invented: their standard errors "
            "are left blank, and their _sd, _p05 and _p95 are nodata.",
            label,
        )
