"""The amounts of one district and year, and their sums over districts and means over years."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fuelmap.accounts.budget.coefficients import POOLS
from fuelmap.accounts.columns import NORMAL_95
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import listing

TOTAL = "total"


class BudgetRow(NamedTuple):
    """A row of budget.csv. A stock is in t C, a flux in t C a year; NaN is not estimated."""

    district: str
    pool: str
    quantity: str
    t_carbon: float
    se: float
    year: int | str | None  # of a mean, the period
    half_width_95: float
    status: str
    pools: str
    note: str
    area_ha: float  # the district's forest
    per_ha: float
    per_ha_se: float
    destroyed_ha: float  # a year; only of a loss


@dataclass(frozen=True)
class Amount:
    """Tonnes of carbon and their standard error, both NaN if not estimated; `notes` say why."""

    pair: Floats
    notes: tuple[str, ...] = ()

    @property
    def is_estimated(self) -> bool:
        return not math.isnan(self.pair[0] + self.pair[1])


def not_estimated(*reasons: str) -> Amount:
    """An amount that the input does not allow us to find."""
    return Amount(np.full(2, np.nan), reasons)


def added(amounts: Sequence[Amount]) -> Amount:
    """The sum, which is not estimated if a part is not."""
    if len(amounts) == 1:
        return amounts[0]
    telling = [amount for amount in amounts if not amount.is_estimated] or amounts
    notes = dict.fromkeys(note for amount in telling for note in amount.notes)
    return Amount(np.sum([amount.pair for amount in amounts], axis=0), tuple(notes))


@dataclass(frozen=True)
class Sheet:
    """`amounts` are by pool and quantity; `destroyed_ha` is by loss, and NaN where not given."""

    amounts: dict[tuple[str, str], Amount]
    area_ha: float
    destroyed_ha: dict[str, float]

    def noted(self, note: str) -> "Sheet":
        amounts = {key: Amount(own.pair, (*own.notes, note)) for key, own in self.amounts.items()}
        return replace(self, amounts=amounts)

    def rows(self, district: str, year: int | str | None) -> Iterator[BudgetRow]:
        """A row for each quantity of each pool, and of their total."""
        # Flux totals hold the same pools, so that the balance is the uptake less the losses.
        growing = [pool for pool in POOLS if self.amounts[pool, "uptake"].is_estimated] or POOLS
        for name in (*POOLS, TOTAL):
            for quantity in ("stock", "uptake", *self.destroyed_ha, "balance"):
                offered = (name,) if name != TOTAL else POOLS if quantity == "stock" else growing
                held = [pool for pool in offered if self.amounts[pool, quantity].is_estimated]
                amount = added([self.amounts[pool, quantity] for pool in held or offered])
                carbon, se = amount.pair.tolist()
                yield BudgetRow(
                    *(district, name, quantity, carbon, se, year, NORMAL_95 * se),
                    status="estimated" if held else "not estimated",
                    pools=" ".join(held),
                    note="; ".join(amount.notes),
                    area_ha=self.area_ha,
                    per_ha=carbon / (self.area_ha or np.nan),
                    per_ha_se=se / (self.area_ha or np.nan),
                    destroyed_ha=self.destroyed_ha.get(quantity, np.nan),
                )


def summed(sheets: Mapping[str, Sheet], weight: float = 1.0) -> Sheet:
    """The sum of named sheets, times `weight`. Errors add in full: all share the coefficients."""
    parts = list(sheets.values())
    amounts = {}
    for key in parts[0].amounts:
        whole = added([sheet.amounts[key] for sheet in parts])
        lacking = [name for name, sheet in sheets.items() if not sheet.amounts[key].is_estimated]
        gaps = [f"lacking for {listing(lacking)}"] if 0 < len(lacking) < len(parts) else []
        amounts[key] = Amount(weight * whole.pair, (*whole.notes, *gaps))
    destroyed = {
        loss: weight * sum(sheet.destroyed_ha[loss] for sheet in parts)
        for loss in parts[0].destroyed_ha
    }
    return Sheet(amounts, weight * sum(sheet.area_ha for sheet in parts), destroyed)
