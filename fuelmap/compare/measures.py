"""Columns of measured amounts in the tables that maps are compared with."""

import re

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.core.names import fold
from fuelmap.io.tables import Table

_STATED_UNIT = re.compile(r"[(\[,](.*)", re.DOTALL)
_PER_HECTARE = {
    "t/ha": ("t/ha", "t ha-1", "Mg/ha", "Mg ha-1", "т/га", "t DM/ha", "t/ha dry"),
    "t C/ha": ("t C/ha", "t C ha-1", "Mg C/ha", "Mg C ha-1", "т С/га", "t/ha", "т/га"),
}


def amounts(table: Table, column: str) -> Floats:
    """A column that cannot be negative; NaN where it is blank or absent."""
    values = table.numbers(column)
    if (negative := np.flatnonzero(values < 0)).size:
        raise InputError(
            f"{table.where(negative[0])}, column '{table.header[table.positions[column]]}': "
            f"{values[negative[0]]:g} is negative. Leave a missing value blank."
        )
    return values


def require_unit(table: Table, column: str, unit: str) -> None:
    """Refuse a heading that states another unit than that of a load, such as `litter (kg/m2)`."""
    heading = table.header[table.positions[column]]
    stated = _STATED_UNIT.search(heading)
    if stated and fold(stated[1]) not in map(fold, _PER_HECTARE[unit]):
        raise InputError(
            f"{table.path}: the column '{heading}' does not seem to be in {unit}. Convert it "
            f"(1 kg/m2 is 10 t/ha), and name it {column}."
        )
