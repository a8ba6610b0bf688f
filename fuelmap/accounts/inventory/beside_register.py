"""The inventory's method applied to a forest register, beside the plots (the paper's Table 2)."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fuelmap.accounts.age_groups import (
    AGE_GROUPS,
    BROAD_GROUP_OF,
    BROAD_POSITIONS,
    FELLING_AGES,
    felling_age_row,
    group_lengths,
    limits_of_row,
)
from fuelmap.accounts.columns import ALL, NO_YEAR, Spellings, refuse_rows
from fuelmap.accounts.inventory.conversion import ROOTS, Conversion, Wood
from fuelmap.accounts.inventory.lookup import PLACE_KEYS, look_up
from fuelmap.accounts.inventory.stock import Inventory
from fuelmap.accounts.inventory.totals import InventoryRow
from fuelmap.accounts.inventory.trees import refuse_unknown_species
from fuelmap.accounts.register import SHRUBS, SHRUBS_NOTE, SHRUBS_STAND_IN, Register, read_register
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError, listing
from fuelmap.fuel.loads import combine_errors
from fuelmap.parameters.table import load_table

log = logging.getLogger(__name__)

# A register may have the six age groups, or join the first two and the last two.
_GROUPS = tuple(BROAD_POSITIONS)
_HOLDS = np.array([[name in (own, BROAD_GROUP_OF[own]) for own in AGE_GROUPS] for name in _GROUPS])
_EXACT_VOLUMES = "the error is that of the factors alone: the register's volumes are taken as exact"
_UNSAMPLED = "species and age groups that no plot holds take the models on the plots' mean site"


class SourceRow(NamedTuple):
    """A row of inventory_register.csv. Carbon is in t C."""

    district: str
    source: str
    year: int | str | None
    area_ha: float
    growing_stock_m3: float
    above_ground_carbon: float
    below_ground_carbon: float
    carbon: float
    carbon_se: float
    carbon_per_ha: float
    plots_excess_percent: float  # how much more carbon the plots give than this row
    note: str


class RegisterCarbon:
    """A register's rows, with the carbon per m3 that the inventory gives wood of their kind."""

    def __init__(self, path: Path, inventory: Inventory, parameters: Path | None) -> None:
        spellings = Spellings(inventory.plots.classes["district"].labels)
        positions = {name: position for position, name in enumerate(_GROUPS)}
        self.register = register = read_register(path, spellings, PLACE_KEYS, positions)
        refuse_unknown_species(register.table, register.keys["species"], also=[SHRUBS])
        _refuse_groups_within_groups(register)
        factors = inventory.converter.factors
        borrows = factors is None or not factors.mentions("species", SHRUBS)
        stand_ins = {SHRUBS: SHRUBS_STAND_IN} if borrows else {}
        species = register.keys["species"].renamed(lambda name: stand_ins.get(name, name))
        age_group = np.array([*BROAD_POSITIONS.values()], np.intp)[register.age_group]
        keys = register.keys | {"species": species}
        wood = Wood(
            "the register's volume", register.table.where, keys, age_group, {}, register.volume
        )
        if factors is None:
            wood = replace(wood, stand=_stand(register, wood, inventory.wood, parameters))
            self.conversion = _as_on_the_plots(register.district, wood, inventory)
        else:
            self.conversion = inventory.converter(wood)
        self.conversion.notes[SHRUBS_NOTE] = register.keys["species"].where(stand_ins.__contains__)

    @property
    def is_synthetic(self) -> bool:
        return self.register.table.is_synthetic

    def rows(self, of_plots: Sequence[InventoryRow]) -> Iterator[SourceRow]:
        """For all districts and then each: the plots, each year of the register, and their mean."""
        plots = _plot_rows(of_plots)
        district = self.register.district
        districts = [name for name in district.counts() if name not in ("", ALL)]
        if len(plots) > 1 and districts and (odd := sorted({*plots} ^ {ALL, *districts})):
            log.warning(
                "%s: only one of the plots and the register has the district %s, so their totals "
                "are of different forests.",
                *(self.register.table.path, listing(odd)),
            )
        for name in dict.fromkeys([*plots, *districts]):
            if name in plots:
                yield plots[name]
            own = district.where(name.__eq__) | (name == ALL)
            for row in self._register_rows(name, own):
                ratio = plots[name].carbon / row.carbon if name in plots and row.carbon else np.nan
                yield row._replace(plots_excess_percent=100 * (ratio - 1))

    def _register_rows(self, district: str, own: Mask) -> Iterator[SourceRow]:
        register = self.register
        years = np.unique(register.year[own]).tolist()
        districts, weights = np.unique(register.district.index[own]).size, []
        for year in years:
            # As in the budget, each district counts with its latest register.
            latest = np.full(len(register.district.labels), NO_YEAR - 1)
            known = own & (register.year <= year)
            np.maximum.at(latest, register.district.index[known], register.year[known])
            weights.append(1.0 * (known & (register.year == latest[register.district.index])))
            found = np.count_nonzero(latest >= NO_YEAR)
            gaps = [f"only {found} of the {districts} districts"] if found < districts else []
            yield self._row(district, year or None, weights[-1], gaps)
        if len(years) > 1:
            mean = np.mean(weights, axis=0)
            note = f"the mean of {len(years)} registers"
            yield self._row(district, f"{years[0]}-{years[-1]}", mean, [note])

    def _row(
        self, district: str, year: int | str | None, weight: Floats, notes: list[str]
    ) -> SourceRow:
        conversion, volume = self.conversion, weight * self.register.volume
        above = sum(float(volume @ conversion.carbon[name]) for name in conversion.above_ground)
        below, area = float(volume @ conversion.carbon[ROOTS]), float(weight @ self.register.area)
        errors = {name: float(volume @ error) for name, error in conversion.error.items()}
        notes += [note for note, lots in conversion.notes.items() if volume[lots].any()]
        return SourceRow(
            *(district, "register", year, area, float(volume.sum()), above, below, above + below),
            carbon_se=float(combine_errors(errors, conversion.correlation)),
            carbon_per_ha=(above + below) / (area or np.nan),
            plots_excess_percent=np.nan,
            note="; ".join([_EXACT_VOLUMES, *notes]),
        )


