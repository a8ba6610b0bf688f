"""The stock, uptake and losses of one pool in one district."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuelmap.accounts.age_groups import (
    AGE_GROUPS,
    felling_age_row,
    group_lengths,
    limits_of_row,
)
from fuelmap.accounts.budget.coefficients import EARLY_STAGES, PoolTable
from fuelmap.accounts.budget.disturbances import Disturbance
from fuelmap.accounts.budget.equations import loss_per_hectare, uptake_per_hectare
from fuelmap.accounts.budget.register import Series
from fuelmap.accounts.columns import Floats
from fuelmap.core.errors import InputError
from fuelmap.parameters.table import ParameterTable

MATURE, OVERMATURE = AGE_GROUPS.index("mature"), AGE_GROUPS.index("overmature")

AVERAGED = "a blank zone or region takes the mean of the table's zones or regions"
_ASSUMED_LENGTHS = "the lengths of age groups are an assumption (felling_ages.csv)"
_BRIDGED = "age groups that the register lacks are bridged, or held level past the oldest"
_YOUNG_AS_OLD = "young stands are given the stock of older ones"
_NO_MATURE = "overmature stands are felled, since there are no mature ones"


@dataclass(frozen=True)
class Amount:
    """Tonnes of carbon and their standard error, both NaN if not estimated; `notes` say why."""

    pair: Floats
    notes: tuple[str, ...] = ()

    @property
    def is_estimated(self) -> bool:
        return not np.isnan(self.pair).any()


def not_estimated(*reasons: str) -> Amount:
    """An amount that the input does not allow us to find."""
    return Amount(np.full(2, np.nan), reasons)


def added(amounts: Sequence[Amount]) -> Amount:
    """The sum, which is not estimated if a part is not."""
    telling = [amount for amount in amounts if not amount.is_estimated] or amounts
    notes = dict.fromkeys(note for amount in telling for note in amount.notes)
    return Amount(np.sum([amount.pair for amount in amounts], axis=0), tuple(notes))


class DistrictPool:
    """One pool of the forest that a register shows in a district."""

    def __init__(self, table: PoolTable, forest: Sequence[Series]) -> None:
        self._table = table
        self._forest = [series for series in forest if series.area.any()]
        self._area = np.reshape([series.area for series in self._forest], (-1, len(AGE_GROUPS)))
        self._stock = np.zeros((*self._area.shape, 2))  # t C/ha
        self._left = np.zeros((len(self._forest), 2))  # t C/ha after a disturbance
        self._lacks_young = np.zeros(len(self._forest), bool)
        self._notes: dict[str, None] = {}
        for index, series in enumerate(self._forest):
            (self._fill_by_volume if table.per_volume else self._fill_by_area)(index, series)

    def stock(self) -> Amount:
        """t C."""
        return Amount(np.einsum("sg,sgp->p", self._area, self._stock), tuple(self._notes))

    def uptake(self, felling_ages: ParameterTable) -> Amount:
        """t C a year."""
        if self._lacks_young.any() or np.isnan(self._left).any():
            return not_estimated(self._lack())
        total, notes = np.zeros(2), dict(self._notes)
        for series, stock, left in zip(self._forest, self._stock, self._left, strict=True):
            # A stock per hectare from a table is known even for a group without stands.
            known = series.area > 0 if self._table.per_volume else np.ones(len(stock), bool)
            years = series.group_years.copy()
            years[np.flatnonzero(known)[-1] + 1 :] = 0
            if np.isnan(years).any():
                row = felling_age_row(felling_ages, **series.keys)
                usual = group_lengths(limits_of_row(felling_ages, row))
                years = np.where(np.isnan(years), usual, years)
                if felling_ages.text["basis"][row] == "assumption":
                    notes[_ASSUMED_LENGTHS] = None
            if not known.all():
                notes[_BRIDGED] = None
            total += series.area @ uptake_per_hectare(stock, years, known, left)
        return Amount(total, tuple(notes))

    def loss(self, quantity: str, disturbance: Disturbance | None) -> Amount:
        """t C a year. Fire takes the mean stock of all stands, felling that of mature ones."""
        if np.isnan(self._left).all() and self._left.size:
            return not_estimated(self._lack())
        if disturbance is None:
            cause = "burned" if quantity == "fire_loss" else "felled"
            return not_estimated(f"no {cause} area is given (give 0 if there was none)")
        if disturbance.hectares == 0:
            return Amount(np.zeros(2))
        if disturbance.hectares > self._area.sum():
            raise InputError(
                f"{disturbance.where}: {disturbance.column} destroys {disturbance.hectares:,.0f} "
                f"ha a year, but the district has {self._area.sum():,.0f} ha of forest. "
                "Check the value and its unit."
            )
        area, notes = self._area, [*self._notes, disturbance.note]
        if quantity == "felling_loss":
            group = MATURE if area[:, MATURE].any() else OVERMATURE
            area = area * (np.arange(len(AGE_GROUPS)) == group)
            notes = [note for note in notes if note != _YOUNG_AS_OLD]
            notes += [_NO_MATURE] if group == OVERMATURE else []
            if not area.any():
                return not_estimated("the register has no mature stands to fell")
        struck = area.any(axis=1)
        left = area.sum(axis=1)[struck] @ self._left[struck]
        if np.isnan(left).any():
            return not_estimated(self._lack())
        mean = loss_per_hectare(np.einsum("sg,sgp->p", area, self._stock), left, area.sum())
        return Amount(disturbance.hectares * mean, tuple(filter(None, notes)))

    def _fill_by_volume(self, index: int, series: Series) -> None:
        for group in np.flatnonzero(series.area):
            rows = self._rows(series, age_group=AGE_GROUPS[group])
            per_hectare = series.volume[group] / series.area[group]
            self._stock[index, group] = per_hectare * self._table.coefficient(rows, "tc_per_m3")

    def _fill_by_area(self, index: int, series: Series) -> None:
        rows = self._rows(series)
        self._stock[index] = self._table.coefficient(rows, "tc_per_ha")
        self._left[index], *young = (self._table.coefficient(rows, name) for name in EARLY_STAGES)
        for group, stock in enumerate(young):
            if not np.isnan(stock).any():
                self._stock[index, group] = stock
                continue
            self._lacks_young[index] = True
            if series.area[group]:
                self._notes[_YOUNG_AS_OLD] = None

    def _rows(self, series: Series, **age_group: str) -> list[int]:
        rows, averaged = self._table.rows(series.where, **series.keys, **age_group)
        if averaged:
            self._notes[AVERAGED] = None
        return rows

    def _lack(self) -> str:
        return f"{self._table.table.path.name} lacks the stocks of young or disturbed stands"
