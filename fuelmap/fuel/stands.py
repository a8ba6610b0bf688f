"""The attributes of a set of stands, derived where the inputs give them indirectly."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, Index, combine, compact
from fuelmap.core.layers import INPUTS, Reason
from fuelmap.core.names import FOREST_TYPES, SPECIES
from fuelmap.core.sums import Sums
from fuelmap.fuel import family, specs
from fuelmap.fuel.attributes import CLASS_INPUTS, ERROR_INPUTS, known_attributes, model_for
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.family_form import FamilyForm
from fuelmap.fuel.forest_types import unknown_type_message
from fuelmap.fuel.site import interpolate, site_code_from_height
from fuelmap.parameters.table import NoCoefficients, TableSpec
from fuelmap.sources.value_checks import GAPS

Resolved = TypeVar("Resolved")
Remark = TypeVar("Remark")

_ATTRIBUTES = ("growing_stock", "biomass", "age", "site_code", "height", "stocking")
# An assumption: height says little of the site in a stand younger than the site curves.
YOUNG_STAND_SITE_CODE = 8.0


@dataclass
class Stands:
    """Equally long 1-D arrays in the units of `layers.INPUTS`; NaN or "" is missing.

    `models` names each stand's model, `given` holds the inputs as they came, and `errors` their
    standard deviations. `growing_stock` is an estimate where biomass was given.
    `known_history` is the share of each stand's ground whose last disturbance is known.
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
    biomass: Floats
    height: Floats
    models: Classes
    given: Mapping[str, Floats]
    errors: Mapping[str, Floats]
    known_history: Floats | None = None
    reasons: dict[Reason, Mask] = field(default_factory=dict)
    gaps: dict[str, Mask] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.age.size

    @cached_property
    def strata(self) -> tuple[Index, list[tuple[str, ...]]]:
        """Each stand's position among the (species, zone, region) that occur."""
        return combine(self.species, self.zone, self.region)

    @cached_property
    def treed(self) -> Mask:
        return self.species.where(bool)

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
        index, strata = self.strata
        none = [np.empty(0), np.empty(0)]
        curves = self.resolve(
            index,
            strata,
            lambda names: model.curve(spec, names[0]) if _is_species(model, names[0]) else none,
            none,
        )
        knots, values = (np.concatenate(column) for column in zip(none, *curves, strict=True))
        starts = np.cumsum([0, *(curve[0].size for curve in curves)], dtype=np.int64)
        held = np.zeros(len(self), np.bool_)
        return interpolate(knots, values, starts, index, x, held), held

    def by_model(self) -> Iterator[tuple[NDArray[np.intp], "Stands"]]:
        """The stands of each model, with their positions. They have no remarks of their own yet."""
        for name in dict.fromkeys(self.models.labels):
            at = np.flatnonzero(self.models.where(name.__eq__))
            own = {kind: getattr(self, kind).take(at) for kind in (*CLASS_INPUTS, *_ATTRIBUTES)}
            models = Classes.constant(name, at.size)
            # Only which inputs were given still matters, not their values.
            given = dict.fromkeys(self.given, np.empty(0))
            yield at, Stands(**own, models=models, given=given, errors={})

    def take_remarks(self, part: "Stands", at: NDArray[np.intp]) -> None:
        """Move here the reasons and gaps of the stands at these positions."""
        _move_marks(part.reasons, self.reasons, at, len(self))
        _move_marks(part.gaps, self.gaps, at, len(self))


def _move_marks(
    source: dict[Remark, Mask], target: dict[Remark, Mask], at: NDArray[np.intp], count: int
) -> None:
    while source:
        remark, where = source.popitem()
        target[remark] = target[remark].copy() if remark in target else np.zeros(count, np.bool_)
        target[remark][at[where]] = True


def build_stands(
    model: FuelModel, classes: Mapping[str, Classes], quantities: Mapping[str, Floats]
) -> Stands:
    """Stands from inputs by name; `site_class` is given as a code.

    Only `species` or `forest_type` must be there, and either may hold the names of both.
    """
    trees = classes["species"] if "species" in classes else classes["forest_type"]
    count = trees.index.size
    none = Classes.constant("", count)
    columns: dict[str, Any] = {name: classes.get(name, none) for name in CLASS_INPUTS[1:]}
    columns.update(dict.fromkeys(_ATTRIBUTES, np.broadcast_to(np.nan, count)))
    stands = Stands(
        species=trees,
        **columns,
        models=none,
        given={name: own for name, own in quantities.items() if name not in ERROR_INPUTS},
        errors={},
    )
    if "species" not in classes:
        _refuse_unknown_types(stands)
    _derive_attributes(stands, model)
    for kind, reason in (
        ("zone", Reason.NO_ZONE),
        ("region", Reason.NO_ZONE),
        ("soil", Reason.NO_SOIL),
    ):
        if kind in classes:
            stands.flag(reason, classes[kind].where(lambda label: not label))
    for name, of in ERROR_INPUTS.items():
        if name in quantities and of in quantities:
            unknown = np.isnan(quantities[name])
            stands.flag(Reason.NO_INPUT_ERROR, unknown & (quantities[of] > 0.0))
            stands.errors = {**stands.errors, of: np.where(unknown, 0.0, quantities[name])}
    return stands