def _plot_rows(rows: Sequence[InventoryRow]) -> dict[str, SourceRow]:
    by_district: dict[str, dict[str, InventoryRow]] = {}
    for row in rows:
        if row.forest_region == row.species == row.age_group == ALL:
            by_district.setdefault(row.district, {})[row.quantity] = row
    return {
        district: SourceRow._make(
            [
                *(district, "plots", own["carbon"].year, *(row.total for row in own.values())),
                *(own["carbon"].se, own["carbon"].per_ha, np.nan, own["carbon"].note),
            ]
        )
        for district, own in by_district.items()
    }


def _refuse_groups_within_groups(register: Register) -> None:
    """Registers print "mature and overmature, of which overmature"."""
    holds = _HOLDS[register.age_group]
    times = np.zeros((register.series.max() + 1, len(AGE_GROUPS)), np.intp)
    np.add.at(times, register.series, holds)
    refuse_rows(
        register.table.where,
        (holds & (times[register.series] > 1)).any(axis=1) & (holds.sum(axis=1) == 1),
        lambda row: (
            f"{_GROUPS[register.age_group[row]]} is also part of a joint age group, and would "
            "count twice. Remove one of the rows."
        ),
    )


def _stand(
    register: Register, wood: Wood, of_plots: Wood, parameters: Path | None
) -> dict[str, Floats]:
    """The middle age of each row's group, and the mean site and stocking of the plots."""
    if not of_plots.volume.any():
        raise InputError("No plot has trees, so the register needs --factors.")
    table = load_table(FELLING_AGES, parameters)
    rows, position = look_up(wood.keys, partial(felling_age_row, table), wood.where)
    lengths = np.array([group_lengths(limits_of_row(table, row)) for row in rows])[position]
    years = lengths * _HOLDS[register.age_group]
    stand = {"age": np.average(lengths.cumsum(axis=1) - lengths / 2, axis=1, weights=years)}
    for name in ("site_code", "stocking"):
        mean = np.average(of_plots.stand[name], weights=of_plots.volume)
        stand[name] = np.full(wood.volume.size, mean)
    return stand


def _as_on_the_plots(district: Classes, wood: Wood, inventory: Inventory) -> Conversion:
    """The plots' mean factors by species and age group, so that only the volumes differ.

    They are those of the same district, if it has such plots.
    """
    sampled, of_plots = inventory.wood, inventory.conversion
    own_district = inventory.plots.classes["district"].take(inventory.cohorts.plot)
    index, kinds = combine(own_district, sampled.keys["species"], sampled.age_group_names)
    kinds_of: dict[tuple[str, ...], list[int]] = {}
    volume = np.bincount(index, sampled.volume)
    for kind in np.flatnonzero(volume).tolist():
        for key in (kinds[kind], kinds[kind][1:]):
            kinds_of.setdefault(key, []).append(kind)
    position, wanted = combine(district, wood.keys["species"], wood.age_group_names)
    found = [kinds_of.get(key) or kinds_of.get(key[1:], []) for key in wanted]
    unsampled = np.array([not own for own in found])[position]
    name = "the register's volume of kinds that no plot holds"
    modelled = inventory.converter(replace(wood, name=name, volume=wood.volume * unsampled))

    def averaged(per_m3: Floats, otherwise: Floats) -> Floats:
        sums = np.bincount(index, sampled.volume * per_m3)
        means = np.array([sums[own].sum() / volume[own].sum() if own else 0.0 for own in found])
        return np.where(unsampled, otherwise, means[position])

    return replace(
        modelled,
        carbon={name: averaged(of_plots.carbon[name], x) for name, x in modelled.carbon.items()},
        error={name: averaged(of_plots.error[name], x) for name, x in modelled.error.items()},
        notes=modelled.notes | {_UNSAMPLED: unsampled},
    )
