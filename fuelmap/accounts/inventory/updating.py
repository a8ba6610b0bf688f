"""Bringing volumes measured in different years to one year: growth, less recorded losses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import NO_GROUP
from fuelmap.accounts.columns import (
    YEARS,
    Spellings,
    described,
    group_rows,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
    years,
)
from fuelmap.accounts.inventory.lookup import (
    PLACE_KEYS,
    cohort_keys,
    look_up,
    members,
    read_by_species,
    rows_for,
)
from fuelmap.accounts.inventory.plots import SITE_COLUMNS, Plots
from fuelmap.accounts.inventory.strata import REPORTING_UNITS
from fuelmap.accounts.inventory.trees import Cohorts
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import standard_name
from fuelmap.parameters.table import POSITIVE, ParameterTable, TableSpec

GROWTH = TableSpec(
    "growth",
    keys=("species", *PLACE_KEYS),
    numbers={"age": INPUTS["age"].limits, "growing_stock": INPUTS["growing_stock"].limits},
    optional={"site_code": (POSITIVE[0], INPUTS["site_code"].limits[1])},
    axes=("site_code", "age"),
    optional_keys=PLACE_KEYS,
)
_LOSS_KEYS = (*REPORTING_UNITS, "stratum", "species")
_LOSS_COLUMNS = {
    **{key: SITE_COLUMNS.get(key, ()) for key in _LOSS_KEYS},
    "year": (),
    "volume_m3": ("volume", "объём", "потери"),
}


def grown(plots: Plots, cohorts: Cohorts, year: int, growth: Path | None) -> Cohorts:
    """The cohorts in `year`. Each grows in proportion to the growth table of its kind."""
    if not YEARS[0] <= year <= YEARS[1]:
        raise InputError(f"The reference year {year} is not a year. Give all four digits.")
    measured = plots.numbers["year"][cohorts.plot]
    refuse_rows(
        cohorts.where,
        np.isnan(measured),
        lambda _: f"the plot has no year, so it cannot be brought to {year}. Fill in year.",
    )
    moves = measured != year
    if not moves.any():
        return cohorts
    if growth is None:
        raise InputError(f"Bringing the plots to {year} needs a growth table. Give --growth.")
    refuse_rows(
        cohorts.where,
        moves & np.isnan(cohorts.age),
        lambda _: "growth needs an age. Give that of the tree or of its plot.",
    )
    table = read_by_species(GROWTH, growth)
    age = np.where(moves, np.maximum(cohorts.age + year - measured, 0), cohorts.age)
    site = plots.numbers["site_code"][cohorts.plot]
    keys = cohort_keys(plots, cohorts, *PLACE_KEYS)
    found, position = look_up(keys, partial(_curves, table), cohorts.where)
    refuse_rows(
        cohorts.where,
        moves & np.isnan(site) & np.array([len(curves) > 1 for curves in found], bool)[position],
        lambda _: f"{growth} differs by site, so the plot needs a site_class or site_code.",
    )
    ratio = np.ones(age.size)
    for curves, own in zip(found, members(position, len(found)), strict=True):
        nearest = np.abs(np.nan_to_num(site[own, None]) - list(curves)).argmin(axis=1)
        for index, curve in enumerate(curves.values()):
            on_curve = own[(nearest == index) & moves[own]]
            then, now = np.interp([cohorts.age[on_curve], age[on_curve]], *curve)
            ratio[on_curve] = np.divide(now, then, out=np.ones(now.size), where=then > 0)
    return replace(
        cohorts,
        age=age,
        age_group=np.where(moves, NO_GROUP, cohorts.age_group),
        growing_stock=cohorts.growing_stock * ratio,
    )


def _curves(table: ParameterTable, **keys: str) -> dict[float, tuple[Floats, Floats]]:
    """Ages and growing stocks, from 0 at age 0, by site code (0 where the table has none)."""
    rows = np.array(rows_for(table, **keys))
    rows = rows[np.argsort(table["age"][rows], kind="stable")]
    site = np.nan_to_num(table["site_code"][rows])
    curves = {}
    for code in np.unique(site).tolist():
        own = rows[site == code]
        age, stock = table["age"][own], table["growing_stock"][own]
        if (repeats := own[1:][np.diff(age) == 0]).size:
            raise InputError(
                f"{table.where(repeats[0])} repeats an age. Keep one row, or tell the curves "
                "apart by site_code."
            )
        curves[code] = (np.append(0.0, age), np.append(0.0, stock)) if age[0] else (age, stock)
    return curves


def share_kept(plots: Plots, cohorts: Cohorts, weight: Floats, year: int, losses: Path) -> Floats:
    """The share of each cohort's stock that the recorded losses leave in `year`.

    A loss is a share of the estimated stock of the forest that its row names. It is taken only
    from plots measured before it, since later ones already show it, and is given back to plots
    measured after `year`. `weight` is the hectares that each plot stands for.
    """
    table = read_rows(losses, _LOSS_COLUMNS, ("year", "volume_m3"))
    lost_in, lost = years(table), quantities(table, "volume_m3")
    refuse_blanks(table, "year", np.isnan(lost_in))
    refuse_blanks(table, "volume_m3", np.isnan(lost))
    of_cohorts = cohort_keys(plots, cohorts, *REPORTING_UNITS)
    of_cohorts["stratum"] = plots.of_strata["stratum"].take(plots.stratum[cohorts.plot])
    named = {key: _named_like(table.text(key), key, of_cohorts[key]) for key in _LOSS_KEYS}
    what = "year, district, forest region, stratum and species"
    refuse_duplicates(table, what, lost_in, *(named[key].index for key in _LOSS_KEYS))

    # Cohorts alike in every key and in year share one fate.
    measured = plots.numbers["year"][cohorts.plot]
    group, first = group_rows(measured, *(of_cohorts[key].index for key in _LOSS_KEYS))
    stock = np.bincount(group, cohorts.growing_stock * weight[cohorts.plot])
    kept, measured = np.ones(first.size), measured[first]
    within: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
    for row in np.flatnonzero(lost).tolist():
        unit = {key: name for key in _LOSS_KEYS if (name := label_at(named[key], row))}
        if tuple(unit) not in within:
            by_names = within.setdefault(tuple(unit), {})
            for index, cohort in enumerate(first):
                names = tuple(label_at(of_cohorts[key], cohort) for key in unit)
                by_names.setdefault(names, []).append(index)
        own = within[tuple(unit)].get(tuple(unit.values()), [])
        if not stock[own].any():
            forest = described(unit) or "the survey"
            raise InputError(f"{table.where(row)}: no plot has trees in {forest}. Check the names.")
        direction = int(lost_in[row] <= year) - (lost_in[row] <= measured[own])
        kept[own] -= direction * lost[row] / stock[own].sum()
        if kept[own].min() < 0:
            raise InputError(
                f"{table.where(row)}: the losses up to here exceed the estimated growing stock of "
                f"{stock[own].sum():,.0f} m3. Check volume_m3 and its unit."
            )
    return kept[group]


def _named_like(cells: Sequence[str], key: str, known: Classes) -> Classes:
    """Cells in the spelling that the plots use."""
    if key == "species":
        return labels(cells, partial(standard_name, key))
    return labels(cells, Spellings(known.labels))