def with_exact_inputs(stands: Stands, model: FuelModel, changed: Mapping[str, Floats]) -> Stands:
    """The same stands with other values of some inputs, and no error in any."""
    other = replace(stands, given={**stands.given, **changed}, errors={}, reasons={}, gaps={})
    _derive_attributes(other, model)
    return other


def dominant_species(volumes: Mapping[str, Floats]) -> Classes:
    """The species of the largest volume; the first listed in a tie, and none without volume."""
    largest = np.zeros(next(iter(volumes.values())).shape)
    index = np.zeros(largest.shape, np.int32)
    for position, volume in enumerate(volumes.values(), start=1):
        index[volume > largest] = position
        largest = np.fmax(largest, volume)
    return Classes(index, ("", *volumes))


def _refuse_unknown_types(stands: Stands) -> None:
    """Note each as a gap, and leave its stands without trees, so that it is named only once."""
    unknown = set(stands.species.labels) - {"", *FOREST_TYPES, *SPECIES}
    for label in sorted(unknown & stands.species.counts().keys()):
        stands.gaps[unknown_type_message(label)] = stands.species.where(label.__eq__)
    stands.species = stands.species.renamed(lambda label: "" if label in unknown else label)


def _is_species(model: FuelModel, label: str) -> bool:
    return bool(label) and not model.is_forest_type(label)


def _derive_attributes(stands: Stands, model: FuelModel) -> None:
    """Fill in the attributes and the models from what was given."""
    given = dict(stands.given)
    if "site_class" in given:
        given.setdefault("site_code", given["site_class"])
    known = known_attributes(given)
    for name in _ATTRIBUTES:
        if name in given:
            setattr(stands, name, np.ascontiguousarray(given[name], np.float64))
        elif name in family.PAPER_INPUTS:  # These may be filled in below.
            setattr(stands, name, np.full(len(stands), np.nan))
    if "site_code" in known and "site_code" not in given:
        _derive_site_code(stands, model, stands.height)
    if "stocking" in known and "stocking" not in given:
        _derive_stocking(stands, model, stands.height, np.asarray(given["basal_area"], np.float64))
    stands.models = _choose_models(stands, model)
    if "biomass" in known:
        for at, own in stands.by_model():
            stands.growing_stock[at] = FamilyForm(model, own)("growing_stock").load
            stands.take_remarks(own, at)


def _choose_models(stands: Stands, model: FuelModel) -> Classes:
    """The model that the given inputs allow, or with `fill_gaps` that which each stand's do."""
    is_type = [model.is_forest_type(label) for label in stands.species.labels]
    is_uniform = sum(is_type) in (0, sum(map(bool, stands.species.labels)))
    inputs = {False: list(stands.given), True: [*stands.given, "forest_type"]}
    if is_uniform and not model.fill_gaps:
        return Classes.constant(model_for(inputs[any(is_type)]), len(stands))
    # A stand's case has a bit for being of a forest type, and one for each attribute that it lacks.
    optional = _ATTRIBUTES[2:] if model.fill_gaps else ()
    cases = np.array(is_type, np.intp).take(stands.species.index)
    for bit, name in enumerate(optional, start=1):
        cases |= (np.isnan(getattr(stands, name)) & stands.treed) << bit
    index, found = compact(cases)
    names, is_filled = [], []
    for case in map(int, found):
        of_type = bool(case & 1)
        lacking = {name for bit, name in enumerate(optional, start=1) if case >> bit & 1}
        known = {*known_attributes(inputs[of_type]), *{"height"} & stands.given.keys()}
        names.append(family.choose_model(known - lacking, not of_type))
        is_filled.append(names[-1] != model_for(inputs[of_type]))
    stands.flag(Reason.FILLED, np.array(is_filled, np.bool_).take(index))
    merged = Classes.of(names or [family.PAPER])
    return Classes(merged.index.take(index), merged.labels)


def _derive_site_code(stands: Stands, model: FuelModel, height: Floats) -> None:
    index, species = combine(stands.species)
    found = stands.resolve(
        index,
        species,
        lambda names: model.site_curves(names[0]) if _is_species(model, names[0]) else None,
        None,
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
