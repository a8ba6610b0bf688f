"""What the standard deviation of an input does to a layer.

An input is taken as lognormal, with its value as the median. Its error is independent of the
model's and of the other inputs'. The layers are evaluated again at a few of its quantiles, so any
model is served, and the fractions of a sum move together.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.layers import INPUTS
from fuelmap.fuel import branches
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.rows import Z_95
from fuelmap.fuel.stands import Stands, with_exact_inputs

# Normal scores that include the 5th and 95th percentiles, with the weights that give a normal's
# second and fourth moments.
_FAR = 4.0
_FAR_WEIGHT = (3 - Z_95**2) / (2 * _FAR**2 * (_FAR**2 - Z_95**2))
_NEAR_WEIGHT = (0.5 - _FAR_WEIGHT * _FAR**2) / Z_95**2
_WEIGHTS = {
    0.0: 1 - 2 * (_NEAR_WEIGHT + _FAR_WEIGHT),
    **dict.fromkeys((-Z_95, Z_95), _NEAR_WEIGHT),
    **dict.fromkeys((-_FAR, _FAR), _FAR_WEIGHT),
}
# A lognormal cannot have a median of 0, so a smaller input is spread as if it were SD / this.
_MOST_CV = 2.0
_TINY_T_HA = 1e-9


class Layers(Protocol):
    def __getitem__(self, name: str) -> Floats: ...


class InputErrors:
    """`evaluate` makes the layers of stands whose inputs are exact."""

    def __init__(
        self, model: FuelModel, stands: Stands, evaluate: Callable[[FuelModel, Stands], Layers]
    ) -> None:
        self.model, self.stands, self.evaluate = model, stands, evaluate
        self._latest: tuple[str, dict[str, Floats]] = ("", {})

    def statistic(self, layer: str, name: str) -> Floats:
        """`sd`, `p05` or `p95` with the model's error and the inputs'. It is never narrower."""
        if self._latest[0] != layer:
            self._latest = layer, self._statistics(layer)
        return self._latest[1][name]

    def shifts(self, layer: str) -> list[Floats]:
        """For each input, the change in a layer if the input were one SD higher everywhere."""
        value = self._exact[layer]
        return [loads[layer] - value for loads in self._raised]

    def _statistics(self, layer: str) -> dict[str, Floats]:
        value, sd, low, high = (self._centre[layer + own] for own in ("", "_sd", "_p05", "_p95"))
        variance, (down, up) = sd**2, np.zeros((2, value.size))
        for by_score in self._at_scores:
            logs, (mean, square) = {}, np.zeros((2, value.size))
            for score, stands in by_score.items():
                loads = self.evaluate(self.model, stands) if score else self._centre
                own = loads[layer]
                logs[score] = _log(own)
                mean += _WEIGHTS[score] * (own - value)
                square += _WEIGHTS[score] * ((own - value) ** 2 + loads[f"{layer}_sd"] ** 2)
            variance += square - mean**2 - sd**2  # The law of total variance.
            down += (np.minimum(logs[-Z_95], logs[Z_95]) - logs[0.0]) ** 2
            up += (np.maximum(logs[-Z_95], logs[Z_95]) - logs[0.0]) ** 2
        if layer == "coarse_branches":  # It may be 0, but rises with all branches.
            whole = self._statistics("branches")
            low, high = (
                own + _coarse(whole[name]) - _coarse(self._centre[f"branches_{name}"])
                for name, own in (("p05", low), ("p95", high))
            )
        else:  # Distances from the median add in quadrature, on the logarithmic scale.
            median = _log(value) - np.log1p((sd / (value + _TINY_T_HA)) ** 2) / 2
            median = np.where(np.isnan(median), _log(value), median)
            low = np.exp(median - np.sqrt((median - _log(low)) ** 2 + down)) - _TINY_T_HA
            high = np.exp(median + np.sqrt((_log(high) - median) ** 2 + up)) - _TINY_T_HA
        is_exact = sum(self.stands.errors.values()) == 0.0
        found = {
            "sd": (np.maximum, np.sqrt(np.maximum(variance, 0.0))),
            "p05": (np.minimum, np.maximum(low, 0.0)),
            "p95": (np.maximum, high),
        }
        results = {}
        for name, (wider, values) in found.items():
            alone = self._exact[f"{layer}_{name}"]
            results[name] = np.where(is_exact, alone, wider(alone, values))
        return results

    def _with(self, changed: Mapping[str, Floats]) -> Stands:
        possible = {name: np.minimum(own, INPUTS[name].limits[1]) for name, own in changed.items()}
        return with_exact_inputs(self.stands, self.model, possible)

    @cached_property
    def _exact(self) -> Layers:
        return self.evaluate(self.model, self._with({}))

    @cached_property
    def _medians(self) -> dict[str, Floats]:
        given = self.stands.given
        return {
            name: np.maximum(given[name], sd / _MOST_CV) for name, sd in self.stands.errors.items()
        }

    @cached_property
    def _centre(self) -> Layers:
        return self.evaluate(self.model, self._with(self._medians))

    @cached_property
    def _at_scores(self) -> list[dict[float, Stands]]:
        """For each input, the stands at each normal score of its error."""
        found = []
        for name, median in self._medians.items():
            cv = self.stands.errors[name] / (median + _TINY_T_HA)
            sigma = np.sqrt(np.log(0.5 + np.sqrt(0.25 + cv**2)))  # cv2 = e^s2 (e^s2 - 1)
            found.append(
                {
                    z: self._with(self._medians | {name: median * np.exp(sigma * z)})
                    for z in _WEIGHTS
                }
            )
        return found

    @cached_property
    def _raised(self) -> list[Layers]:
        given, errors = self.stands.given, self.stands.errors
        return [self.evaluate(self.model, self._with({n: given[n] + errors[n]})) for n in errors]


def _log(load: Floats) -> Floats:
    return np.log(load + _TINY_T_HA)


def _coarse(load: Floats) -> Floats:
    return branches.split(load, True)
