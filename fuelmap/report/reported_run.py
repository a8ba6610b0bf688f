"""A whole run: the maps and tables, and then the catalogue and report drawn from them."""

from collections.abc import Iterator
from contextlib import contextmanager

from fuelmap.engine.workers import Progress, no_progress
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.update import Results, updated_output
from fuelmap.report.catalogue import write_catalogue
from fuelmap.report.stamp import has_current_report


@contextmanager
def finished_run(
    project: FuelProject, force: bool = False, progress: Progress = no_progress
) -> Iterator[Results]:
    """The results, made as far as they are outdated, and locked until the block ends."""
    with updated_output(project, force, progress) as results:
        write_catalogue(project.output)
        options = project.config.report
        if options and not has_current_report(project.output, options.language):
            # Their libraries would slow a re-run.
            from fuelmap.report.outlines import update_outlines
            from fuelmap.report.page import write_report

            update_outlines(project.output, project.sources)
            write_report(project.output, options.language)
        yield results
