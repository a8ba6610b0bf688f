"""What a source's stored values mean: its nodata, scale, offset and classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.core.layers import INPUTS, Input
from fuelmap.core.names import code_text, fold, standard_name
from fuelmap.io.numbers import BLANKS, decimal_mark, parse_number
from fuelmap.io.sheets import cell_text
from fuelmap.sources.legends import LEGENDS
from fuelmap.sources.quantities import parse_quantities

# Starts the label of a stored code that `classes` does not list; no real name does.
UNLISTED = "\0"
# The soil map's own mark for "none".
_NO_CODE = "-9999"
_FIRST_CLASS_CODE = 6
_ARCGIS_FILL = 1e30
_TAKE_LEGENDS = ("forest_type", "earlier_species")


@dataclass(frozen=True)
class Meaning:
    """Turns stored values into class names or quantities in the catalogue's unit.

    A quantity is NaN where it is missing, and infinite where it is unreadable text.
    """

    name: str
    kind: Input
    origin: str
    classes: dict[str, str | None]
    nodata: tuple[float, ...]
    scale: float | None
    offset: float | None

    @classmethod
    def of(cls, name: str, config: SourceConfig, kind: Input | None = None) -> "Meaning":
        """`name` is the key in the configuration; it tells the `kind` unless that is given."""
        kind = kind or INPUTS[name.partition(".")[0]]
        if config.legend and kind.name not in _TAKE_LEGENDS:
            raise InputError(
                f"inputs.{name}: `legend` gives leaf types, so it belongs under `forest_type`."
            )
        classes = LEGENDS.get(config.legend or "", {}) | (config.classes or {})
        # A map of loss years stores 0 for no loss, whatever `offset` turns the others into years.
        no_event = (0.0,) if kind.name == "disturbance_year" and "0" not in classes else ()
        meaning = cls(
            name=name,
            kind=kind,
            origin=str(config.path or f"inputs.{name}"),
            classes={_key(stored): to for stored, to in classes.items()},
            nodata=tuple(dict.fromkeys([*config.nodata, *no_event])),
            scale=config.scale,
            offset=config.offset,
        )
        for target in filter(None, meaning.classes.values()):
            if not meaning.kind.is_class and math.isinf(meaning._parse(target)):
                raise InputError(f"inputs.{name}: `classes` gives '{target}', which is no {name}.")
        return meaning

    @property
    def lists_every_code(self) -> bool:
        """Classes that only name what is none leave other codes as they are."""
        return any(self.classes.values())

    def label(self, stored: str | float) -> str:
        """The class of a stored value; "" for none."""
        text = code_text(cell_text(stored))
        if _key(text) in self.classes:
            return standard_name(self.kind.name, self.classes[_key(text)] or "")
        if text.lower() in BLANKS or text == _NO_CODE or self._is_nodata(text):
            return ""
        if self.lists_every_code and _is_number(text):
            return UNLISTED + text
        return standard_name(self.kind.name, text)

    def labels(self, stored: Sequence[str]) -> Classes:
        """The classes of a column of text."""
        column = Classes.of(stored)
        return Classes(column.index, [self.label(text) for text in column.labels])

    def numbers(self, stored: Sequence[str]) -> Floats:
        """The quantities of a column of text."""
        column = Classes.of(stored)
        mark = decimal_mark(column.labels, None)
        values = [self._number(text, mark) for text in column.labels]
        return np.array(values, np.float64).take(column.index)

    def is_missing(self, stored: NDArray[Any], file_nodata: float | None) -> Mask:
        """Where a raster holds nodata, NaN or ArcGIS's fill, whether tagged or not."""
        is_float = stored.dtype.kind == "f"
        missing = ~(np.abs(stored) < _ARCGIS_FILL) if is_float else np.zeros(stored.shape, np.bool_)
        for value in (file_nodata, *self.nodata):
            if value is not None and abs(value) < _ARCGIS_FILL:
                # In the pixels' own type, since a float64 tag seldom equals a float32 pixel.
                is_whole = value == int(value)
                missing |= stored == (
                    stored.dtype.type(value) if is_float else int(value) if is_whole else value
                )
        return missing

    def scaling(self, file_scale: float = 1.0, file_offset: float = 0.0) -> tuple[float, float]:
        """The scale and offset from stored numbers to the quantity; class I is stored as 1."""
        scale = file_scale if self.scale is None else self.scale
        offset = file_offset if self.offset is None else self.offset
        return scale, offset + (_FIRST_CLASS_CODE - 1) * (self.kind.name == "site_class")

    def raster_numbers(self, stored: NDArray[Any], scaling: tuple[float, float]) -> Floats:
        """The quantities of a raster's stored values, before nodata is masked."""
        values = stored.astype(np.float64)
        if scaling != (1.0, 0.0):
            values *= scaling[0]
            values += scaling[1]
        if self.lists_every_code:
            values[:] = np.inf
        for key, target in self.classes.items():
            if _is_number(key):
                values[stored == float(key)] = self._parse(target or "")
        return values

    def _is_nodata(self, text: str) -> bool:
        return bool(self.nodata) and _is_number(text) and parse_number(text, ".") in self.nodata

    def _number(self, text: str, mark: Any) -> float:
        if _key(text) in self.classes:
            return self._parse(self.classes[_key(text)] or "")
        if self._is_nodata(text):
            return math.nan
        if self.lists_every_code and _is_number(text):
            return math.inf
        value = self._parse(text, mark)
        return (
            value
            if self.kind.name == "site_class"
            else value * self.scaling()[0] + self.scaling()[1]
        )

    def _parse(self, text: str, mark: Any = ".") -> float:
        return float(parse_quantities(self.kind, [text], mark)[0][0])


def _is_number(text: str) -> bool:
    return text.removeprefix("-").replace(".", "", 1).isdecimal() and text.isascii()


def _key(stored: str) -> str:
    text = code_text(stored)
    return text if _is_number(text) else fold(text) or text
