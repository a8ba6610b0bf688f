"""Reads a table of soil profiles, a row for each horizon or sample, and finds impossible values."""

import logging
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fuelmap.core.errors import InputError
from fuelmap.core.names import code_text, fold
from fuelmap.io.tables import Table, read_table
from fuelmap.soil.carbon.tables import DENSITY_RANGE

log = logging.getLogger(__name__)

# The names in capitals are those of the national soil register.
COLUMNS = {
    "profile": ("CARD_ID", "profile id", "разрез", "номер разреза", "профиль"),
    "soil": ("SOIL_ID", "код почвы"),
    "top": ("HORTOP", "top cm", "верх", "верхняя граница", "верхняя глубина"),
    "bottom": ("HORBOT", "bottom cm", "низ", "нижняя граница", "нижняя глубина"),
    "horizon": ("HIAUTH", "горизонт", "индекс горизонта"),
    "standard_horizon": ("HISMMN",),
    "sample_top": ("SMPTOP",),
    "sample_bottom": ("SMPBOT",),
    "carbon": ("CORG", "углерод", "Сорг"),
    "humus": ("ORGMAT", "organic matter", "гумус"),
    "loss_on_ignition": ("LOSIG", "LOI", "ППП", "потеря при прокаливании"),
    "bulk_loss_on_ignition": ("LOSA",),
    "density": ("DVOL", "bulk density", "плотность"),
    "stoniness": ("stones", "каменистость"),
    "stone_class": ("TEXTSTNS",),
    "stone_degree": ("GRVDEG",),
    "bedrock": ("SPRDEPR",),
    "method": ("метод",),
    "density_function": (),
}
_DEPTH_RANGE = (-100.0, 2000.0)
_PERCENT = (0.0, 100.0)
_RANGES = {
    **dict.fromkeys(("top", "bottom", "sample_top", "sample_bottom", "bedrock"), _DEPTH_RANGE),
    **dict.fromkeys(("humus", "loss_on_ignition", "bulk_loss_on_ignition", "stoniness"), _PERCENT),
    "carbon": (0.0, 65.0),
    "density": DENSITY_RANGE,
}
# Assumptions: the register has classes of stoniness, and no key to them in per cent.
_STONE_PERCENT = {
    "stone_class": {"0": 0.0, "1": 2.5, "2": 10.0, "3": 27.5, "4": 60.0, "5": 90.0},
    "stone_degree": {
        fold("нет"): 0.0,
        fold("некаменистый"): 0.0,
        fold("слабокаменистый"): 2.5,
        fold("среднекаменистый"): 10.0,
        fold("сильнокаменистый"): 27.5,
    },
}
_IS_TYURIN = {
    **{fold(name): True for name in ("", "tyurin", "тюрин", "по Тюрину", "метод Тюрина")},
    **{fold(name): False for name in ("dry_combustion", "dry", "сухое сжигание")},
}
_OTHER_UNIT = re.compile(r"[gг]\s*/?\s*(kg|кг)|‰|[(\[,]\s*(mm|мм|m|м)\b", re.IGNORECASE)


class Horizon(NamedTuple):
    """One row. Depths are cm, density g/cm3, the rest per cent; NaN is not measured."""

    top: float
    bottom: float
    sample_top: float
    sample_bottom: float
    symbol: str
    standard_symbol: str
    carbon: float
    humus: float
    loss_on_ignition: float
    bulk_loss_on_ignition: float
    density: float
    stones: float
    by_tyurin: bool
    row: int
    fault: str = ""


@dataclass
class Profile:
    """The rows of one pit. `bedrock` is the depth of hard rock in cm, or NaN."""

    name: str
    soil: str
    density_function: str = ""
    bedrock: float = math.nan
    horizons: list[Horizon] = field(default_factory=list)
    fault: str = ""


