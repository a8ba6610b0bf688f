"""Where forest grows and what it is like: a mosaic of stands that vary from pixel to pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask
from fuelmap.synthetic.geography import Codes, Places, rank
from fuelmap.synthetic.ground import Ground
from fuelmap.synthetic.noise import Floats, patch_keys, point_keys, scatter, smooth, uniform
from fuelmap.synthetic.sizes import Size

# Stored as 1, 2, 3...; the tables below have a column for each.
SPECIES = ("pine", "spruce", "fir", "larch", "cedar", "oak", "birch", "aspen")
SHARE_BY_BELT = [
    [2.0, 0.0, 0.0, 0.1, 0.0, 6.0, 1.0, 1.2],
    [1.8, 0.3, 0.2, 0.3, 0.2, 3.5, 2.8, 1.8],
    [2.2, 1.8, 0.6, 0.6, 0.5, 0.4, 3.8, 1.5],
    [2.2, 3.0, 1.0, 1.0, 1.0, 0.0, 3.4, 1.2],
    [2.8, 3.8, 0.6, 2.5, 1.0, 0.0, 2.4, 0.5],
    [2.0, 2.5, 0.1, 6.0, 0.4, 0.0, 1.2, 0.0],
]
SHARE_BY_REGION = [
    [1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0],
    [1.0, 0.3, 0.8, 0.3, 1.8, 0.0, 0.9, 0.8],
    [0.7, 0.2, 1.0, 2.0, 1.2, 0.0, 0.5, 0.4],
    [0.2, 0.3, 0.3, 4.0, 0.4, 0.5, 0.4, 0.2],
]
SHARE_BY_HABITAT = [
    [0.4, 1.3, 1.3, 1.0, 1.0, 1.1, 1.0, 1.1],
    [0.2, 1.1, 1.6, 0.8, 1.0, 1.7, 0.9, 1.7],
    [0.9, 1.3, 0.8, 1.2, 1.0, 0.6, 1.0, 0.7],
    [4.0, 0.3, 0.1, 0.6, 0.3, 0.2, 0.6, 0.2],
    [0.4, 1.4, 1.0, 1.0, 1.2, 0.5, 1.2, 1.1],
    [0.8, 1.0, 0.4, 1.0, 1.0, 0.2, 1.5, 0.5],
    [3.0, 0.5, 0.1, 0.8, 0.5, 0.1, 1.0, 0.1],
    [3.0, 0.2, 0.0, 0.8, 0.3, 0.0, 1.2, 0.0],
    [0.2, 0.7, 0.7, 0.6, 0.6, 2.0, 1.0, 1.7],
    [0.4, 0.7, 1.2, 1.5, 2.0, 0.1, 0.4, 0.1],
]
# Little disturbed, average, and regrown with birch and aspen after felling.
SHARE_BY_HISTORY = [[1] * 6 + [0.3] * 2, [1] * 8, [1] * 6 + [3] * 2]
SHARES = (SHARE_BY_REGION, SHARE_BY_BELT, SHARE_BY_HABITAT, SHARE_BY_HISTORY)
CUMULATIVE_SHARE = np.einsum("rs,bs,hs,ds->srbhd", *map(np.array, SHARES)).cumsum(axis=0)
CUMULATIVE_SHARE = (CUMULATIVE_SHARE / CUMULATIVE_SHARE[-1]).astype(np.float32)

MEAN_AGE = np.array([70, 72, 85, 95, 130, 80, 54, 48], "f4")
GROWTH_RATE = np.array([0.026, 0.022, 0.022, 0.024, 0.016, 0.023, 0.034, 0.038], "f4")  # per year
FULL_STOCK = np.array([560, 640, 540, 500, 560, 470, 390, 440], "f4")  # m³/ha: old, dense, class I
SITE_SHIFT = np.array([0, 0.1, 0.3, 0.3, 0.5, 0.6, -0.1, -0.4], "f4")

COVER_BY_HABITAT = np.array([0, -0.35, 0.15, 0.7, 0.25, 0.35, 0.5, -0.5, -0.8, -0.4], "f4")
SITE_BY_HABITAT = np.array([6.4, 5.9, 6.8, 7.0, 6.9, 7.7, 8.1, 9.4, 6.8, 8.5], "f4")
STOCKING_BY_HABITAT = np.array([0.72, 0.73, 0.71, 0.71, 0.7, 0.66, 0.65, 0.58, 0.64, 0.58], "f4")
STAND_KM = 1.1


@dataclass(frozen=True)
class Stands:
    """The pixels that bear forest in the first year or gain it in the second."""

    index: NDArray[np.intp]  # among the places
    established: Mask  # forest from the first year
    species: Codes  # position in SPECIES
    age: Floats  # years
    site_code: Floats
    stocking: Floats
    vigour: Floats  # growing stock relative to the growth curve
    crown_spread: Floats  # crown closure relative to what the stocking implies
    felling_draw: Floats  # 0 to 1, the same over a cutting area


def forest_score(size: Size, places: Places, ground: Ground) -> Floats:
    """Positive where there is forest. Ploughland takes the south, and tundra the north."""
    score = smooth(places.x, places.y, 20, 22, octaves=6, roughness=0.72) + size.forest_bias
    score += COVER_BY_HABITAT[ground.habitat] + np.clip(0.26 * (places.climate - 57.3), -1.7, 0.7)
    score -= 0.7 * np.maximum(places.climate - 68, 0)
    score[places.inland <= 0] = -np.inf
    return score


def plant(size: Size, places: Places, ground: Ground) -> Stands:
    score = forest_score(size, places, ground)
    wooded = score > 0
    if len(size.years) > 1:  # abandoned fields grow over from the forest's edge
        wooded |= (score > -0.3) & (smooth(places.x, places.y, 21, 4) > 1.6)
    index = np.flatnonzero(wooded)
    x, y, habitat = places.x[index], places.y[index], ground.habitat[index]
    pixel = point_keys(x, y)
    stand = patch_keys(x / STAND_KM, y / STAND_KM, 22)
    history = smooth(x, y, 23, 14, octaves=3, roughness=0.7)

    draw = np.where(uniform(pixel, 24) < 0.12, uniform(pixel, 25), uniform(stand, 25))
    setting = np.ravel_multi_index(
        (places.region[index], ground.belt[index], habitat, rank(history, (-0.5, 0.5))),
        CUMULATIVE_SHARE.shape[1:],
    )
    species = np.zeros(index.size, np.uint8)
    for share in CUMULATIVE_SHARE[:-1]:
        species += draw >= share.ravel()[setting]

    cold = np.maximum(places.climate[index] - 57.5, 0)
    age = 1 + 0.33 * scatter(stand, 26) + 0.07 * scatter(pixel, 26) - 0.1 * history
    age *= MEAN_AGE[species] * (1 + 0.04 * cold)
    site = SITE_BY_HABITAT[habitat] + SITE_SHIFT[species] + 0.3 * cold
    site += 0.65 * scatter(stand, 27) + 0.35 * scatter(pixel, 27)
    stocking = STOCKING_BY_HABITAT[habitat] - 0.012 * cold - 0.0006 * (age - 60)
    stocking += 0.09 * scatter(stand, 28) + 0.045 * scatter(pixel, 28)
    return Stands(
        index=index,
        established=score[index] > 0,
        species=species,
        age=np.rint(np.clip(age, 4, 240)),
        site_code=np.rint(np.clip(site, 4, 12)),
        stocking=np.clip(stocking, 0.2, 1),
        vigour=1 + 0.08 * scatter(stand, 29) + 0.08 * scatter(pixel, 29),
        crown_spread=1 + 0.09 * scatter(pixel, 30),
        felling_draw=uniform(patch_keys(2 * x / STAND_KM, 2 * y / STAND_KM, 31), 31),
    )


def measure(stands: Stands) -> dict[str, Floats | Codes]:
    """The values of the yearly rasters, in the units that they store."""
    maturity = np.square(1 - np.exp(-GROWTH_RATE[stands.species] * stands.age))
    full_stock = FULL_STOCK[stands.species] * np.exp(-0.22 * (stands.site_code - 6))
    closure = (12 + 80 * stands.stocking) * stands.crown_spread * np.minimum(stands.age / 12, 1)
    return {
        "species": stands.species + 1,
        "age": stands.age,
        "site_code": stands.site_code,
        "stocking": 100 * stands.stocking,
        "growing_stock": full_stock * maturity * stands.stocking * stands.vigour,
        "crown_closure": np.minimum(closure, 100),
    }
