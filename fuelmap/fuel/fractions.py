"""The modelled fractions of a set of stands, each stand by the model that its inputs allow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes, Index, combine
from fuelmap.core.errors import InputError
from fuelmap.core.layers import TREE_FRACTIONS, Reason
from fuelmap.fuel import family, specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.regression import ROW, Term, evaluate
from fuelmap.fuel.rows import NO_ROW, Row
from fuelmap.fuel.stands import Stands

Floats = NDArray[np.float64]

# Unlike the logistic, the power law has no bound. This is far beyond any whole forest.
_MOST_POWER_LAW_T_HA = 10_000


@dataclass(frozen=True)
class Fraction:
    """The load in t/ha, and in t per m3 of growing stock where that has a meaning.

    `relative` gives one of `specs.UNCERTAINTY` for each stand.
    """

    load: Floats
    per_volume: Floats | None
    relative: Callable[[str], Floats]


def _by_row(rows: list[Row], row_of: Index) -> Callable[[str], Floats]:
    def relative(column: str) -> Floats:
        position = list(specs.UNCERTAINTY).index(column)
        return np.array([row.uncertainty[position] for row in rows]).take(row_of)

    return relative


def litter_of(model: FuelModel, stands: Stands) -> Fraction:
    """Litter needs no attribute of the trees but their species, so all models share it."""
    index, strata = stands.strata
    places = Classes(index, [str(position) for position in range(len(strata))])
    index, found = combine(places, stands.soil, stands.land_use)
    keys = [(*strata[int(place)], soil, land_use) for place, soil, land_use in found]
    rows = stands.resolve(index, keys, lambda key: model.row("litter", key), NO_ROW)
    return Fraction(np.array([row.factor for row in rows]).take(index), None, _by_row(rows, index))


def regressions_of(model: FuelModel, stands: Stands) -> Callable[[str], Fraction]:
    """What evaluates each fraction but litter."""
    if len(stands.models.labels) > 1:
        return _SeveralModels(model, stands)
    is_paper = stands.models.labels[0] == family.PAPER
    return _PaperForm(model, stands) if is_paper else _FamilyForm(model, stands)


@dataclass
class _PaperForm:
    """The regressions of Ershov 2023."""

    model: FuelModel
    stands: Stands

    def __call__(self, name: str) -> Fraction:
        stands, (index, strata) = self.stands, self.stands.strata
        rows = stands.resolve(index, strata, lambda key: self.model.row(name, key), NO_ROW)
        packed = np.array([row.packed for row in rows], ROW)
        factor = np.array([row.factor for row in rows]).take(index)
        spec, held = specs.REGRESSION_OF[name], np.zeros(len(stands), np.bool_)
        if spec is specs.UNDERSTORY:
            terms = self._age, self._site_code, self._stocking
            load, ratio = evaluate("power", packed, index, *terms, held) * factor, None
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
        stands.flag(Reason.OUTSIDE_FIT, held & stands.treed)
        return Fraction(load, ratio, _by_row(rows, index))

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


class _FamilyForm:
    """One model of the family. Only the trees' own fractions are modelled on biomass: the rest
    take the growing stock that was estimated from it.
    """

    def __init__(self, model: FuelModel, stands: Stands) -> None:
        self.model, self.stands, self.name = model, stands, stands.models.labels[0]
        self.has_biomass = family.inputs_of_model(self.name)[0] == "biomass"

    def __call__(self, fraction: str) -> Fraction:
        if fraction == "stem" and self.has_biomass:
            return self._rest_of_biomass(self("branches"))
        stands, on_biomass = self.stands, self.has_biomass and fraction in TREE_FRACTIONS
        name = self.name if on_biomass else family.on_growing_stock(self.name)
        ratio, rows = stands.family_ratio(self.model, name, fraction)
        relative = _by_row(rows, stands.strata[0])
        if specs.REGRESSION_OF[fraction] is specs.UNDERSTORY:
            return Fraction(ratio, None, relative)
        load = stands.times_stock(ratio, rows, name)
        return Fraction(load, ratio / self._m3_per_t if on_biomass else ratio, relative)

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

    @cached_property
    def _m3_per_t(self) -> Floats:
        return self.stands.family_ratio(self.model, self.name, "growing_stock")[0]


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
