"""The attributes of a set of stands, derived where the inputs give them indirectly."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes, Index, combine
from fuelmap.core.layers import INPUTS, Reason
from fuelmap.core.sums import Sums
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.site import interpolate, site_code_from_height
from fuelmap.parameters.table import NoCoefficients, TableSpec
from fuelmap.sources.value_checks import GAPS

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Resolved = TypeVar("Resolved")

CLASS_INPUTS = ("species", "zone", "region", "soil", "land_use")
QUANTITY_INPUTS = (
    *("age", "growing_stock", "site_code", "site_class", "height", "stocking", "basal_area"),
)
# An assumption: height says little of the site in a stand younger than the site curves.
YOUNG_STAND_SITE_CODE = 8.0


@dataclass
class Stands:
    """Equally long 1-D arrays in the units of `layers.INPUTS`; NaN or "" is missing.

    `reasons` and `gaps` grow as the stands are evaluated: which stands are flagged and why, and
    which have no coefficients, by the message that says so.
    """

    species: Classes
    zone: Classes
    region: Classes
    soil: Classes
    land_use: Classes
    age: Floats
    growing_stock: Floats
    site_code: Floats
    stocking: Floats
    reasons: dict[Reason, Mask] = field(default_factory=dict)
    gaps: dict[str, Mask] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.age.size

    def flag(self, reason: Reason, where: Mask) -> None:
        if where.any():
            self.reasons[reason] = self.reasons[reason] | where if reason in self.reasons else where

    def flags(self) -> NDArray[np.uint8]:
        """The bits of `layers.Flag`."""
        bits = np.zeros(len(self), np.uint8)
        for reason, where in self.reasons.items():
            bits |= where * np.uint8(reason.flag)
        return bits

    def count_gaps(self, sums: Sums) -> None:
        """Count the stands that have no coefficients, once their layers are evaluated."""
        for message, where in self.gaps.items():
            sums.add((GAPS, message), [int(where.sum())])

    def resolve(
        self,
        index: Index,
        classes: Sequence[tuple[str, ...]],
        find: Callable[[tuple[str, ...]], Resolved],
        instead: Resolved,
    ) -> list[Resolved]:
        """`find` for each class, noting a gap and using `instead` where it has no coefficients."""
        found = []
        for position, names in enumerate(classes):
            try:
                found.append(find(names))
            except NoCoefficients as gap:
                self.gaps[str(gap)] = self.gaps.get(str(gap), np.False_) | (index == position)
                found.append(instead)
        return found

    def along_curve(self, model: FuelModel, spec: TableSpec, x: Floats) -> tuple[Floats, Mask]:
        """The second column of a species' rows at x of the first, and where x lay beyond them."""
        index, species = combine(self.species)
        none = [np.empty(0), np.empty(0)]
        curves = self.resolve(
            index, species, lambda names: model.curve(spec, names[0]) if names[0] else none, none
        )
        knots, values = (np.concatenate(column) for column in zip(none, *curves, strict=True))
        starts = np.cumsum([0, *(curve[0].size for curve in curves)], dtype=np.int64)
        held = np.zeros(len(self), np.bool_)
        return interpolate(knots, values, starts, index, x, held), held


def build_stands(
    model: FuelModel, classes: Mapping[str, Classes], quantities: Mapping[str, Floats]
) -> Stands:
    """Stands from inputs by name. Only `species` must be there; `site_class` is given as a code.

    The site comes from height and age, and stocking from basal area and height, if not given.
    """
    count = classes["species"].index.size

    def given(*names: str) -> Floats:
        found = [quantities[name] for name in names if name in quantities]
        return np.ascontiguousarray(found[0], np.float64) if found else np.full(count, np.nan)

    species, zone, region, soil, land_use = (
        classes[name] if name in classes else Classes.constant("", count) for name in CLASS_INPUTS
    )
    stands = Stands(
        *(species, zone, region, soil, land_use),
        age=given("age"),
        growing_stock=given("growing_stock"),
        site_code=given("site_code", "site_class"),
        stocking=given("stocking"),
    )
    if "height" in quantities and not {"site_code", "site_class"} & quantities.keys():
        _derive_site_code(stands, model, given("height"))
    if {"height", "basal_area"} <= quantities.keys() and "stocking" not in quantities:
        _derive_stocking(stands, model, given("height"), given("basal_area"))
    for kind, reason in (
        ("zone", Reason.NO_ZONE),
        ("region", Reason.NO_ZONE),
        ("soil", Reason.NO_SOIL),
    ):
        if kind in classes:
            stands.flag(reason, classes[kind].where(lambda label: not label))
    return stands


def dominant_species(volumes: Mapping[str, Floats]) -> Classes:
    """The species of the largest volume; the first listed in a tie, and none without volume."""
    largest = np.zeros(next(iter(volumes.values())).shape)
    index = np.zeros(largest.shape, np.int32)
    for position, volume in enumerate(volumes.values(), start=1):
        index[volume > largest] = position
        largest = np.fmax(largest, volume)
    return Classes(index, ("", *volumes))


def _derive_site_code(stands: Stands, model: FuelModel, height: Floats) -> None:
    index, species = combine(stands.species)
    found = stands.resolve(
        index, species, lambda names: model.site_curves(names[0]) if names[0] else None, None
    )
    held, young = np.zeros((2, len(stands)), np.bool_)
    for position, curves in enumerate(found):
        if curves:
            own = index == position
            stands.site_code[own], held[own] = site_code_from_height(
                *curves, stands.age[own], height[own]
            )
            young[own] = stands.age[own] < curves[0][0]
    stands.site_code[young] = YOUNG_STAND_SITE_CODE
    stands.flag(Reason.TOO_YOUNG, young)
    stands.flag(Reason.OUTSIDE_TABLE, held & ~young)


def _derive_stocking(stands: Stands, model: FuelModel, height: Floats, basal_area: Floats) -> None:
    normal, held = stands.along_curve(model, specs.NORMAL_BASAL_AREA, height)
    greatest = INPUTS["stocking"].limits[1]
    stocking = basal_area / normal
    stands.stocking = np.minimum(stocking, greatest)
    stands.flag(Reason.OUTSIDE_TABLE, held | (stocking > greatest))
