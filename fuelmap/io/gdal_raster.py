"""What GDAL finds in a raster file: its grid, its bands, and the files behind them."""

import datetime
import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from rasterio.enums import MaskFlags

from fuelmap.core.errors import InputError, listing
from fuelmap.io import archives
from fuelmap.io.alpha_band import alpha_band
from fuelmap.io.crs import source_crs
from fuelmap.io.gdal_dataset import RANDOM_ACCESS_DRIVERS, open_dataset
from fuelmap.io.grid import Grid
from fuelmap.io.netcdf.dataset import ANY_LAYER
from fuelmap.io.netcdf.steps import decode_dates
from fuelmap.io.raster_band import (
    LONGEST_CHEAP_BLOCK,
    GdalReader,
    RasterFile,
    require_small_blocks,
)
from fuelmap.io.raster_stack import RasterStack, date_in
from fuelmap.io.truncation import is_truncated, is_truncated_netcdf
from fuelmap.io.vrt import local_members
from fuelmap.io.vrt_members import require_read_rightly

log = logging.getLogger(__name__)

MOST_BLOCK_BYTES = 4_000_000_000

_LONGEST_PRJ = 100_000


class _Storage(NamedTuple):
    """The files behind a dataset, and whether a window costs far more than its own pixels."""

    files: list[Path]
    is_slow: bool


def gdal_stack(
    path: Path, layer: str | None, crs: str | None, used_bands: Collection[int | str]
) -> RasterStack:
    """Describe a raster, inside `reusing_open_files`."""
    members = _storage_of_members(path, {str(path)})  # Before GDAL can follow any of them.
    with _open_layer(path, layer) as (name, dataset):
        grid, storage = _grid(path, dataset, crs), _storage(path, dataset, members)
        if archive := archives.archive_of(path):
            storage = _Storage([archive], is_slow=True)
        files = {path, path.with_suffix(".prj"), *storage.files}
        shared = {
            "files": tuple(sorted(file for file in files if file.is_file())),
            "is_slow_in_windows": storage.is_slow,
            "is_synthetic": dataset.tags().get("FUELMAP_SYNTHETIC") == "yes",
        }
        if dataset.driver == "netCDF":
            log.warning(
                "%s: GDAL reads this kind of NetCDF, and may misplace an edited file or miss its "
                "`missing_value`. Convert it: nccopy -k nc4 %s converted.nc",
                *(path, path.name),
            )
        alpha = alpha_band(dataset, used_bands)
        described = zip(
            *(dataset.indexes, dataset.dtypes, dataset.nodatavals, dataset.mask_flag_enums),
            *(dataset.scales, dataset.offsets, dataset.descriptions, _dates(dataset)),
            strict=True,
        )
        bands = []
        for number, dtype, nodata, flags, scale, offset, label, date in described:
            has_mask = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
            reader = GdalReader(name, number, has_mask, None if number == alpha else alpha)
            bands.append(
                RasterFile(
                    *(path, name, number, grid, np.dtype(dtype), nodata),
                    has_mask=has_mask or bool(reader.alpha),
                    scale=scale,
                    offset=offset,
                    reader=reader,
                    label=label or "",
                    date=date,
                    **shared,
                )
            )
    return RasterStack(tuple(bands), alpha)


@contextmanager
def _open_whole(path: Path, name: str) -> Iterator[Any]:
    truncated = InputError(f"{path}: is truncated. Copy or export it again.")
    if is_truncated_netcdf(path):
        raise truncated
    with open_dataset(name) as dataset:
        if dataset.count and is_truncated(path, dataset):
            raise truncated
        yield dataset


