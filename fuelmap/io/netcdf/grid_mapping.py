"""The coordinate system of a NetCDF variable, from wherever its writer put it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import CRSError

from fuelmap.io.crs import describe, fits_degrees
from fuelmap.io.netcdf.axes import Axis

# CF's own attribute first, then those of GDAL, ArcGIS, R's terra and raster, and older xarray.
_CRS_KEYS = ("crs_wkt", "spatial_ref", "esri_pe_string", "crs", "proj4", "proj4string", "epsg_code")
_WGS84_AXIS_M = 6_378_137.0
_PLAIN_DEGREES = "latitude_longitude"


def declared_crs(
    variable: Any, variables: Mapping[str, Any], attributes: Mapping[str, Any], x: Axis, y: Axis
) -> str | None:
    """As WKT. Longitudes and latitudes that name no datum are taken to be on WGS 84."""
    holders = [grid_mapping(variable, variables), variable.attrs, attributes]
    crs = next((crs for holder in holders for crs in _systems_in(holder)), None)
    extent = (x.centres.min(), y.centres.min(), x.centres.max(), y.centres.max())
    is_named = x.is_lon_or_lat and y.is_lon_or_lat
    if crs is None:
        # No forest map has cells under a metre, so such plain axes are in degrees.
        is_fine = x.centres.size > 1 and np.abs(np.diff(x.centres)).min() < 1
        is_named |= is_fine and x.units[:3] in ("", "deg") and not x.name.startswith("rl")
    if is_named and fits_degrees(extent) and (crs is None or describe(crs).is_projected):
        return describe("EPSG:4326").to_wkt()
    return crs


def grid_mapping(variable: Any, variables: Mapping[str, Any]) -> Mapping[str, Any]:
    """The attributes of the variable's grid mapping. Arithmetic in xarray loses the link to it."""
    named = str(variable.attrs.get("grid_mapping", "")).partition(":")[0].strip()
    if named in variables:
        return variables[named].attrs
    marks = {"grid_mapping_name", *_CRS_KEYS}
    found = [own.attrs for own in variables.values() if own.ndim < 2 and marks & {*own.attrs}]
    return found[0] if found else {}


def _systems_in(attributes: Mapping[str, Any]) -> Iterator[str]:
    for key in _CRS_KEYS:
        if text := str(attributes.get(key, "")).replace('\\"', '"').strip():
            with suppress(CRSError):
                crs = describe(text.replace("+init=epsg:", "EPSG:"))
                yield text if text.endswith("]") else crs.to_wkt()
    kind = attributes.get("grid_mapping_name")
    if kind == _PLAIN_DEGREES and attributes.get("semi_major_axis") in (None, _WGS84_AXIS_M):
        yield describe("EPSG:4326").to_wkt()
    elif kind:
        with suppress(CRSError, KeyError, ValueError):
            parameters = {key: attributes[key] for key in attributes if key not in _CRS_KEYS}
            yield pyproj.CRS.from_cf(parameters).to_wkt()
