"""`fuelmap export`: bring a run up to date, and write it in the form that a model takes."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__
from fuelmap.engine.disk_space import require_disk
from fuelmap.engine.workers import Progress, Workers
from fuelmap.export.cells import Target
from fuelmap.export.finn import write_finn
from fuelmap.export.mean_loads import write_mean_loads
from fuelmap.export.regrid import Regridded, regrid
from fuelmap.export.request import FINN, HEMCO, Request
from fuelmap.export.sweep import Sweep
from fuelmap.export.variables import YearReader
from fuelmap.fire.emission_sums import EMISSIONS, undated_ha
from fuelmap.fire.step import FireJob, FireStep
from fuelmap.io.files import make_folder, replacing
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.update import Results
from fuelmap.report.reported_run import finished_run

FORMAT_VERSION = 1

_SCRATCH_BYTES_A_VALUE = 8


def export(project: FuelProject, request: Request, progress: Progress) -> list[str]:
    """Returns what to tell the user: the files written, and how a model takes them."""
    target = request.checked_target(project)
    with finished_run(project, progress=progress) as results:
        run = _Export(project, results, request, progress)
        if request.format == FINN:
            return run.finn()
        if target is None:
            write_mean_loads(project, results, request.path, run.is_synthetic)
            return [f"Wrote {request.path}"]
        return run.hemco(target) if request.format == HEMCO else run.maps(target)


@dataclass(frozen=True)
class _Export:
    """A finished run, and the ways to write it."""

    project: FuelProject
    results: Results
    request: Request
    progress: Progress

    @property
    def is_synthetic(self) -> bool:
        return any(map(self.project.sources.is_synthetic, self.project.years))

    def maps(self, target: Target) -> list[str]:
        path = self.request.path
        attributes = self._attributes("Forest fuel and fire emissions")
        with _scratch_beside(path) as scratch, replacing(path) as temporary:
            readers = {year: self._reader(year, scratch) for year in self.project.years}
            most = max(len(reader.variables) for reader in readers.values())
            require_disk(path.parent, target.window.size * most * _SCRATCH_BYTES_A_VALUE)
            years = self._regridded(readers, target, scratch)
            if self.request.is_netcdf:
                from fuelmap.export.netcdf import write_netcdf

                write_netcdf(temporary, target, list(readers), years, attributes)
            else:
                from fuelmap.export.geotiff import write_geotiff

                variables = {year: reader.variables for year, reader in readers.items()}
                write_geotiff(temporary, target, variables, years, attributes)
        return [f"Wrote {path}"]

    def hemco(self, target: Target) -> list[str]:
        from fuelmap.export.hemco import configuration_lines, write_hemco

        path = self.request.path
        with _scratch_beside(path) as scratch, replacing(path) as temporary:
            jobs = {y: (job, self._sweep(y)) for y, job in self._dated_fires(scratch).items()}
            lines = configuration_lines(path.name, list(jobs))
            attributes = self._attributes("Daily fire emissions") | {"hemco_configuration": lines}
            write_hemco(temporary, target, jobs, attributes, scratch)
        return [f"Wrote {path}", "", lines]

    def finn(self) -> list[str]:
        written = []
        with _scratch_beside(self.request.path_of(self.project.years[-1])) as scratch:
            for year, job in self._dated_fires(scratch).items():
                with replacing(path := self.request.path_of(year)) as temporary:
                    write_finn(
                        temporary,
                        job,
                        self._sweep(year),
                        scratch,
                        every_day=self.request.every_day,
                        synthetic=self.is_synthetic,
                    )
                written.append(f"Wrote {path}")
        return written

    def _dated_fires(self, scratch: Path) -> dict[int, FireJob]:
        """Of each year that has emissions."""
        jobs = {year: job for year in self.project.years if (job := self._fires(year, scratch))}
        for year in jobs:
            if hectares := undated_ha(self.results.years[year].products[EMISSIONS].sums):
                raise InputError(
                    f"{hectares:,.6g} ha burned in {year} have no date, and --format "
                    f"{self.request.format} needs the day of every fire. Give `burned` as burn "
                    "dates, as hot spots, or as perimeters with a full date in their `date_field`; "
                    "or export the year's sums, without --format."
                )
        return jobs

    def _fires(self, year: int, scratch: Path) -> FireJob | None:
        self.project.use_tiled_inputs(year, scratch)
        steps = self.project.year_steps(year, self.results.soil)
        return next((step.job() for step in steps if isinstance(step, FireStep)), None)

    def _reader(self, year: int, scratch: Path) -> YearReader:
        fires, folder = self._fires(year, scratch), self.results.years[year]
        return YearReader.of(self.project.forest(year).inputs(), folder, self.project.config, fires)

    def _regridded(
        self, readers: Mapping[int, YearReader], target: Target, scratch: Path
    ) -> Iterator[Regridded]:
        for year, reader in readers.items():
            path = scratch / f"{year}.sums"
            yield regrid(year, reader, target, path, self._sweep(year))
            path.unlink()

    def _sweep(self, year: int) -> Sweep:
        return Sweep(Workers(self.project.config.compute), self.progress, f"{year}: exporting")

    def _attributes(self, title: str) -> dict[str, str]:
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        return {
            "title": f"{title} of a SYNTHETIC landscape" if self.is_synthetic else title,
            "source": f"fuelmap {__version__}",
            "history": f"{now} fuelmap export {self.project.path.name}",
            "comment": "Amounts are per m2 of the whole cell; land without a mapped value adds 0.",
            "fuelmap_format_version": str(FORMAT_VERSION),
        }


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    make_folder(path.parent)
    with tempfile.TemporaryDirectory(prefix=".fuelmap-", dir=path.parent) as scratch:
        yield Path(scratch)
