"""The tables that span a run's years, written from the sums kept with each year."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from fuelmap.accounts import summary
from fuelmap.errors import listing
from fuelmap.io.sources.polygons import PolygonSource
from fuelmap.io.table_writer import write_table
from fuelmap.layers import FIRE_LAYERS, LOADS
from fuelmap.pipeline import register_step
from fuelmap.pipeline.manifest import previous_tables
from fuelmap.pipeline.project import Project
from fuelmap.pipeline.store import Folder, Store

log = logging.getLogger(__name__)

Table = tuple[Sequence[str], Iterable[Sequence[object]]]


def stage_tables(tables: Mapping[str, Table], store: Store) -> list[str]:
    """Stage each table that differs from the published one; returns the names to replace."""
    changed = [name for name in previous_tables(store.output) if name not in tables]
    for name in changed:
        (store.staging / name).unlink(missing_ok=True)
    for name, (columns, rows) in tables.items():
        staged, published = store.staging / name, store.output / name
        write_table(staged, columns, rows)
        if not published.is_file() or staged.read_bytes() != published.read_bytes():
            changed.append(name)
    return changed


def run_tables(project: Project, years: Mapping[int, Folder]) -> dict[str, Table]:
    """The columns and rows of each table, by its file name."""
    rows = [row for year, folder in years.items() for row in _summary(project, year, folder)]
    tables: dict[str, Table] = {"summary.csv": (summary.COLUMNS, rows)}
    if project.config.register_tables:
        rows = [
            row
            for year, folder in years.items()
            for row in register_step.register_rows(
                year, folder.products[register_step.REGISTER].sums
            )
        ]
        tables["register.csv"] = (register_step.COLUMNS, rows)
    return tables


def _summary(project: Project, year: int, folder: Folder) -> list[list[object]]:
    names = [name for name in project.config.layers if name in LOADS]
    names += [layer.name for layer in FIRE_LAYERS if project.config.inputs.burned]
    sums = {name: folder.products[name].sums for name in names}
    source = project.sources(year).get("district")
    districts: list[str] | None = None if source is None else []
    if isinstance(source, PolygonSource):
        districts = source.labels_within(project.grid.window)
        forested = {key[0] for own in sums.values() for key, _ in own.under(summary.GROUPS)}
        if sums and (empty := [name for name in districts if name not in forested]):
            log.warning(
                "%d: no forest pixel has its centre in %s; summary.csv gives an area of 0.",
                *(year, listing(empty)),
            )
    return list(summary.summary_rows(year, sums, districts, project.model.correlation))
