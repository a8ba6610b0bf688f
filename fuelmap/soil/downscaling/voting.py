"""How the fast method weighs its trees' votes with the source map.

The paper's full trees memorise where each soil lies. Small trees cannot, so a pixel takes the soil
with the greatest

    exp(VOTE_WEIGHT * (v - USUAL_WEIGHT * u)) * (m + UNMAPPED / n)

v is the share of the trees that vote for the soil here, and u its usual share for the species; m
is its share of the source map round the pixel, and n the number of soils.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.soil.downscaling.forest import Votes

# Assumptions, chosen on synthetic landscapes.
VOTE_WEIGHT = 5.0
# Trees that cannot tell soils apart vote for the commonest, which says nothing of this pixel.
USUAL_WEIGHT = 0.75
# What the source map leaves out. A soil that it does not show can win with a lead of a third of
# the trees among 2 soils, and of four fifths among 24.
UNMAPPED = 0.5


def support(votes: Votes, trees: int, usual: Floats) -> NDArray[np.float32]:
    """The first factor, for votes with a row for each soil."""
    by_count = [math.exp(VOTE_WEIGHT * count / trees) for count in range(trees + 1)]
    result = np.empty(votes.shape, np.float32)
    for row, own, share in zip(result, votes, usual.tolist(), strict=True):
        discount = math.exp(-VOTE_WEIGHT * USUAL_WEIGHT * share)
        (discount * np.array(by_count, np.float32)).take(own, out=row, mode="clip")
    return result
