"""What FIRMS's columns say of each detection: its day, its size, and whether to trust it.

The limits of confidence and the types dropped are those of FINN 2.5.
"""

import logging
from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.fire import BurnedConfig
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import code_text
from fuelmap.fire.dates import ADVICE, year_and_day
from fuelmap.fire.hot_spots.firms_files import Rows, read_rows

log = logging.getLogger(__name__)

MODIS_SIDE_M, VIIRS_SIDE_M = 1000, 375
LEAST_MODIS_CONFIDENCE = 20

# By `instrument` or `satellite`, in small letters and digits.
_SIDES_M = {
    **dict.fromkeys(("modis", "t", "terra", "a", "aqua"), MODIS_SIDE_M),
    **dict.fromkeys(("viirs", "n", "npp", "snpp", "suominpp", "1", "2"), VIIRS_SIDE_M),
    **dict.fromkeys(("n20", "n21", "noaa20", "noaa21", "j1", "j2"), VIIRS_SIDE_M),
}
_IS_LOW = {"l": True, "low": True, "n": False, "nominal": False, "h": False, "high": False}
# Vegetation, volcano, other static source, offshore; rows in near real time have no type.
_IS_STATIC = {"0": False, "1": True, "2": True, "3": False, "": False, "nan": False}


class Verdict(IntEnum):
    FIRE, DOUBTFUL, STATIC = range(3)


class Detections(NamedTuple):
    """Every row of some files. `days` are of the year, in UTC."""

    longitudes: Floats
    latitudes: Floats
    years: NDArray[np.int16]
    days: NDArray[np.int16]
    sides_m: NDArray[np.int16]
    verdicts: NDArray[np.int16]


def read_detections(paths: Sequence[Path], config: BurnedConfig) -> Detections:
    """Warns of files that lack what is needed to drop false fires."""
    nothing = Detections(*np.empty((2, 0)), *np.empty((4, 0), np.int16))
    parts, lacking = [nothing], {"type": set[str](), "confidence": set[str]()}
    for path in paths:
        for rows in read_rows(path, config):
            if rows.longitudes.size:
                parts.append(_detections(rows))
                for column in lacking.keys() - rows.texts.keys():
                    lacking[column].add(rows.path.name)
    for column, kept in (("type", "gas flares and factories"), ("confidence", "doubtful spots")):
        if names := sorted(lacking[column]):
            log.warning(
                "%s: no column `%s`, so %s count as fires.", listing(names, 3), column, kept
            )
    return Detections(*map(np.concatenate, zip(*parts, strict=True)))


def _detections(rows: Rows) -> Detections:
    longitudes, latitudes = rows.longitudes, rows.latitudes
    is_placed = (np.abs(latitudes) <= 90) & (longitudes >= -180) & (longitudes <= 360)
    if not is_placed.all():
        row = int(is_placed.argmin())
        raise InputError(
            f"{rows.where(row)}: latitude {latitudes[row]:g} and longitude {longitudes[row]:g} "
            "are no place in degrees. Correct or remove the row."
        )
    years, days = _decoded(rows, "acq_date", year_and_day, f"is not a clear date. {ADVICE}").T
    sides_m = _sides_m(rows)
    verdicts = np.full(years.size, Verdict.FIRE, np.int16)
    if "confidence" in rows.texts:
        verdicts[_is_doubtful(rows, sides_m)] = Verdict.DOUBTFUL
    if "type" in rows.texts:
        fault = "is not one of FIRMS's types, 0 to 3. Rename the column if it is your own"
        is_static = _decoded(rows, "type", lambda text: _IS_STATIC.get(code_text(text)), fault)
        verdicts[is_static > 0] = Verdict.STATIC
    longitudes = np.where(longitudes > 180, longitudes - 360, longitudes)
    return Detections(longitudes, latitudes, years, days, sides_m, verdicts)


def _sides_m(rows: Rows) -> NDArray[np.int16]:
    """By the first column that tells. `brightness` does not: files of both sensors have it."""

    def side(text: str) -> int | None:
        name = "".join(filter(str.isalnum, code_text(text).lower()))
        return _SIDES_M.get(name) if name else 0

    sides = np.zeros(rows.longitudes.size, np.int16)
    for column in ("instrument", "satellite"):
        if column in rows.texts and not sides.all():
            fault = "is neither MODIS nor VIIRS. Only their hot spots are read"
            sides = np.where(sides, sides, _decoded(rows, column, side, fault))
    if "confidence" in rows.texts:
        is_viirs = rows.texts["confidence"].where(lambda text: text.lower() in _IS_LOW)
    elif sides.all() or rows.has_viirs_bands:
        is_viirs = np.ones(sides.size, np.bool_)
    else:
        raise InputError(
            f"{rows.where(int(sides.argmin()))}: nothing tells its sensor. Add the column "
            "`instrument`, with MODIS or VIIRS."
        )
    return np.where(sides, sides, np.where(is_viirs, VIIRS_SIDE_M, MODIS_SIDE_M)).astype(np.int16)


def _is_doubtful(rows: Rows, sides_m: NDArray[np.int16]) -> Mask:
    def is_low(text: str) -> bool | None:
        number = code_text(text)
        if number.isdecimal() and int(number) <= 100:
            return int(number) < LEAST_MODIS_CONFIDENCE
        return _IS_LOW.get(text.lower())

    fault = "is no confidence: MODIS has 0 to 100, and VIIRS has l, n and h"
    doubtful = _decoded(rows, "confidence", is_low, fault) > 0
    column = rows.texts["confidence"]
    # Other services number VIIRS's three classes, each in its own way.
    numbered = (sides_m == VIIRS_SIDE_M) & column.where(lambda text: text.lower() not in _IS_LOW)
    if numbered.any():
        row = int(numbered.argmax())
        raise InputError(
            f"{rows.where(row)}: VIIRS's '{column.labels[column.index[row]]}' {fault}."
        )
    return doubtful


def _decoded(
    rows: Rows, name: str, decode: Callable[[str], object], fault: str
) -> NDArray[np.int16]:
    """What each cell of a column stands for. `decode` gives None for one with that `fault`."""
    column = rows.texts[name]
    meanings = [decode(text) for text in column.labels]
    if None in meanings:
        label = meanings.index(None)
        where = rows.where(int((column.index == label).argmax()))
        raise InputError(f"{where}, column '{name}': '{column.labels[label][:80]}' {fault}.")
    return np.array(meanings, np.int16).take(column.index, axis=0)
