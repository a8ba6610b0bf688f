"""Matching plots to the strata whose areas they stand for."""

from collections.abc import Callable
from itertools import product

import numpy as np

from fuelmap.accounts.columns import (
    described,
    group_rows,
    label_at,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
)
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.io.tables import Table

# A reporting unit may also tell apart strata of one name.
REPORTING_UNITS = ("district", "forest_region")

_ANY = "\0"


def match_strata(
    own: dict[str, Classes],
    of_strata: dict[str, Classes],
    strata: Table,
    where: Callable[[int], str],
) -> Positions:
    """Each plot's row of `strata`: that of its name, whose units do not differ from the plot's."""
    keys = ("stratum", *REPORTING_UNITS)
    refuse_blanks(strata, "stratum", of_strata["stratum"].index == 0)
    refuse_duplicates(strata, "stratum", *(of_strata[key].index for key in keys))
    rows_of: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(strata)):
        name, *units = (label_at(of_strata[key], row) for key in keys)
        for key in product([name], *((unit, _ANY) for unit in units)):
            rows_of.setdefault(key, []).append(row)
    group, first = group_rows(*(own[key].index for key in keys))
    matches = []
    for plot in first:
        name, *units = (label_at(own[key], plot) for key in keys)
        options = product([name], *((unit, "") if unit else (_ANY,) for unit in units))
        matches.append([row for key in options for row in rows_of.get(key, [])])

    def reason(plot: int) -> str:
        if not label_at(own["stratum"], plot):
            return "no stratum is given. Fill in the column stratum, for trees or for plots."
        named = described({key: label_at(own[key], plot) for key in keys})
        if matches[group[plot]]:
            units = " and ".join(REPORTING_UNITS)
            return f"{named} fits several rows of {strata.path}. Give its {units}."
        return f"{named} has no area in {strata.path}. Add it there, or correct the name."

    refuse_rows(where, np.array([len(rows) != 1 for rows in matches])[group], reason)
    return np.array([rows[0] for rows in matches], np.intp)[group]


def refuse_unsampled(strata: Table, area: Floats, stratum: Positions) -> None:
    """Refuse a stratum with an area but no plots, or with plots but no area."""
    sampled = np.bincount(stratum, minlength=len(strata)) > 0
    refuse_rows(
        strata.where,
        sampled != (area > 0),
        lambda row: (
            "the stratum has plots but an area of 0. Give its area."
            if sampled[row]
            else f"no plot stands for the {area[row]:g} ha of stratum "
            f"'{strata.text('stratum')[row]}'. List its plots, treeless ones too, or merge it "
            "with a similar stratum."
        ),
    )
