"""The coefficient tables of the four pools, and finding the values for a forest."""

from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS
from fuelmap.accounts.columns import described
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError, listing
from fuelmap.parameters.table import TableSpec, load_table

# Stocks of young and freshly disturbed stands, t C/ha, which the paper does not print.
EARLY_STAGES = ("disturbed", "young_1", "young_2")


def _per_volume(name: str) -> TableSpec:
    return TableSpec(
        name,
        keys=("species", "zone", "region", "age_group"),
        numbers={"tc_per_m3": (0, 3), "se": (0, 3)},
        choices={"age_group": AGE_GROUPS},
        optional_keys=("zone", "region", "age_group"),
    )


def _per_area(name: str) -> TableSpec:
    stock = (0, 1000)
    return TableSpec(
        name,
        keys=("species", "zone", "region"),
        numbers={"tc_per_ha": stock, "se": stock},
        optional={column: stock for stage in EARLY_STAGES for column in (stage, f"{stage}_se")},
    )


POOL_TABLES = {
    "phytomass": _per_volume("budget_phytomass"),
    "dead_wood": _per_volume("budget_dead_wood"),
    "litter": _per_area("budget_litter"),
    "soil": _per_area("budget_soil"),
}
POOLS = tuple(POOL_TABLES)


class PoolTable:
    """The coefficients of one pool, each as the pair (value, standard error)."""

    def __init__(self, pool: str, parameters: Path | None) -> None:
        self.table = load_table(POOL_TABLES[pool], parameters)
        self.per_volume = "tc_per_m3" in self.table.spec.numbers
        self._found: dict[tuple[str, ...], tuple[list[int], bool]] = {}
        for stage in () if self.per_volume else EARLY_STAGES:
            unpaired = np.isnan(self.table[stage]) != np.isnan(self.table[f"{stage}_se"])
            if unpaired.any():
                raise InputError(
                    f"{self.table.where(int(unpaired.argmax()))}: {stage} and {stage}_se go "
                    "together. Fill in both, with an error of 0 if it is unknown."
                )

    def rows(self, where: str, **keys: str) -> tuple[list[int], bool]:
        """The rows that apply, and whether they stand in for a blank zone or region."""
        key = tuple(keys.values())
        if key not in self._found:
            row = self.table.find(**keys)
            rows = self._across_blanks(keys) if row is None else [row]
            if not rows:
                raise InputError(
                    f"{where}: {self.table.label} has no row for {described(keys)}. "
                    f"{self._hint(keys)}Correct the name, or add a row "
                    "(`fuelmap parameters DIR` copies the table)."
                )
            self._found[key] = rows, row is None
        return self._found[key]

    def coefficient(self, rows: list[int], column: str) -> Floats:
        """The mean of a column over `rows`; their spread widens its error. NaN if not given."""
        values = self.table[column][rows]
        errors = self.table[f"{column}_se" if column in EARLY_STAGES else "se"][rows]
        return np.array([values.mean(), np.hypot(errors.mean(), values.std())])

    def _hint(self, keys: dict[str, str]) -> str:
        for key in ("species", "zone", "region"):
            names = dict.fromkeys(self.table.text[key])
            if keys[key] and "" not in names and not self.table.mentions(key, keys[key]):
                return f"Its {key} is one of {listing(names, 20)}. "
        return ""

    def _across_blanks(self, keys: dict[str, str]) -> list[int]:
        zones, regions = (
            [keys[name]] if keys[name] else sorted(set(self.table.text[name]))
            for name in ("zone", "region")
        )
        found = (
            self.table.find(**keys | {"zone": zone, "region": region})
            for zone in zones
            for region in regions
        )
        return sorted({row for row in found if row is not None})
