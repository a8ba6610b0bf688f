"""Carbon per cubic metre of each cohort: BCEF * (1 + R) * CF, from our models or a user's table."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import BROAD_GROUPS
from fuelmap.accounts.columns import Floats, Indices, refuse_rows
from fuelmap.accounts.inventory.lookup import (
    PLACE_KEYS,
    cohort_keys,
    look_up,
    read_by_species,
    rows_for,
)
from fuelmap.accounts.inventory.plots import Plots
from fuelmap.accounts.inventory.trees import Cohorts
from fuelmap.core.carbon import BROADLEAF_CARBON_FRACTION, CONIFER_CARBON_FRACTION
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.core.layers import TREE_FRACTIONS, Reason
from fuelmap.core.names import CONIFERS
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import Stands, build_stands
from fuelmap.parameters.table import POSITIVE, SHARE, TableSpec

log = logging.getLogger(__name__)

FACTORS = TableSpec(
    "factors",
    keys=("species", *PLACE_KEYS, "age_group"),
    numbers={"bcef": (POSITIVE[0], 10), "root_ratio": (0, 5)},
    optional={"relative_se": SHARE},
    choices={"age_group": BROAD_GROUPS},
    optional_keys=(*PLACE_KEYS, "age_group"),
)
# The error that Filipchuk 2024 gives its own factors.
PAPER_RELATIVE_SE = 0.006

_PAPERS_ERROR = "factors without an error are assumed to have the paper's 0.6 %"
_PLACE = ("zone", "region")


@dataclass(frozen=True)
class Conversion:
    """By fraction of the tree, each cohort's t C/m3 and the error that all cohorts share.

    The fraction `roots` is below ground; the others are above it.
    """

    carbon: dict[str, Floats]
    error: dict[str, Floats]
    correlation: Callable[[str, str], float]
    notes: tuple[str, ...]


def from_table(plots: Plots, cohorts: Cohorts, age_group: Indices, path: Path) -> Conversion:
    """By a table of BCEF (t of dry matter above ground per m3) and root ratio."""
    table = read_by_species(FACTORS, path)
    keys = cohort_keys(plots, cohorts, *PLACE_KEYS)
    keys["age_group"] = Classes(age_group.astype(np.int32), BROAD_GROUPS)
    found, position = look_up(keys, partial(rows_for, table), cohorts.where)
    row = np.array([rows[0] for rows in found], np.intp)[position]
    is_conifer = cohorts.species.where(CONIFERS.__contains__)
    fraction = np.where(is_conifer, CONIFER_CARBON_FRACTION, BROADLEAF_CARBON_FRACTION)
    above = table["bcef"][row] * fraction
    carbon = {"above_ground": above, "roots": above * table["root_ratio"][row]}
    relative = table["relative_se"][row]
    notes = (_PAPERS_ERROR,) if np.isnan(relative).any() else ()
    return _with_one_error(carbon, np.nan_to_num(relative, nan=PAPER_RELATIVE_SE), notes)


def from_models(plots: Plots, cohorts: Cohorts, model: FuelModel) -> Conversion:
    """By the models of the maps, for a stand of the cohort's species and age on its plot's site."""
    refuse_rows(
        cohorts.where,
        np.isnan(cohorts.age),
        lambda _: "the models need an age, of the tree or of its plot. Give it, or --factors.",
    )
    quantities = {name: plots.numbers[name][cohorts.plot] for name in ("site_code", "stocking")}
    quantities |= {"age": cohorts.age, "growing_stock": np.ones(cohorts.age.size)}
    stands = build_stands(model, cohort_keys(plots, cohorts, *_PLACE), quantities)
    loads = Loads(model, stands)
    dry = {fraction: loads[fraction] for fraction in TREE_FRACTIONS}
    carbon_fraction = loads["tree_carbon"] / sum(dry.values())
    carbon = {fraction: mass * carbon_fraction for fraction, mass in dry.items()}
    error = loads.shared_errors("tree_carbon")
    _refuse_gaps(stands, cohorts.where)
    _warn_of_held(stands, cohorts)
    if any(np.isnan(part).any() for part in error.values()):
        return _with_one_error(carbon, PAPER_RELATIVE_SE, (_PAPERS_ERROR,))
    return Conversion(carbon, error, model.correlation, ())


def _with_one_error(
    carbon: dict[str, Floats], relative: Floats | float, notes: tuple[str, ...]
) -> Conversion:
    error = {fraction: part * relative for fraction, part in carbon.items()}
    return Conversion(carbon, error, lambda _first, _second: 1.0, notes)


def _refuse_gaps(stands: Stands, where: Callable[[int], str]) -> None:
    if stands.gaps:
        raise InputError(
            *(
                f"{where(int(lacking.argmax()))}: {gap}. Correct the name, or add a row."
                for gap, lacking in stands.gaps.items()
            )
        )


def _warn_of_held(stands: Stands, cohorts: Cohorts) -> None:
    for reason in (Reason.OUTSIDE_FIT, Reason.OUTSIDE_TABLE):
        if reason in stands.reasons:
            share = (
                cohorts.growing_stock[stands.reasons[reason]].sum() / cohorts.growing_stock.sum()
            )
            log.warning("On %.1f %% of the plots' volume: %s.", 100 * share, reason.text)
