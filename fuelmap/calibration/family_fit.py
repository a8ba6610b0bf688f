"""One model of the family, fitted to all species at once, and its errors out of publication.

As in the paper's form, a species' coefficient is a common part, its group's and its own, and
priors keep the last two small.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.cross_validation import assign_folds
from fuelmap.calibration.fit import RANGE_PERCENTILES
from fuelmap.calibration.forms import GROUP_OF
from fuelmap.calibration.plots import Plots, Texts
from fuelmap.calibration.quasi_likelihood import Sample, solve
from fuelmap.calibration.uncertainty import LEAST_PLOTS_FOR_TAILS, Errors
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.fuel import family
from fuelmap.fuel.forest_types import LEAF_TYPE_OF
from fuelmap.fuel.rows import Row

# Prior standard deviations: of a level's logarithm, then of an exponent.
_FREE, _GROUP_LEVEL, _SPECIES_LEVEL = 1e3, 0.7, 0.3
_EXPONENT, _LEAF_TYPE_EXPONENT, _SPECIES_EXPONENT = 0.7, 0.2, 0.07
# The curvature is fitted on this scale, so that its priors are as much narrower.
_CURVATURE_SCALE = 0.15
# How trees change with size and age does not apply to a shrub.
_SHRUB = "dwarf_pine"
_ERROR_EXPONENTS = -np.arange(41) / 100


@dataclass(frozen=True)
class PowerLaw:
    """b0, and for each name of `family.REFERENCE` that has a term: its exponent, its
    curvature and its limits.
    """

    b0: float
    terms: Mapping[str, tuple[float, float, float, float]]

    @property
    def row(self) -> Row:
        terms = (self.terms.get(name, (0.0, 0.0, np.nan, np.nan)) for name in family.REFERENCE)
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
    common, alone = np.ones((len(labels), 1)), np.eye(len(labels))
    groups, leaf_types = (
        _indicators([of.get(label, label) for label in labels]) for of in (GROUP_OF, LEAF_TYPE_OF)
    )
    level, level_priors = _parts((common, _FREE), (groups, _GROUP_LEVEL), (alone, _SPECIES_LEVEL))
    slope, slope_priors = _parts(
        (common, _EXPONENT), (leaf_types, _LEAF_TYPE_EXPONENT), (alone, _SPECIES_EXPONENT)
    )
    slope[np.array(labels) == _SHRUB] = 0.0
    of_plot = (species[:, None] == np.array(labels)).argmax(axis=1)
    limits = {name: _range(values) for name, values in x.items()}
    logs = [np.log(np.clip(x[name], *limits[name]) / family.REFERENCE[name]) for name in x]
    if "stock" in x:
        logs.append(_CURVATURE_SCALE * logs[list(x).index("stock")] ** 2)
    centres = np.array([log.mean() for log in logs])
    columns = [slope[of_plot] * (log - log.mean())[:, None] for log in logs]
    solution = solve(
        sample,
        np.hstack([level[of_plot], *columns]),
        np.concatenate([level_priors, *[slope_priors] * len(logs)]),
        np.ones(species.size, np.bool_),
    )
    slopes = slope @ solution[level_priors.size :].reshape(len(logs), slope_priors.size).T
    b0 = np.exp(level @ solution[: level_priors.size] - slopes @ centres)
    laws = {}
    for label, level_of_label, own in zip(labels, b0.tolist(), slopes.tolist(), strict=True):
        terms = {
            name: (exponent, _CURVATURE_SCALE * own[-1] * (name == "stock"), *limits[name])
            for name, exponent in zip(x, own, strict=False)
            if exponent
        }
        laws[label] = PowerLaw(level_of_label, terms)
    return laws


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

    def rows(self, without: int | None = None) -> dict[str, Row]:
        """The rows with their errors, from all folds or from all but one."""
        errors = self.errors._replace(
            predicted=np.where(self.fold == without, np.nan, self.errors.predicted)
        )
        stock = getattr(self.plots, self.stock)
        exponent = _error_exponent(errors.ratio, stock)
        ratio = errors.ratio ** (1 / family.error_scale(exponent, stock))
        at_reference = errors._replace(observed=ratio * errors.predicted)
        rows = {}
        for label, law in (self.laws if without is None else self.by_fold[without]).items():
            found = at_reference.uncertainty(label)
            if without is None:  # Nothing is scored on it.
                found = found._replace(mean_rse=errors.uncertainty(label).mean_rse)
            rows[label] = replace(law.row, uncertainty=tuple(found), error_exponent=exponent)
        return rows

    def predict(self, rows: Sequence[Row], index: NDArray[np.int32], chosen: Mask) -> Floats:
        """The loads of the chosen plots, each by the row at its `index`."""
        x = {name: own[chosen] for name, own in term_values(self.plots, self.inputs).items()}
        stock: Floats = getattr(self.plots, self.stock)
        return predict_ratio(rows, index, x) * stock[chosen]


def _error_exponent(ratio: Floats, stock: Floats) -> float:
    """That under which the logarithms of the errors are likeliest, as a Laplace distribution."""
    errors, stock = np.abs(np.log(ratio[ratio > 0])), stock[ratio > 0]
    if errors.size < LEAST_PLOTS_FOR_TAILS:
        return 0.0
    log_scale = np.log(family.error_scale(1.0, stock))
    relative = np.exp(-np.outer(_ERROR_EXPONENTS, log_scale - log_scale.mean()))
    return float(_ERROR_EXPONENTS[(relative @ errors).argmin()])


def observed_load(plots: Plots, fraction: str) -> Floats:
    return plots.growing_stock if fraction == "growing_stock" else plots.loads[fraction]


def cross_validate_family(
    plots: Plots, fraction: str, stock: str, inputs: tuple[str, ...], labels: Sequence[str]
) -> FamilyFit:
    """Fit plots of three publications or more, all with the load, the stock and the inputs."""
    observed, exposure = observed_load(plots, fraction), getattr(plots, stock)
    x, fold = term_values(plots, inputs), assign_folds(plots.publication)
    publication = cast(Any, np.unique(plots.publication, return_inverse=True)[1])

    def fit(kept: Mask) -> dict[str, PowerLaw]:
        sample = Sample("power", observed[kept], exposure[kept], publication[kept])
        own = {name: values[kept] for name, values in x.items()}
        return fit_power_laws(sample, own, plots.species[kept], labels)

    by_fold = [fit(fold != number) for number in range(fold.max() + 1)]
    rows = [law.row for laws in by_fold for law in laws.values()]
    of_plot = (plots.species[:, None] == np.array(labels)).argmax(axis=1)
    predicted = predict_ratio(rows, (fold * len(labels) + of_plot).astype(np.int32), x) * exposure
    # Numbers group ten times as fast as names do.
    errors = Errors(replace(plots, publication=publication), observed, predicted)
    return FamilyFit(fraction, stock, inputs, plots, fold, fit(fold >= 0), by_fold, errors)
