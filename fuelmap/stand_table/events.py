"""The columns of a stand table that tell of each stand's last disturbance."""

import logging

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError
from fuelmap.core.layers import Flag
from fuelmap.core.names import code_text
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import Stands
from fuelmap.history.coefficients import KINDS
from fuelmap.history.events import (
    EARLIER_STOCKS,
    EVENT_CLASSES,
    TIME_INPUTS,
    Events,
    HistoryModel,
)
from fuelmap.history.loads import DisturbedLoads
from fuelmap.stand_table.cells import Cells

log = logging.getLogger(__name__)

YEAR = "year"


class EventColumns:
    """`years_since` is NaN for a row whose event is unknown, or later than its `year`."""

    def __init__(self, cells: Cells) -> None:
        table, self._cells = cells.table, cells
        self.years_since = np.full(len(table), np.nan)
        self.is_unreadable = np.zeros(len(table), np.bool_)
        if "disturbance_year" in table:
            self._read_years()
        if "years_since_disturbance" in table:
            since = self._numbers("years_since_disturbance", np.ones(len(table), np.bool_))
            self.years_since = np.where(np.isnan(since), self.years_since, since)
        self.has_event = ~np.isnan(self.years_since)
        is_timed = any(name in table for name in TIME_INPUTS)
        self._classes = {n: cells.labels(n) for n in EVENT_CLASSES if n in table and is_timed}
        self._stocks = {n: self._numbers(n, self.has_event) for n in EARLIER_STOCKS if n in table}
        self._refuse_unknown_kinds()
        if not is_timed and (idle := [n for n in (*EVENT_CLASSES, *EARLIER_STOCKS) if n in table]):
            log.warning(
                "%s: is not used, since there is no column disturbance_year (год нарушения) or "
                "years_since_disturbance (давность нарушения).",
                cells.origin(idle[0]),
            )

    def loads(self, model: HistoryModel, stands: Stands, rows: NDArray[np.intp]) -> Loads:
        """Of the stands of these rows. Each row takes the first earlier stock that it gives."""
        at = np.flatnonzero(self.has_event[rows])
        own = rows[at]
        classes = {name: column.take(own) for name, column in self._classes.items()}
        stocks = {name: column[own] for name, column in self._stocks.items()}
        legacy = model.legacy_of(Events(at, -self.years_since[own], classes, stocks), stands)
        return DisturbedLoads(model, stands, legacy, 0)

    def _numbers(self, name: str, read: Mask) -> Floats:
        values = self._cells.quantity(name, read)
        self.is_unreadable |= read & self._cells.filled(name) & np.isnan(values)
        return values

    def _read_years(self) -> None:
        cells = self._cells
        has_event = cells.text("disturbance_year").where(lambda text: code_text(text) != "0")
        years = self._numbers("disturbance_year", has_event)
        if np.isnan(years).all():
            return
        if YEAR not in cells.table:
            raise InputError(
                f"{cells.origin('disturbance_year')}: needs the year that each row describes. Add "
                f"a column `{YEAR}`, or give `years_since_disturbance` instead."
            )
        since = cells.table.numbers(YEAR) - np.floor(years)
        is_undated = ~np.isnan(years) & ~(np.abs(since) < 1000)
        cells.remarks.add(is_undated, Flag.INPUT_MISSING, "year is missing, or is no year")
        self.is_unreadable |= is_undated
        self.years_since = np.where((since >= 0) & ~is_undated, since, np.nan)

    def _refuse_unknown_kinds(self) -> None:
        if kinds := self._classes.get("disturbance"):
            named = kinds.take(np.flatnonzero(self.has_event & kinds.where(bool))).counts()
            if sum(named.values()) > 1 and not named.keys() & set(KINDS):
                self._cells.problems.add(
                    f"{self._cells.origin('disturbance')}: '{next(iter(named))}' is none of "
                    f"{', '.join(KINDS)}. Use those words."
                )
