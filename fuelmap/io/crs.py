"""Coordinate systems, held as WKT so that they pickle and compare as text."""

from collections.abc import Sequence
from functools import lru_cache

import pyproj

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.io.proj_data import variables_set


@lru_cache(maxsize=64)
def describe(crs: str) -> pyproj.CRS:
    """The CRS as pyproj knows it."""
    return pyproj.CRS.from_user_input(crs)


def parse_crs(text: str, where: object) -> str:
    """The WKT of a CRS as a user or a file gives it; `where` names the place for an error."""
    try:
        crs = describe(f"EPSG:{text}" if text.isdigit() else text)
    except pyproj.exceptions.CRSError:
        variables = variables_set()
        hint = (
            f" If it is right, unset {variables[0]}: it may be another program's."
            if variables
            else ""
        )
        raise InputError(
            f"{where}: `crs` '{text[:80]}' is not a known coordinate system. Write it like "
            f"EPSG:32637, or as a PROJ string.{hint}"
        ) from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{where}: '{crs.name}' has no place on the Earth. Give the right `crs`.")
    return text if text.endswith("]") else crs.to_wkt()


def source_crs(
    own: str | None, given: str | None, path: object, extent: Sequence[float] = ()
) -> str:
    """The CRS of a file: the one that the configuration gives, else its own."""
    if chosen := given or own:
        return parse_crs(chosen, path)
    if extent and fits_degrees(extent):
        advice = "Its coordinates look like degrees; if they are, give `crs: EPSG:4326`."
    else:
        advice = "Give it in the source, such as `crs: EPSG:32637`."
    raise InputError(f"{path}: has no coordinate system. {advice}")


def fits_degrees(extent: Sequence[float]) -> bool:
    """Whether left, bottom, right and top could be longitudes and latitudes."""
    left, bottom, right, top = extent
    return left >= -361 and right <= 361 and bottom >= -91 and top <= 91


def is_geographic(crs: str) -> bool:
    return describe(crs).is_geographic


def crs_name(crs: str) -> str:
    """A short name for people."""
    described = describe(crs)
    if described.name.lower() not in ("unknown", "unnamed") or not described.coordinate_operation:
        return described.name
    return described.coordinate_operation.method_name


def unit_name(crs: str) -> str:
    return describe(crs).axis_info[0].unit_name.lower()


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(describe(source), describe(target), always_xy=True)


def transform_points(source: str, target: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Coordinates in another CRS; infinite where a point has no place in it."""
    return (x, y) if source == target else _transformer(source, target).transform(x, y)


@lru_cache(maxsize=64)
def geographic_of(crs: str) -> str:
    """The longitudes and latitudes that a CRS is built on."""
    geodetic = describe(crs).geodetic_crs
    assert geodetic is not None
    return crs if is_geographic(crs) else geodetic.to_wkt()
