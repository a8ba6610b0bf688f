"""`fuelmap export`: bring a run up to date, and write it in the form that a model takes."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__
from fuelmap.engine.workers import Progress, Workers
from fuelmap.export.regrid import Regridded, regrid
from fuelmap.export.target import target_grid
from fuelmap.export.variables import YearReader, mass_layers
from fuelmap.fire.step import FireStep
from fuelmap.fuel import summary
from fuelmap.fuel.input_scan import require_disk
from fuelmap.io.files import make_folder, refuse_overwrite, replacing
from fuelmap.io.grid import Grid
from fuelmap.io.table_writer import write_table
from fuelmap.project import steps
from fuelmap.project.project import Project
from fuelmap.project.tables import summary_rows
from fuelmap.project.update import Results
from fuelmap.report.reported_run import finished_run

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

_NETCDF, _GEOTIFF, _TABLE = (".nc", ".nc4"), (".tif", ".tiff"), (".csv",)
_G_M2_PER_T_HA = 100.0
_SCRATCH_BYTES_A_VALUE = 8


def export(project: Project, grid: str | None, path: Path, progress: Progress) -> None:
    """The suffix of `path` chooses NetCDF, GeoTIFF or the table of mean loads."""
    suffix = path.suffix.lower()
    if suffix not in (*_NETCDF, *_GEOTIFF, *_TABLE):
        raise InputError(f"{path}: name the file .nc, .tif or .csv, to choose its format.")
    if grid is None and suffix not in _TABLE:
        raise InputError(f"{path}: a map needs --grid: degrees, such as 0.25, or a raster.")
    steps.require_sound_setup(project)
    _refuse_to_overwrite(project, grid, path)
    target = None if grid is None or suffix in _TABLE else target_grid(grid, project.grid)
    with finished_run(project, progress=progress) as results:
        if target is None:
            _write_mean_loads(project, results, path)
        else:
            _write_maps(project, results, target, path, progress)


def _write_maps(
    project: Project, results: Results, target: Grid, path: Path, progress: Progress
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


def _refuse_to_overwrite(project: Project, grid: str | None, path: Path) -> None:
    refuse_overwrite(path, [Path(grid or ""), *steps.files_read(project)])
    place, output = path.resolve(), project.output.resolve()
    if output in place.parents and place.relative_to(output).parts[0] in steps.outputs(project):
        raise InputError(f"{path}: the run's own results go here. Choose another file.")


def _reader(project: Project, results: Results, year: int, scratch: Path) -> YearReader:
    steps.use_tiled_inputs(project, year, scratch)
    made = steps.year_steps(project, year, results.soil)
    fire = next((step.job() for step in made if isinstance(step, FireStep)), None)
    return YearReader.of(project.forest(year), results.years[year], project.config.layers, fire)


def _regridded(
    project: Project,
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


def _attributes(project: Project) -> dict[str, str]:
    synthetic = any(map(project.is_synthetic, project.years))
    return {
        "title": "Forest fuel and fire emissions" + " of a SYNTHETIC landscape" * synthetic,
        "source": f"fuelmap {__version__}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} fuelmap export {project.path.name}",
        "comment": "Amounts are per m2 of the whole cell; land without a mapped value adds 0.",
        "fuelmap_format_version": str(FORMAT_VERSION),
    }


def _write_mean_loads(project: Project, results: Results, path: Path) -> None:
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
