"""Telling a raster that was cut short, since GDAL reads some formats' lost pixels as zeros."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window

from fuelmap.io.archives import file_size
from fuelmap.io.files import first_bytes

_BARE_PIXEL_DRIVERS = ("ENVI", "EHdr")
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")


def is_truncated(path: Path, dataset: Any) -> bool:
    """Whether the file ends before its pixels do. It reads headers only."""
    size = file_size(path)
    if dataset.driver == "GTiff":
        return _end_of_last_block(dataset) > size
    if dataset.driver in _BARE_PIXEL_DRIVERS:
        header = dataset.tags(ns="ENVI")
        bits = dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS")
        pixel = int(bits) / 8 if bits else np.dtype(dataset.dtypes[0]).itemsize
        pixels = dataset.count * dataset.width * dataset.height
        is_packed = header.get("file_compression", "0") != "0"
        return not is_packed and int(header.get("header_offset", 0)) + pixels * pixel > size
    return False


def _end_of_last_block(dataset: Any) -> int:
    rows, cols = dataset.block_shapes[-1]
    block = f"{(dataset.width - 1) // cols}_{(dataset.height - 1) // rows}"
    items = (f"BLOCK_OFFSET_{block}", f"BLOCK_SIZE_{block}")
    end = sum(int(dataset.get_tag_item(item, "TIFF", bidx=dataset.count) or 0) for item in items)
    if not end:  # Either the block is blank, or the list of blocks is cut and this fails.
        dataset.read(dataset.count, window=Window(dataset.width - 1, dataset.height - 1, 1, 1))
    return end


def is_truncated_netcdf(path: Path) -> bool:
    """Ask before GDAL opens the file: some versions crash on a cut header."""
    if first_bytes(path, 4) not in _CLASSIC_NETCDF:
        return False
    from scipy.io import netcdf_file

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            netcdf_file(file, mmap=True).close()  # Maps every variable, and reads none.
        except (ValueError, IndexError):
            return True
    return False
