"""`fuelmap export`: bring a run up to date, and write it in the form that a model takes."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__
from fuelmap.engine.disk_space import require_disk
from fuelmap.engine.workers import Progress, Workers
from fuelmap.export.regrid import Regridded, regrid
from fuelmap.export.target import target_grid
from fuelmap.export.variables import YearReader, mass_layers
from fuelmap.fire.step import FireStep
from fuelmap.fuel import summary
from fuelmap.io.files import make_folder, refuse_overwrite, replacing
from fuelmap.io.grid import Grid
from fuelmap.io.table_writer import write_table
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.tables import summary_rows
from fuelmap.project.update import Results
from fuelmap.report.reported_run import finished_run

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

_NETCDF, _GEOTIFF, _TABLE = (".nc", ".nc4"), (".tif", ".tiff"), (".csv",)
_G_M2_PER_T_HA = 100.0
_SCRATCH_BYTES_A_VALUE = 8


def export(project: FuelProject, grid: str | None, path: Path, progress: Progress) -> None:
    """The suffix of `path` chooses NetCDF, GeoTIFF or the table of mean loads."""
    suffix = path.suffix.lower()
    if suffix not in (*_NETCDF, *_GEOTIFF, *_TABLE):
        raise InputError(f"{path}: name the file .nc, .tif or .csv, to choose its format.")
    if grid is None and suffix not in _TABLE:
        raise InputError(f"{path}: a map needs --grid: degrees, such as 0.25, or a raster.")
    _refuse_to_overwrite(project, grid, path)
    target = None if grid is None or suffix in _TABLE else target_grid(grid, project.grid)
    with finished_run(project, progress=progress) as results:
        if target is None:
            _write_mean_loads(project, results, path)
        else:
            _write_maps(project, results, target, path, progress)


def _write_maps(
    project: FuelProject, results: Results, target: Grid, path: Path, progress: Progress
) -> None:
    make_folder(path.parent)
    with (
        tempfile.TemporaryDirectory(prefix=".fuelmap-", dir=path.parent) as scratch,
        replacing(path) as temporary,
    ):
        readers = {year: _reader(project, results, year, Path(scratch)) for year in project.years}
        most = max(len(reader.variables) for reader in readers.values())
        require_disk(path.parent, target.window.size * most * _SCRATCH_BYTES_A_VALUE)
        years = _regridded(project, readers, target, Path(scratch), progress)
        if path.suffix.lower() in _NETCDF:
            from fuelmap.export.netcdf import write_netcdf

            write_netcdf(temporary, target, list(readers), years, _attributes(project))
        else:
            from fuelmap.export.geotiff import write_geotiff

            variables = {year: reader.variables for year, reader in readers.items()}
            write_geotiff(temporary, target, variables, years, _attributes(project))


def _refuse_to_overwrite(project: FuelProject, grid: str | None, path: Path) -> None:
    refuse_overwrite(path, [Path(grid or ""), *project.require_sound_setup()])
    if project.would_replace(path):
        raise InputError(f"{path}: the run's own results go here. Choose another file.")


def _reader(project: FuelProject, results: Results, year: int, scratch: Path) -> YearReader:
    project.use_tiled_inputs(year, scratch)
    made = project.year_steps(year, results.soil)
    fire = next((step.job() for step in made if isinstance(step, FireStep)), None)
    return YearReader.of(
        project.forest(year).inputs(), results.years[year], project.config.layers, fire
    )


def _regridded(
    project: FuelProject,
    readers: Mapping[int, YearReader],
    target: Grid,
    scratch: Path,
    progress: Progress,
) -> Iterator[Regridded]:
    workers = Workers(project.config.compute)
    for year, reader in readers.items():
        path = scratch / f"{year}.sums"
        result = regrid(reader, target, path, workers, progress, f"{year}: exporting")
        if result.lost_share > 1 - 1e-9:
            raise InputError("The grid of --grid holds none of the forest. Check its extent.")
        if result.lost_share > 1e-7:
            log.warning(
                "%d: %.3g %% of the forest lies outside the grid, and is left out.",
                *(year, 100 * result.lost_share),
            )
        yield result
        path.unlink()


def _attributes(project: FuelProject) -> dict[str, str]:
    synthetic = any(map(project.sources.is_synthetic, project.years))
    landscape = " of a SYNTHETIC landscape" if synthetic else ""
    return {
        "title": "Forest fuel and fire emissions" + landscape,
        "source": f"fuelmap {__version__}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} fuelmap export {project.path.name}",
        "comment": "Amounts are per m2 of the whole cell; land without a mapped value adds 0.",
        "fuelmap_format_version": str(FORMAT_VERSION),
    }


def _write_mean_loads(project: FuelProject, results: Results, path: Path) -> None:
    """A row for each year, district and species, with a column for each layer in g/m2."""
    layers = mass_layers(project.config.layers)
    areas: dict[tuple[object, ...], float] = {}
    means: dict[tuple[object, ...], dict[object, float]] = {}
    for year in project.years:
        for cells in summary_rows(project, year, results.years[year]):
            row = dict(zip(summary.COLUMNS, cells, strict=True))
            area, mean = row["area_ha"], row["mean"]
            if row["layer"] in layers and isinstance(area, float) and isinstance(mean, float):
                key = (year, row["district"], row["species"])
                areas[key] = max(areas.get(key, 0.0), area)
                means.setdefault(key, {})[row["layer"]] = mean * _G_M2_PER_T_HA
    header = ("year", "district", "species", "area_ha", *(f"{name}_g_m2" for name in layers))
    write_table(path, header, ([*k, areas[k], *map(means[k].get, layers)] for k in means))
