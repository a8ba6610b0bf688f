"""The tables that span a run's years, written from the sums kept with each year."""

import logging
from collections.abc import Mapping
from itertools import chain, starmap
from typing import NamedTuple

from fuelmap.accounts import register_step
from fuelmap.accounts.destroyed_areas import destroyed_areas
from fuelmap.config.model import InputsConfig
from fuelmap.core.errors import listing
from fuelmap.core.layers import FIRE_LAYERS, LOADS
from fuelmap.core.sums import Sums
from fuelmap.engine.store import Folder, Store
from fuelmap.fire import emission_tables
from fuelmap.fire.combustion import Combustion
from fuelmap.fire.emission_sums import EMISSIONS, has_dates
from fuelmap.fire.peat import Peat
from fuelmap.fuel import summary
from fuelmap.history.disturbances import DISTURBANCE_COLUMNS, DISTURBANCES, disturbance_rows
from fuelmap.io.table_writer import Rows, write_table
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.manifest import previous_tables
from fuelmap.sources.polygons import PolygonSource

log = logging.getLogger(__name__)


class RunTable(NamedTuple):
    """A table's columns and rows, and whether any year in it rests on synthetic data."""

    content: Rows
    is_synthetic: bool


def stage_tables(tables: Mapping[str, RunTable], store: Store) -> list[str]:
    """Stage each table that differs from the published one; returns the names to replace."""
    changed = [name for name in previous_tables(store.output) if name not in tables]
    for name in changed:
        (store.staging / name).unlink(missing_ok=True)
    for name, table in tables.items():
        staged, published = store.staging / name, store.output / name
        write_table(staged, *table.content, synthetic=table.is_synthetic)
        if not published.is_file() or staged.read_bytes() != published.read_bytes():
            changed.append(name)
    return changed


def run_tables(project: FuelProject, years: Mapping[int, Folder]) -> dict[str, RunTable]:
    """Each table, by its file name."""
    rows = [row for year, folder in years.items() for row in summary_rows(project, year, folder)]
    tables: dict[str, Rows] = {"summary.csv": (summary.COLUMNS, rows)}
    fires = {y: f.products[EMISSIONS].sums for y, f in years.items() if project.fires.fuel_year(y)}
    if fires:
        tables |= _emission_tables(project, fires)
    events = {y: own.sums for y, f in years.items() if (own := f.products.get(DISTURBANCES))}
    if events:
        has_districts = project.config.inputs.district is not None
        rows = [row for item in events.items() for row in disturbance_rows(*item, has_districts)]
        tables["disturbances.csv"] = (DISTURBANCE_COLUMNS, rows)
    if project.config.register_tables:
        registers = {y: f.products[register_step.REGISTER].sums for y, f in years.items()}
        tables |= _register_tables(project.config.inputs, registers, fires, events)
    is_synthetic = any(map(project.sources.is_synthetic, years))
    return {name: RunTable(content, is_synthetic) for name, content in tables.items()}


def _emission_tables(project: FuelProject, fires: Mapping[int, Sums]) -> dict[str, Rows]:
    folder, has_districts = project.config.parameters, project.config.inputs.district is not None
    source = emission_tables.EmissionTables(
        Combustion(folder), Peat(folder).factors, project.model.correlation, has_districts
    )
    kinds = {"emissions.csv": (emission_tables.COLUMNS, source.yearly)}
    if any(map(has_dates, fires.values())):
        kinds["emissions_monthly.csv"] = emission_tables.MONTHLY_COLUMNS, source.monthly
        kinds["emissions_daily.csv"] = emission_tables.DAILY_COLUMNS, source.daily
    return {
        name: (columns, chain.from_iterable(starmap(rows_of, fires.items())))
        for name, (columns, rows_of) in kinds.items()
    }


def _register_tables(
    given: InputsConfig,
    registers: Mapping[int, Sums],
    fires: Mapping[int, Sums],
    events: Mapping[int, Sums],
) -> dict[str, Rows]:
    rows = [row for item in registers.items() for row in register_step.register_rows(*item)]
    tables: dict[str, Rows] = {"register.csv": (register_step.COLUMNS, rows)}
    has_events = given.disturbance_year or given.years_since_disturbance
    if fires or has_events:
        tables["burned_areas.csv"] = destroyed_areas(registers, fires, events if has_events else {})
    return tables


def summary_rows(project: FuelProject, year: int, folder: Folder) -> list[list[object]]:
    """A year's rows of summary.csv."""
    names = [name for name in project.config.layers if name in LOADS]
    names += [layer.name for layer in FIRE_LAYERS if project.fires.fuel_year(year)]
    sums = {name: folder.products[name].sums for name in names}
    source = project.sources.of(year).get("district")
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
