"""The stock, uptake and losses of one pool in one district."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fuelmap.accounts.age_groups import (
    AGE_GROUPS,
    felling_age_row,
    group_lengths,
    limits_of_row,
)
from fuelmap.accounts.budget.coefficients import EARLY_STAGES, PoolTable
from fuelmap.accounts.budget.disturbances import FELLING, FIRE, OTHER, Disturbance
from fuelmap.accounts.budget.equations import loss_per_hectare, uptake_per_hectare
from fuelmap.accounts.budget.forests import SHRUB_LIKE, Series
from fuelmap.accounts.budget.sheets import Amount, not_estimated
from fuelmap.accounts.register import SHRUBS, SHRUBS_NOTE, SHRUBS_STAND_IN
from fuelmap.core.errors import InputError
from fuelmap.parameters.table import ParameterTable

MATURE, OVERMATURE = AGE_GROUPS.index("mature"), AGE_GROUPS.index("overmature")

AVERAGED = "a blank zone or region takes the mean of the table's zones or regions"
_ASSUMED_LENGTHS = "the lengths of age groups are an assumption (felling_ages.csv)"
_BRIDGED = "age groups that the register lacks are bridged, or held level past the oldest"
_YOUNG_AS_OLD = "young stands are given the stock of older ones"
_NO_MATURE = "overmature stands are felled, since there are no mature ones"
_NO_AREA = {FIRE: "no burned area", FELLING: "no felled area", OTHER: "no other_ha"}


class DistrictPool:
    """One pool of the forest that a register shows in a district."""

    def __init__(
        self, table: PoolTable, forest: Sequence[Series], felling_ages: ParameterTable
    ) -> None:
        self._table, self._felling_ages = table, felling_ages
        self._forest = [series for series in forest if series.area.any()]
        self._area = np.reshape([series.area for series in self._forest], (-1, len(AGE_GROUPS)))
        self._stock = np.zeros((*self._area.shape, 2))  # t C/ha
        self._left = np.zeros((len(self._forest), 2))  # t C/ha after a disturbance
        self._lacks_young = np.zeros(len(self._forest), bool)
        self._notes: dict[str, None] = {}
        for index, series in enumerate(self._forest):
            (self._fill_by_volume if table.per_volume else self._fill_by_area)(index, series)

    @cached_property
    def stock(self) -> Amount:
        """t C."""
        return Amount(np.einsum("sg,sgp->p", self._area, self._stock), tuple(self._notes))

    @cached_property
    def uptake(self) -> Amount:
        """t C a year."""
        if self._lacks_young.any() or np.isnan(self._left).any():
            return not_estimated(self._lack())
        total, notes, felling_ages = np.zeros(2), dict(self._notes), self._felling_ages
        for series, stock, left in zip(self._forest, self._stock, self._left, strict=True):
            # A stock per hectare from a table is known even for a group without stands.
            known = series.area > 0 if self._table.per_volume else np.ones(len(stock), bool)
            years = series.group_years.copy()
            years[np.flatnonzero(known)[-1] + 1 :] = 0
            if np.isnan(years).any():
                row = felling_age_row(felling_ages, **_keys_in(felling_ages, series))
                usual = group_lengths(limits_of_row(felling_ages, row))
                years = np.where(np.isnan(years), usual, years)
                if felling_ages.text["basis"][row] == "assumption":
                    notes[_ASSUMED_LENGTHS] = None
            if not known.all():
                notes[_BRIDGED] = None
            total += series.area @ uptake_per_hectare(stock, years, known, left)
        return Amount(total, tuple(notes))

    def loss(self, quantity: str, disturbance: Disturbance | None) -> Amount:
        """t C a year. Felling takes the mean stock of mature trees; the rest, of all stands."""
        if np.isnan(self._left).all() and self._left.size:
            return not_estimated(self._lack())
        if disturbance is None:
            return not_estimated(f"{_NO_AREA[quantity]} is given (give 0 if there was none)")
        if disturbance.hectares == 0:
            return Amount(np.zeros(2))
        forest_ha = max(self._area.sum(), disturbance.forest_ha)
        if disturbance.hectares > forest_ha:
            raise InputError(
                f"{disturbance.where}: {disturbance.column} destroys {disturbance.hectares:,.0f} "
                f"ha a year, but the district has {forest_ha:,.0f} ha of forest. "
                "Check the value and its unit."
            )
        if not self._forest:
            return not_estimated("the register has no forest left to give the stock that was lost")
        area, notes = self._area, [*self._notes, disturbance.note]
        if quantity == FELLING:
            area = area * [[series.keys["species"] not in SHRUB_LIKE] for series in self._forest]
            group = MATURE if area[:, MATURE].any() else OVERMATURE
            area = area * (np.arange(len(AGE_GROUPS)) == group)
            notes = [note for note in notes if note not in (_YOUNG_AS_OLD, SHRUBS_NOTE)]
            notes += [_NO_MATURE] if group == OVERMATURE else []
            if not area.any():
                return not_estimated("the register has no mature stands of trees to fell")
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
        keys = _keys_in(self._table.table, series)
        rows, averaged = self._table.rows(series.where, **keys, **age_group)
        if keys != series.keys:
            self._notes[SHRUBS_NOTE] = None
        if averaged:
            self._notes[AVERAGED] = None
        return rows

    def _lack(self) -> str:
        return f"{self._table.table.path.name} lacks the stocks of young or disturbed stands"


def _keys_in(table: ParameterTable, series: Series) -> dict[str, str]:
    """The keys of a series' rows: shrubs borrow theirs, unless the table names them."""
    borrows = series.keys["species"] == SHRUBS and not table.mentions("species", SHRUBS)
    return series.keys | {"species": SHRUBS_STAND_IN} if borrows else series.keys
