"""What the fires of one block consume and emit, piece by piece."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.layers import LOADS
from fuelmap.fire.burns import FIRE_TYPES
from fuelmap.fire.combustion import FUELS, QUANTITIES, Combustion, Completeness
from fuelmap.fire.peat import BurnedPeat
from fuelmap.fuel.loads import Loads, fraction_of

Index = NDArray[np.intp]

# Each fuel with each modelled fraction whose coefficients it errs with.
ERROR_TERMS = [(fuel, fraction_of(part)) for fuel in FUELS for part in LOADS[fuel].parts]


@dataclass(frozen=True)
class FuelUnderFire:
    """t/ha by `FUELS`, and their shared errors by `ERROR_TERMS`; all 0 where a load `is_absent`."""

    loads: Floats
    errors: Floats
    is_absent: Mask

    @classmethod
    def of(cls, loads: Loads, at: Index) -> "FuelUnderFire":
        """Of the stands `at` these positions. Treeless land has only what `loads` gives it."""
        zeros = np.zeros(len(loads.stands))
        shared = {fuel: loads.shared_errors(fuel) for fuel in FUELS}
        fuels = np.array([loads[fuel][at] for fuel in FUELS])
        errors = np.array([shared[fuel].get(part, zeros)[at] for fuel, part in ERROR_TERMS])
        unknown = np.isnan(fuels)
        treed = loads.stands.species.take(at).where(bool)
        is_absent = np.where(treed, unknown.any(axis=0), unknown[FUELS.index("litter")])
        unknown |= is_absent
        fuels[unknown] = 0.0
        errors[unknown[fuel_of_each_term()]] = 0.0
        return cls(fuels, errors, is_absent)


def fuel_of_each_term() -> list[int]:
    """For each of `ERROR_TERMS`, its position in `FUELS`."""
    return [FUELS.index(fuel) for fuel, _ in ERROR_TERMS]


@dataclass(frozen=True)
class Burned:
    """Pieces of a block's pixels, each of one type and day; the last axis of every array.

    `pixels` are flat positions in the window, and `at` positions in the block. `shares` are of the
    pixel. Amounts in t/ha are of the piece's own ground.
    """

    pixels: Index
    at: Index
    shares: Floats
    kinds: Index
    days: Index
    is_type_assumed: Mask
    hectares: Floats
    districts: Classes
    species: Classes
    fuel: FuelUnderFire
    completeness: Completeness
    peat: BurnedPeat
    combustion: Combustion

    @cached_property
    def consumed(self) -> Floats:
        """t/ha of each of `FUELS`."""
        return self.fuel.loads * self.completeness.share

    @cached_property
    def emitted(self) -> Floats:
        """t/ha of each of `QUANTITIES`, from all the fuels but not from peat."""
        emitted = np.zeros((len(QUANTITIES), self.pixels.size))
        for kind in np.flatnonzero(np.bincount(self.kinds)).tolist():
            own, factors = self.kinds == kind, self.combustion.factors(FIRE_TYPES[kind]).mean
            # Not a matrix product, whose rounding depends on the processor's threads.
            by_fuel = zip(factors.T, self.consumed[:, own], strict=True)
            emitted[:, own] = sum(np.outer(factor, consumed) for factor, consumed in by_fuel)
        return emitted

    @property
    def forest_tonnes(self) -> Floats:
        """Tonnes of each of `QUANTITIES`, without peat."""
        return self.emitted * self.hectares

    @property
    def tonnes(self) -> Floats:
        """Tonnes of each of `QUANTITIES`, with peat: all that reaches the air."""
        return (self.emitted + np.nan_to_num(self.peat.amounts)) * self.hectares
