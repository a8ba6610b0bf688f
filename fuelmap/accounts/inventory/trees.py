"""Reading trees on nested circles, or plot volumes, into growing stock by plot, species and age."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import BROAD_POSITIONS, read_age_groups
from fuelmap.accounts.columns import (
    group_rows,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
    refuse_unit,
)
from fuelmap.accounts.inventory.plots import PLOT_COLUMNS, Plots, read_plots
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, Problems, listing, suggestion
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import SPECIES, fold, species_name
from fuelmap.io.tables import Table

log = logging.getLogger(__name__)

COLUMNS = {
    **PLOT_COLUMNS,
    "species": (),
    "tree": ("tree_id", "дерево", "номер дерева", "№ дерева"),
    "diameter_cm": ("diameter", "dbh", "dbh_cm", "диаметр"),
    "volume_m3": ("volume", "stem_volume", "объём", "объём ствола"),
    "growing_stock": (),
    "height": ("height_m",),
    "age_group": ("группа возраста",),
}
LEAST_DIAMETER_CM = 6

# A stem's volume over its basal area, in m. Outside this range a unit is wrong.
_FORM_HEIGHT = (0.3, 70.0)


@dataclass(frozen=True)
class Cohorts:
    """The trees of one species and age on one plot. Treeless plots have none."""

    where: Callable[[int], str]
    plot: Positions
    species: Classes
    age: Floats  # years; NaN where not given
    age_group: Positions  # into `BROAD_GROUPS`; `NO_GROUP` where not given
    growing_stock: Floats  # m3/ha
    height: Floats  # m, as measured; NaN where not given
    basal_area: Floats  # m2/ha, as measured; NaN without diameters


def circle_area(diameter_cm: Floats) -> Floats:
    """The area, in ha, of the circle on which a tree is counted (Filipchuk 2024)."""
    return np.select([diameter_cm >= 20, diameter_cm > 12], [0.05, 0.01], 0.0025)


def weighted_mean(values: Floats, weights: Floats, group: Positions) -> Floats:
    """The mean of each group's known values; NaN where it has none."""
    weights = np.where(np.isnan(values), 0.0, weights)
    with np.errstate(invalid="ignore"):
        return np.bincount(group, weights * np.nan_to_num(values)) / np.bincount(group, weights)


def read_survey(trees: Path, strata: Path, plots_path: Path | None) -> tuple[Plots, Cohorts]:
    """The checked plots and what grows on them."""
    table = read_rows(trees, COLUMNS, ("plot", "species"))
    problems = Problems()
    with problems.collect():
        plots, plot = read_plots(table, plots_path, strata)
    with problems.collect():
        species = labels(table.text("species"), lambda text: species_name(text) or text)
        refuse_unknown_species(table, species)
        stock, basal_area = _stock_and_basal_area(table, species)
    with problems.collect():
        age = quantities(table, "age", INPUTS["age"].limits)
    with problems.collect():
        height = quantities(table, "height", INPUTS["height"].limits)
        height[height == 0] = np.nan  # A tree that was not measured.
    with problems.collect():
        age_group = read_age_groups(table, BROAD_POSITIONS)
    problems.raise_any()
    _refuse_repeats(table, plot, age, age_group)

    rows = np.flatnonzero(stock > 0)
    cohort, first = group_rows(*(key[rows] for key in (plot, species.index, age, age_group)))
    first = rows[first]
    plot, species, age_group = plot[first], species.take(first), age_group[first]
    height = weighted_mean(height[rows], stock[rows], cohort)
    stock, basal_area = (
        np.bincount(cohort, values[rows]).astype(np.float64) for values in (stock, basal_area)
    )
    age = _filled_ages(age[first], stock, plot, species, plots.numbers["age"])
    if not plots_path and np.unique(plot).size == len(plots):
        log.warning(
            "%s: every plot has trees. If some had none, list them too (with no species, or in "
            "--plots), or the estimate will be too high.",
            trees,
        )
    measured = (plot, species, age, age_group, stock, height, basal_area)
    return plots, Cohorts(lambda i: table.where(first[i]), *measured)


