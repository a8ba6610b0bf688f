"""Totals with their errors, for every grouping by district, forest region, species and age."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fuelmap.accounts.columns import ALL, NORMAL_95, group_rows, label_at
from fuelmap.accounts.inventory.estimator import Design
from fuelmap.core.arrays import Floats, Mask, Positions
from fuelmap.core.classes import Classes
from fuelmap.fuel.loads import combine_errors

UNITS = {
    "area": "ha",
    "growing_stock": "m3",
    "above_ground_carbon": "t C",
    "below_ground_carbon": "t C",
    "carbon": "t C",
}
KEYS = ("district", "forest_region", "species", "age_group", "forest_zone")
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
    forest_zone: str  # only in the table of zones


@dataclass(frozen=True)
class Quantity:
    """One quantity per hectare, for each cell."""

    value: Floats
    # Recorded losses are exact: they move a total but take none of its sampling error away.
    before_losses: Floats
    factor_errors: Mapping[str, Floats]  # by fraction of the tree
    notes: Mapping[str, Mask]  # each with the cells that it holds for


@dataclass(frozen=True)
class Cells:
    """One species and age group of one plot, or the whole of a treeless plot."""

    plot: Positions
    keys: Mapping[str, Classes]  # those of `KEYS`
    quantities: Mapping[str, Quantity]  # those of `UNITS`
    correlation: Callable[[str, str], float]  # of two fractions' errors
    age_group_notes: tuple[str, ...]


def total_rows(
    cells: Cells, design: Design, year: int | None, keys: Sequence[str], always: Sequence[str] = ()
) -> Iterator[InventoryRow]:
    """Each grouping by some of `keys` and all of `always`, the coarsest first."""
    choices = ((False, True) if cells.keys[key].where(bool).any() else (False,) for key in keys)
    for chosen in product(*choices):
        yield from _grouping(cells, design, year, [*always, *compress(keys, chosen)])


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
    figures, noted = {}, {}
    for name, quantity in cells.quantities.items():
        noted[name] = {note: np.bincount(domain, own) > 0 for note, own in quantity.notes.items()}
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
        *names, zone = (label_at(cells.keys[key], cell) if key in by else ALL for key in KEYS)
        notes = [LONE_CLUSTER] if is_lone[index] else []
        notes += cells.age_group_notes if "age_group" in by else ()
        for name, unit in UNITS.items():
            note = "; ".join([*notes, *(note for note, own in noted[name].items() if own[index])])
            numbers = (*figures[name][index], plots[index], year)
            yield InventoryRow._make((*names, name, unit, *numbers, note, zone))
