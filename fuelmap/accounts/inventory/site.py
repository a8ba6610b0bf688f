"""The site class and stocking that the models need, where a survey does not record them."""

from dataclasses import replace

import numpy as np

from fuelmap.accounts.columns import group_rows
from fuelmap.accounts.inventory.plots import Plots
from fuelmap.accounts.inventory.trees import Cohorts, weighted_mean
from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.stands import build_stands

_SOURCES = {
    "site_code": "site_class (or site_code), or a height and an age to derive it from",
    "stocking": "stocking, or a height and a basal area to derive it from",
}


def with_site_and_stocking(model: FuelModel, plots: Plots, cohorts: Cohorts) -> Plots:
    """Fill the gaps of plots with trees, as for a stand of their largest species with a height.

    The age, height and basal area are the plot's if given, else those of its trees. The cohorts
    must be as measured: heights do not move with a growth table.
    """
    kind, first = group_rows(cohorts.plot, cohorts.species.index)
    height = weighted_mean(cohorts.height, cohorts.growing_stock, kind)
    unmeasured = np.isnan(_filled(plots.numbers["height"][cohorts.plot[first]], height))
    by_size = np.lexsort((-np.bincount(kind, cohorts.growing_stock), unmeasured))
    dominant = first[by_size[group_rows(cohorts.plot[first[by_size]])[1]]]
    plot = cohorts.plot[dominant]
    of_trees: dict[str, Floats] = {
        "age": weighted_mean(cohorts.age, cohorts.growing_stock, kind)[kind[dominant]],
        "height": height[kind[dominant]],
        "basal_area": np.bincount(cohorts.plot, cohorts.basal_area)[plot].astype(np.float64),
    }
    given = {name: _filled(plots.numbers[name][plot], own) for name, own in of_trees.items()}
    derived = build_stands(model, {"species": cohorts.species.take(dominant)}, given)
    numbers = dict(plots.numbers)
    for name, sources in _SOURCES.items():
        values = numbers[name] = numbers[name].copy()
        values[plot] = _filled(values[plot], getattr(derived, name))
        if (lacking := plot[np.isnan(values[plot])]).size:
            raise InputError(
                f"{plots.where(int(lacking.min()))}: the models need {sources}. Plots that lack "
                f"it: {lacking.size:,}. Give it for plots or for strata, or give --factors."
            )
    return replace(plots, numbers=numbers)


def _filled(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)
