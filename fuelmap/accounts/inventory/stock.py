"""From a survey's tables to the stock of wood and carbon in its forest."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import (
    AGE_GROUPS,
    BROAD_GROUPS,
    BROAD_POSITIONS,
    FELLING_AGES,
    NO_GROUP,
    felling_age_row,
    group_of_age,
    limits_of_row,
    warn_of_unknown_purposes,
)
from fuelmap.accounts.columns import group_rows, refuse_rows
from fuelmap.accounts.inventory.conversion import ROOTS, Conversion, Converter, Wood
from fuelmap.accounts.inventory.estimator import Design
from fuelmap.accounts.inventory.lookup import PLACE_KEYS, cohort_keys, look_up
from fuelmap.accounts.inventory.plots import Plots
from fuelmap.accounts.inventory.site import with_site_and_stocking
from fuelmap.accounts.inventory.strata import REPORTING_UNITS
from fuelmap.accounts.inventory.totals import Cells, InventoryRow, Quantity, total_rows
from fuelmap.accounts.inventory.trees import Cohorts, read_survey
from fuelmap.accounts.inventory.updating import grown, share_kept
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import SPECIES
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.parameters.table import load_table

log = logging.getLogger(__name__)

TREELESS = "treeless"
NO_ZONE = "(no zone)"

_ASSUMED_AGES = "age groups follow felling ages that are an assumption (felling_ages.csv)"
_BROAD_POSITION = np.array([BROAD_POSITIONS[name] for name in AGE_GROUPS])


@dataclass(frozen=True)
class Inventory:
    """A survey, brought to one `year` where that is known, with its carbon worked out."""

    plots: Plots
    cohorts: Cohorts
    design: Design
    year: int | None
    converter: Converter
    wood: Wood  # the cohorts as lots, with the volume that each stands for
    conversion: Conversion
    cells: Cells

    def rows(self) -> list[InventoryRow]:
        """Every grouping by district, forest region, species and age group; the whole first."""
        keys = (*REPORTING_UNITS, "species", "age_group")
        return list(total_rows(self.cells, self.design, self.year, keys))

    def zone_rows(self) -> list[InventoryRow]:
        """Each forest zone, also by species and age group; none if no plot names a zone."""
        if self.cells.keys["forest_zone"].counts().keys() == {NO_ZONE}:
            return []
        keys = ("species", "age_group")
        return list(total_rows(self.cells, self.design, self.year, keys, always=["forest_zone"]))


def take_inventory(
    trees: Path,
    strata: Path,
    plots: Path | None = None,
    *,
    year: int | None = None,
    growth: Path | None = None,
    losses: Path | None = None,
    factors: Path | None = None,
    parameters: Path | None = None,
) -> Inventory:
    """Area, growing stock and carbon in living trees, brought to `year` if one is given."""
    if year is None and (growth or losses):
        raise InputError("Growth and losses bring the plots to one year. Give it with --year.")
    sample, cohorts = read_survey(trees, strata, plots)
    model = FuelModel(parameters)
    if not factors:
        sample = with_site_and_stocking(model, sample, cohorts)
    design = Design(sample.stratum, sample.cluster, sample.stratum_area)
    _warn_of_lone_clusters(sample, design)
    kept = np.ones(cohorts.plot.size)
    notes: tuple[str, ...] = ()
    if year is None:
        year, notes = _year_as_measured(sample)
    else:
        cohorts = grown(sample, cohorts, year, growth)
        if losses:
            kept = share_kept(sample, cohorts, design.weight, year, losses)
        elif growth:
            notes = (f"grown to {year} without recorded losses",)
    age_group, age_notes = _age_groups(sample, cohorts, parameters)
    stand = {name: sample.numbers[name][cohorts.plot] for name in ("site_code", "stocking")}
    keys = cohort_keys(sample, cohorts, *PLACE_KEYS)
    volume = cohorts.growing_stock * kept * design.weight[cohorts.plot]
    stand["age"] = cohorts.age
    wood = Wood("the plots' volume", cohorts.where, keys, age_group, stand, volume)
    converter = Converter(model, factors)
    conversion = converter(wood)
    cells = _cells(sample, cohorts, age_group, kept, conversion, notes, age_notes)
    return Inventory(sample, cohorts, design, year, converter, wood, conversion, cells)


def _warn_of_lone_clusters(plots: Plots, design: Design) -> None:
    if (lone := np.flatnonzero(design.clusters == 1)).size:
        log.warning(
            "%s, rows %s: a stratum with one plot or cluster gives no standard error to any total "
            "that holds it. Merge it with a similar stratum.",
            *(plots.strata.path, listing(plots.strata.row_numbers[row] for row in lone.tolist())),
        )


def _year_as_measured(plots: Plots) -> tuple[int | None, tuple[str, ...]]:
    measured = plots.numbers["year"]
    found = np.unique(measured[~np.isnan(measured)]).astype(int).tolist()
    if len(found) < 2:
        return (found[0] if found else None), ()
    note = f"volumes are as measured in {found[0]}-{found[-1]}"
    log.warning("The %s. --year and --growth bring them to one year.", note)
    return None, (note,)


def _age_groups(
    plots: Plots, cohorts: Cohorts, parameters: Path | None
) -> tuple[Positions, tuple[str, ...]]:
    """Each cohort's position in `BROAD_GROUPS`: as given, or from its age and the felling age."""
    by_age = cohorts.age_group == NO_GROUP
    if not by_age.any():
        return cohorts.age_group, ()
    refuse_rows(
        cohorts.where,
        by_age & np.isnan(cohorts.age),
        lambda _: "no age is given, for these trees or for their plot. Fill in age or age_group.",
    )
    table = load_table(FELLING_AGES, parameters)
    keys = cohort_keys(plots, cohorts, *PLACE_KEYS, "purpose")
    warn_of_unknown_purposes(table, keys["purpose"].labels)
    rows, position = look_up(keys, partial(felling_age_row, table), cohorts.where)
    limits = np.array([limits_of_row(table, row) for row in rows])[position]
    found = _BROAD_POSITION[group_of_age(cohorts.age, limits)]
    is_assumed = any(table.text["basis"][row] == "assumption" for row in rows)
    return np.where(by_age, found, cohorts.age_group), (_ASSUMED_AGES,) if is_assumed else ()