def refuse_unknown_species(table: Table, species: Classes, also: Sequence[str] = ()) -> None:
    """An unknown species has no carbon fraction."""
    known = (*SPECIES, *also)
    refuse_rows(
        table.where,
        species.where(lambda name: name and name not in known),
        lambda row: (
            f"unknown species '{label_at(species, row)}'. "
            f"{suggestion(label_at(species, row), known)}"
        ),
    )


def _holds_trees(table: Table) -> bool:
    return "diameter_cm" in table and "volume_m3" in table


def _stock_and_basal_area(table: Table, species: Classes) -> tuple[Floats, Floats]:
    """What each row adds to its plot, in m3/ha and m2/ha."""
    treed = species.index > 0
    if _holds_trees(table):
        stock, basal_area = _trees_per_hectare(table, treed)
    elif "growing_stock" in table:
        stock = quantities(table, "growing_stock", INPUTS["growing_stock"].limits)
        refuse_blanks(table, "growing_stock", np.isnan(stock) & treed)
        basal_area = np.full(len(table), np.nan)
    else:
        raise InputError(
            f"{table.path}: needs the columns diameter_cm and volume_m3 (of each tree), or "
            f"growing_stock (m3/ha of each plot). Its columns are: {listing(table.header, 30)}."
        )
    refuse_blanks(table, "species", (stock > 0) & ~treed)
    return np.nan_to_num(stock), basal_area


def _trees_per_hectare(table: Table, treed: np.ndarray) -> tuple[Floats, Floats]:
    refuse_unit(table, "diameter_cm", ("мм", "mm"), "cm")
    refuse_unit(table, "volume_m3", ("дм", "dm", "/га", "/ha"), "m3 of one stem")
    diameter, volume = quantities(table, "diameter_cm", (0, 500)), quantities(table, "volume_m3")
    refuse_blanks(table, "diameter_cm", np.isnan(diameter) & (treed | (volume > 0)))
    refuse_blanks(table, "volume_m3", np.isnan(volume) & (diameter >= LEAST_DIAMETER_CM))
    small = diameter < LEAST_DIAMETER_CM
    section = np.pi * (np.maximum(diameter, LEAST_DIAMETER_CM) / 200) ** 2
    refuse_rows(
        table.where,
        (volume > section * _FORM_HEIGHT[1]) | (volume < section * _FORM_HEIGHT[0]) & ~small,
        lambda row: (
            f"a stem of {diameter[row]:g} cm cannot hold {volume[row]:g} m3. "
            "Give diameter_cm in centimetres and volume_m3 in cubic metres."
        ),
    )
    if (left_out := np.flatnonzero(small & (diameter > 0))).size:
        log.warning(
            "%s: %d trees under %d cm, the first here, belong to no circle and are left out.",
            *(table.where(left_out[0]), left_out.size, LEAST_DIAMETER_CM),
        )
    stems = np.where(small, 0.0, 1 / circle_area(diameter))
    return volume * stems, section * stems


def _refuse_repeats(table: Table, plot: Positions, age: Floats, age_group: Positions) -> None:
    """Two trees may be alike in all but their numbers; two rows of a plot's volume may not."""
    if not _holds_trees(table):
        kind = labels(table.text("species"), fold).index
        refuse_duplicates(table, "plot, species and age", plot, kind, age, age_group)
    elif "tree" in table:
        tree = labels(table.text("tree")).index
        unnumbered = np.where(tree == 0, np.arange(len(table)), -1)
        refuse_duplicates(table, "plot and tree", plot, tree, unnumbered)


def _filled_ages(
    age: Floats, stock: Floats, plot: Positions, species: Classes, stand_age: Floats
) -> Floats:
    """Few trees are cored. The rest take the age of their species on the plot, else the stand's."""

    def mean_age(group: Positions) -> Floats:
        # Rounding error must not carry an age over a group's limit.
        return weighted_mean(age, stock, group)[group].round(6)

    filled = age
    for other in (mean_age(group_rows(plot, species.index)[0]), stand_age[plot], mean_age(plot)):
        filled = np.where(np.isnan(filled), other, filled)
    return filled
