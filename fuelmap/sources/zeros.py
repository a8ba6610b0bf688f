"""Zeros that stand for "no value", told by a stand whose other inputs show grown trees."""

from collections.abc import Iterator, Mapping

import numpy as np

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.sums import Sums
from fuelmap.sources.base import ConstantSource, Source

_ZEROS = "zeros"
# A stand with this much of any one input cannot have none of another. These are assumptions.
_GROWN = {
    "growing_stock": 30.0,
    "biomass": 20.0,
    "age": 30.0,
    "height": 8.0,
    "basal_area": 5.0,
}
# A stand of any age may be dense, so these contradict only one another.
_DENSE = {"stocking": 0.3, "crown_closure": 30.0}
_SD = "_sd"
_CLIFF_M = 20.0
_MUCH_OF_THE_FOREST = 0.05
# With nothing but the forest map to contradict them, zeros may well be fellings and burns.
_MUCH_OF_A_LONE_INPUT = 0.2


def count_zeros(sums: Sums, quantities: Mapping[str, Floats], counted: Mask | None = None) -> None:
    """For each input: the forest's pixels, and its zeros that the other inputs contradict."""
    for name, values in quantities.items():
        if name.removesuffix(_SD) in _GROWN or name in _DENSE:
            zeros = np.flatnonzero(values == 0 if counted is None else (values == 0) & counted)
            signs = [
                quantities[other].take(zeros) >= least
                for other, least in _witnesses(name).items()
                if other in quantities
            ]
            contradicted = np.count_nonzero(np.any(signs, axis=0)) if signs else 0
            forest = values.size if counted is None else np.count_nonzero(counted)
            sums.add((_ZEROS, name), [int(forest), zeros.size, int(contradicted)])


def count_sea_level(sums: Sums, elevations: Floats) -> None:
    """The forest's pixels, those at exactly 0 m, and how near to 0 the others come."""
    heights = np.abs(elevations[~np.isnan(elevations) & (elevations != 0)])
    zeros = int(np.count_nonzero(elevations == 0))
    sums.add((_ZEROS, "elevation"), [elevations.size, zeros, 0], float(heights.min(initial=np.inf)))


def zero_warnings(sources: Mapping[str, Source], sums: Sums) -> Iterator[str]:
    """One for each input whose zeros are not to be believed on much of the forest."""
    for (name,), entry in sums.under(_ZEROS):
        forest, zeros, contradicted = entry.totals
        if name not in sources or isinstance(sources[name], ConstantSource):
            continue
        if contradicted > _MUCH_OF_THE_FOREST * forest:
            count, where = contradicted, "where the other inputs show grown trees"
        elif zeros > _MUCH_OF_THE_FOREST * forest and _CLIFF_M < entry.low < np.inf:
            count, where = zeros, f"while no other lies below {entry.low:.0f} m"
        elif name in _GROWN and zeros > _MUCH_OF_A_LONE_INPUT * forest and _is_alone(name, sources):
            count, where = zeros, "which the map of species or types calls forest"
        else:
            continue
        yield (
            f"{sources[name].meaning.origin} ({name}): is 0 at {count:,.0f} forest pixels "
            f"({100 * count / forest:.0f} %), {where}. If 0 stands for no value, as in Earth "
            f"Engine's exports, give `nodata: {sources[name].as_stored(0)}`."
        )


def _witnesses(name: str) -> dict[str, float]:
    signs = _GROWN | _DENSE if name in _DENSE else _GROWN
    return {other: least for other, least in signs.items() if other != name}


def _is_alone(name: str, sources: Mapping[str, Source]) -> bool:
    """Whether no other input of size has zeros to agree with, or values to contradict."""
    return not any(other in sources for other in _GROWN if other != name)
