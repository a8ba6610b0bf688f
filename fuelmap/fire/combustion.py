"""From fuel under a fire to dry matter consumed and compounds emitted."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.errors import InputError
from fuelmap.fire.burns import FIRE_TYPES
from fuelmap.parameters.table import NOT_NEGATIVE, SHARE, ParameterTable, TableSpec, load_table

Floats = NDArray[np.float64]

# The layers of `total_fuel`.
FUELS = ("foliage", "fine_branches", "understory", "ground_cover", "snags", "logs", "litter")
COMPOUNDS = {
    "carbon": "carbon",
    "co2": "carbon dioxide",
    "co": "carbon monoxide",
    "ch4": "methane",
    "n2o": "nitrous oxide",
    "nox": "nitrogen oxides, as NO",
    "nh3": "ammonia",
    "so2": "sulphur dioxide",
    "pm2_5": "particles up to 2.5 micrometres",
    "black_carbon": "black carbon",
}
QUANTITIES = ("consumed", *COMPOUNDS)

_CHOICES = {"layer": FUELS, "fire_type": FIRE_TYPES}
COMPLETENESS = TableSpec(
    "completeness",
    ("layer", "fire_type", "species"),
    {"completeness": SHARE},
    {"sd": SHARE},
    choices=_CHOICES,
    optional_keys=("species",),
)
EMISSION_FACTORS = TableSpec(
    "emission_factors",
    ("compound", "layer", "fire_type"),
    {"g_per_kg": (0.0, 3667.0)},  # Pure carbon, all burned to CO2.
    {"sd": NOT_NEGATIVE},
    choices=_CHOICES | {"compound": tuple(COMPOUNDS)},
    optional_keys=("layer", "fire_type"),
)
FIRE_TABLES = (COMPLETENESS, EMISSION_FACTORS)

_G_PER_KG = 1000.0


class Yields(NamedTuple):
    """Tonnes of each of `QUANTITIES` (rows) per tonne of each of `FUELS` (columns) under a fire.

    The standard deviations are those that each table causes; NaN where it gives none.
    """

    mean: Floats
    completeness_sd: Floats
    factor_sd: Floats


class Combustion:
    """The tables of a user's folder, or the shipped ones."""

    def __init__(self, folder: Path | None = None) -> None:
        self.completeness, self.factors = (load_table(spec, folder) for spec in FIRE_TABLES)
        self._yields: dict[tuple[str, str], Yields] = {}

    def yields(self, species: str, fire_type: str) -> Yields:
        if (species, fire_type) not in self._yields:
            burnt, burnt_sd = _by_fuel(self.completeness, species=species, fire_type=fire_type)
            factors = [_by_fuel(self.factors, compound=c, fire_type=fire_type) for c in COMPOUNDS]
            dry_matter = [np.ones(len(FUELS)), np.zeros(len(FUELS))]
            factor, factor_sd = np.stack([dry_matter, *np.divide(factors, _G_PER_KG)], axis=1)
            self._yields[species, fire_type] = Yields(
                burnt * factor, burnt_sd * factor, np.where(burnt > 0, burnt * factor_sd, 0.0)
            )
        return self._yields[species, fire_type]


def _by_fuel(table: ParameterTable, **keys: str) -> Floats:
    """The table's number and its standard deviation, for each fuel."""
    (column,) = table.spec.numbers
    rows = []
    for layer in FUELS:
        if (row := table.find(layer=layer, **keys)) is None:
            named = ", ".join(f"{key} '{name}'" for key, name in keys.items() if name)
            raise InputError(
                f"{table.label}: has no row for layer '{layer}', {named}. Add one, with 0 for none."
            )
        rows.append(row)
    return np.array([table[column][rows], table["sd"][rows]])
