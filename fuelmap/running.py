"""A whole run: the maps and tables, and then the catalogue and report drawn from them."""

from collections.abc import Iterator
from contextlib import contextmanager

from fuelmap.pipeline.project import Project
from fuelmap.pipeline.run import Results, updated_output
from fuelmap.pipeline.workers import Progress, no_progress


@contextmanager
def finished_run(
    project: Project, force: bool = False, progress: Progress = no_progress
) -> Iterator[Results]:
    """The results, made as far as they are outdated, and locked until the block ends."""
    with updated_output(project, force, progress) as results:
        yield results