@contextmanager
def _open_layer(path: Path, layer: str | None) -> Iterator[tuple[str, Any]]:
    """GDAL's name for the file or for one of its layers, and the dataset."""
    name = archives.gdal_name(path)
    with _open_whole(path, name) as dataset:
        if dataset.count or not dataset.subdatasets:
            own = dataset.tags(1).get("NETCDF_VARNAME") if dataset.count else None
            if layer not in (None, ANY_LAYER, own):
                holds = f"only the variable {own}" if own else "no layers (bands go under `band`)"
                raise InputError(f"{path}: has {holds}. Remove `layer: {layer}`.")
            yield name, dataset
            return
        names = {name.rpartition(":")[2].lstrip("/"): name for name in dataset.subdatasets}
    if layer == ANY_LAYER:
        layer = max(names, key=lambda own: _pixel_count(names[own]))
    if layer not in names:
        raise InputError(f"{path}: choose one of its variables with `layer`: {listing(names, 30)}.")
    with _open_whole(path, names[layer]) as dataset:
        yield names[layer], dataset


def _pixel_count(name: str) -> int:
    with open_dataset(name) as dataset:
        return dataset.width * dataset.height


def _grid(path: Path, dataset: Any, crs: str | None) -> Grid:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        if dataset.gcps[0] or dataset.rpcs:
            raise InputError(
                f"{path}: is placed by control points, not on a grid. Warp it onto one: "
                f"gdalwarp {path.name} warped.tif"
            )
        raise InputError(
            f"{path}: is not georeferenced, so no `crs` can place it. Put its world file (.tfw) "
            "beside it; if it needs none, it may be truncated, so export it again from the GIS."
        )
    transform = Affine(*dataset.transform[:6])
    own = dataset.crs.to_wkt() if dataset.crs else _crs_beside(path)
    bounds = Grid("", transform, *dataset.shape).bounds
    return Grid(source_crs(own, crs, path, bounds), transform, *dataset.shape)


def _crs_beside(path: Path) -> str | None:
    """GDAL does not look for a .prj beside a TIFF, but ArcGIS users put one there."""
    stored = archives.file_start(path.with_suffix(".prj"), _LONGEST_PRJ)
    text = stored.decode("utf-8-sig", "replace").strip()
    return text if re.match(r"\w+\[", text) else None


def _dates(dataset: Any) -> list[datetime.date | None]:
    """From the bands' descriptions, or the time axis that GDAL copies from a NetCDF file."""
    tags = dataset.tags()
    axis = tags.get("NETCDF_DIM_EXTRA", "").strip("{}")
    if units := tags.get(f"{axis}#units"):
        times = [dataset.tags(band).get(f"NETCDF_DIM_{axis}", "nan") for band in dataset.indexes]
        if dates := decode_dates(np.array(times, float), units, tags.get(f"{axis}#calendar")):
            return [*dates]
    return [date_in(label or "") for label in dataset.descriptions]


def _storage(path: Path, dataset: Any, members: _Storage) -> _Storage:
    if any(dtype.startswith("complex") for dtype in dataset.dtypes):
        raise InputError(f"{path}: holds complex numbers. Export it as integers or floats.")
    rows, cols = dataset.block_shapes[0]
    together = dataset.count if dataset.profile.get("interleave") == "pixel" else 1
    require_small_blocks(
        path,
        rows * cols * together * np.dtype(dataset.dtypes[0]).itemsize,
        MOST_BLOCK_BYTES,
        f"gdal_translate -co TILED=YES -co COMPRESS=DEFLATE {path.name} tiled.tif",
    )
    longest = max(rows, cols) if dataset.driver in RANDOM_ACCESS_DRIVERS else max(dataset.shape)
    is_slow = members.is_slow or longest > LONGEST_CHEAP_BLOCK
    return _Storage([*map(Path, dataset.files), *members.files], is_slow)


def _storage_of_members(path: Path, seen: set[str]) -> _Storage:
    """Of a VRT's members and theirs, each of which must be local and whole."""
    files: list[Path] = []
    is_slow = False
    for name, file in local_members(path).items():
        if (key := name.replace(str(file), str(file.resolve()))) not in seen:
            seen.add(key)
            members = _storage_of_members(file, seen)
            with _open_whole(file, name) as member:
                own = _storage(file, member, members)
                if member.count:
                    require_read_rightly(path, file, member)
            files += own.files
            is_slow |= own.is_slow
    return _Storage(files, is_slow)
