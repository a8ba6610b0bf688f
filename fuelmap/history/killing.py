"""What an event makes of the stand that it kills. Amounts are t/ha of the whole pixel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.fire.combustion import FUELS
from fuelmap.fuel.loads import Loads


class Wood(NamedTuple):
    """A stand's wood, t/ha."""

    stem: Floats
    coarse_branches: Floats
    fine_branches: Floats
    snags: Floats
    logs: Floats

    @classmethod
    def of(cls, loads: Loads, at: NDArray[np.intp] | slice = slice(None)) -> "Wood":
        return cls(*(loads[layer][at] for layer in cls._fields))


def left_dead(wood: Wood, burned: Floats, wood_left: Floats) -> tuple[Floats, Floats]:
    """The snags and logs of a stand that dies whole; `burned` has the share of each of `FUELS`.

    snags = stems + coarse branches + (1 - c_fine) fine branches + (1 - c_snags) earlier snags
    logs = (1 - c_logs) earlier logs
    """
    c_fine, c_snags, c_logs = (burned[FUELS.index(n)] for n in ("fine_branches", "snags", "logs"))
    killed = wood.stem + wood.coarse_branches + (1 - c_fine) * wood.fine_branches
    return wood_left * killed + (1 - c_snags) * wood.snags, (1 - c_logs) * wood.logs


def left_by_felling(wood: Wood, residue: Floats) -> Floats:
    """Logs after a clear-cut: the usual residue, if the stand had that much beside its stems."""
    return np.minimum(residue, wood.coarse_branches + wood.fine_branches + wood.snags + wood.logs)
