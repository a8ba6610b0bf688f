"""The table `legacy.csv`: rates, what a felling leaves, and the typical earlier stand."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError
from fuelmap.fuel.specs import UNCERTAINTY
from fuelmap.parameters.table import TableSpec, load_table

FIRE, FELLING, OTHER = KINDS = ("fire", "felling", "other")

# Each with its greatest possible value.
QUANTITIES = {
    "snag_fall": 10.0,  # 1/year
    "snag_decay": 1.0,  # 1/year
    "log_decay": 1.0,  # 1/year
    "litter_recovery": 10.0,  # 1/year
    "wood_left": 1.0,  # The share of killed wood that stays, if it does not burn.
    "felling_residue": 500.0,  # t/ha
    "typical_growing_stock": 2500.0,  # m3/ha
    "felling_if_unknown": 1.0,  # 1 where an event of no stated kind is a felling, 0 a fire.
}
LEGACY = TableSpec(
    "legacy",
    ("quantity", "species", "disturbance", "zone", "region"),
    {"value": (0.0, max(QUANTITIES.values()))},
    UNCERTAINTY,
    choices={"quantity": tuple(QUANTITIES), "disturbance": KINDS},
    optional_keys=("species", "disturbance", "zone", "region"),
)


class Strata(NamedTuple):
    """What chooses a row, for each stand. The species is that of the earlier stand."""

    species: Classes
    disturbance: Classes
    zone: Classes
    region: Classes


class LegacyTable:
    """The table of a user's folder, or the shipped one."""

    def __init__(self, folder: Path | None = None) -> None:
        self.table = table = load_table(LEGACY, folder)
        for row, quantity in enumerate(table.text["quantity"]):
            if table["value"][row] > (most := QUANTITIES.get(quantity, -1.0)):
                fault = f"must be at most {most:g}" if quantity else "needs a quantity"
                raise InputError(f"{table.where(row)}: {quantity or 'value'} {fault}. Correct it.")

    def values(self, quantity: str, strata: Strata) -> Floats:
        return self.table["value"][self._rows(quantity, strata)]

    def uncertainty(self, quantity: str, strata: Strata) -> Floats:
        """A row for each stand, of the relative errors `specs.UNCERTAINTY`."""
        rows = self._rows(quantity, strata)
        return np.column_stack([self.table[column][rows] for column in UNCERTAINTY])

    def _rows(self, quantity: str, strata: Strata) -> NDArray[np.intp]:
        index, found = combine(*strata)
        rows = []
        for names in found:
            keys = dict(zip(Strata._fields, names, strict=True))
            if (row := self.table.find(quantity=quantity, **keys)) is None:
                named = ", ".join(f"{kind} '{name}'" for kind, name in keys.items() if name)
                raise InputError(
                    f"{self.table.label}: has no {quantity} for {named}. Add a row; one with "
                    "blank keys serves all."
                )
            rows.append(row)
        return np.array(rows, np.intp).take(index)
