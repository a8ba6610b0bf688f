"""Every layer of a set of stands, with its uncertainty. Maps, tables and accounts all use this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fuelmap.core import carbon
from fuelmap.core.classes import Classes, Index, combine
from fuelmap.core.errors import InputError
from fuelmap.core.layers import LOADS, Reason, split_statistic
from fuelmap.core.names import CONIFERS, SPECIES
from fuelmap.fuel import branches, specs
from fuelmap.fuel.coefficients import NO_ROW, FuelModel, Row
from fuelmap.fuel.regression import ROW, Term, evaluate
from fuelmap.fuel.stands import Stands

Floats = NDArray[np.float64]
Error = TypeVar("Error", float, Floats)

_IS_COARSE = {"fine_branches": False, "coarse_branches": True}
# Unlike the logistic, the power law has no bound. This is far beyond any whole forest.
_MOST_POWER_LAW_T_HA = 10_000
_RATIO_COLUMNS = {"sd": "cv", "p05": "p05_ratio", "p95": "p95_ratio"}


def fraction_of(part: str) -> str:
    """The modelled fraction that a part of a layer comes from."""
    return "branches" if part in _IS_COARSE else part


def fractions_of(layers: Iterable[str]) -> list[str]:
    """The modelled fractions behind these layers, in alphabetical order."""
    loads = (LOADS.get(split_statistic(name)[0]) for name in layers)
    return sorted({fraction_of(part) for load in loads if load for part in load.parts})


def combine_errors(errors: Mapping[str, Error], correlation: Callable[[str, str], float]) -> Error:
    """The error of a sum, from the errors of its terms by fraction."""
    variance = sum(
        errors[first] * errors[second] * r
        for first in errors
        for second in errors
        if (r := correlation(first, second))
    )
    return np.sqrt(np.maximum(variance, 0.0))


@dataclass(frozen=True)
class _Fraction:
    load: Floats
    per_volume: Floats | None
    row_of: Index
    rows: list[Row]

    def relative(self, column: str) -> Floats:
        """One of `specs.UNCERTAINTY` for each stand."""
        position = list(specs.UNCERTAINTY).index(column)
        return np.array([row.uncertainty[position] for row in self.rows]).take(self.row_of)


class Loads:
    """Evaluates layers on demand, each fraction once. NaN is a value that cannot be computed.

    `loads["foliage"]` and `loads["foliage_p95"]` are in the unit of `layers.LAYERS`. Ask for the
    stands' flags and gaps afterwards.
    """

    def __init__(self, model: FuelModel, stands: Stands) -> None:
        self.model, self.stands = model, stands
        self._fractions: dict[str, _Fraction] = {}
        self._parts: dict[str, Floats] = {}
        self._shared: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        layer, statistic = split_statistic(name)
        parts = self._parts_of(layer)
        if statistic is None and layer.endswith("_bcef"):
            per_volume = self._fraction(parts[0]).per_volume
            assert per_volume is not None
            return per_volume
        if statistic is None:
            return self._in_unit(layer, sum(map(self._part, parts[1:]), self._part(parts[0])))
        if layer.endswith("_bcef"):
            return self[layer] * self._fraction(parts[0]).relative(_RATIO_COLUMNS[statistic])
        errors = {fraction_of(part): self._deviation(part, statistic) for part in parts}
        deviation = self._in_unit(layer, combine_errors(errors, self.model.correlation))
        if statistic == "sd":
            return deviation
        return np.maximum(self[layer] + (deviation if statistic == "p95" else -deviation), 0.0)

    def shared_errors(self, layer: str) -> dict[str, Floats]:
        """By fraction, each stand's part of the coefficients' standard error of a mass layer.

        All stands share it, so it adds up over stands; then `combine_errors` joins the fractions.
        """
        for part in self._parts_of(layer):
            if part not in self._shared:
                fraction = self._fraction(fraction_of(part))
                change = fraction.load
                if part in _IS_COARSE:
                    change = branches.split_sensitivity(change, _IS_COARSE[part])
                self._shared[part] = change * fraction.relative("mean_rse")
        return {
            fraction_of(part): self._in_unit(layer, self._shared[part])
            for part in self._parts_of(layer)
        }

    def _parts_of(self, layer: str) -> list[str]:
        return [part for part in LOADS[layer].parts if part not in self.model.absent_fractions]

    def _in_unit(self, layer: str, dry_matter: Floats) -> Floats:
        if layer == "litter_carbon":
            return dry_matter * carbon.LITTER_CARBON_FRACTION
        return dry_matter * self._carbon_fraction if layer == "tree_carbon" else dry_matter

    @cached_property
    def _carbon_fraction(self) -> Floats:
        species = self.stands.species
        known = species.where(SPECIES.__contains__)
        if (unknown := species.where(bool) & ~known).any():
            self.stands.gaps["a species of your own has no carbon fraction for tree_carbon"] = (
                unknown
            )
        broadleaf = np.where(known, carbon.BROADLEAF_CARBON_FRACTION, np.nan)
        is_conifer = species.where(CONIFERS.__contains__)
        return np.where(is_conifer, carbon.CONIFER_CARBON_FRACTION, broadleaf)

    def _part(self, part: str) -> Floats:
        if part not in self._parts:
            load = self._fraction(fraction_of(part)).load
            self._parts[part] = self._split(part, load)
        return self._parts[part]

    @staticmethod
    def _split(part: str, load: Floats) -> Floats:
        return branches.split(load, _IS_COARSE[part]) if part in _IS_COARSE else load

    def _deviation(self, part: str, statistic: str) -> Floats:
        """The standard deviation of a part, or the distance from it to a percentile."""
        fraction = self._fraction(fraction_of(part))
        ratio = fraction.relative(_RATIO_COLUMNS[statistic])
        if statistic != "sd":
            # Both parts of branches rise with the whole, so its percentiles map to theirs.
            return np.abs(self._split(part, fraction.load * ratio) - self._part(part))
        if part in _IS_COARSE:
            return branches.split_sd(fraction.load, ratio, _IS_COARSE[part])
        return fraction.load * ratio

    def _fraction(self, name: str) -> _Fraction:
        if name not in self._fractions:
            fraction = self._litter() if name == "litter" else self._regression(name)
            missing = np.isnan(fraction.load)
            self.stands.flag(Reason.MISSING, missing if name == "litter" else missing & self._treed)
            self._fractions[name] = fraction
        return self._fractions[name]

    def _rows(self, name: str, index: Index, strata: list[tuple[str, ...]]) -> list[Row]:
        return self.stands.resolve(index, strata, lambda key: self.model.row(name, key), NO_ROW)

    def _litter(self) -> _Fraction:
        index, strata = self._strata
        places = Classes(index, [str(position) for position in range(len(strata))])
        index, found = combine(places, self.stands.soil, self.stands.land_use)
        keys = [(*strata[int(place)], soil, land_use) for place, soil, land_use in found]
        rows = self._rows("litter", index, keys)
        return _Fraction(np.array([row.factor for row in rows]).take(index), None, index, rows)

    def _regression(self, name: str) -> _Fraction:
        index, strata = self._strata
        rows = self._rows(name, index, strata)
        packed = np.array([row.packed for row in rows], ROW)
        factor = np.array([row.factor for row in rows]).take(index)
        spec, held = specs.REGRESSION_OF[name], np.zeros(len(self.stands), np.bool_)
        if spec is specs.UNDERSTORY:
            terms = self._age, self._site_code, self._stocking
            fraction = _Fraction(
                evaluate("power", packed, index, *terms, held) * factor, None, index, rows
            )
            if (absurd := np.flatnonzero(fraction.load > _MOST_POWER_LAW_T_HA)).size:
                at = absurd[0]
                raise InputError(
                    f"{self.model.tables[spec.name].label}: its {name} row gives "
                    f"{fraction.load[at]:.3g} t/ha for {strata[index[at]][0]} of age "
                    f"{self.stands.age[at]:g}. Check the coefficients, or give `age_max`."
                )
        else:
            stocking = self._stocking if spec is specs.TREE else self._no_stocking
            ratio = evaluate("logistic", packed, index, self._age, self._height, stocking, held)
            ratio *= factor
            load = ratio * self.stands.growing_stock
            if self._empty.size:  # No volume is no load, whatever else is missing.
                load[self._empty] = factor[self._empty] * 0.0
            fraction = _Fraction(load, ratio, index, rows)
        self.stands.flag(Reason.OUTSIDE_FIT, held & self._treed)
        return fraction

    @cached_property
    def _strata(self) -> tuple[Index, list[tuple[str, ...]]]:
        return combine(self.stands.species, self.stands.zone, self.stands.region)

    @cached_property
    def _treed(self) -> NDArray[np.bool_]:
        return self.stands.species.where(bool)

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
