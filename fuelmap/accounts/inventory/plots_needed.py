"""How many plots would give the growing stock a target error.

The error of a mean falls with the root of the number of plots, so with the plots spread and
clustered as they are, n' = n * (error / target)^2. For single plots of one stratum that is
(1.96 * s / (target * mean))^2. Neyman's allocation meets the whole survey's target with the
fewest: stratum h gets (1.96 / (target * total))^2 * A_h s_h * sum(A s).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fuelmap.accounts.columns import ALL, NORMAL_95, group_rows, label_at
from fuelmap.accounts.inventory.stock import Inventory
from fuelmap.accounts.inventory.strata import REPORTING_UNITS
from fuelmap.core.arrays import Floats, Positions

LEAST_PLOTS = 2  # Fewer give no error at all.


class PlotsRow(NamedTuple):
    """Errors are half-widths at 95 %, in per cent of the growing stock. NaN is not known."""

    district: str
    forest_region: str
    stratum: str
    plots: int
    growing_stock_m3: float
    error_percent: float
    target_percent: float
    plots_needed: float  # for this row to meet the target on its own
    optimal_plots: float  # for the whole survey to meet it


class _Domains(NamedTuple):
    first_plot: Positions
    plots: Positions
    total: Floats
    se: Floats


def plots_needed(inventory: Inventory, target_percent: float) -> Iterator[PlotsRow]:
    """The whole survey, then each district, forest region and stratum."""
    plots, target = inventory.plots, target_percent / 100
    whole, strata = _domains(inventory, plots.stratum * 0), _domains(inventory, plots.stratum)
    spread = strata.se * np.sqrt(strata.plots)  # A_h s_h
    with np.errstate(invalid="ignore", divide="ignore"):
        optimal = _whole_plots((NORMAL_95 / (target * whole.total)) ** 2 * spread * spread.sum())

    def rows(domains: _Domains, names: list[dict[str, str]], best: Floats) -> Iterator[PlotsRow]:
        error = NORMAL_95 * domains.se / np.where(domains.total > 0, domains.total, np.nan)
        needed = _whole_plots(domains.plots * (error / target) ** 2)
        for index, named in enumerate(names):
            yield PlotsRow(
                named.get("district") or ALL,
                named.get("forest_region") or ALL,
                named.get("stratum") or ALL,
                *(int(domains.plots[index]), domains.total[index], 100 * error[index]),
                *(target_percent, needed[index], best[index]),
            )

    yield from rows(whole, [{}], optimal.sum(keepdims=True))
    for key in REPORTING_UNITS:
        if (unit := plots.classes[key]).index.any():
            own = _domains(inventory, unit.index.astype(np.intp))
            names = [{key: label_at(unit, plot)} for plot in own.first_plot]
            yield from rows(own, names, np.full(len(names), math.nan))
    names = [
        {key: label_at(column, plots.stratum[plot]) for key, column in plots.of_strata.items()}
        for plot in strata.first_plot
    ]
    yield from rows(strata, names, optimal)


def _domains(inventory: Inventory, key: Positions) -> _Domains:
    design, cells = inventory.design, inventory.cells
    domain, first = group_rows(key)
    stock = cells.quantities["growing_stock"]
    places = (cells.plot, domain[cells.plot])
    se = design.standard_error(csr_array((stock.before_losses, places), (key.size, first.size)))
    se[np.bincount(domain, design.lacks_error) > 0] = np.nan
    total = np.bincount(domain[cells.plot], stock.value * design.weight[cells.plot])
    return _Domains(first, np.bincount(domain), total.astype(np.float64), se)


def _whole_plots(plots: Floats) -> Floats:
    return np.maximum(np.ceil(plots.round(6)), LEAST_PLOTS)
