"""One model of the family, fitted to all species at once, and its errors out of publication.

As in the paper's form, a species' coefficient is a common part, its group's and its own, and
priors keep the last two small.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.cross_validation import assign_folds
from fuelmap.calibration.fit import RANGE_PERCENTILES
from fuelmap.calibration.forms import GROUP_OF
from fuelmap.calibration.plots import Mask, Plots, Texts
from fuelmap.calibration.quasi_likelihood import Sample, solve
from fuelmap.calibration.uncertainty import Errors
from fuelmap.core.classes import Classes
from fuelmap.fuel import family
from fuelmap.fuel.forest_types import LEAF_TYPE_OF
from fuelmap.fuel.regression import Floats
from fuelmap.fuel.rows import Row

# Prior standard deviations: of a level's logarithm, then of an exponent.
_FREE, _GROUP_LEVEL, _SPECIES_LEVEL = 1e3, 0.7, 0.3
_EXPONENT, _LEAF_TYPE_EXPONENT, _SPECIES_EXPONENT = 0.7, 0.2, 0.07
# How trees change with size and age does not apply to a shrub.
_SHRUB = "dwarf_pine"


@dataclass(frozen=True)
class PowerLaw:
    """b0, and for each name of `family.REFERENCE` that has a term: its exponent and limits."""

    b0: float
    terms: Mapping[str, tuple[float, float, float]]

    @property
    def row(self) -> Row:
        terms = (self.terms.get(name, (0.0, np.nan, np.nan)) for name in family.REFERENCE)
        packed = map(family.pack_term, family.REFERENCE, *zip(*terms, strict=True))
        return Row(self.b0, packed=tuple(number for term in packed for number in term))


def term_values(plots: Plots, inputs: Sequence[str]) -> dict[str, Floats]:
    """A model's inputs, under the names of `family.REFERENCE`."""
    return {"stock" if name in family.STOCKS else name: getattr(plots, name) for name in inputs}


def predict_ratio(rows: Sequence[Row], index: NDArray[np.int32], x: Mapping[str, Floats]) -> Floats:
    """By the kernel that makes the maps."""
    logs = {name: family.relative_log(name, values) for name, values in x.items()}
    return family.evaluate([r.factor for r in rows], [r.packed for r in rows], index, logs)[0]


def fit_power_laws(
    sample: Sample, x: Mapping[str, Floats], species: Texts, labels: Sequence[str]
) -> dict[str, PowerLaw]:
    """A law for each of `labels`, which hold every plot's species."""
    own = np.eye(len(labels))
    common = np.ones((len(labels), 1))
    groups, leaf_types = (
        _indicators([of.get(label, label) for label in labels]) for of in (GROUP_OF, LEAF_TYPE_OF)
    )
    level, level_priors = _parts((common, _FREE), (groups, _GROUP_LEVEL), (own, _SPECIES_LEVEL))
    slope, slope_priors = _parts(
        (common, _EXPONENT), (leaf_types, _LEAF_TYPE_EXPONENT), (own, _SPECIES_EXPONENT)
    )
    slope[np.array(labels) == _SHRUB] = 0.0
    of_plot = (species[:, None] == np.array(labels)).argmax(axis=1)
    limits = {name: _range(values) for name, values in x.items()}
    logs = np.array([np.log(np.clip(x[n], *limits[n]) / family.REFERENCE[n]) for n in x])
    centres = logs.mean(axis=1) if x else np.empty(0)
    columns = [
        slope[of_plot] * (log - mean)[:, None] for log, mean in zip(logs, centres, strict=True)
    ]
    solution = solve(
        sample,
        np.hstack([level[of_plot], *columns]),
        np.concatenate([level_priors, *[slope_priors] * len(x)]),
        np.ones(species.size, np.bool_),
    )
    exponents = slope @ solution[level_priors.size :].reshape(len(x), slope_priors.size).T
    b0 = np.exp(level @ solution[: level_priors.size] - exponents @ centres)
    return {
        label: PowerLaw(
            float(b0[i]),
            {n: (float(b), *limits[n]) for n, b in zip(x, exponents[i], strict=True) if b},
        )
        for i, label in enumerate(labels)
    }


def _indicators(names: Sequence[str]) -> Floats:
    classes = Classes.of(names)
    return np.eye(len(classes.labels))[classes.index]


def _parts(*parts: tuple[Floats, float]) -> tuple[Floats, Floats]:
    """Which coefficients add up to each label's value, and their priors."""
    priors = [np.full(matrix.shape[1], sd) for matrix, sd in parts]
    return np.hstack([matrix for matrix, _ in parts]), np.concatenate(priors)


def _range(values: Floats) -> tuple[float, float]:
    low, high = np.percentile(values[values > 0], RANGE_PERCENTILES).tolist()
    return float(f"{low:.3g}"), float(f"{high:.3g}")


@dataclass(frozen=True)
class FamilyFit:
    """A fraction's laws, fitted to all `plots` and, in `by_fold`, to all but each fold.

    `inputs` are those with terms; `stock` is what the ratio is multiplied by.
    """

    fraction: str
    stock: str
    inputs: tuple[str, ...]
    plots: Plots
    fold: NDArray[np.intp]
    laws: dict[str, PowerLaw]
    by_fold: list[dict[str, PowerLaw]]
    errors: Errors

    def rows_without(self, fold: int) -> dict[str, Row]:
        """The rows, with their intervals, that the other folds give."""
        others = self.errors._replace(
            predicted=np.where(self.fold == fold, np.nan, self.errors.predicted)
        )
        return {
            label: replace(law.row, uncertainty=tuple(others.uncertainty(label)))
            for label, law in self.by_fold[fold].items()
        }

    def predict(self, rows: Sequence[Row], index: NDArray[np.int32], chosen: Mask) -> Floats:
        """The loads of the chosen plots, each by the row at its `index`."""
        x = {name: own[chosen] for name, own in term_values(self.plots, self.inputs).items()}
        stock: Floats = getattr(self.plots, self.stock)
        return predict_ratio(rows, index, x) * stock[chosen]


def observed_load(plots: Plots, fraction: str) -> Floats:
    return plots.growing_stock if fraction == "growing_stock" else plots.loads[fraction]


def cross_validate_family(
    plots: Plots, fraction: str, stock: str, inputs: tuple[str, ...], labels: Sequence[str]
) -> FamilyFit:
    """Fit plots of three publications or more, all with the load, the stock and the inputs."""
    observed, exposure = observed_load(plots, fraction), getattr(plots, stock)
    x, fold = term_values(plots, inputs), assign_folds(plots.publication)
    publication = np.unique(plots.publication, return_inverse=True)[1]

    def fit(kept: Mask) -> dict[str, PowerLaw]:
        sample = Sample("power", observed[kept], exposure[kept], publication[kept])
        own = {name: values[kept] for name, values in x.items()}
        return fit_power_laws(sample, own, plots.species[kept], labels)

    by_fold = [fit(fold != number) for number in range(fold.max() + 1)]
    rows = [law.row for laws in by_fold for law in laws.values()]
    of_plot = (plots.species[:, None] == np.array(labels)).argmax(axis=1)
    predicted = predict_ratio(rows, (fold * len(labels) + of_plot).astype(np.int32), x) * exposure
    errors = Errors(plots, observed, predicted)
    return FamilyFit(fraction, stock, inputs, plots, fold, fit(fold >= 0), by_fold, errors)