def _cells(
    plots: Plots,
    cohorts: Cohorts,
    age_group: Positions,
    kept: Floats,
    conversion: Conversion,
    notes: tuple[str, ...],
    age_notes: tuple[str, ...],
) -> Cells:
    stock = cohorts.growing_stock
    plot_stock = np.bincount(cohorts.plot, stock, len(plots))
    treeless = np.flatnonzero(plot_stock == 0)
    positions = [SPECIES.index(name) if name else 0 for name in cohorts.species.labels]
    species = np.array(positions)[cohorts.species.index]
    living = np.flatnonzero(stock > 0)  # Growing backwards can take a young cohort to nothing.
    cell, first = group_rows(cohorts.plot[living], species[living], age_group[living])
    first = living[first]
    volume_notes = dict.fromkeys(notes, np.ones(first.size + treeless.size, np.bool_))

    def summed(per_cohort: Floats, on_treeless: float = 0.0) -> Floats:
        sums = np.bincount(cell, per_cohort[living])
        return np.append(sums, np.full(treeless.size, on_treeless))

    def classes(position: Positions, names: tuple[str, ...]) -> Classes:
        index = np.append(position[first], np.full(treeless.size, len(names)))
        return Classes(index.astype(np.int32), (*names, TREELESS))

    def carbon(fractions: list[str]) -> Quantity:
        grown_carbon = stock * sum(conversion.carbon[name] for name in fractions)
        errors = {name: summed(stock * kept * conversion.error[name]) for name in fractions}
        values = summed(grown_carbon * kept), summed(grown_carbon)
        own_notes = {note: summed(stock * lots) > 0 for note, lots in conversion.notes.items()}
        return Quantity(*values, errors, volume_notes | own_notes)

    # A mixed plot's area is shared among its species and age groups by their volumes.
    share = summed(stock / np.where(stock > 0, plot_stock[cohorts.plot], 1), on_treeless=1.0)
    quantities = {
        "area": Quantity(share, share, {}, {}),
        "growing_stock": Quantity(summed(stock * kept), summed(stock), {}, volume_notes),
        "above_ground_carbon": carbon(conversion.above_ground),
        "below_ground_carbon": carbon([ROOTS]),
        "carbon": carbon([*conversion.carbon]),
    }
    plot = np.append(cohorts.plot[first], treeless)
    keys = {name: plots.classes[name].take(plot) for name in REPORTING_UNITS}
    keys |= {"species": classes(species, SPECIES), "age_group": classes(age_group, BROAD_GROUPS)}
    zone = plots.classes["forest_zone" if plots.classes["forest_zone"].index.any() else "zone"]
    keys["forest_zone"] = Classes(zone.index[plot], [NO_ZONE, *zone.labels[1:]])
    return Cells(plot, keys, quantities, conversion.correlation, age_notes)
