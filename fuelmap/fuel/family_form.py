"""The fractions of stands that all take one model of the family."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Index
from fuelmap.core.layers import TREE_FRACTIONS, Reason
from fuelmap.fuel import family, specs
from fuelmap.fuel.coefficients import NO_FAMILY_ROW, FuelModel
from fuelmap.fuel.rows import Fraction, Row, errors_by_row

if TYPE_CHECKING:
    from fuelmap.fuel.stands import Stands


def errors_by_row_and_stock(
    rows: list[Row], row_of: Index, stock: Floats
) -> Callable[[str], Floats]:
    """A stand's own errors change with its stock; that of the row's mean does not."""
    at_reference, exponents = (
        errors_by_row(rows, row_of),
        np.array([row.error_exponent for row in rows]),
    )

    def relative(column: str) -> Floats:
        if column == "mean_rse" or not exponents.any():
            return at_reference(column)
        scale = family.error_scale(exponents.take(row_of), stock)
        return at_reference(column) * scale if column == "cv" else at_reference(column) ** scale

    return relative


class FamilyForm:
    """Only the trees' own fractions, and growing stock, are modelled on biomass. The rest take the
    growing stock that was estimated from it.
    """

    def __init__(self, model: FuelModel, stands: "Stands") -> None:
        self.model, self.stands, self.name = model, stands, stands.models.labels[0]
        self.stock, *self.attributes = family.inputs_of_model(self.name)
        self._logs: dict[str, Floats] = {}

    def __call__(self, fraction: str) -> Fraction:
        if fraction == "stem" and self.stock == "biomass":
            return self._rest_of_biomass(self("branches"))
        is_of_trees = fraction in (*TREE_FRACTIONS, "growing_stock")
        stock_name = self.stock if is_of_trees else "growing_stock"
        stock, index = getattr(self.stands, stock_name), self.stands.strata[0]
        ratio, rows = self._ratio(fraction, stock_name)
        relative = errors_by_row_and_stock(rows, index, stock)
        if specs.REGRESSION_OF.get(fraction) is specs.UNDERSTORY:
            return Fraction(ratio, None, relative)
        # No stock is no load, whatever else is missing.
        load, empty = ratio * stock, np.flatnonzero(stock == 0.0)
        load[empty] = np.array([row.factor for row in rows]).take(index[empty]) * 0.0
        if stock_name == "biomass" and fraction in TREE_FRACTIONS:
            ratio /= self._m3_per_t
        return Fraction(load, ratio, relative)

    def _ratio(self, fraction: str, stock: str) -> tuple[Floats, list[Row]]:
        """Each stand's ratio to the attribute `stock`, and the row of each of the strata."""
        stands, (index, strata) = self.stands, self.stands.strata
        name = "+".join((stock, *self.attributes))
        rows = stands.resolve(
            index, strata, lambda key: self.model.family_row(name, fraction, key), NO_FAMILY_ROW
        )
        logs = {"stock": self._log(stock), **{own: self._log(own) for own in self.attributes}}
        factors, terms = [row.factor for row in rows], [row.packed for row in rows]
        ratio, held = family.evaluate(factors, terms, index, logs)
        stands.flag(Reason.OUTSIDE_PLOTS, held & (getattr(stands, stock) > 0.0))
        ratio[self._gaps] = np.nan
        return ratio, rows

    def _rest_of_biomass(self, branches: Fraction) -> Fraction:
        """Stems are the biomass less the branches, so their error is the branches', reversed."""
        assert branches.per_volume is not None
        share = np.minimum(branches.per_volume * self._m3_per_t, 0.99)
        leverage = np.where(branches.load == 0.0, 0.0, share / (1.0 - share))
        opposite = {"p05_ratio": "p95_ratio", "p95_ratio": "p05_ratio"}

        def relative(column: str) -> Floats:
            if column in opposite:
                return np.maximum(1.0 - leverage * (branches.relative(opposite[column]) - 1.0), 0.0)
            return leverage * branches.relative(column)

        load = np.maximum(self.stands.biomass - branches.load, 0.0)
        return Fraction(load, (1.0 - share) / self._m3_per_t, relative)

    def _log(self, name: str) -> Floats:
        if name not in self._logs:
            term = "stock" if name in family.STOCKS else name
            self._logs[name] = family.relative_log(term, getattr(self.stands, name))
        return self._logs[name]

    @cached_property
    def _m3_per_t(self) -> Floats:
        return self._ratio("growing_stock", "biomass")[0]

    @cached_property
    def _gaps(self) -> NDArray[np.intp]:
        """The stands that lack an input, even one that a row has no term for.

        Unless gaps are filled, so do those without the site class that the others have.
        """
        needed = {self.stock, *self.attributes}
        if {"site_code", "site_class"} & self.stands.given.keys() and not self.model.fill_gaps:
            needed.add("site_code")
        return np.flatnonzero(np.any([np.isnan(getattr(self.stands, n)) for n in needed], axis=0))