def read_profiles(path: Path) -> list[Profile]:
    """The profiles of a table. A row that repeats another in every value counts once."""
    table = read_table(path, COLUMNS, ("profile", "soil", "top", "bottom"))
    _check_columns(table)
    text = {column: table.text(column) for column in COLUMNS}
    numbers, faults = _numbers(table)
    profiles: dict[str, Profile] = {}
    seen = set()
    for row in range(len(table)):
        name, soil = code_text(text["profile"][row]), code_text(text["soil"][row])
        if not name:
            raise InputError(f"{table.where(row)}: the profile is blank. Name it in every row.")
        profile = profiles.setdefault(name, Profile(name, soil))
        profile.soil = profile.soil or soil
        if soil and soil != profile.soil:
            profile.fault = f"its rows give two soils, {profile.soil} and {soil}"
        profile.density_function = profile.density_function or text["density_function"][row].lower()
        values = {column: numbers[column][row] for column in numbers}
        if values["bedrock"] > 0:
            profile.bedrock = values["bedrock"]
        cells = {column: text[column][row] for column in text}
        horizon = _horizon(values, cells, table.row_numbers[row], faults.get(row, ""))
        if (key := (name, repr(horizon._replace(row=0)))) not in seen:
            seen.add(key)
            profile.horizons.append(horizon)
    return list(profiles.values())


def _check_columns(table: Table) -> None:
    if not any(column in table for column in ("carbon", "humus", "loss_on_ignition")):
        raise InputError(
            f"{table.path}: no column carbon, humus or loss_on_ignition. Add one, in per cent."
        )
    for column in _RANGES.keys() & table.positions.keys():
        if _OTHER_UNIT.search(heading := table.header[table.positions[column]]):
            raise InputError(
                f"{table.path}: the column '{heading}' seems to be in another unit. Give depths "
                "in cm, density in g/cm3 and contents in per cent."
            )
    stones = table.numbers_and_faults("stoniness")[0]
    if (stones > 0).any() and not (stones >= 1).any():
        log.warning("%s: stoniness is all under 1. It is read as per cent.", table.path)


def _numbers(table: Table) -> tuple[dict[str, list[float]], dict[int, str]]:
    """The numeric columns, NaN where a value cannot be, and the first fault of each row."""
    numbers: dict[str, list[float]] = {}
    faults: dict[int, str] = {}
    for column, (low, high) in _RANGES.items():
        values, unreadable = table.numbers_and_faults(column)
        for row, reason in unreadable.items():
            faults.setdefault(row, f"{column} {reason}")
        outside = (values < low) | (values > high)
        for row in outside.nonzero()[0].tolist():
            faults.setdefault(row, f"{column} is {values[row]:g}, outside {low:g} to {high:g}")
        values[outside] = math.nan
        numbers[column] = values.tolist()
    return numbers, faults


def _horizon(values: dict[str, float], cells: dict[str, str], row: int, fault: str) -> Horizon:
    sample = _interval(values["sample_top"], values["sample_bottom"])
    top, bottom = _interval(values["top"], values["bottom"])
    if math.isnan(top) and math.isnan(bottom):
        top, bottom = sample
    stones = values["stoniness"]
    for column, percent_of in _STONE_PERCENT.items():
        if cells[column] and math.isnan(stones):
            stones = percent_of.get(fold(code_text(cells[column])), math.nan)
            if math.isnan(stones):
                fault = fault or f"{column} '{cells[column]}' is unknown; give stoniness in %"
    if fold(cells["method"]) not in _IS_TYURIN:
        fault = fault or f"method '{cells['method']}' is neither tyurin nor dry_combustion"
    if values["carbon"] > values["humus"]:
        fault = fault or f"carbon {values['carbon']:g} % is more than humus {values['humus']:g} %"
    return Horizon(
        top,
        bottom,
        *sample,
        symbol=cells["horizon"],
        standard_symbol=cells["standard_horizon"],
        carbon=values["carbon"],
        humus=values["humus"],
        loss_on_ignition=values["loss_on_ignition"],
        bulk_loss_on_ignition=values["bulk_loss_on_ignition"],
        density=values["density"],
        stones=0.0 if math.isnan(stones) else stones,
        by_tyurin=_IS_TYURIN.get(fold(cells["method"]), True),
        row=row,
        fault=fault,
    )


def _interval(top: float, bottom: float) -> tuple[float, float]:
    """The register writes 0 to 0 for depths that were not recorded."""
    return (math.nan, math.nan) if top == bottom == 0 else (top, bottom)
