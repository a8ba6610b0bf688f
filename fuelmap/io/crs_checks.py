"""Signs that a coordinate system is not the one that the coordinates were measured in."""

import logging
import math
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from fuelmap.core.errors import InputError
from fuelmap.io.crs import crs_name, describe, fits_degrees, geographic_of, transform_points
from fuelmap.io.grid import Bounds, format_bounds, near_longitude

log = logging.getLogger(__name__)

# A Gauss-Kruger easting is the zone's number, in millions, plus 500 km at the central meridian.
_ZONE_M, _CENTRAL_EASTING_M = 1_000_000, 500_000
# A zone is 670 km wide at most; one stretched over its neighbours is ordinary, and no fault.
_WIDEST_ZONE_M = 700_000
_PULKOVO_ZONES = 28400  # Plus the zone's number, its EPSG code.
_FAR_KM = 1500
_KM_IN_A_DEGREE = 111.0
_NO_DATUM = ("unknown", "not specified", "not_specified", "undefined", "d_unknown")
_WGS84_AXIS_M = 6_378_137.0
_FALSE_EASTING = "False easting"


def check_crs(crs: str, extent: Bounds, origin: object) -> None:
    """Refuse or warn where the CRS does not suit the coordinates in `extent`, or lacks a datum."""
    described = describe(crs)
    plain = described.source_crs if described.is_bound and described.source_crs else described
    method = plain.coordinate_operation.method_name if plain.coordinate_operation else ""
    if method == "Sinusoidal" and plain.ellipsoid and plain.ellipsoid.inverse_flattening:
        log.warning(
            "%s: is sinusoidal on an ellipsoid. MODIS data lie on a sphere, and so labelled are "
            "about 18 km off. If it is MODIS, give `crs: +proj=sinu +R=6371007.181`.",
            origin,
        )
    if not described.is_bound:
        _warn_of_bare_ellipsoid(plain, origin)
    is_zoned = method == "Transverse Mercator" and plain.axis_info[0].unit_name == "metre"
    if not (is_zoned and _fits_another_zone(plain, extent, origin)):
        _warn_if_far_from_its_area(crs, extent, origin)


def _warn_of_bare_ellipsoid(crs: pyproj.CRS, origin: object) -> None:
    ellipsoid = crs.ellipsoid
    if not (ellipsoid and crs.datum and crs.datum.name.lower().startswith(_NO_DATUM)):
        return
    # Spheres, GRS 80 and PZ-90 lie where WGS 84 does.
    if ellipsoid.inverse_flattening and abs(ellipsoid.semi_major_metre - _WGS84_AXIS_M) > 2:
        is_krasovsky = "kras" in ellipsoid.name.lower()
        log.warning(
            "%s: its coordinate system names the ellipsoid (%s) but no datum, so it may lie 100 m "
            "or more off other maps. Give a `crs` with a datum%s, or add +towgs84 to it.",
            *(origin, ellipsoid.name, ", such as Pulkovo 1942 (EPSG:284xx)" * is_krasovsky),
        )


def _fits_another_zone(crs: pyproj.CRS, extent: Bounds, origin: object) -> bool:
    """Eastings whose millions are not the zone's: refused if one of the two has none."""
    parameters = dict(_parameters(crs))
    zone, easting = divmod(round(parameters.get(_FALSE_EASTING, 0)), _ZONE_M)
    left, bottom, right, _ = extent
    found, middle = divmod(round((left + right) / 2), _ZONE_M)
    reach = abs(middle - _CENTRAL_EASTING_M) + (right - left) / 2
    if easting != _CENTRAL_EASTING_M or found == zone or found < 0 or fits_degrees(extent):
        return False
    own_zone = math.ceil(parameters.get("Longitude of natural origin", 0) % 360 / 6)
    lacks_prefix = zone > 1 and found == 0 and reach < _ZONE_M
    has_prefix = zone == 0 and found > 3 and found in (own_zone, own_zone + 30)
    if lacks_prefix or has_prefix:
        is_utm = parameters.get("Scale factor at natural origin") != 1
        if is_utm and found == own_zone:
            likely = f"a Gauss-Kruger zone, such as EPSG:{_PULKOVO_ZONES + found}"
        else:
            likely = _with_zone_prefix(crs, found)
        raise InputError(
            f"{origin}: its extent {format_bounds(extent)} is far outside the area of use of "
            f"{crs.name}, whose eastings {'start with the' if zone else 'have no'} zone number. "
            f"It is probably in {likely}. Give that as `crs`."
        )
    if abs(found - zone) < 2 and (not zone or reach > _WIDEST_ZONE_M / 2):
        return False
    if zone and bottom // _ZONE_M == zone and 4 <= found <= 8:
        likely = f"x and y may be swapped, as surveyors write them, or it is in zone {found}"
    elif zone:
        likely = f"it is probably in zone {found}"
    else:
        likely = f"it may be in Gauss-Kruger zone {found}" if found > 3 else "check the zone"
    log.warning(
        "%s: its extent %s is outside the area of use of %s: %s. If so, give the right `crs`.",
        *(origin, format_bounds(extent), crs.name, likely),
    )
    return True


