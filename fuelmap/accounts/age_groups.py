"""The age groups of the forest register, and the ages that they span."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from fuelmap.accounts.columns import described, labels, refuse_rows
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import fold
from fuelmap.io.tables import Table
from fuelmap.parameters.table import ParameterTable, TableSpec, load_table

log = logging.getLogger(__name__)

AGE_GROUPS = ("young_1", "young_2", "middle_aged", "maturing", "mature", "overmature")
# Inventories and tables of conversion factors join the first two groups and the last two.
BROAD_GROUPS = ("young", "middle_aged", "maturing", "mature_and_overmature")
BROAD_GROUP_OF = dict(zip(AGE_GROUPS, (BROAD_GROUPS[i] for i in (0, 0, 1, 2, 3, 3)), strict=True))
# Each name's position among the six groups, and among the four.
GROUP_POSITIONS = {name: position for position, name in enumerate(AGE_GROUPS)}
BROAD_POSITIONS = {
    name: BROAD_GROUPS.index(BROAD_GROUP_OF.get(name, name))
    for name in (*AGE_GROUPS, *BROAD_GROUPS)
}
NO_GROUP = -1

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


def read_age_groups(table: Table, positions: Mapping[str, int]) -> Positions:
    """The column `age_group`, in English or Russian, as `positions`; `NO_GROUP` where blank."""
    given = labels(table.text("age_group"), lambda text: _BY_SPELLING.get(fold(text), text))

    def reason(row: int) -> str:
        text = table.text("age_group")[row]
        fault = "joins two groups, so split the row" if fold(text) in _BY_SPELLING else "is unknown"
        return f"the age group '{text}' {fault}. Use one of {listing(positions)}."

    refuse_rows(table.where, given.where(lambda name: name and name not in positions), reason)
    return np.array([positions.get(name, NO_GROUP) for name in given.labels], np.intp)[given.index]


def group_of_age(age: Floats, limits: Floats) -> Positions:
    """The position in `AGE_GROUPS` of each age, given a row of upper `limits` for each."""
    return (age[:, np.newaxis] > limits).sum(axis=1)


def age_group_limits(species: str, zone: str, region: str, parameters: Path | None) -> Floats:
    """The upper ages, in years, of the first five groups; a stand of just that age is inside."""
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
        raise InputError(f"{table.label}: no felling age for {described(keys)}. Add a row.")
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


def limits_of_row(table: ParameterTable, row: int) -> Floats:
    """Upper ages: two young classes, one maturing before the felling age, two mature from it."""
    last_unripe, step = table["felling_age"][row] - 1, table["class_years"][row]
    if last_unripe <= 3 * step:
        raise InputError(
            f"{table.where(row)}: a felling_age of {last_unripe + 1:g} leaves no middle-aged "
            f"group between age classes of {step:g} years. Shorten class_years."
        )
    return np.array([step, 2 * step, last_unripe - step, last_unripe, last_unripe + 2 * step])


def group_lengths(limits: Floats) -> Floats:
    """The years in each of the six groups. The open last one is taken as long as the mature."""
    lengths = np.diff(limits, prepend=0.0)
    return np.append(lengths, lengths[-1])
