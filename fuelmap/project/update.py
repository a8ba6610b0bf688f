"""`fuelmap run`: check, make what is outdated, and publish it all together."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.engine.disk_space import disk_bytes, require_disk
from fuelmap.engine.start import start_workers
from fuelmap.engine.store import Folder, Store
from fuelmap.engine.workers import Progress, Workers
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.manifest import build_manifest, previous_years, stage_manifest
from fuelmap.project.output_names import CATALOGUE, MANIFEST, REPORT, SOIL
from fuelmap.project.tables import run_tables, stage_tables

log = logging.getLogger(__name__)


class Results(NamedTuple):
    """The published folders that a run's tables cover."""

    soil: Folder | None
    years: dict[int, Folder]


@contextmanager
def updated_output(project: FuelProject, force: bool, progress: Progress) -> Iterator[Results]:
    """Bring the output folder up to date, and hold it against other runs until the block ends."""
    with project.locked_store(force) as store:
        with start_workers(project.config.compute, store.work, progress) as workers:
            _check_outdated_years(project, store, workers)
            soil = project.update_soil(store, workers)
            project.update_history(soil, store, workers)
            years = {
                year: store.update(str(year), project.year_steps(year, soil), workers)
                for year in project.years
            }
        years = dict(sorted((years | _other_current_years(project, store, soil, years)).items()))
        tables = run_tables(project, years)
        files = stage_tables(tables, store)
        if stage_manifest(build_manifest(project, years, soil, list(tables)), store, bool(files)):
            # The old report and catalogue must be gone before the manifest looks current.
            files += [REPORT, CATALOGUE, MANIFEST]
        store.publish(files, project.fingerprints)
        store.discard_work()
        project.history.forget()
        yield Results(
            soil and Folder(project.output / SOIL, soil.products),
            {year: Folder(project.output / str(year), own.products) for year, own in years.items()},
        )


def _check_outdated_years(project: FuelProject, store: Store, workers: Workers) -> None:
    """Look at every year that has work to do, before any of that work starts."""
    soil_steps = project.soil_steps()
    soil = store.current(SOIL, soil_steps) if soil_steps and not store.force else None
    problems, shares, rasters = Problems(), [], []
    for year in project.years:
        outdated = store.outdated(str(year), project.year_steps(year, soil))
        if outdated or (soil_steps and soil is None):
            with problems.collect():
                shares.append(project.scan_year(year, store, workers, thorough=False))
            rasters.append(len(outdated))
    problems.raise_any()
    require_disk(
        project.output, disk_bytes(project.grid.window.size, max(shares, default=0), rasters)
    )


def _other_current_years(
    project: FuelProject, store: Store, soil: Folder | None, made: Mapping[int, Folder]
) -> dict[int, Folder]:
    """With --year, the tables keep the other years, as long as their maps are not outdated."""
    candidates = (
        {*project.all_years, *previous_years(project.output)} if project.only_years else set()
    )
    on_disk = {
        int(path.parent.name) for path in project.output.glob("[12][0-9][0-9][0-9]/record.json")
    }
    current = {}
    for year in (candidates & on_disk) - made.keys():
        try:
            folder = store.current(str(year), project.year_steps(year, soil))
        except InputError:  # Its inputs are gone, so nothing can be said of it.
            continue
        if folder:
            current[year] = folder
    if left_out := sorted(on_disk - made.keys() - current.keys()):
        log.warning(
            "%s: the maps of %s are outdated or not in `years`, so the tables and the report "
            "leave them out.",
            *(project.output, listing(left_out)),
        )
    return current
