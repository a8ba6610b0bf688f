"""The two horizontal axes of a variable, known by CF's attributes or by their names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.io.crs import describe, is_geographic

_EAST = ("degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee")
_NORTH = ("degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen")
_LONGITUDE = (*_EAST, "lon", "long", "longitude", "lons", "xlong", "nav_lon", "долгота")
_LATITUDE = (*_NORTH, "lat", "latitude", "lats", "xlat", "nav_lat", "широта")
_WORDS = {
    "x": (*_LONGITUDE, "x", "xc", "xdim", "easting", "eastings", "rlon"),
    "y": (*_LATITUDE, "y", "yc", "ydim", "northing", "northings", "rlat"),
}
_STANDARD_NAMES = {
    **dict.fromkeys(("projection_x_coordinate", "grid_longitude"), "x"),
    **dict.fromkeys(("projection_y_coordinate", "grid_latitude"), "y"),
}
_KILOMETRES = ("km", "kilometer", "kilometers", "kilometre", "kilometres")
_BOUNDS_ENDINGS = ("_bnds", "_bounds")


@dataclass(frozen=True)
class Axis:
    """Cell centres in the file's order, and `bounds` (n, 2) if it has them.

    `rounding` is how far the type that stores a coordinate may have moved it.
    """

    name: str
    dimension: str
    centres: Floats
    bounds: Floats | None
    units: str
    is_lon_or_lat: bool
    rounding: float

    def unit_in(self, crs: str) -> float:
        """How many of a CRS's units make one of this axis's, which may be kilometres."""
        if self.units not in _KILOMETRES or is_geographic(crs):
            return 1.0
        return 1000 / describe(crs).axis_info[0].unit_conversion_factor


def is_coordinate(name: str, variables: Mapping[str, Any]) -> bool:
    """Whether a variable gives the place or the bounds of others' cells."""
    is_bounds = any(str(other.attrs.get("bounds")) == name for other in variables.values())
    is_place = any(word in _LONGITUDE + _LATITUDE for word in _words(name, variables[name]))
    return is_bounds or is_place or name.endswith(_BOUNDS_ENDINGS) or name in ("xc", "yc")


def find_axes(variable: Any, variables: Mapping[str, Any]) -> tuple[Axis, Axis] | None:
    """The x and y axes of a variable, in whatever order it has them."""
    found: dict[str, Axis] = {}
    # A dimension's own coordinate goes before any other that runs along it.
    for name in sorted(variables, key=lambda name: name not in variable.dims):
        own = variables[name]
        direction = _direction(name, own)
        if not direction or not own.size or not {*own.dims} <= {*variable.dims}:
            continue
        if direction not in found or _only_counts(found[direction]):
            line = own if own.ndim == 1 else _repeated_line(own)
            if line is not None:
                found[direction] = _axis(name, line, variables)
            elif direction in found and own.ndim == 2:
                del found[direction]  # A curved grid, whose dimensions are only numbered.
    if len(found) < 2 or found["x"].dimension == found["y"].dimension:
        return None
    return found["x"], found["y"]


def decoded(variable: Any) -> NDArray[Any]:
    """The values of a small variable, unpacked and with NaN for missing ones."""
    import xarray as xr

    stored = xr.Dataset({"values": variable.to_base_variable()})
    options: dict[str, Any] = {
        "decode_times": False,
        "decode_timedelta": False,
        "decode_coords": False,
    }
    return xr.decode_cf(stored, **options)["values"].to_numpy()


def bounds_of(name: str, variables: Mapping[str, Any]) -> Floats | None:
    """The two ends of each cell of a coordinate, if the file has them."""
    names = (str(variables[name].attrs.get("bounds")), *(name + end for end in _BOUNDS_ENDINGS))
    found = next((variables[own] for own in names if own in variables), None)
    if found is None or found.dtype.kind not in "iuf" or found.dims[:-1] != variables[name].dims:
        return None
    return decoded(found).astype(np.float64) if found.shape[-1:] == (2,) else None


def _words(name: str, variable: Any) -> list[str]:
    attributes = (variable.attrs.get(key, "") for key in ("standard_name", "units", "axis"))
    return [str(word).strip().lower() for word in (*attributes, name)]


def _direction(name: str, variable: Any) -> str | None:
    if variable.dtype.kind in "iuf":
        # A dimension's name may have more to it, as `utm_x` and `lat_0` do.
        parts = re.split(r"[\W\d_]+", name.lower()) if variable.dims == (name,) else []
        for word in (*_words(name, variable), *parts):
            for direction, words in _WORDS.items():
                if word in words or _STANDARD_NAMES.get(word) == direction:
                    return direction
    return None


def _only_counts(axis: Axis) -> bool:
    counts = np.arange(axis.centres.size)
    return any(np.array_equal(axis.centres, counts + first) for first in (0, 1))


def _repeated_line(variable: Any) -> Any:
    """The row or the column that a 2-D coordinate repeats, as `numpy.meshgrid` makes it."""
    for dimension in variable.dims if variable.ndim == 2 else ():
        size = variable.sizes[dimension]
        first, *others = (variable.isel({dimension: at}) for at in (0, size // 2, size - 1))
        if size > 1 and all(np.array_equal(first, other) for other in others):
            return first
    return None


def _axis(name: str, line: Any, variables: Mapping[str, Any]) -> Axis:
    values = decoded(line)
    centres = values.astype(np.float64)
    # Coordinates are often widened to float64 after they were rounded to float32.
    was_single = values.dtype.kind == "f" and np.array_equal(centres.astype(np.float32), centres)
    largest = np.abs(centres).max().astype(np.float32 if was_single else np.float64)
    return Axis(
        name=name,
        dimension=line.dims[0],
        centres=centres,
        bounds=bounds_of(name, variables) if variables[name].ndim == 1 else None,
        units=str(line.attrs.get("units", "")).strip().lower(),
        is_lon_or_lat=any(word in _LONGITUDE + _LATITUDE for word in _words(name, line)),
        rounding=float(np.spacing(largest)),
    )
