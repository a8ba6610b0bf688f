"""A source: a raster, polygons or a constant."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from fuelmap.config.base import AnyCase, LocalPath, Number, Section
from fuelmap.config.yaml_text import YEAR
from fuelmap.io.numbers import parse_number

_YEARS_AFTER = re.compile(re.escape(YEAR) + r" *- *(\d{4})")


def _as_list(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    # NaN is always missing, so saying so adds nothing.
    return [item for item in values if str(item).lower().strip(".") != "nan"]


def _band(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise ValueError("give one band. For a stack of years, leave it out or use {year}")
    try:
        number = parse_number(str(value))
    except ValueError:
        return value
    if not (number >= 1 and number % 1 == 0):
        raise ValueError(f"'{value}' is no band. Count from 1, or give a description or a date")
    return int(number)


class SourceConfig(Section):
    """A raster (`path`), polygons (`path` and `field`) or a constant (`value`)."""

    path: LocalPath | None = None
    """A file, or a pattern of tiles with * in it. {year} is filled in."""
    field: str | None = None
    """The polygons' attribute."""
    value: str | None = None
    """A constant."""
    classes: dict[str, str | None] | None = None
    """Stored values to names or codes; null means none."""
    scale: Annotated[Number, Field(gt=0)] | None = None
    """Multiplies stored values; replaces the file's own."""
    offset: Number | None = None
    """Is added after `scale`; replaces the file's own."""
    nodata: Annotated[tuple[Number, ...], BeforeValidator(_as_list)] = ()
    """Stored values that mean missing, beside the file's own."""
    crs: str | None = None
    """Replaces the file's coordinate system."""
    band: Annotated[int | str | None, BeforeValidator(_band)] = None
    """A band or time step: its number from 1, its description or its date. {year} is filled in."""
    layer: str | None = None
    """The layer of a GeoPackage, or the variable of a NetCDF file."""
    encoding: str | None = None
    """The encoding of a shapefile's attributes."""
    resampling: Annotated[Literal["nearest", "mode", "average", "bilinear"], AnyCase] | None = None
    """How a raster on another grid is brought onto the run's."""
    legend: Annotated[Literal["cgls_lc100", "modis_igbp", "modis_pft"], AnyCase] | None = None
    """A land-cover product, whose legend stands for `classes`."""

    _purpose: tuple[str, int | None] = PrivateAttr(("", None))

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path) else value

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.path is None) == (self.value is None):
            raise ValueError("give either `path` (a raster or polygons) or `value` (a constant)")
        return self

    @property
    def is_yearly(self) -> bool:
        return YEAR in str(self.path)

    @property
    def purpose(self) -> tuple[str, int | None]:
        """The input and the year that it serves, which choose among files, variables and steps."""
        return self._purpose

    def used_as(self, name: str, year: int | None) -> Self:
        """This source as the input `name` of a year."""
        source = self.for_year(year).model_copy()
        source._purpose = (name, year or None)
        return source

    def for_year(self, year: int | None) -> Self:
        """This source with {year} filled in."""
        if not year:
            return self
        texts = {"field": self.field, "layer": self.layer}
        filled: dict[str, Any] = {
            key: text.replace(YEAR, str(year)) for key, text in texts.items() if text
        }
        if isinstance(self.band, str):
            counted = _YEARS_AFTER.fullmatch(self.band)
            text = self.band.replace(YEAR, str(year))
            filled["band"] = year - int(counted[1]) if counted else text
        if self.path:
            filled["path"] = Path(str(self.path).replace(YEAR, str(year)))
        source = self.model_copy(update=filled)
        source._purpose = (self.purpose[0], year)
        return source
