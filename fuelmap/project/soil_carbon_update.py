"""`fuelmap soil-carbon`: make what is outdated, and leave the fuel maps beside it alone."""

from pathlib import Path

from fuelmap.core.layers import SOIL_CARBON_LAYERS
from fuelmap.engine.records import RECORD
from fuelmap.engine.store import WORK, Store
from fuelmap.engine.workers import Progress, no_progress, start_workers
from fuelmap.fuel.input_scan import disk_bytes, require_disk
from fuelmap.project import steps
from fuelmap.project.soil_carbon import SoilCarbonProject
from fuelmap.soil.carbon.step import SoilCarbonManifestStep, SoilCarbonStep

SOIL_CARBON = "soil_carbon"
# The downscaled map goes here when the fuel maps rest on another one.
OWN_SOIL = "soil_carbon_soil"


class _SoilCarbonStore(Store):
    """Its own work folder, so that an interrupted run of the fuel maps can still continue."""

    def __init__(self, output: Path, force: bool) -> None:
        super().__init__(output, force)
        self.work = output / f"{WORK}-soil-carbon"
        self.staging = self.work / "new"


def update_soil_carbon(
    project: SoilCarbonProject, force: bool = False, progress: Progress = no_progress
) -> Path:
    """Bring OUTPUT/soil_carbon up to date, and return that folder."""
    store = _SoilCarbonStore(project.output, force)
    files = [file for own in project.files_read().values() for file in own]
    soil_steps = steps.soil_steps(project)
    names = [SOIL_CARBON, store.work.name, *[steps.SOIL, OWN_SOIL] * bool(soil_steps)]
    project.refuse_to_overwrite_inputs(names, files)
    # Maps of legend units compress to little more than blank ones.
    require_disk(project.output, disk_bytes(project.grid.window.size, 0, [len(SOIL_CARBON_LAYERS)]))
    with store.locked(), start_workers(project.config.compute, store.work, progress) as workers:
        if soil_steps:
            project.units  # noqa: B018  (a faulty table must show before the long training)
        soil = None
        if soil_steps and any(project.output.glob(f"[12][0-9][0-9][0-9]/{RECORD}")):
            soil = store.current(steps.SOIL, soil_steps)
            soil = soil or steps.update_soil(project, store, workers, OWN_SOIL)
        elif soil_steps:
            soil = steps.update_soil(project, store, workers)
        maps = SoilCarbonStep(project, soil)
        store.update(SOIL_CARBON, [maps, SoilCarbonManifestStep(maps)], workers)
        is_obsolete = soil is not None and soil.path.name != OWN_SOIL
        is_obsolete &= (project.output / OWN_SOIL / RECORD).exists()
        store.publish([OWN_SOIL] * is_obsolete, project.fingerprints)
    return project.output / SOIL_CARBON
