"""Opening a NetCDF file with xarray, and finding a map among its variables."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fuelmap.core.errors import InputError, listing
from fuelmap.io import archives
from fuelmap.io.gdal_dataset import unreadable
from fuelmap.io.netcdf.axes import Axis, find_axes, is_coordinate
from fuelmap.io.netcdf.grid_mapping import declared_crs

# As `layer`, where only the grid matters. No NetCDF name ends in a slash.
ANY_LAYER = "/"
MOST_ZIPPED_BYTES = 200_000_000

_CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02")
_HDF5_MARK = b"\x89HDF"
_PLAIN_HDF5_SUFFIXES = (".h5", ".hdf5", ".he5", ".hdf")
# `open_groups` ignores `decode_cf=False`, so each is turned off by name.
_DECODERS = (
    "mask_and_scale",
    "decode_times",
    "decode_timedelta",
    "decode_coords",
    "concat_characters",
)
# What scipy and h5py raise for a damaged file.
_DAMAGE = (OSError, ValueError, IndexError, KeyError, TypeError, RuntimeError)


@dataclass(frozen=True)
class Map:
    """A variable with two horizontal axes. `variables` are all that its group sees, as stored."""

    name: str
    x: Axis
    y: Axis
    variables: Mapping[str, Any]
    attributes: Mapping[str, Any]

    @property
    def variable(self) -> Any:
        return self.variables[self.name.rpartition("/")[2]]

    @cached_property
    def crs(self) -> str | None:
        """As WKT; None if the file names none and its axes are not in degrees."""
        return declared_crs(self.variable, self.variables, self.attributes, self.x, self.y)


def is_netcdf(path: Path) -> bool:
    """Whether xarray reads it. Plain HDF5 and the rare 64-bit CDF-5 are left to GDAL."""
    mark = archives.file_start(path, 4)
    is_netcdf4 = mark == _HDF5_MARK and path.suffix.lower() not in _PLAIN_HDF5_SUFFIXES
    return is_netcdf4 or mark in _CLASSIC_MARKS


def open_group(path: Path, group: str = "", skipped: Sequence[str] = ()) -> Any:
    """A lazy `xarray.Dataset` of stored values; the caller closes it."""
    import xarray as xr

    source, options = _source(path)
    if group:
        options["group"] = group
    return xr.open_dataset(source, cache=False, drop_variables=list(skipped), **options)


@contextmanager
def open_map(path: Path, layer: str | None, likely: Sequence[str] = ()) -> Iterator[Map]:
    """The variable `layer`; without it, the file's only map or the first of `likely` it has."""
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            groups = _open_groups(path)
        except _DAMAGE as error:
            raise unreadable(path, error) from None
        for dataset in groups.values():
            stack.callback(dataset.close)
        maps = _maps(groups)
        placed = {name: found for name, found in maps.items() if found}
        name = _choose(path, maps if layer in maps else placed or maps, layer, likely)
        if not (found := maps[name]):
            raise InputError(
                f"{path}: no coordinate variables place '{name}' on a regular grid. Give it axes "
                "named x and y, or lon and lat. If each cell has its own latitude and longitude, "
                f"warp it: gdalwarp -geoloc NETCDF:{path.name}:{name} warped.tif"
            )
        yield found


def _source(path: Path) -> tuple[Any, dict[str, Any]]:
    """What xarray opens, and how."""
    options: dict[str, Any] = {**dict.fromkeys(_DECODERS, False), "engine": "scipy"}
    if archives.file_start(path, 4) not in _CLASSIC_MARKS:
        options |= {"engine": "h5netcdf", "phony_dims": "sort"}
    if not archives.archive_of(path):
        return path, options
    if (size := archives.file_size(path)) > MOST_ZIPPED_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {MOST_ZIPPED_BYTES / 1e6:.0f} MB "
            "for a NetCDF file in an archive. Unpack it."
        )
    return io.BytesIO(archives.file_start(path, size + 1)), options


def _open_groups(path: Path) -> dict[str, Any]:
    import xarray as xr

    source, options = _source(path)
    if options["engine"] == "scipy":
        return {"/": xr.open_dataset(source, **options)}
    return xr.open_groups(source, **options)


def _maps(groups: Mapping[str, Any]) -> dict[str, Map | None]:
    """Every variable that may be a map, by its path; None for one that no axes place."""
    maps: dict[str, Map | None] = {}
    for group, dataset in groups.items():
        seen: dict[str, Any] = {}
        for outer in sorted(groups, key=len):
            if f"{group}/".startswith(f"{outer.rstrip('/')}/"):
                seen |= groups[outer].variables
        for name, variable in dataset.variables.items():
            if (
                variable.ndim > 1
                and variable.dtype.kind in "iufb"
                and not is_coordinate(name, seen)
            ):
                path, axes = f"{group}/{name}".lstrip("/"), find_axes(variable, seen)
                maps[path] = axes and Map(path, *axes, seen, groups["/"].attrs)
    return maps


def _choose(
    path: Path, maps: Mapping[str, Map | None], layer: str | None, likely: Sequence[str]
) -> str:
    if not maps:
        raise InputError(f"{path}: holds no variable with two dimensions, so no map.")
    if layer and layer in maps:
        return layer
    if layer == ANY_LAYER:
        sizes = {name: m.x.centres.size * m.y.centres.size if m else 0 for name, m in maps.items()}
        return max(sizes, key=sizes.__getitem__)
    if layer is None and len(maps) == 1:
        return next(iter(maps))
    for wanted in [layer.lstrip("/")] if layer else likely:
        found = [name for name in maps if f"/{name}".lower().endswith(f"/{wanted}".lower())]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{path}: choose one of its variables with `layer`: {listing(maps, 30)}.")
