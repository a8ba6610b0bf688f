"""Opening a raster of any format: NetCDF with xarray, and the rest with GDAL."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

import rasterio
from rasterio.errors import CRSError, NotGeoreferencedWarning

from fuelmap.core.errors import InputError
from fuelmap.io import archives
from fuelmap.io.crs import is_geographic
from fuelmap.io.files import require_file
from fuelmap.io.gdal_dataset import GDAL_ERRORS, unreadable
from fuelmap.io.gdal_raster import gdal_stack
from fuelmap.io.grid import format_bounds
from fuelmap.io.netcdf.dataset import ANY_LAYER, is_netcdf
from fuelmap.io.netcdf.raster import netcdf_stack
from fuelmap.io.open_files import reusing_open_files
from fuelmap.io.proj_data import variables_set
from fuelmap.io.raster_band import RasterFile
from fuelmap.io.raster_stack import RasterStack

__all__ = ["ANY_LAYER", "RasterFile", "inspect_raster", "inspect_stack", "reusing_open_files"]

_HDF4_MARK = b"\x0e\x03\x13\x01"
_MOST_LATITUDE = 105  # The cells of a coarse global grid may be centred on the poles.


def inspect_raster(
    path: Path, *, band: int | None = None, layer: str | None = None, crs: str | None = None
) -> RasterFile:
    """Describe a raster, refusing one that cannot be placed or whose band is unclear."""
    return inspect_stack(path, layer=layer, crs=crs).choose(band)


def inspect_stack(
    path: Path,
    *,
    layer: str | None = None,
    crs: str | None = None,
    likely_layers: Sequence[str] = (),
    used_bands: Collection[int | str] = (),
) -> RasterStack:
    """Describe every band of a raster, refusing one that cannot be placed.

    Without `layer`, a NetCDF file gives its only map, or the first of `likely_layers` that it has.
    `used_bands` are known to hold data, whatever colour they are labelled with.
    """
    if not path.is_dir() and not archives.is_file(path):  # An ArcInfo grid is a folder.
        require_file(path)
    archives.refuse_other_archives(path)
    try:
        with warnings.catch_warnings(), reusing_open_files():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            _require_proj_database()
            if is_netcdf(path):
                stack = netcdf_stack(path, layer, crs, likely_layers)
            else:
                stack = gdal_stack(path, layer, crs, used_bands)
    except (*GDAL_ERRORS, UnicodeError) as error:
        if archives.file_start(path, 4) == _HDF4_MARK:
            raise InputError(
                f"{path}: is HDF4, which rasterio cannot open. List its layers with gdalinfo, and "
                f"convert one with QGIS's or conda's GDAL: gdal_translate "
                f"'HDF4_EOS:EOS_GRID:\"{path.name}\":GRID:LAYER' {path.stem}.tif"
            ) from None
        raise unreadable(path, error) from None
    except OSError as error:
        raise unreadable(path, error) from None
    grid = stack.grid
    if is_geographic(grid.crs) and max(map(abs, grid.bounds[1::2])) > _MOST_LATITUDE:
        raise InputError(
            f"{path}: its extent {format_bounds(grid.bounds)} is not in the degrees that its "
            "coordinate system says. Give the right `crs`."
        )
    return stack


def _require_proj_database() -> None:
    """With another program's database, GDAL misreads coordinate systems without an error."""
    if variables := variables_set():
        try:
            rasterio.CRS.from_epsg(4326)
        except CRSError:
            raise InputError(
                f"The variable {variables[0]} points to a PROJ database that rasterio cannot use, "
                "probably that of QGIS or PostGIS. Unset it, and run the command again."
            ) from None
