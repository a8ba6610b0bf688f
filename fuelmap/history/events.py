"""The legacy of the events that the inputs name, for pixels and table rows alike."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fuelmap.config.model import InputsConfig
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.fire.burns import STAND_REPLACING
from fuelmap.fire.combustion import FUELS, Combustion
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import Stands, build_stands
from fuelmap.history.coefficients import FELLING, FIRE, KINDS, LegacyTable, Strata
from fuelmap.history.equations import killed_share
from fuelmap.history.killing import Wood, left_by_felling, left_dead
from fuelmap.history.legacy import Legacy

TIME_INPUTS = ("disturbance_year", "years_since_disturbance")
EVENT_CLASSES = ("disturbance", "earlier_species")
EARLIER_STOCKS = {"earlier_growing_stock": "growing_stock", "earlier_biomass": "biomass"}
EVENT_INPUTS = (*TIME_INPUTS, *EVENT_CLASSES, *EARLIER_STOCKS)

_ANY_FOREST = "unknown"


@dataclass(frozen=True)
class Events:
    """The last event of the stands `at` these positions; the rest are as long as `at`.

    `classes` and `stocks` hold those of `EVENT_CLASSES` and `EARLIER_STOCKS` that are given.
    """

    at: Positions
    year: Floats
    classes: Mapping[str, Classes]
    stocks: Mapping[str, Floats]

    def among(self, pixels: Positions) -> "Events":
        """Those at these rising positions, now by their position among them."""
        own = np.flatnonzero(np.isin(self.at, pixels))
        return Events(
            pixels.searchsorted(self.at[own]),
            self.year[own],
            {name: classes.take(own) for name, classes in self.classes.items()},
            {name: stock[own] for name, stock in self.stocks.items()},
        )


class HistoryModel:
    """The tables that a legacy is computed with: a user's, or the shipped ones."""

    def __init__(self, fuel: FuelModel) -> None:
        self.fuel = fuel
        self.table, self.combustion = LegacyTable(fuel.folder), Combustion(fuel.folder)

    def stand_in(self, stands: Stands, at: Positions, species: Classes, **stock: Floats) -> Loads:
        """Other trees on the ground of some stands, known by their species and stock alone."""
        place = ("zone", "region", "soil", "land_use")
        classes = {name: getattr(stands, name).take(at) for name in place}
        return Loads(self.fuel, build_stands(self.fuel, classes | {"species": species}, stock))

    def legacy_of(self, events: Events, stands: Stands) -> Legacy:
        """In the year of each event. Ground that had no trees then, and none now, gets none."""
        at, blank = events.at, Classes.constant("", events.at.size)
        species = _first_named(
            events.classes.get("earlier_species", blank),
            stands.species.take(at),
            Classes.constant(_ANY_FOREST, at.size),
        )
        has_species = "earlier_species" in events.classes
        named = events.classes.get("disturbance", blank)
        strata = Strata(species, blank, stands.zone.take(at), stands.region.take(at))
        kinds = self._kinds(named, strata)
        strata = strata._replace(disturbance=kinds)
        is_typical, stock, groups = np.ones(at.size, np.bool_), np.empty(at.size), []
        for name, given in events.stocks.items():
            own = np.flatnonzero(is_typical & ~np.isnan(given))
            stock[own], is_typical[own] = given[own], False
            groups.append((own, EARLIER_STOCKS[name]))
        stock[is_typical] = self.table.values("typical_growing_stock", strata)[is_typical]
        snags, logs, litter_lost = np.zeros((3, at.size))
        for own, kind in (*groups, (np.flatnonzero(is_typical), "growing_stock")):
            if own.size:
                earlier = self.stand_in(stands, at[own], species.take(own), **{kind: stock[own]})
                own_strata = Strata(*(column.take(own) for column in strata))
                *dead, litter_lost[own] = self._after(earlier, own_strata)
                killed = _killed(earlier.stands, stands, at[own])
                snags[own], logs[own] = np.multiply(dead, killed)
                take_gaps(stands, earlier.stands, at[own], "earlier_" * has_species)
        is_unknown = named.where(lambda label: label not in ("", *KINDS))
        _note_unknown_kinds(stands, named, at)
        snags[is_unknown] = logs[is_unknown] = litter_lost[is_unknown] = np.nan
        legacy = Legacy.of(
            species,
            at=at,
            kind=kinds.index,
            event_year=events.year,
            struck=1.0,
            year=events.year,
            snags=snags,
            logs=logs,
            litter_lost=litter_lost,
            is_typical=is_typical,
            is_kind_assumed=~named.where(bool),
        )
        return legacy.take(stands.treed[at] | (stock != 0))

    def _kinds(self, named: Classes, strata: Strata) -> Classes:
        is_felling = self.table.values("felling_if_unknown", strata) >= 0.5
        assumed = np.where(is_felling, KINDS.index(FELLING), KINDS.index(FIRE))
        known = np.array([KINDS.index(own) if own in KINDS else -1 for own in named.labels])
        index = known.take(named.index)
        return Classes(np.where(index < 0, assumed, index).astype(np.int32), KINDS)

    def _after(self, earlier: Loads, strata: Strata) -> tuple[Floats, Floats, Floats]:
        """Snags and logs in t/ha if the whole stand dies, and the share of litter that burns."""
        wood, kinds = Wood.of(earlier), strata.disturbance
        fuels = np.array([earlier[fuel] for fuel in FUELS])
        fire = np.full(len(earlier.stands), STAND_REPLACING)
        burned = self.combustion.completeness(fire, strata.species, fuels).share
        burned[:, ~kinds.where(FIRE.__eq__)] = 0.0
        snags, logs = left_dead(wood, burned, self.table.values("wood_left", strata))
        residue = left_by_felling(wood, self.table.values("felling_residue", strata))
        is_felled = kinds.where(FELLING.__eq__)
        return (
            np.where(is_felled, 0.0, snags),
            np.where(is_felled, residue, logs),
            burned[FUELS.index("litter")],
        )


