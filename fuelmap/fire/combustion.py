"""The share of each fuel that a fire consumes, and the compounds that it then emits."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError
from fuelmap.fire.burns import FIRE_TYPES
from fuelmap.parameters.table import (
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    ParameterTable,
    TableSpec,
    load_table,
)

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

G_PER_KG = 1000.0
FACTOR_RANGE = (0.0, 3667.0)  # g/kg; pure carbon, all burned to CO2.
USUAL_BUI = 60.0  # The Buildup Index that leaves a ceiling as the table gives it.

_CHOICES = {"layer": FUELS, "fire_type": FIRE_TYPES}
COMPLETENESS = TableSpec(
    "completeness",
    ("layer", "fire_type", "species"),
    {"completeness": SHARE},
    {
        "sd": SHARE,
        "ceiling_t_ha": POSITIVE,
        "bui_exponent": (0.0, 5.0),
        "bui_min": NOT_NEGATIVE,
        "bui_max": POSITIVE,
    },
    choices=_CHOICES,
    optional_keys=("species",),
)
EMISSION_FACTORS = TableSpec(
    "emission_factors",
    ("compound", "layer", "fire_type"),
    {"g_per_kg": FACTOR_RANGE},
    {"sd": NOT_NEGATIVE},
    choices=_CHOICES | {"compound": tuple(COMPOUNDS)},
    optional_keys=("layer", "fire_type"),
)
FIRE_TABLES = (COMPLETENESS, EMISSION_FACTORS)


def levelling(load: Floats, completeness: Floats | float, ceiling: Floats | float) -> Floats:
    """C / (c L), where C = K tanh(c L / K) is consumed of the load L, both in t/ha.

    A thin layer loses the share c, its `completeness`; a deep one at most K, the `ceiling`.
    """
    depth = np.maximum(completeness * load / ceiling, 1e-9)
    return np.tanh(depth) / depth


def ceiling_at(bui: Floats, ceiling: Floats | float, exponent: Floats | float) -> Floats:
    """K (BUI / 60)^e, in t/ha: a drier forest floor burns deeper."""
    return ceiling * (bui / USUAL_BUI) ** exponent


class Completeness(NamedTuple):
    """Rows of `FUELS`: the share burned, its standard deviation, and d consumed / d load."""

    share: Floats
    sd: Floats
    slope: Floats


class Factors(NamedTuple):
    """Tonnes of each of `QUANTITIES` (rows) per tonne consumed; `sd` is NaN where unknown."""

    mean: Floats
    sd: Floats

    @classmethod
    def of(cls, table: ParameterTable, rows: NDArray[np.intp]) -> "Factors":
        """From a table's rows, whose first axis is `COMPOUNDS`."""
        dry_matter = np.ones((1, *rows.shape[1:]))
        return cls(
            np.concatenate([dry_matter, table["g_per_kg"][rows] / G_PER_KG]),
            np.concatenate([0 * dry_matter, table["sd"][rows] / G_PER_KG]),
        )


class Combustion:
    """The tables of a user's folder, or the shipped ones."""

    def __init__(self, folder: Path | None = None) -> None:
        self.shares, self._compounds = (load_table(spec, folder) for spec in FIRE_TABLES)
        self._rows: dict[tuple[str, ...], list[int]] = {}
        self._factors: dict[str, Factors] = {}

    @property
    def responds_to_weather(self) -> bool:
        """Whether the Buildup Index changes any share."""
        return bool((self.shares["bui_exponent"] * self.shares["ceiling_t_ha"] > 0).any())

    def completeness(
        self, kinds: NDArray[np.intp], species: Classes, loads: Floats, bui: Floats | None = None
    ) -> Completeness:
        """How each of `FUELS` (the rows of `loads`, in t/ha) burns in each fire (the columns).

        `kinds` are positions in `FIRE_TYPES`. A Buildup Index of NaN is the usual one.
        """
        index, keys = combine(Classes(kinds.astype(np.int32), FIRE_TYPES), species)
        for key in set(keys) - self._rows.keys():
            self._rows[key] = _rows_by_fuel(self.shares, key[0], species=key[1])
        by_key = np.array([self._rows[key] for key in keys], np.intp).reshape(-1, len(FUELS))
        rows = by_key.T.take(index, axis=1)
        thin, sd = self.shares["completeness"][rows], self.shares["sd"][rows]
        found = Completeness(thin, sd, thin.copy())
        curved = np.nonzero(~np.isnan(self.shares["ceiling_t_ha"])[rows])
        ceiling = self._ceilings(rows[curved], None if bui is None else bui[curved[1]])
        left = levelling(loads[curved], thin[curved], ceiling)
        found.share[curved] *= left
        found.sd[curved] *= left
        found.slope[curved] *= 1 - (found.share[curved] * loads[curved] / ceiling) ** 2
        return found

    def factors(self, fire_type: str) -> Factors:
        """With a column for each of `FUELS`."""
        if fire_type not in self._factors:
            rows = [_rows_by_fuel(self._compounds, fire_type, compound=name) for name in COMPOUNDS]
            self._factors[fire_type] = Factors.of(self._compounds, np.array(rows))
        return self._factors[fire_type]

    def _ceilings(self, rows: NDArray[np.intp], bui: Floats | None) -> Floats:
        table = self.shares
        if bui is None:
            return table["ceiling_t_ha"][rows]
        held = np.fmin(np.fmax(bui, np.fmax(table["bui_min"], 1.0)[rows]), table["bui_max"][rows])
        return ceiling_at(
            np.where(np.isnan(bui), USUAL_BUI, held),
            table["ceiling_t_ha"][rows],
            np.nan_to_num(table["bui_exponent"])[rows],
        )


def _rows_by_fuel(table: ParameterTable, fire_type: str, **keys: str) -> list[int]:
    """The row of each of `FUELS`."""
    if fire_type == "stand_replacing" and not table.mentions("fire_type", fire_type):
        fire_type = "surface"  # Both leave the crowns.
    keys["fire_type"] = fire_type
    rows = []
    for layer in FUELS:
        if (row := table.find(layer=layer, **keys)) is None:
            named = ", ".join(f"{key} '{name}'" for key, name in keys.items() if name)
            raise InputError(
                f"{table.label}: has no row for layer '{layer}', {named}. Add one, with 0 for none."
            )
        rows.append(row)
    return rows
