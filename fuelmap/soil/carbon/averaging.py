"""From profiles to the mean stock of each legend unit, and its error."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from fuelmap.parameters.table import ParameterTable
from fuelmap.soil.carbon.equations import TYURIN_FACTOR, TYURIN_FACTOR_ERROR
from fuelmap.soil.carbon.profiles import ProfileStock
from fuelmap.soil.carbon.tables import POOLS
from fuelmap.soil.legend import PEAT

# An assumption: fewer profiles than this can agree by chance, so their scatter is not trusted.
ENOUGH_PROFILES = 5


class Unit(NamedTuple):
    """A legend unit's pools in t C/ha. Litter is NaN where the litter model is to give it.

    `relative_error` is one standard error of the stock without litter, as a fraction of it, and
    `profile_cv` the scatter between profiles that it rests on. `peaty_surface` is the share of
    the area on which peat or a peaty horizon is counted from the very surface.
    """

    mineral: float
    litter: float
    peat: float
    peaty_horizons: float
    peaty_surface: float
    profiles: int
    profile_cv: float
    relative_error: float
    fallback: str
    basis: str
    source: str

    @property
    def without_litter(self) -> float:
        return self.mineral + self.peat + self.peaty_horizons


def by_soil(stocks: Iterable[ProfileStock]) -> dict[str, list[ProfileStock]]:
    """The usable profiles of each soil."""
    soils = defaultdict(list)
    for stock in stocks:
        if not stock.left_out:
            soils[stock.soil].append(stock)
    return dict(soils)


def pooled_cv(units: Iterable[Sequence[ProfileStock]]) -> float:
    """The coefficient of variation between profiles of one unit, pooled over the units."""
    weighted = [(len(stocks) - 1, _cv(stocks)) for stocks in units if len(stocks) > 1]
    freedom = sum(weight for weight, _ in weighted)
    return math.sqrt(sum(weight * cv**2 for weight, cv in weighted) / freedom) if freedom else 0.0


def average_units(
    soils: dict[str, list[ProfileStock]],
    legend: ParameterTable,
    candidates: Iterable[str],
    usual_cv: float,
    source: str,
) -> dict[str, Unit]:
    """The mean of each soil's profiles; a candidate with none takes the mean of its group's.

    Peats are left to the table of peat: a raised bog says little of a fen.
    """
    group_of = dict(zip(legend.text["soil"], legend.text["group"], strict=True))
    groups: dict[str, list[ProfileStock]] = defaultdict(list)
    units = {}
    for soil, stocks in soils.items():
        groups[group_of.get(soil, "")] += stocks
        cv = _trusted_cv(stocks, usual_cv)
        units[soil] = _mean(stocks, cv, cv / math.sqrt(len(stocks)), source)
    for soil in candidates:
        group = group_of.get(soil, "")
        if soil not in units and group not in ("", PEAT) and (stocks := groups[group]):
            # The unit may lie anywhere among the group's soils, however many were sampled.
            cv = _trusted_cv(stocks, usual_cv)
            mean = _mean(stocks, cv, cv * math.sqrt(1 + 1 / len(stocks)), source)
            units[soil] = mean._replace(profiles=0, fallback=f"group {group}")
    return units


def _cv(stocks: Sequence[ProfileStock]) -> float:
    totals = [stock.without_litter for stock in stocks]
    return stdev(totals) / fmean(totals) if len(totals) > 1 and any(totals) else 0.0


def _trusted_cv(stocks: Sequence[ProfileStock], usual_cv: float) -> float:
    return _cv(stocks) if len(stocks) >= ENOUGH_PROFILES else max(usual_cv, _cv(stocks))


def _mean(stocks: Sequence[ProfileStock], cv: float, sampling_error: float, source: str) -> Unit:
    known = {pool: [s.pools[pool] for s in stocks if s.pools[pool] >= 0] for pool in POOLS}
    means = {pool: fmean(values) if values else math.nan for pool, values in known.items()}
    peaty_surface = fmean(stock.peaty_surface for stock in stocks)
    means["litter"] *= 1 - peaty_surface  # Those profiles hold theirs in the peat.
    total = sum(stock.without_litter for stock in stocks)
    corrected_share = sum(stock.corrected for stock in stocks) / total if total else 0.0
    # One factor serves every profile, so its error does not shrink with their number.
    tyurin_error = corrected_share * TYURIN_FACTOR_ERROR / TYURIN_FACTOR
    return Unit(
        **means,
        peaty_surface=peaty_surface,
        profiles=len(stocks),
        profile_cv=cv,
        relative_error=math.hypot(sampling_error, tyurin_error),
        fallback="",
        basis="fitted",
        source=source,
    )
