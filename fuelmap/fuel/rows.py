"""What a table gives for one class of stands, and the same for a mix of species."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Index
from fuelmap.core.lookup import look_up
from fuelmap.fuel import specs
from fuelmap.fuel.regression import BLANK_ROW
from fuelmap.parameters.table import ParameterTable

Z_95 = 1.6448536269514722


@dataclass(frozen=True)
class Row:
    """A multiplier, the relative errors of `specs.UNCERTAINTY`, and any coefficients."""

    factor: float = math.nan
    uncertainty: tuple[float, ...] = (math.nan,) * len(specs.UNCERTAINTY)
    packed: tuple[float, ...] = BLANK_ROW
    error_exponent: float = 0.0  # Of the family: see `family.error_scale`.


NO_ROW = Row()


@dataclass(frozen=True)
class Fraction:
    """The load in t/ha, and in t per m3 of growing stock where that has a meaning.

    `relative` gives one of `specs.UNCERTAINTY` for each stand.
    """

    load: Floats
    per_volume: Floats | None
    relative: Callable[[str], Floats]


def errors_by_row(rows: list[Row], row_of: Index) -> Callable[[str], Floats]:
    def relative(column: str) -> Floats:
        position = list(specs.UNCERTAINTY).index(column)
        return look_up([row.uncertainty[position] for row in rows], row_of)

    return relative


def uncertainty_of(table: ParameterTable, row: int) -> tuple[float, ...]:
    return tuple(float(table[column][row]) for column in specs.UNCERTAINTY)


def mix_rows(rows: Sequence[Row], shares: Sequence[float]) -> Row:
    """The row of a stand that is of each row's species with the chance `shares`.

    It has the mean load of the species at the reference stand, and their mean coefficients,
    weighted by load. Its errors include what the species differ by.
    """
    weights = np.array(shares) * [row.factor for row in rows]
    if not weights.sum() > 0:
        return rows[0]
    factor, weights = float(weights.sum()), weights / weights.sum()
    within = weights @ np.array([row.uncertainty for row in rows])
    with np.errstate(invalid="ignore"):  # A row of no load may have an infinite limit.
        packed = np.nansum(weights[:, None] * [row.packed for row in rows], axis=0)
    uncertainty = widened(within.tolist(), _spread(rows, shares))
    error_exponent = float(weights @ [row.error_exponent for row in rows])
    if uncertainty[0] > 0:  # What the species differ by does not shrink as the stock grows.
        error_exponent *= math.log1p(within[0] ** 2) / math.log1p(uncertainty[0] ** 2)
    return Row(factor, uncertainty, tuple(packed.tolist()), error_exponent)


def at_least_as_wide(row: Row, leaf_types: Mapping[Row, float]) -> Row:
    """The row of forest whose leaf type is not known, from those that it may be, with their shares.

    An assumption: its errors are those of the least certain of them, plus what they differ by.
    """
    rows = list(leaf_types)
    cv, low, high, mean_rse = np.array([own.uncertainty for own in rows]).T
    widest = [cv.max(), low.min(), high.max(), mean_rse.max()]
    floor = np.array(widened(widest, _spread(rows, list(leaf_types.values()))))
    wider = np.maximum(floor, row.uncertainty)
    wider[1] = min(floor[1], row.uncertainty[1])
    return replace(row, uncertainty=tuple(wider.tolist()))


def _spread(rows: Sequence[Row], shares: Sequence[float]) -> float:
    """The coefficient of variation of the rows' loads."""
    factors = np.array([row.factor for row in rows])
    mean = np.average(factors, weights=shares)
    return math.sqrt(np.average((factors / mean - 1) ** 2, weights=shares)) if mean > 0 else 0.0


def widened(uncertainty: Sequence[float], spread: float) -> tuple[float, ...]:
    """The errors once the load is also multiplied by a lognormal of mean 1 and this spread.

    A whole district may be of one species, so the spread is an error of totals too.
    """
    cv, low, high, mean_rse = uncertainty
    variance, log_median = math.log1p(spread**2), -math.log1p(cv**2) / 2

    def percentile(ratio: float, side: int) -> float:
        if not ratio > 0 or math.isnan(cv):
            return ratio
        reach = math.hypot(math.log(ratio) - log_median, Z_95 * math.sqrt(variance))
        return math.exp(log_median - variance / 2 + side * reach)

    return (
        math.sqrt((1 + cv**2) * (1 + spread**2) - 1),
        min(low, percentile(low, -1)),
        max(high, percentile(high, 1)),
        math.hypot(mean_rse, spread),
    )