def faults_of_event_inputs(given: InputsConfig, origin: object) -> list[str]:
    """An input that describes an event would be ignored without the event's time."""
    if any(getattr(given, name) for name in TIME_INPUTS):
        return []
    return [
        f"{origin}: `{name}` needs `disturbance_year` or `years_since_disturbance`. Add one."
        for name in EVENT_INPUTS
        if getattr(given, name)
    ]


def take_gaps(stands: Stands, stand_in: Stands, at: Positions, prefix: str = "") -> None:
    """Note among `stands` the classes for which their stand-ins have no coefficients."""
    for message, where in stand_in.gaps.items():
        marked = np.zeros(len(stands), np.bool_)
        marked[at[where]] = True
        if message.startswith("species") and message not in stands.gaps:
            message = prefix + message
        stands.gaps[message] = stands.gaps.get(message, np.False_) | marked


def _killed(earlier: Stands, stands: Stands, at: Positions) -> Floats:
    """Non-forest has no live trees, whatever its other inputs say."""
    stock = "biomass" if "biomass" in earlier.given.keys() & stands.given else "growing_stock"
    alive = np.where(stands.treed[at], getattr(stands, stock)[at], 0.0)
    return killed_share(getattr(earlier, stock), alive)


def _first_named(*columns: Classes) -> Classes:
    index, labels = columns[-1].index, [*columns[-1].labels]
    for column in reversed(columns[:-1]):
        index = np.where(column.where(bool), column.index + np.int32(len(labels)), index)
        labels += column.labels
    return Classes(index, labels)


def _note_unknown_kinds(stands: Stands, named: Classes, at: Positions) -> None:
    for label in sorted(named.counts().keys() - {"", *KINDS}):
        marked = np.zeros(len(stands), np.bool_)
        marked[at[named.where(label.__eq__)]] = True
        stands.gaps[f"disturbance '{label}' is none of {', '.join(KINDS)}"] = marked