def _with_zone_prefix(crs: pyproj.CRS, prefix: int) -> str:
    """The same projection with other millions in its eastings, as a user would write it."""
    definition = crs.to_json_dict()
    for part in (definition, definition["conversion"]):
        part.pop("id", None)
        part["name"] = "unknown"
    for parameter in definition["conversion"]["parameters"]:
        if parameter["name"] == _FALSE_EASTING:
            parameter["value"] = prefix * _ZONE_M + _CENTRAL_EASTING_M
    changed = pyproj.CRS.from_json_dict(definition)
    matches = changed.list_authority("EPSG", min_confidence=25)
    known = {describe(f"EPSG:{match.code}"): match.code for match in matches}
    # Zones of 3 and of 6 degrees share meridians; the shorter names are of the usual 6.
    for own in sorted(known, key=lambda own: len(own.name)):
        if own.datum == changed.datum and _parameters(own) == _parameters(changed):
            return f"EPSG:{known[own]} ({own.name})"
    return f"the same projection with +x_0={prefix * _ZONE_M + _CENTRAL_EASTING_M}"


def _parameters(crs: pyproj.CRS) -> set[tuple[str, Any]]:
    operation = crs.coordinate_operation
    return {(own.name, own.value) for own in operation.params} if operation else set()


def _warn_if_far_from_its_area(crs: str, extent: Bounds, origin: object) -> None:
    if (area := _area_of_use(crs)) is None:
        return
    west, south, east, north = area
    half_width = ((east - west) % 360 or 360) / 2
    x, y = np.meshgrid(np.linspace(*extent[::2], 9), np.linspace(*extent[1::2], 9))
    lon, lat = transform_points(crs, geographic_of(crs), x.ravel(), y.ravel())
    with np.errstate(invalid="ignore"):
        beside = np.abs(near_longitude(lon, west + half_width) - west - half_width) - half_width
        across = np.maximum(beside, 0) * np.cos(np.radians(lat))
        along = np.maximum(np.maximum(south - lat, lat - north), 0)
    # In a projection, degrees fall within metres of its origin.
    is_in_degrees = describe(crs).is_projected and fits_degrees(extent)
    nearest_km = _KM_IN_A_DEGREE * np.nan_to_num(np.hypot(across, along), nan=np.inf).min()
    holds_area = lon.min() < west + half_width < lon.max() and lat.min() < north < lat.max()
    if nearest_km > (100 if is_in_degrees else _FAR_KM) and not holds_area:
        log.warning(
            "%s: its extent %s is far outside the area of use of %s, %s in degrees. Check its "
            "`crs`%s.",
            *(origin, format_bounds(extent), crs_name(crs), format_bounds(area)),
            ": it may be EPSG:4326" * is_in_degrees,
        )


@lru_cache(maxsize=64)
def _area_of_use(crs: str) -> Bounds | None:
    """The WKT that GDAL gives has only the code, by which the area is looked up."""
    described = describe(crs)
    code = described.to_json_dict().get("id")
    if not described.area_of_use and code:
        try:
            described = describe(f"{code['authority']}:{code['code']}")
        except pyproj.exceptions.CRSError:
            return None
    return described.area_of_use.bounds if described.area_of_use else None
