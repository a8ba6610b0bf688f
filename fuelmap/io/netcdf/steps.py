"""The dates and labels along the dimensions that a map has beside its two axes."""

import datetime
import re
from calendar import monthrange
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.io.netcdf.axes import bounds_of, decoded
from fuelmap.io.raster_stack import date_in

# xarray refuses these units, which have no fixed length; R and GrADS write them.
_CALENDAR_UNITS = re.compile(r"(year|month)s? since (\d+)(?:-(\d+))?", re.IGNORECASE)


class Step(NamedTuple):
    """One position along a dimension."""

    label: str
    date: datetime.date | None


def steps_along(dimension: str, size: int, variables: Mapping[str, Any]) -> list[Step]:
    """From the dimension's own coordinate, or else from a time that runs along it."""
    along = [
        name
        for name, own in variables.items()
        if own.dims == (dimension,) or (name == dimension and own.dtype.kind == "S")
    ]
    for name in sorted(along, key=lambda name: name != dimension):
        if dates := dates_of(name, variables):
            return [Step("", date) for date in dates]
    if dimension not in along:
        return [Step("", None)] * size
    values = decoded(variables[dimension]).tolist()
    labels = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
    labels = [label.removesuffix(".0") for label in labels]
    dates_in_labels = [date_in(label) for label in labels]
    if not all(dates_in_labels):  # A height of 2000 m is no year.
        return [Step(label, None) for label in labels]
    return list(map(Step, labels, dates_in_labels))


def dates_of(name: str, variables: Mapping[str, Any]) -> list[datetime.date]:
    """The dates that a variable holds; nothing if it is no time."""
    time = variables[name]
    units = str(time.attrs.get("units", ""))
    if time.dtype.kind not in "iuf" or not re.search(" since | as %Y", units):
        return []
    values = decoded(time).ravel()
    bounds = bounds_of(name, variables)
    # A yearly mean may be stamped with the end of its year, which is the first day of the next.
    if bounds is not None and time.ndim and np.array_equal(values, bounds[:, 1]):
        values = bounds[:, 0]
    return decode_dates(values, units, time.attrs.get("calendar"))


def decode_dates(values: NDArray[Any], units: str, calendar: str | None) -> list[datetime.date]:
    """Times in CF's units and any calendar as dates; nothing if they cannot be read."""
    import xarray as xr

    try:
        if " as %Y" in units:  # CDO's absolute time, such as 20180701.5.
            found = [date_in(str(int(value))) for value in values]
            return [date for date in found if date] if all(found) else []
        if match := _CALENDAR_UNITS.match(units):
            first = 12 * int(match[2]) + int(match[3] or 1) - 1
            months = first + values * (12 if match[1].lower() == "year" else 1)
            return [_date(int(month // 12), int(month % 12) + 1, 1) for month in months]
        attributes = {"units": units, "calendar": calendar or "standard"}
        times = xr.decode_cf(xr.Dataset({"time": ("step", values, attributes)}))["time"].dt
        return list(
            map(_date, *(part.values.tolist() for part in (times.year, times.month, times.day)))
        )
    except (ValueError, OverflowError, TypeError, AttributeError):
        return []


def _date(year: int, month: int, day: int) -> datetime.date:
    """A model's calendar may have a 30 February."""
    return datetime.date(year, month, min(day, monthrange(year, month)[1]))
