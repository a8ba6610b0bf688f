"""The family's rows for understory, ground cover and dead wood.

Their plots are too few to fit a model for each set of inputs. So the paper's form, which was fitted
to them, is evaluated on every plot, and each model is fitted to those loads. That averages over the
attributes that the model lacks, and what they make the loads vary by widens the paper's intervals.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fuelmap.calibration.family_fit import PowerLaw, fit_power_laws, predict_ratio, term_values
from fuelmap.calibration.plots import Plots
from fuelmap.calibration.quasi_likelihood import Sample
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.fuel import family, specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.fractions import regressions_of
from fuelmap.fuel.rows import widened
from fuelmap.fuel.stands import build_stands

LEAST_OWN_PLOTS = 50
# Each attribute's places among the paper's coefficients k0..k5.
_PLACES = {"age": (1, 4), "site_code": (2,), "stocking": (3, 5)}


class AveragedRow(NamedTuple):
    zone: str
    region: str
    model: str
    law: PowerLaw
    uncertainty: tuple[float, ...]
    n_plots: int


def averaged_rows(
    model: FuelModel, plots: Plots, fraction: str, species: str
) -> Iterator[AveragedRow]:
    """A row for each place that the paper's table names, in each model that can do better than a
    smaller one. A species with few plots takes the attributes of all.
    """
    table = model.tables[specs.REGRESSION_OF[fraction].name]
    keys = zip(*(table.text[name] for name in ("fraction", *specs.STRATUM)), strict=True)
    places = [(zone, region) for *own, zone, region in keys if own == [fraction, species]]
    rows = [model.row(fraction, (species, *place)) for place in places]
    needed = {n for n, at in _PLACES.items() if any(row.packed[k] for row in rows for k in at)}
    plots = plots[_has(plots, ["growing_stock", *needed])]
    if np.sum(plots.species == species) >= LEAST_OWN_PLOTS:
        plots = plots[plots.species == species]
    if not len(plots) or not places:
        return
    loads = [_paper_loads(model, plots, fraction, (species, *place)) for place in places]
    for attributes in filter(lambda own: _can_help(own, needed), family.ATTRIBUTE_SETS):
        usable = _has(plots, list(attributes))
        if 2 * usable.sum() <= usable.size:
            continue
        inputs, own = ("growing_stock", *attributes), plots[usable]
        # The stock only stands in for attributes that are not known.
        x = term_values(own, attributes if needed <= set(attributes) else inputs)
        is_per_volume = specs.REGRESSION_OF[fraction] is specs.DEAD_WOOD
        exposure = own.growing_stock if is_per_volume else np.ones(len(own))
        sample = Sample("power", loads[0][usable], exposure, np.arange(len(own)))
        # One label for all, which is no species: the paper's form has terms for a shrub too.
        law = fit_power_laws(sample, x, np.full(len(own), ""), [""])[""]
        fitted = predict_ratio([law.row], np.zeros(len(own), np.int32), x) * exposure
        for place, row, load in zip(places, rows, loads, strict=True):
            scale = float(load[usable].sum() / fitted.sum())
            spread = float(np.std(load[usable] / fitted) / scale) if scale else 0.0
            scaled = replace(law, b0=law.b0 * scale)
            errors = widened(row.uncertainty, spread)
            yield AveragedRow(*place, "+".join(inputs), scaled, errors, len(own))


def _can_help(attributes: tuple[str, ...], needed: set[str]) -> bool:
    """Age and height also tell of what is missing; site class and stocking only of themselves."""
    extra = set(attributes) - needed
    if needed <= set(attributes):
        return extra <= ({"age"} if "site_code" in attributes else set())
    return extra <= {"age", "height"}


def _has(plots: Plots, names: list[str]) -> Mask:
    return np.all([np.ones(len(plots)), *(getattr(plots, name) > 0 for name in names)], axis=0)


def _paper_loads(model: FuelModel, plots: Plots, fraction: str, stratum: tuple[str, ...]) -> Floats:
    """As if every plot were of this species and place. Its row uses nothing that one lacks."""
    classes = {
        name: Classes.constant(label, len(plots))
        for name, label in zip(specs.STRATUM, stratum, strict=True)
    }
    quantities = {
        name: np.nan_to_num(getattr(plots, name), nan=family.REFERENCE[name]) for name in _PLACES
    }
    stands = build_stands(model, classes, quantities | {"growing_stock": plots.growing_stock})
    return regressions_of(model, stands)(fraction).load
