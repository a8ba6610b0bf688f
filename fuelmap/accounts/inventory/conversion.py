"""Carbon per cubic metre: BCEF * (1 + R) * CF, from our models or a user's table."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import BROAD_GROUPS
from fuelmap.accounts.columns import refuse_rows
from fuelmap.accounts.inventory.lookup import PLACE_KEYS, look_up, read_by_species, rows_for
from fuelmap.core.arrays import Floats, Mask, Positions
from fuelmap.core.carbon import BROADLEAF_CARBON_FRACTION, CONIFER_CARBON_FRACTION
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.core.layers import TREE_FRACTIONS, Reason
from fuelmap.core.names import CONIFERS
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.specs import TREE
from fuelmap.fuel.stands import Stands, build_stands
from fuelmap.parameters.table import POSITIVE, SHARE, ParameterTable, TableSpec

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
ROOTS = "roots"

_PAPERS_ERROR = "factors without an error are assumed to have the paper's 0.6 %"
_MODEL_KEYS = ("species", "zone", "region")


@dataclass(frozen=True)
class Wood:
    """Lots of growing stock to convert: the cohorts of plots, or the rows of a register."""

    name: str  # of their whole volume, for a message
    where: Callable[[int], str]
    keys: Mapping[str, Classes]  # the species and `PLACE_KEYS`
    age_group: Positions  # into `BROAD_GROUPS`
    stand: Mapping[str, Floats]  # age, site_code and stocking, which only the models need
    volume: Floats  # m3

    @property
    def age_group_names(self) -> Classes:
        return Classes(self.age_group.astype(np.int32), BROAD_GROUPS)


@dataclass(frozen=True)
class Conversion:
    """By fraction of the tree, each lot's t C/m3 and the error that all lots share.

    The fraction `ROOTS` is below ground; the others are above it.
    """

    carbon: dict[str, Floats]
    error: dict[str, Floats]
    correlation: Callable[[str, str], float]
    notes: dict[str, Mask]  # each with the lots that it holds for

    @property
    def above_ground(self) -> list[str]:
        return [fraction for fraction in self.carbon if fraction != ROOTS]


class Converter:
    """By the user's table of `factors` if there is one, else by the models of the maps."""

    def __init__(self, model: FuelModel, factors: Path | None) -> None:
        self.model = model
        self.factors = read_by_species(FACTORS, factors) if factors else None

    def __call__(self, wood: Wood) -> Conversion:
        if self.factors is None:
            return _from_models(wood, self.model)
        return _from_table(wood, self.factors)


def _from_table(wood: Wood, table: ParameterTable) -> Conversion:
    """Above ground BCEF * CF, and below it R times that; BCEF is t of dry matter per m3."""
    keys = {**wood.keys, "age_group": wood.age_group_names}
    found, position = look_up(keys, partial(rows_for, table), wood.where)
    row = np.array([rows[0] for rows in found], np.intp)[position]
    is_conifer = wood.keys["species"].where(CONIFERS.__contains__)
    fraction = np.where(is_conifer, CONIFER_CARBON_FRACTION, BROADLEAF_CARBON_FRACTION)
    above = table["bcef"][row] * fraction
    carbon = {"above_ground": above, ROOTS: above * table["root_ratio"][row]}
    return _with_one_error(carbon, table["relative_se"][row], {})


def _from_models(wood: Wood, model: FuelModel) -> Conversion:
    refuse_rows(
        wood.where,
        np.isnan(wood.stand["age"]),
        lambda _: "the models need an age, of the tree or of its plot. Give it, or --factors.",
    )
    keys = {key: wood.keys[key] for key in _MODEL_KEYS}
    stands = build_stands(model, keys, {**wood.stand, "growing_stock": np.ones(wood.volume.size)})
    loads = Loads(model, stands)
    dry = {fraction: loads[fraction] for fraction in TREE_FRACTIONS}
    carbon_fraction = loads["tree_carbon"] / sum(dry.values())
    carbon = {fraction: mass * carbon_fraction for fraction, mass in dry.items()}
    error = loads.shared_errors("tree_carbon")
    _refuse_gaps(stands, wood.where)
    notes = _stand_in_notes(model.tables[TREE.name], wood.keys["species"])
    for reason in (Reason.OUTSIDE_FIT, Reason.OUTSIDE_TABLE):
        if reason in stands.reasons:
            _warn_of_share(wood, stands.reasons[reason], reason.text)
    for note, lots in notes.items():
        _warn_of_share(wood, lots, note)
    if any(np.isnan(part).any() for part in error.values()):
        return _with_one_error(carbon, np.full(wood.volume.size, np.nan), notes)
    return Conversion(carbon, error, model.correlation, notes)


def _with_one_error(
    carbon: dict[str, Floats], relative: Floats, notes: dict[str, Mask]
) -> Conversion:
    notes = notes | {_PAPERS_ERROR: np.isnan(relative)}
    relative = np.nan_to_num(relative, nan=PAPER_RELATIVE_SE)
    error = {fraction: part * relative for fraction, part in carbon.items()}
    return Conversion(carbon, error, lambda _first, _second: 1.0, notes)


def _stand_in_notes(tree: ParameterTable, species: Classes) -> dict[str, Mask]:
    notes = {}
    for name in species.counts():
        row = tree.find(fraction="stem", species=name)
        if row is not None and tree.text["basis"][row] == "assumption":
            note = f"{name} takes the models of a stand-in species, which is an assumption"
            if name == "stone_birch" and tree.is_shipped:
                note += " that gives it less carbon than Table 2 of Zamolodchikov 2013"
            notes[note] = species.where(name.__eq__)
    return notes


def _refuse_gaps(stands: Stands, where: Callable[[int], str]) -> None:
    if stands.gaps:
        raise InputError(
            *(
                f"{where(int(lacking.argmax()))}: {gap}. Correct the name, or add a row."
                for gap, lacking in stands.gaps.items()
            )
        )


def _warn_of_share(wood: Wood, lots: Mask, text: str) -> None:
    if volume := wood.volume[lots].sum():
        log.warning("On %.1f %% of %s: %s.", 100 * volume / wood.volume.sum(), wood.name, text)
