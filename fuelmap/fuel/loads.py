"""Every layer of a set of stands, with its uncertainty. Maps, tables and accounts all use this."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from fuelmap.core import carbon
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes
from fuelmap.core.layers import LOADS, Reason, split_statistic
from fuelmap.core.names import CONIFERS, SPECIES
from fuelmap.fuel import branches, family
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.fractions import litter_of, regressions_of
from fuelmap.fuel.input_errors import InputErrors
from fuelmap.fuel.rows import Fraction
from fuelmap.fuel.stands import Stands
from fuelmap.fuel.young_stands import raise_young_logs

Error = TypeVar("Error", float, Floats)

_IS_COARSE = {"fine_branches": False, "coarse_branches": True}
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


class Loads:
    """Evaluates layers on demand, each fraction once. NaN is a value that cannot be computed.

    `loads["foliage"]` and `loads["foliage_p95"]` are in the unit of `layers.LAYERS`. Ask for the
    stands' flags and gaps afterwards.
    """

    def __init__(self, model: FuelModel, stands: Stands) -> None:
        self.model, self.stands = model, stands
        self._fractions: dict[str, Fraction] = {}
        self._parts: dict[str, Floats] = {}
        self._shared: dict[str, Floats] = {}

    @property
    def species(self) -> Classes:
        """What the tables of totals group the stands by."""
        return self.stands.species

    def __getitem__(self, name: str) -> Floats:
        layer, statistic = split_statistic(name)
        if statistic and self.stands.errors:
            return self.input_errors.statistic(layer, statistic)
        parts = self._parts_of(layer)
        if statistic is None and layer.endswith("_bcef"):
            per_volume = self._fraction(parts[0]).per_volume
            assert per_volume is not None
            return per_volume
        if statistic is None:
            return self._in_unit(layer, _added([self._part(part) for part in parts]))
        if layer.endswith("_bcef"):
            return self[layer] * self._fraction(parts[0]).relative(_RATIO_COLUMNS[statistic])
        errors = {fraction_of(part): self._deviation(part, statistic) for part in parts}
        errors = self._without_known_wood(errors)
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
                load, rse = fraction.load, fraction.relative("mean_rse")
                self._shared[part] = (
                    branches.split_shared_error(load, rse, _IS_COARSE[part])
                    if part in _IS_COARSE
                    else load * rse
                )
        errors = {
            fraction_of(part): self._in_unit(layer, self._shared[part])
            for part in self._parts_of(layer)
        }
        return self._without_known_wood(errors)

    def input_shifts(self, layer: str) -> list[Floats]:
        """For each input with an SD, the change in a layer if it were one SD higher everywhere."""
        return self.input_errors.shifts(layer)

    @cached_property
    def input_errors(self) -> InputErrors:
        """What the inputs' own standard deviations do to each layer."""
        return InputErrors(self.model, self.stands, Loads)

    def _without_known_wood(self, errors: dict[str, Floats]) -> dict[str, Floats]:
        """Where biomass is given, the errors of stems and branches cancel in their sum."""
        if "stem" not in errors or "branches" not in errors or "biomass" not in self.stands.given:
            return errors
        is_modelled = self.stands.models.where(
            lambda name: "biomass" not in family.inputs_of_model(name)
        )
        return errors | {name: errors[name] * is_modelled for name in ("stem", "branches")}

    def _parts_of(self, layer: str) -> list[str]:
        return [part for part in LOADS[layer].parts if part not in self.model.absent_fractions]

    def _in_unit(self, layer: str, dry_matter: Floats) -> Floats:
        if layer == "litter_carbon":
            return dry_matter * carbon.LITTER_CARBON_FRACTION
        return dry_matter * self._carbon_fraction if layer == "tree_carbon" else dry_matter

    @cached_property
    def _carbon_fraction(self) -> Floats:
        def of_stratum(stratum: tuple[str, ...]) -> float:
            shares = self.model.species_mix(stratum[0], stratum[2])
            return sum(share * _carbon_fraction(name) for name, share in shares.items())

        index, strata = self.stands.strata
        fractions = np.array(self.stands.resolve(index, strata, of_stratum, np.nan)).take(index)
        if (unknown := self.stands.treed & np.isnan(fractions)).any():
            message = "a species of your own has no carbon fraction for tree_carbon"
            self.stands.gaps[message] = unknown
        return fractions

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
        load = fraction.load
        if part not in _IS_COARSE:
            return load * ratio if statistic == "sd" else np.abs(load * ratio - load)
        if statistic == "sd":
            return branches.split_sd(load, ratio, _IS_COARSE[part])
        return branches.split_deviation(load, ratio, _IS_COARSE[part], upper=statistic == "p95")

    def _fraction(self, name: str) -> Fraction:
        if name not in self._fractions:
            stands, is_litter = self.stands, name == "litter"
            fraction = litter_of(self.model, stands) if is_litter else self._regressions(name)
            if name == "logs":
                raise_young_logs(self.model, stands, fraction.load, lambda: self["snags"])
            missing = np.isnan(fraction.load)
            stands.flag(Reason.MISSING, missing if is_litter else missing & stands.treed)
            self._fractions[name] = fraction
        return self._fractions[name]

    @cached_property
    def _regressions(self) -> Callable[[str], Fraction]:
        return regressions_of(self.model, self.stands)


def _added(loads: list[Floats]) -> Floats:
    """Their sum in one new array; or the only one, as it is."""
    total = loads[0] + loads[1] if len(loads) > 1 else loads[0]
    for load in loads[2:]:
        total += load
    return total


def _carbon_fraction(species: str) -> float:
    if species in CONIFERS:
        return carbon.CONIFER_CARBON_FRACTION
    return carbon.BROADLEAF_CARBON_FRACTION if species in SPECIES else np.nan
