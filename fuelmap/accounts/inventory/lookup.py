"""Finding what a table says of each cohort, by its species and its plot's place."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from fuelmap.accounts.columns import described, group_rows, label_at
from fuelmap.accounts.inventory.plots import Plots
from fuelmap.accounts.inventory.trees import Cohorts
from fuelmap.accounts.register import SHRUBS
from fuelmap.core.arrays import Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import SPECIES
from fuelmap.parameters.table import ParameterTable, TableSpec, read_parameter_table

log = logging.getLogger(__name__)

Found = TypeVar("Found")

PLACE_KEYS = ("zone", "region", "forest_region")


def read_by_species(spec: TableSpec, path: Path) -> ParameterTable:
    """A user's table. A misspelt species would fall to the row for any species without a word."""
    table = read_parameter_table(spec, path)
    if unknown := sorted(set(table.text["species"]) - {"", SHRUBS, *SPECIES}):
        log.warning(
            "%s: the rows of these unknown species are not used: %s.", path, listing(unknown)
        )
    return table


def cohort_keys(plots: Plots, cohorts: Cohorts, *columns: str) -> dict[str, Classes]:
    """The species, and these columns of the plots, for each cohort."""
    of_plots = {column: plots.classes[column].take(cohorts.plot) for column in columns}
    return {"species": cohorts.species, **of_plots}


def look_up(
    keys: Mapping[str, Classes], find: Callable[..., Found], where: Callable[[int], str]
) -> tuple[list[Found], Positions]:
    """`find(**keys)` for each distinct set of keys, and each cohort's position among them."""
    position, first = group_rows(*(column.index for column in keys.values()))
    found = []
    for cohort in first.tolist():
        try:
            found.append(find(**{key: label_at(column, cohort) for key, column in keys.items()}))
        except InputError as error:
            raise InputError(f"{where(cohort)}: {error}") from None
    return found, position


def rows_for(table: ParameterTable, **keys: str) -> list[int]:
    """The rows of a table that apply; there must be some."""
    if not (rows := table.find_all(**keys)):
        raise InputError(f"{table.label} has no row for {described(keys)}. Add one.")
    return rows


def members(position: Positions, groups: int) -> list[Positions]:
    """The elements of each group."""
    ends = np.cumsum(np.bincount(position, minlength=groups))
    return np.split(np.argsort(position, kind="stable"), ends)[:-1]
