"""A whole run, from its configuration file to its report."""

from collections.abc import Iterable
from pathlib import Path

from fuelmap.config.load import load_config
from fuelmap.pipeline.project import Project
from fuelmap.pipeline.run import run_project
from fuelmap.pipeline.workers import Progress, no_progress


def run_config(
    path: Path,
    years: Iterable[int],
    output: Path | None,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    progress: Progress = no_progress,
) -> Path:
    """Run the configuration at `path`, and return the output folder."""
    config = load_config(path, output=output, workers=workers, scheduler=scheduler)
    project = Project(config, path, years)
    run_project(project, force, progress)
    return project.output
