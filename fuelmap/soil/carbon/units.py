"""The stock of any code of a soil map: a soil, a peat, a complex of them, or no soil."""

import logging
import math
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import code_text
from fuelmap.parameters.table import ParameterTable, load_table
from fuelmap.soil.carbon import tables
from fuelmap.soil.carbon.averaging import (
    ENOUGH_PROFILES,
    Unit,
    average_units,
    by_soil,
    pooled_cv,
)
from fuelmap.soil.carbon.equations import DensityFunction, peat_stock
from fuelmap.soil.carbon.horizons import read_profiles
from fuelmap.soil.carbon.profiles import ProfileStock, profile_stocks
from fuelmap.soil.legend import NON_SOIL, SOIL_LEGEND

log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_SHARE_TOLERANCE = 0.011  # Lets thirds be typed as 0.33.


class SoilUnits:
    """Stocks by code, from the parameter tables and any `profiles` of the user's own."""

    def __init__(self, folder: Path | None = None, profiles: Path | None = None) -> None:
        self.legend = load_table(SOIL_LEGEND, folder)
        stocks = load_table(tables.SOIL_CARBON, folder)
        self.label = stocks.label
        self.soils = _peats(load_table(tables.SOIL_PEAT, folder))
        self.profiles: list[ProfileStock] = []
        tabled = _tabled(stocks)
        self._densities = tables.density_functions(load_table(tables.SOIL_DENSITY, folder))
        if profiles:
            self.profiles = profile_stocks(read_profiles(profiles), self.legend, self._densities)
            _report(profiles, self.profiles)
            tabled = self._with_own_profiles(tabled, profiles)
        self.soils |= tabled
        groups = zip(self.legend.text["soil"], self.legend.text["group"], strict=True)
        self.non_soils = {code for code, group in groups if group == NON_SOIL} - set(self.soils)
        self._complexes = self._read_complexes(load_table(tables.SOIL_COMPLEXES, folder))

    def __contains__(self, code: str) -> bool:
        return code in self.soils or code in self._complexes or code in self.non_soils

    def name(self, code: str) -> str:
        row = self.legend.find(soil=code)
        return "" if row is None else self.legend.text["name"][row]

    def density_function(self, code: str) -> DensityFunction | None:
        """The density function of a code's mineral horizons, if it has one."""
        row = self.legend.find(soil=code)
        return (
            None if row is None else self._densities.get(self.legend.text["density_function"][row])
        )

    def components(self, code: str) -> list[tuple[str, float]]:
        """The soils of a code with their shares of its area. Non-soil takes the rest."""
        parts = [(code, 1.0)] if code in self.soils else self._complexes.get(code, [])
        return [(soil, share) for soil, share in parts if soil in self.soils]

    def unit(self, code: str) -> Unit | None:
        """The stock of a code, or None if it holds no soil."""
        if code in self.soils:
            return self.soils[code]
        parts = [(self.soils[soil], share) for soil, share in self.components(code)]
        if not parts:
            return None
        pools = {
            pool: sum(share * getattr(unit, pool) for unit, share in parts) for pool in tables.POOLS
        }
        total = sum(share * unit.without_litter for unit, share in parts)
        # The components share their factors and fallbacks, so their errors add up in full.
        error = sum(share * unit.without_litter * unit.relative_error for unit, share in parts)
        borrowed = [soil for soil, _ in self.components(code) if self.soils[soil].fallback]
        return Unit(
            **pools,
            peaty_surface=sum(share * unit.peaty_surface for unit, share in parts),
            profiles=sum(unit.profiles for unit, _ in parts),
            profile_cv=math.nan,
            relative_error=error / total if total else math.nan,
            fallback=f"for component {listing(borrowed)}" if borrowed else "",
            basis="assumption",
            source=self._complex_sources[code],
        )

    def _with_own_profiles(self, tabled: dict[str, Unit], path: Path) -> dict[str, Unit]:
        soils = by_soil(self.profiles)
        known_cvs = [unit.profile_cv for unit in tabled.values() if unit.profile_cv > 0]
        usual_cv = pooled_cv(soils.values())
        if sum(len(stocks) - 1 for stocks in soils.values()) < ENOUGH_PROFILES - 1:
            usual_cv = median(known_cvs or [math.nan])  # Too few repeats to measure the scatter.
        own = average_units(soils, self.legend, tabled, usual_cv, f"Profiles of {path.name}")
        note = "no profile of its group: the table of stocks"
        return {soil: unit._replace(fallback=note) for soil, unit in tabled.items()} | own

    def _read_complexes(self, table: ParameterTable) -> dict[str, list[tuple[str, float]]]:
        complexes = defaultdict(list)
        self._complex_sources: dict[str, str] = {}
        lacking = set()
        for row, code in enumerate(table.text["soil"]):
            component = code_text(table.text["component"][row])
            complexes[code].append((component, float(table["share"][row])))
            self._complex_sources[code] = table.text["source"][row]
            if component not in self.soils and component not in self.non_soils:
                lacking.add(code)
        for code, parts in complexes.items():
            if abs((total := sum(share for _, share in parts)) - 1) > _SHARE_TOLERANCE:
                raise InputError(
                    f"{table.label}: the shares of complex {code} add up to {total:g}. "
                    "Make them add up to 1."
                )
        return {code: parts for code, parts in complexes.items() if code not in lacking}


