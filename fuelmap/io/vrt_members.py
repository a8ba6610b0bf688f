"""Members that GDAL misreads. Inside a VRT nothing can put that right, so they are refused."""

from pathlib import Path
from typing import Any

import numpy as np

from fuelmap.core.errors import InputError
from fuelmap.io.alpha_band import is_mislabelled
from fuelmap.io.crs import is_geographic
from fuelmap.io.grid import Grid, near_longitude
from fuelmap.io.netcdf.dataset import is_netcdf
from fuelmap.io.netcdf.raster import netcdf_stack


def require_read_rightly(vrt: Path, file: Path, member: Any) -> None:
    """`member` is the dataset in `file`, as GDAL has opened it."""
    if member.driver == "netCDF" and is_netcdf(file):
        _require_placed_by_its_axes(vrt, file, member)
    elif (
        member.nodata is None
        and is_mislabelled(member)
        and b"<UseMaskBand>true" in vrt.read_bytes()
    ):
        raise InputError(
            f"{vrt}: lets the last band of {file.name} mask the others, though that band holds "
            "data. Give the files themselves, as a pattern such as *.tif."
        )


def _require_placed_by_its_axes(vrt: Path, file: Path, member: Any) -> None:
    """A VRT takes a NetCDF file's place from GDAL, which may trust a stale `GeoTransform`."""
    if member.transform.is_identity:  # Then the VRT's author has placed it.
        return
    crs = member.crs.to_wkt() if member.crs else "EPSG:3857"  # Any, to read the axes as they are.
    try:
        own = netcdf_stack(file, member.tags(1).get("NETCDF_VARNAME"), crs, ()).grid
    except InputError:
        return
    shifts = np.subtract(Grid(crs, member.transform, *member.shape).bounds, own.bounds)
    shifts = near_longitude(shifts, 0) if is_geographic(crs) else shifts
    if np.abs(shifts).max() > 0.25 * min(own.resolution):
        raise InputError(
            f"{vrt}: GDAL does not place its member {file.name} where that file's coordinates "
            "are. Give the NetCDF files themselves, as a pattern such as *.nc."
        )
