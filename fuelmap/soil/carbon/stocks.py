"""The four pools of places of a known soil and cover, with their errors and flags."""

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.classes import Classes, combine
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.parameters.table import NoCoefficients
from fuelmap.soil.carbon.tables import POOLS
from fuelmap.soil.carbon.units import SoilUnits

MINERAL, LITTER, PEAT, PEATY_HORIZONS = range(len(POOLS))
_MEAN_ERROR = list(specs.UNCERTAINTY).index("mean_rse")


class Flag(IntFlag):
    """The bits of the soil carbon `flags` layer."""

    LITTER_ASSUMED = 1
    COMPLEX = 2
    FALLBACK = 4
    DETAIL = 8
    NO_SOIL = 16


class Cover(NamedTuple):
    """What the litter of a place depends on, besides its soil; "" is none."""

    species: str
    zone: str
    region: str
    land_use: str


@dataclass
class Stocks:
    """A column for each place. `pools` has a row for each of `POOLS`, NaN where there is no soil.

    The pools and the two standard errors are t C/ha; `error` is that of the total.
    """

    pools: Floats
    error: Floats
    litter_error: Floats
    flags: NDArray[np.uint8]

    @property
    def total(self) -> Floats:
        return self.pools.sum(axis=0)

    @property
    def has_stock(self) -> Mask:
        return ~np.isnan(self.pools[MINERAL])

    def replace(self, places: NDArray[np.intp], other: "Stocks") -> None:
        """Give these places the columns of `other`."""
        self.pools[:, places], self.flags[places] = other.pools, other.flags
        self.error[places], self.litter_error[places] = other.error, other.litter_error


class _Litter(NamedTuple):
    stock: float
    error: float
    is_assumed: bool


@dataclass(frozen=True)
class StockModel:
    """With forest inputs, litter is that of the fuel maps; without, that typical of the soil."""

    units: SoilUnits
    fuel: FuelModel
    has_forest: bool

    def stocks(self, soil: Classes, cover: list[Classes]) -> tuple[Stocks, dict[str, int]]:
        """The stocks, and how many places each missing coefficient leaves without one.

        `cover` has a column for each field of `Cover`.
        """
        index, strata = combine(soil, *cover)
        rows = np.full((len(strata), len(POOLS) + 2), np.nan)
        flags = np.zeros(len(strata), np.uint8)
        gaps: dict[str, int] = {}
        for position, (code, *names) in enumerate(strata):
            try:
                rows[position], flags[position] = self._of_place(code, Cover(*names))
            except NoCoefficients as gap:
                gaps[str(gap)] = gaps.get(str(gap), 0) + int(np.count_nonzero(index == position))
        columns = rows.T.take(index, axis=1)
        return Stocks(columns[:-2], columns[-2], columns[-1], flags.take(index)), gaps

    def _of_place(self, soil: str, cover: Cover) -> tuple[list[float], int]:
        if (unit := self.units.unit(soil)) is None:
            return [math.nan] * (len(POOLS) + 2), Flag.NO_SOIL * (soil in self.units)
        litter = self._of_forest(soil, cover) if self.has_forest else self._typical(soil, cover)
        flags = Flag.LITTER_ASSUMED * litter.is_assumed | Flag.FALLBACK * bool(unit.fallback)
        flags |= Flag.COMPLEX * (soil not in self.units.soils)
        peat, peaty = unit.peat, unit.peaty_horizons
        if self.has_forest:
            peat, peaty = self._beneath_litter(soil, litter.stock)
        # Litter that only takes the place of peat cannot change the total, nor can its error.
        displaced = (unit.peat - peat) + (unit.peaty_horizons - peaty)
        added_error = litter.error * (1 - displaced / litter.stock) if displaced else litter.error
        soil_error = unit.relative_error * unit.without_litter if unit.without_litter else 0.0
        error = math.hypot(soil_error, added_error)
        return [unit.mineral, litter.stock, peat, peaty, error, litter.error], flags

    def _beneath_litter(self, soil: str, litter: float) -> tuple[float, float]:
        """Peat and peaty horizons, t C/ha, less the forest's litter where that is their top."""
        peat = peaty = 0.0
        for part, share in self.units.components(soil):
            unit = self.units.soils[part]
            overlap = litter * unit.peaty_surface
            of_peat = min(overlap, unit.peat)
            peat += share * (unit.peat - of_peat)
            peaty += share * max(unit.peaty_horizons - (overlap - of_peat), 0.0)
        return peat, peaty

    def lacks_litter(self, soil: str) -> bool:
        """Whether neither a profile nor the litter model gives some part of a soil its litter."""
        parts = (part for part, _ in self.units.components(soil))
        return any(math.isnan(self.units.soils[p].litter) and not self._knows(p) for p in parts)

    def _of_forest(self, soil: str, cover: Cover) -> _Litter:
        """No table gives the litter of treeless land, unless `land_use` names it."""
        is_known = self._knows(soil)
        if not cover.species and (cover.land_use in ("", "forest") or not is_known):
            return _Litter(0.0, 0.0, True)
        return self._modelled(soil if is_known else "", cover)._replace(is_assumed=not is_known)

    def _typical(self, soil: str, cover: Cover) -> _Litter:
        stock = error = 0.0
        is_assumed = False
        for part, share in self.units.components(soil):
            unit = self.units.soils[part]
            if math.isnan(unit.litter):
                own = self._modelled(part, cover) if self._knows(part) else _Litter(0.0, 0.0, True)
                is_assumed = True
                share *= 1 - unit.peaty_surface  # There the peat's 30 cm hold the litter already.
            else:
                measured = unit.litter and unit.litter * self._land_use_factor(cover.land_use)
                own = _Litter(measured, measured and measured * unit.relative_error, False)
            stock, error = stock + share * own.stock, error + share * own.error
        return _Litter(stock, error, is_assumed)

    def _knows(self, soil: str) -> bool:
        return self.fuel.tables[specs.LITTER_SOIL.name].find(soil=soil) is not None

    def _modelled(self, soil: str, cover: Cover) -> _Litter:
        row = self.fuel.row("litter", (*cover[:3], soil, cover.land_use))
        stock = row.factor * LITTER_CARBON_FRACTION
        return _Litter(stock, stock and stock * row.uncertainty[_MEAN_ERROR], False)

    def _land_use_factor(self, land_use: str) -> float:
        table = self.fuel.tables[specs.LITTER_LAND_USE.name]
        if (row := table.find(land_use=land_use or "forest")) is None:
            raise NoCoefficients(table, land_use=land_use or "forest")
        return float(table["k"][row])
