"""The age groups of the forest register, and the ages that they span."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.errors import InputError
from fuelmap.core.names import fold
from fuelmap.parameters.table import ParameterTable, TableSpec, load_table

log = logging.getLogger(__name__)

AGE_GROUPS = ("young_1", "young_2", "middle_aged", "maturing", "mature", "overmature")
# Inventories and tables of conversion factors join the first two groups and the last two.
BROAD_GROUPS = ("young", "middle_aged", "maturing", "mature_and_overmature")
BROAD_GROUP_OF = dict(zip(AGE_GROUPS, (BROAD_GROUPS[i] for i in (0, 0, 1, 2, 3, 3)), strict=True))

FELLING_AGES = TableSpec(
    "felling_ages",
    keys=("species", "zone", "region", "forest_region", "purpose"),
    numbers={"felling_age": (5, 900), "class_years": (1, 100)},
    optional_keys=("zone", "region", "forest_region", "purpose"),
)


def _young_spellings(*numerals: str) -> list[str]:
    forms = ("{}", "{} кл", "{} класса", "{} класса возраста", "{} класс", "{} кл. возраста")
    return [
        f"{word} {form.format(numeral)}"
        for word in ("young", "молодняки", "молодняк")
        for form in forms
        for numeral in numerals
    ]


_SPELLINGS = {
    "young_1": _young_spellings("1", "I", "1-го", "первого"),
    "young_2": _young_spellings("2", "II", "2-го", "второго"),
    "middle_aged": ["средневозрастные", "средневозрастный", "средневозрастное"],
    "maturing": ["приспевающие", "приспевающий", "приспевающее"],
    "mature": ["спелые", "спелый", "спелое"],
    "overmature": ["перестойные", "перестойный", "перестойное"],
    "young": ["молодняки", "молодняк"],
    "mature_and_overmature": ["спелые и перестойные"],
}
_BY_SPELLING = {fold(text): name for name, texts in _SPELLINGS.items() for text in (name, *texts)}
_PROTECTIVE = {fold(text) for text in ("защитные", "защитные леса", "защитный", "protective")}
_OTHER_PURPOSES = {
    fold(name + noun)
    for name in ("exploitable", "production", "reserve", "эксплуатационные", "резервные")
    for noun in ("", "леса")
}


def age_group_name(text: str) -> str | None:
    """One of `AGE_GROUPS` or `BROAD_GROUPS`, from English or Russian."""
    return _BY_SPELLING.get(fold(text))


def age_group_limits(
    species: str, zone: str, region: str, parameters: Path | None
) -> NDArray[np.float64]:
    """The upper ages, in years, of the first five groups; a stand of just that age is inside.

    `np.searchsorted(limits, age)` is thus the index into `AGE_GROUPS`.
    """
    table = load_table(FELLING_AGES, parameters)
    return limits_of_row(table, felling_age_row(table, species=species, zone=zone, region=region))


def felling_age_row(table: ParameterTable, **keys: str) -> int:
    """The row of the felling ages that applies to a forest."""
    row = table.find(**keys)
    if fold(keys.get("purpose", "")) in _PROTECTIVE and (
        row is None or not table.text["purpose"][row]
    ):
        row = table.find(**keys | {"purpose": "protective"})
    if row is None:
        forest = ", ".join(f"{key} '{value}'" for key, value in keys.items() if value)
        raise InputError(f"{table.label}: no felling age for {forest}. Add a row.")
    return row


def warn_of_unknown_purposes(table: ParameterTable, purposes: Iterable[str]) -> None:
    """A misspelt purpose would take the felling age of any forest without a word."""
    for purpose in filter(None, purposes):
        is_usual = fold(purpose) in _PROTECTIVE | _OTHER_PURPOSES
        if not is_usual and not table.mentions("purpose", purpose):
            log.warning(
                "The purpose '%s' is not in %s, so it takes the felling age of any forest.",
                *(purpose, table.label),
            )


def limits_of_row(table: ParameterTable, row: int) -> NDArray[np.float64]:
    """Upper ages: two young classes, one maturing before the felling age, two mature from it."""
    last_unripe, step = table["felling_age"][row] - 1, table["class_years"][row]
    if last_unripe <= 3 * step:
        raise InputError(
            f"{table.where(row)}: a felling_age of {last_unripe + 1:g} leaves no middle-aged "
            f"group between age classes of {step:g} years. Shorten class_years."
        )
    return np.array([step, 2 * step, last_unripe - step, last_unripe, last_unripe + 2 * step])


def group_lengths(limits: NDArray[np.float64]) -> NDArray[np.float64]:
    """The years in each of the six groups. The open last one is taken as long as the mature."""
    lengths = np.diff(limits, prepend=0.0)
    return np.append(lengths, lengths[-1])
