"""Giving a type to the fires that have none."""

import numpy as np

from fuelmap.config.fire import EmissionsConfig
from fuelmap.core.arrays import Mask
from fuelmap.fire.burns import CROWN, STAND_REPLACING, SURFACE, UNKNOWN_TYPE, Burns


def type_shares(options: EmissionsConfig) -> dict[int, float]:
    """How a burn of unknown type is divided. A crown fire always kills the stand."""
    killing = max(options.stand_replacing_share, options.crown_share)
    return {
        SURFACE: 1 - killing,
        STAND_REPLACING: killing - options.crown_share,
        CROWN: options.crown_share,
    }


def typed(burns: Burns, options: EmissionsConfig) -> tuple[Burns, Mask]:
    """The burns with a piece of each type for one of unknown type, and which pieces those are.

    Ground that the fire map leaves unmapped is dropped.
    """
    known, unknown = burns.take(burns.kinds < UNKNOWN_TYPE), burns.take(burns.kinds == UNKNOWN_TYPE)
    assumed = [
        unknown._replace(shares=unknown.shares * share, kinds=np.full_like(unknown.kinds, kind))
        for kind, share in type_shares(options).items()
        if share > 0
    ]
    pieces = Burns(*map(np.concatenate, zip(known, *assumed, strict=True)))
    return pieces, np.arange(pieces.pixels.size) >= known.pixels.size
