"""Totals with their errors, for every grouping by district, forest region, species and age."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fuelmap.accounts.columns import (
    ALL,
    NORMAL_95,
    Floats,
    Indices,
    group_rows,
    label_at,
)
from fuelmap.accounts.inventory.estimator import Design
from fuelmap.core.classes import Classes
from fuelmap.fuel.loads import combine_errors

UNITS = {
    "area": "ha",
    "growing_stock": "m3",
    "above_ground_carbon": "t C",
    "below_ground_carbon": "t C",
    "carbon": "t C",
}
LONE_CLUSTER = "no standard error, since a stratum has only one plot or cluster"


class InventoryRow(NamedTuple):
    """A row of inventory.csv. `all` stands for every district, region, species or age group."""

    district: str
    forest_region: str
    species: str
    age_group: str
    quantity: str
    unit: str
    total: float
    se: float
    half_width_95: float
    sampling_se: float
    sampling_half_width_95: float
    per_ha: float
    per_ha_se: float
    plots: int
    year: int | None
    note: str


@dataclass(frozen=True)
class Quantity:
    """One quantity per hectare, for each cell."""

    value: Floats
    # Recorded losses are exact: they move a total but take none of its sampling error away.
    before_losses: Floats
    factor_errors: Mapping[str, Floats]  # by fraction of the tree
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cells:
    """One species and age group of one plot, or the whole of a treeless plot."""

    plot: Indices
    keys: Mapping[str, Classes]  # district, forest_region, species, age_group
    quantities: Mapping[str, Quantity]  # those of `UNITS`
    correlation: Callable[[str, str], float]  # of two fractions' errors
    age_group_notes: tuple[str, ...]


def total_rows(cells: Cells, design: Design, year: int | None) -> Iterator[InventoryRow]:
    """The grand total first, then each finer grouping."""
    choices = ((False, True) if key.where(bool).any() else (False,) for key in cells.keys.values())
    for chosen in product(*choices):
        by = [name for name, is_chosen in zip(cells.keys, chosen, strict=True) if is_chosen]
        yield from _grouping(cells, design, year, by)


def _grouping(
    cells: Cells, design: Design, year: int | None, by: list[str]
) -> Iterator[InventoryRow]:
    everything = np.zeros(cells.plot.size, np.intp)
    domain, first = group_rows(everything, *(cells.keys[name].index for name in by))
    entry, entries = group_rows(cells.plot, domain)
    starts = np.searchsorted(cells.plot[entries], np.arange(design.weight.size + 1))
    weight = design.weight[cells.plot]

    def total(per_hectare: Floats) -> Floats:
        return np.bincount(domain, per_hectare * weight).astype(np.float64)

    def by_plot(per_hectare: Floats) -> csr_array:
        content = (np.bincount(entry, per_hectare), domain[entries], starts)
        return csr_array(content, shape=(design.weight.size, first.size))

    share = cells.quantities["area"].value
    area, plots = total(share), np.bincount(domain[entries]).tolist()
    is_lone = np.bincount(domain, design.lacks_error[cells.plot]) > 0
    unknown = np.where(is_lone, np.nan, 0.0)
    figures = {}
    for name, quantity in cells.quantities.items():
        sampled = by_plot(quantity.before_losses)
        sampling = design.standard_error(sampled) + unknown
        half_width = design.multiplier_95(sampled) * sampling
        errors = {fraction: total(error) for fraction, error in quantity.factor_errors.items()}
        factors = combine_errors(errors, cells.correlation)
        # The area is an estimate too, so the error of a mean is that of a ratio.
        mean = total(quantity.before_losses) / area
        residual = by_plot(quantity.before_losses - mean[domain] * share)
        mean_se = (design.standard_error(residual) + factors) / area + unknown
        whole = total(quantity.value)
        per_area = (whole / area, mean_se) if name != "area" else (area * np.nan,) * 2
        columns = (whole, sampling + factors, half_width + NORMAL_95 * factors)
        figures[name] = np.column_stack((*columns, sampling, half_width, *per_area)).tolist()

    for index, cell in enumerate(first):
        names = [label_at(key, cell) if name in by else ALL for name, key in cells.keys.items()]
        notes = [LONE_CLUSTER] if is_lone[index] else []
        notes += cells.age_group_notes if "age_group" in by else ()
        for name, quantity in cells.quantities.items():
            note = "; ".join(dict.fromkeys((*notes, *quantity.notes)))
            described = (*names, name, UNITS[name])
            yield InventoryRow._make((*described, *figures[name][index], plots[index], year, note))
