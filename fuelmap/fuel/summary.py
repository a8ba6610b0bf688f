"""Areas, means and totals by district and species, with the totals' standard errors."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Index
from fuelmap.core.compiler import kernel
from fuelmap.core.layers import LAYERS, Layer
from fuelmap.core.sums import Key, Sums
from fuelmap.fuel.loads import combine_errors, fraction_of
from fuelmap.io.tiles import Statistics

COLUMNS = (
    "year",
    "district",
    "species",
    "layer",
    "area_ha",
    "mean",
    "sd",
    "min",
    "max",
    "total_t",
    "total_se_t",
    "total_input_se_t",
)
ALL, NO_DISTRICT, NO_SPECIES = "all", "(no district)", "(treeless)"
DISTURBED = "(disturbed)"
GROUPS = "groups"
_INPUT_ERRORS = "input errors"


def add_groups(
    sums: Sums,
    layer: Layer,
    groups: tuple[Index, Sequence[Key]],
    areas_ha: Floats,
    values: Floats,
    shared_errors: Mapping[str, Floats],
) -> None:
    """Add a layer's pixels to the sums of their (district, species).

    The totals are the area, the sum, the sum of squares, and the shared error of each part.
    """
    index, names = groups
    moments = _moments(index, len(names), areas_ha, values)
    fractions = [fraction_of(part) for part in layer.parts]
    errors = np.zeros((len(names), len(fractions)))
    for position, fraction in enumerate(fractions):
        if fraction in shared_errors:
            errors[:, position] = _weighted_sums(
                index, len(names), areas_ha, shared_errors[fraction], values
            )
    for key, (*totals, low, high), own in zip(
        names, moments.tolist(), errors.tolist(), strict=True
    ):
        sums.add((layer.name, GROUPS, *key), totals + own, low, high)


def add_input_errors(
    sums: Sums,
    layer: str,
    groups: tuple[Index, Sequence[Key]],
    areas_ha: Floats,
    values: Floats,
    shifts: Sequence[Floats],
) -> None:
    """Add the tonnes by which each input's error would move the totals, were it the same number
    of standard deviations at every pixel.
    """
    index, names = groups
    tonnes = np.array([_weighted_sums(index, len(names), areas_ha, own, values) for own in shifts])
    for key, own in zip(names, tonnes.T.tolist(), strict=True):
        sums.add((layer, _INPUT_ERRORS, *key), own)


def _moments(index: Index, count: int, areas: Floats, values: Floats) -> Floats:
    """For each group: the area, the sum, the sum of squares, the least and the greatest."""
    moments = np.tile([0.0, 0.0, 0.0, np.inf, -np.inf], (count, 1))
    _add_moments(moments, index, areas, values)
    return moments


@kernel
def _add_moments(moments: Floats, index: Index, areas: Floats, values: Floats) -> None:
    for i in range(index.size):
        value = np.float64(np.float32(values[i]))  # As the map holds it.
        if value == value:
            own, area = np.uint32(index[i]), areas[i]
            moments[own, 0] += area
            moments[own, 1] += area * value
            moments[own, 2] += area * value * value
            if value < moments[own, 3]:
                moments[own, 3] = value
            if value > moments[own, 4]:
                moments[own, 4] = value


def _weighted_sums(
    index: Index, count: int, areas: Floats, errors: Floats, values: Floats
) -> Floats:
    sums = np.zeros((4, count))  # Neighbours share a group, and would wait for one sum.
    _add_weighted(sums, index, areas, errors, values)
    total: Floats = sums[0] + sums[1] + sums[2] + sums[3]
    return total


@kernel
def _add_weighted(
    sums: Floats, index: Index, areas: Floats, errors: Floats, values: Floats
) -> None:
    for i in range(index.size):
        if values[i] == values[i]:
            sums[i & 3, np.uint32(index[i])] += areas[i] * errors[i]


def district_label(name: str) -> str:
    """A district as the tables name it, apart from `all` and from forest in no district."""
    return f"{name} (district)" if name in (ALL, NO_DISTRICT) else name or NO_DISTRICT


def summary_rows(
    year: int,
    sums_by_layer: Mapping[str, Sums],
    districts: Sequence[str] | None,
    correlation: Callable[[str, str], float],
) -> Iterator[list[object]]:
    """Rows of `COLUMNS`. Each of `districts` has one even without forest; None is no districts."""
    for name, sums in sums_by_layer.items():
        layer = LAYERS[name]
        rolled, of_inputs = (
            _rolled_up(sums.branch(kind), districts is not None) for kind in (GROUPS, _INPUT_ERRORS)
        )
        keys = {*rolled.entries, (ALL, ALL), *((district_label(d), ALL) for d in districts or ())}
        for key in sorted(keys, key=lambda key: [(part != ALL, part) for part in key]):
            found = Statistics.of(rolled.entries.get(key))
            if found is None:
                nothing = 0.0 if layer.is_mass else None
                yield [year, *key, name, 0.0, None, None, None, None, nothing, nothing, None]
                continue
            _, total, _, *shared = rolled.entries[key].totals
            errors = dict(zip(map(fraction_of, layer.parts), shared, strict=True))
            error = float(combine_errors(errors, correlation)) if errors else math.nan
            shifts = of_inputs.entries.get(key)
            totals = (total, error, shifts and math.hypot(*shifts.totals))
            yield [year, *key, name, *found, *(totals if layer.is_mass else [None] * 3)]


def _rolled_up(groups: Sums, by_district: bool) -> Sums:
    """Sums by (district, species), under the tables' names and with those of `all`."""
    rolled = Sums()
    for (district, species), entry in groups.entries.items():
        if species or entry.totals[0]:
            for place in [ALL] + [district_label(district)] * by_district:
                rolled.add((place, ALL), *entry)
                rolled.add((place, species or NO_SPECIES), *entry)
    return rolled
