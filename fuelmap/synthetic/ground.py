"""Relief and the true soil.

Soil follows the climate belt, the place in the relief and the parent material. As in nature, part
of that (sand, poor drainage, the variety of loam) shows in no elevation model.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fuelmap.synthetic.geography import BELT_LIMITS, Codes, Places, rank
from fuelmap.synthetic.noise import Floats, smooth
from fuelmap.synthetic.sizes import Size


class Habitat(IntEnum):
    LOAM = 0
    RICH_LOAM = 1
    POOR_LOAM = 2
    SAND = 3
    MOIST_LOAM = 4
    WET_LOAM = 5
    WET_SAND = 6
    BOG = 7
    FLOODPLAIN = 8
    MOUNTAIN = 9


# Codes of the national soil legend: [west or east of the Yenisei][belt, from the south][habitat].
# The first four western belts hold the 24 soils that Ershov 2024 lists for the Central Federal
# District, and one mountain soil.
SOILS = np.array(
    [
        [
            [118, 104, 119, 115, 178, 178, 84, 166, 187, 204],
            [103, 104, 42, 115, 84, 170, 50, 166, 187, 204],
            [39, 48, 52, 50, 47, 54, 62, 166, 187, 204],
            [38, 43, 25, 56, 47, 36, 62, 164, 187, 204],
            [25, 38, 25, 56, 36, 170, 62, 164, 187, 198],
            [23, 30, 20, 57, 33, 18, 62, 165, 192, 197],
        ],
        [
            [128, 117, 149, 115, 136, 142, 172, 166, 193, 203],
            [98, 103, 97, 115, 101, 114, 172, 166, 188, 205],
            [73, 83, 72, 58, 75, 71, 62, 165, 188, 198],
            [69, 83, 68, 58, 71, 170, 62, 165, 187, 198],
            [77, 79, 65, 59, 80, 22, 62, 165, 187, 66],
            [63, 82, 64, 57, 19, 18, 8, 169, 192, 195],
        ],
    ],
    np.uint8,
)


@dataclass(frozen=True)
class Ground:
    elevation: Floats  # m
    belt: Codes
    habitat: Codes
    soil: Codes


def shape_ground(size: Size, places: Places) -> Ground:
    x, y = places.x, places.y
    upland = smooth(x, y, 3, 70, octaves=3)
    hills = smooth(x, y, 4, 7, octaves=4)
    # Valleys run along the zero lines of a field: 0 on the valley floor, 1 on the watershed.
    river = np.abs(smooth(x, y, 5, 85, octaves=5, roughness=0.42))
    stream = np.abs(smooth(x, y, 6, 20, octaves=4, roughness=0.45))
    above_river = np.tanh(2.2 * np.maximum(river - 0.05, 0))
    above_stream = np.tanh(1.8 * stream)
    rise = 65 + 45 * np.tanh(0.7 * upland)
    elevation = 105 + 9 * upland + hills
    elevation += above_river * rise * (0.68 + 0.32 * above_stream + 0.07 * hills)

    patchiness = smooth(x, y, 7, 2.2, octaves=3, roughness=0.7)
    sandy = smooth(x, y, 8, 32, octaves=4, roughness=0.6) - 0.4 * upland - 0.7 * above_river > 0.15
    wetness = 0.65 * smooth(x, y, 9, 16, octaves=3, roughness=0.6) + 0.3 * patchiness
    wetness += 0.5 - 0.8 * above_stream - 0.35 * hills - 0.3 * upland
    wetness += 0.09 * np.clip(places.climate - 57, -6, 3)
    richness = smooth(x, y, 10, 28, octaves=3, roughness=0.6) + 0.3 * (upland - patchiness)

    habitat = np.full(x.size, Habitat.LOAM, np.uint8)
    habitat[richness > 0.65] = Habitat.RICH_LOAM
    habitat[richness < -0.65] = Habitat.POOR_LOAM
    habitat[wetness > 0.45] = Habitat.MOIST_LOAM
    habitat[wetness > 0.9] = Habitat.WET_LOAM
    habitat[sandy] = Habitat.SAND
    habitat[sandy & (wetness > 0.8)] = Habitat.WET_SAND
    habitat[wetness > 1.4] = Habitat.BOG
    habitat[river + 0.015 * patchiness < 0.075] = Habitat.FLOODPLAIN
    if size.continental:
        ranges = smooth(x, y, 11, 600, octaves=3) + np.clip((places.longitude - 105) / 18, -2, 0.2)
        mountains = np.maximum(ranges, 0) * above_river * (450 + 250 * above_stream + 50 * hills)
        elevation += mountains
        habitat[mountains + 60 * patchiness > 750] = Habitat.MOUNTAIN

    # Belts interlock: the northern one reaches south on poor ground.
    belt = rank(places.climate - 0.25 * richness + 0.1 * patchiness, BELT_LIMITS)
    return Ground(elevation, belt, habitat, SOILS[places.region // 2, belt, habitat])
