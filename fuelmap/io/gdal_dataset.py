"""Opening a raster with GDAL, and saying why one could not be read."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError  # Raised as it is, but exported nowhere else.
from rasterio.errors import RasterioError

from fuelmap.core.errors import InputError

GDAL_ERRORS = (RasterioError, CPLE_BaseError)
RANDOM_ACCESS_DRIVERS = ("GTiff", "HFA", "VRT", "netCDF")
# Formats that hold their own pixels. GDAL has others that only point to a web service.
_DRIVERS = (
    *RANDOM_ACCESS_DRIVERS,
    *("AAIGrid", "AIG", "BMP", "DTED", "EHdr", "ENVI", "ERS", "GPKG", "GRASSASCIIGrid", "GRIB"),
    *("GS7BG", "GSAG", "GSBG", "HDF4", "HDF4Image", "HDF5", "HDF5Image", "JP2OpenJPEG", "JPEG"),
    *("PCIDSK", "PCRaster", "PNG", "RMF", "RRASTER", "RST", "SAGA", "SRTMHGT", "USGSDEM", "XYZ"),
)
_SUFFIXES = (
    *(".tif", ".tiff", ".img", ".asc", ".vrt", ".nc", ".nc4", ".hdf", ".h5", ".jp2", ".bil"),
    *(".bsq", ".flt", ".sdat", ".hgt", ".rst", ".grd", ".grib", ".grib2"),
)
# What the libraries say where the file itself is sound, with the cause and the fix.
_CAUSES = {
    "too many open files|too many threads": (
        "the system allows no more open files",
        "Use fewer `--workers`, or raise the limit with `ulimit -n 4096`.",
    ),
    "permission denied|access is denied|used by another process|unable to lock": (
        "it is locked, or you may not read it",
        "Close it in other programs, and check its permissions.",
    ),
    "no such file or directory": (
        "it or one of its parts is gone",
        "Keep inputs in place during a run; on a cluster, every node must see them.",
    ),
    "out of memory|cannot allocate|unable to allocate": (
        "there is too little memory",
        "Use fewer `--workers`, or tile it: gdal_translate -co TILED=YES -co COMPRESS=DEFLATE.",
    ),
    "missing codec|support is not configured|filter.* not (registered|available)|plugin": (
        "its compression is not supported",
        "Save it again with DEFLATE.",
    ),
    "input/output error|stale file handle": (
        "the disk or the network failed",
        "Check the drive, and run the command again.",
    ),
}


def is_raster_name(path: Path) -> bool:
    """Whether a file is named as only a raster would be. An ArcInfo grid is known by its header."""
    return path.suffix.lower() in _SUFFIXES or path.name.lower() == "hdr.adf"


class _PixelReader(rasterio.DatasetReader):  # type: ignore[misc]
    def read_crs(self) -> None:
        """Looking it up in PROJ's database is most of the time that opening a file takes."""


def open_dataset(name: str, *, with_crs: bool = True) -> Any:
    """A local raster; the caller closes it."""
    reader = rasterio.DatasetReader if with_crs else _PixelReader
    with np.errstate(over="ignore"):  # ArcGIS tags float32 pixels with a float64 nodata.
        return reader(name, driver=list(_DRIVERS))


def unreadable(path: Path, error: BaseException) -> InputError:
    """The error for a raster that a library failed on. Only without another cause is it corrupt."""
    texts = [str(error)]
    while error.__cause__:
        error = error.__cause__
        texts.append(str(error))
    said = " ".join(texts).replace(str(path), "")
    detail = re.sub(r"0x[0-9a-f]{8,},?", "", texts[:2][-1])  # Memory addresses.
    for pattern, (cause, fix) in _CAUSES.items():
        if re.search(pattern, said, re.IGNORECASE):
            return InputError(f"{path}: cannot be read, because {cause} ({detail}). {fix}")
    other_format = "in a format that is not read, " * ("not recognized as" in said)
    return InputError(
        f"{path}: cannot be read as a raster; it may be {other_format}truncated or corrupt "
        f"({detail}). Copy or export it again. Polygons need a `field`."
    )
