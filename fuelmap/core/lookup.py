"""The value of each element's class."""

from collections.abc import Sequence

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Index
from fuelmap.core.compiler import kernel


def look_up(values: Sequence[float], index: Index) -> Floats:
    """`values[index]` of a 1-D index that lies within them. NumPy would first widen the index."""
    found = np.empty(index.size)
    _fill(found, np.array(values, np.float64), index)
    return found


@kernel
def _fill(found: Floats, values: Floats, index: Index) -> None:
    for i in range(index.size):
        found[i] = values[np.uint32(index[i])]
