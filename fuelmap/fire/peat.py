"""Peat under a fire: where it lies, and what a burned depth of it emits."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError
from fuelmap.fire.combustion import COMPOUNDS, FACTOR_RANGE, QUANTITIES, Factors
from fuelmap.parameters.table import NOT_NEGATIVE, TableSpec, load_table
from fuelmap.soil.carbon.tables import SOIL_COMPLEXES, SOIL_PEAT

PEAT_FACTORS = TableSpec(
    "peat_emission_factors",
    ("compound",),
    {"g_per_kg": FACTOR_RANGE},
    {"sd": NOT_NEGATIVE},
    choices={"compound": tuple(COMPOUNDS)},
)
PEAT_TABLES = (SOIL_PEAT, SOIL_COMPLEXES, PEAT_FACTORS)

_T_HA_PER_G_CM2 = 100.0
_CARBON = QUANTITIES.index("carbon")


class BurnedPeat(NamedTuple):
    """For each piece of burned ground. NaN is what the run's inputs cannot tell.

    `share` of the ground is peat, and `share_without_depth` peat that is left out. `amounts` has a
    row for each of `QUANTITIES`, and `error` is that of the dry matter, in t/ha of the ground.
    """

    share: Floats
    share_without_depth: Floats
    amounts: Floats
    error: Floats

    @classmethod
    def unknown(cls, count: int) -> "BurnedPeat":
        nothing = np.broadcast_to(np.nan, count)
        return cls(nothing, nothing, np.broadcast_to(np.nan, (len(QUANTITIES), count)), nothing)


class Peat:
    """The tables of a user's folder, or the shipped ones."""

    def __init__(self, folder: Path | None = None) -> None:
        self._peats, self._complexes, factors = (load_table(spec, folder) for spec in PEAT_TABLES)
        rows = {name: factors.find(compound=name) for name in COMPOUNDS}
        if absent := [name for name, row in rows.items() if row is None]:
            raise InputError(
                f"{factors.label}: has no row for '{absent[0]}'. Add one, with 0 for none."
            )
        self.factors = Factors.of(factors, np.array(list(rows.values())))
        self._soils: dict[str, Floats] = {}

    def burn(self, soils: Classes, depth_cm: Floats | None) -> BurnedPeat:
        """`depth_cm` is of the peat beneath the litter, which burns as a fuel of its own."""
        index, codes = combine(soils)
        by_code = np.array([self._per_centimetre(code) for (code,) in codes])
        share, error, *amounts = by_code.reshape(-1, 2 + len(QUANTITIES)).T
        share = share.take(index)
        if depth_cm is None:
            return BurnedPeat.unknown(share.size)._replace(share=share, share_without_depth=share)
        known = np.nan_to_num(depth_cm)
        return BurnedPeat(
            share,
            share * np.isnan(depth_cm),
            np.take(amounts, index, axis=1) * known,
            np.where(known > 0, error.take(index) * known, 0.0),
        )

    def _per_centimetre(self, soil: str) -> Floats:
        """A soil's share of peat, the error of its dry matter, and t/ha of each quantity."""
        if soil not in self._soils:
            total = np.zeros(2 + len(QUANTITIES))
            for component, share in self._components(soil):
                if (row := self._peats.find(soil=component)) is not None:
                    total += share * self._of_pure_peat(row)
            self._soils[soil] = total
        return self._soils[soil]

    def _components(self, soil: str) -> list[tuple[str, float]]:
        """A complex is peat by the share that its peat soils have in it."""
        table = self._complexes
        rows = [row for row, code in enumerate(table.text["soil"]) if code == soil]
        if not rows or self._peats.mentions("soil", soil):
            return [(soil, 1.0)] if soil else []
        return [(table.text["component"][row], table["share"][row]) for row in rows]

    def _of_pure_peat(self, row: int) -> Floats:
        table, factors = self._peats, self.factors.mean
        dry_matter = table["density"][row] * _T_HA_PER_G_CM2
        carbon_fraction = (1 - table["ash"][row] / 100) * table["carbon"][row] / 100
        # Unscaled, the gases from an ashy peat would hold more carbon than the peat did.
        scale = carbon_fraction / factors[_CARBON] if carbon_fraction < factors[_CARBON] else 1.0
        error = dry_matter * table["relative_error"][row]
        return np.array([1.0, error, dry_matter, *(dry_matter * scale * factors[1:])])