def _peats(table: ParameterTable) -> dict[str, Unit]:
    return {
        soil: Unit(
            mineral=0.0,
            litter=0.0,  # The paper fills the whole 30 cm with peat.
            peat=peat_stock(*(float(table[name][row]) for name in ("ash", "carbon", "density"))),
            peaty_horizons=0.0,
            peaty_surface=1.0,
            profiles=0,
            profile_cv=math.nan,
            **_provenance(table, row),
        )
        for row, soil in enumerate(table.text["soil"])
    }


def _tabled(table: ParameterTable) -> dict[str, Unit]:
    is_bog = (table["peat"] > 0) & ~(table["litter"] > 0)
    peaty_surface = np.where(np.isnan(table["peaty_surface"]), is_bog, table["peaty_surface"])
    return {
        soil: Unit(
            mineral=float(table["mineral"][row]),
            litter=float(table["litter"][row]),
            peat=float(np.nan_to_num(table["peat"][row])),
            peaty_horizons=float(table["peaty_horizons"][row]),
            peaty_surface=float(peaty_surface[row]),
            profiles=int(np.nan_to_num(table["profiles"][row])),
            profile_cv=float(table["profile_cv"][row]),
            **_provenance(table, row),
        )
        for row, soil in enumerate(table.text["soil"])
    }


def _provenance(table: ParameterTable, row: int) -> dict[str, Any]:
    texts = {column: table.text[column][row] for column in ("fallback", "basis", "source")}
    return {"relative_error": float(table["relative_error"][row]), **texts}


def _report(path: Path, stocks: list[ProfileStock]) -> None:
    """Say which profiles and rows were left out, and refuse a table of which nothing is left."""
    left_out = [
        f"{path}: profile {stock.name} is left out: {stock.left_out}."
        for stock in stocks
        if stock.left_out
    ]
    if len(left_out) == len(stocks):
        raise InputError(
            *left_out[:_MOST_WARNINGS],
            f"{path}: no profile can be used. Correct them; depths are cm, density g/cm3.",
        )
    notes = left_out + [
        f"{path}: profile {stock.name} has rows left out below 30 cm: {stock.deeper_faults}."
        for stock in stocks
        if stock.deeper_faults
    ]
    for note in notes[:_MOST_WARNINGS]:
        log.warning("%s", note)
    if len(notes) > _MOST_WARNINGS:
        log.warning(
            "%s: %d more such profiles are in profiles.csv.", path, len(notes) - _MOST_WARNINGS
        )
    if filled := [stock.name for stock in stocks if stock.filled_cm]:
        log.warning("%s: unmeasured depths are filled in for profile %s.", path, listing(filled))
