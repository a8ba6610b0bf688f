"""The modelled fractions of a set of stands, each stand by the model that its inputs allow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError
from fuelmap.core.layers import Reason
from fuelmap.core.lookup import look_up
from fuelmap.fuel import family, specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.family_form import FamilyForm
from fuelmap.fuel.regression import ROW, Term, evaluate
from fuelmap.fuel.rows import NO_ROW, Fraction, errors_by_row
from fuelmap.fuel.stands import Stands

# Unlike the logistic, the power law has no bound. This is far beyond any whole forest.
_MOST_POWER_LAW_T_HA = 10_000


def litter_of(model: FuelModel, stands: Stands) -> Fraction:
    """Litter needs no attribute of the trees but their species, so all models share it."""
    index, strata = stands.strata
    places = Classes(index, [str(position) for position in range(len(strata))])
    index, found = combine(places, stands.soil, stands.land_use)
    keys = [(*strata[int(place)], soil, land_use) for place, soil, land_use in found]
    rows = stands.resolve(index, keys, lambda key: model.row("litter", key), NO_ROW)
    return Fraction(look_up([row.factor for row in rows], index), None, errors_by_row(rows, index))


def regressions_of(model: FuelModel, stands: Stands) -> Callable[[str], Fraction]:
    """What evaluates each fraction but litter."""
    if len(stands.models.labels) > 1:
        return _SeveralModels(model, stands)
    is_paper = stands.models.labels[0] == family.PAPER
    return _PaperForm(model, stands) if is_paper else FamilyForm(model, stands)


@dataclass
class _PaperForm:
    """The regressions of Ershov 2023."""

    model: FuelModel
    stands: Stands

    def __call__(self, name: str) -> Fraction:
        stands, (index, strata) = self.stands, self.stands.strata
        rows = stands.resolve(index, strata, lambda key: self.model.row(name, key), NO_ROW)
        packed = np.array([row.packed for row in rows], ROW)
        factor = look_up([row.factor for row in rows], index)
        spec, held = specs.REGRESSION_OF[name], np.zeros(len(stands), np.bool_)
        if spec is specs.UNDERSTORY:
            terms = self._age, self._site_code, self._stocking
            load, ratio = evaluate("power", packed, index, *terms, held), None
            load *= factor
            if (absurd := np.flatnonzero(load > _MOST_POWER_LAW_T_HA)).size:
                at = absurd[0]
                raise InputError(
                    f"{self.model.tables[spec.name].label}: its {name} row gives "
                    f"{load[at]:.3g} t/ha for {strata[index[at]][0]} of age "
                    f"{stands.age[at]:g}. Check the coefficients, or give `age_max`."
                )
        else:
            stocking = self._stocking if spec is specs.TREE else self._no_stocking
            ratio = evaluate("logistic", packed, index, self._age, self._height, stocking, held)
            ratio *= factor
            load = ratio * stands.growing_stock
            if self._empty.size:  # No volume is no load, whatever else is missing.
                load[self._empty] = factor[self._empty] * 0.0
        held &= stands.treed
        stands.flag(Reason.OUTSIDE_FIT, held)
        return Fraction(load, ratio, errors_by_row(rows, index))

    @cached_property
    def _empty(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.stands.growing_stock == 0.0)

    @cached_property
    def _age(self) -> Term:
        return Term.of(self.stands.age)

    @cached_property
    def _stocking(self) -> Term:
        return Term.of(self.stands.stocking)

    @cached_property
    def _no_stocking(self) -> Term:
        return Term(np.ones(len(self.stands)), np.zeros(len(self.stands)))

    @cached_property
    def _site_code(self) -> Term:
        return Term.of(self.stands.site_code)

    @cached_property
    def _height(self) -> Term:
        height, held = self.stands.along_curve(self.model, specs.SITE_HEIGHT, self.stands.site_code)
        self.stands.flag(Reason.OUTSIDE_TABLE, held)
        return Term.of(height)


class _SeveralModels:
    """Evaluates the stands of each model apart, and puts them back in order."""

    def __init__(self, model: FuelModel, stands: Stands) -> None:
        self.stands = stands
        self.parts = [(at, own, regressions_of(model, own)) for at, own in stands.by_model()]

    def __call__(self, name: str) -> Fraction:
        found = [regressions(name) for _, _, regressions in self.parts]
        for at, own, _ in self.parts:
            self.stands.take_remarks(own, at)
        ratios = [own.per_volume for own in found if own.per_volume is not None]
        return Fraction(
            self._joined([own.load for own in found]),
            self._joined(ratios) if ratios else None,
            lambda column: self._joined([own.relative(column) for own in found]),
        )

    def _joined(self, pieces: list[Floats]) -> Floats:
        whole = np.empty(len(self.stands))
        for (at, _, _), piece in zip(self.parts, pieces, strict=True):
            whole[at] = piece
        return whole
