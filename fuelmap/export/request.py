"""What `fuelmap export` is asked for, and all that can be refused before the run."""

from dataclasses import dataclass
from pathlib import Path

from fuelmap.config.yaml_text import YEAR
from fuelmap.core.errors import InputError, listing
from fuelmap.export.cells import Target
from fuelmap.export.target import target_grid
from fuelmap.io.files import refuse_overwrite
from fuelmap.project.fuel_maps import FuelProject

HEMCO, FINN = "hemco", "finn"

_NETCDF, _GEOTIFF, _TABLE = (".nc", ".nc4"), (".tif", ".tiff"), (".csv",)


@dataclass(frozen=True)
class Request:
    """Without a `format`, the suffix of `path` chooses NetCDF, GeoTIFF or the table of loads."""

    path: Path
    grid: str | None = None
    format: str | None = None
    every_day: bool = False

    @property
    def is_netcdf(self) -> bool:
        return self._suffix in _NETCDF

    def path_of(self, year: int) -> Path:
        """FINN's format has no year, so each has a file of its own."""
        return Path(str(self.path).replace(YEAR, str(year))) if self.format == FINN else self.path

    def checked_target(self, project: FuelProject) -> Target | None:
        """The cells to export onto; None for a format that has none."""
        has_cells = self._check_flags()
        inputs = [Path(self.grid or ""), *project.require_sound_setup()]
        for path in set(map(self.path_of, project.years)):
            refuse_overwrite(path, inputs)
            if project.would_replace(path):
                raise InputError(f"{path}: the run's own results go here. Choose another file.")
        if self.format:
            self._check_years(project)
        if not has_cells:
            return None
        target = target_grid(str(self.grid), project.grid)
        if self.format == HEMCO and not target.is_latitude_longitude:
            raise InputError(
                f"{self.grid}: is projected or rotated, and HEMCO reads only grids of latitude and "
                "longitude. Give --grid in degrees, such as 0.1."
            )
        if self._suffix in _GEOTIFF and (target.grid is None or target.is_rotated):
            raise InputError(
                f"{self.grid}: a GeoTIFF cannot hold uneven cells or a rotated pole. Name the file "
                ".nc."
            )
        return target

    @property
    def _suffix(self) -> str:
        return self.path.suffix.lower()

    def _check_flags(self) -> bool:
        """Returns whether the format has cells."""
        if self.every_day and self.format != FINN:
            raise InputError("--every-day is for --format finn. Remove it.")
        if self.format == FINN:
            if self.grid or self._suffix in (*_NETCDF, *_GEOTIFF):
                raise InputError("--format finn is a list of fires: no --grid, and a .txt file.")
            return False
        if self.format == HEMCO and not self.is_netcdf:
            raise InputError(f"{self.path}: HEMCO reads NetCDF, so name the file .nc.")
        if self._suffix not in (*_NETCDF, *_GEOTIFF, *_TABLE):
            raise InputError(f"{self.path}: name the file .nc, .tif or .csv, to choose its format.")
        if self.grid is None and self._suffix not in _TABLE:
            raise InputError(
                f"{self.path}: a map needs --grid: degrees, such as 0.25, or a raster."
            )
        return self._suffix not in _TABLE

    def _check_years(self, project: FuelProject) -> None:
        if not project.config.inputs.burned:
            raise InputError(
                f"{project.path}: --format {self.format} exports fires, so it needs "
                "`inputs.burned`, with dates. Add it."
            )
        if not (years := [year for year in project.years if project.fires.fuel_year(year)]):
            raise InputError(f"There are no emissions of {listing(project.years)} to export.")
        if self.format == FINN and len(set(map(self.path_of, years))) < len(years):
            raise InputError(
                f"A FINN file holds one year, and this run has {listing(years)}. Choose "
                f"one with --year, or write a file for each: -o {self.path.stem}_{YEAR}.txt"
            )
