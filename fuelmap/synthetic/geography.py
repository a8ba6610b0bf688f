"""The broadest features: the outline of the land, its climate belts and its regions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.synthetic.noise import Floats, smooth
from fuelmap.synthetic.sizes import PIXEL_KM, STANDARD_PARALLELS, Size

Codes = NDArray[np.uint8]

EARTH_RADIUS_KM = 6371.0
# Steppe, broadleaved, mixed, and southern, middle and northern taiga, parted at these climates.
BELT_LIMITS = (53.0, 55.2, 57.5, 59.5, 63.5)
ZONE_OF_BELT = ("south", "south", "south", "south", "middle", "north")
REGIONS = ("european_ural", "west_siberia", "east_siberia", "far_east")
REGION_LIMITS = (61.0, 88.0, 122.0)  # degrees east


@dataclass(frozen=True)
class Places:
    """Points of the landscape, as flat arrays."""

    x: Floats  # km east of the centre
    y: Floats  # km north of it
    inland: Floats  # 1 in the middle of the land, 0 on its outline, negative beyond
    climate: Floats  # the latitude at which European Russia is as cold
    longitude: Floats  # blurred, so that no border is a meridian

    @property
    def region(self) -> Codes:
        return rank(self.longitude, REGION_LIMITS)


def rank(values: Floats, limits: tuple[float, ...]) -> Codes:
    """How many of the limits each value exceeds."""
    count = np.zeros(values.size, np.uint8)
    for limit in limits:
        count += values > limit
    return count


def locate(size: Size, rows: NDArray[np.int64], columns: NDArray[np.int64]) -> Places:
    """The centres of the pixels where these rows and columns cross, row by row."""
    x = np.tile(((columns + 0.5 - size.width / 2) * PIXEL_KM).astype(np.float32), rows.size)
    y = np.repeat(((size.height / 2 - rows - 0.5) * PIXEL_KM).astype(np.float32), columns.size)
    return places_at(size, x, y)


def places_at(size: Size, x: Floats, y: Floats) -> Places:
    """The points that lie so many km east and north of the centre."""
    longitude, latitude = _degrees(size, x, y)
    west, south, east, north = size.land
    across = np.square((2 * longitude - west - east) / (east - west))
    along = np.square((2 * latitude - south - north) / (north - south))
    outline = smooth(x, y, 1, size.width * PIXEL_KM / 7, octaves=4)
    inland = 1 - np.sqrt(np.sqrt(across * across + along * along)) + 0.06 * outline

    wobble = smooth(x, y, 2, 300 / size.climate_squeeze, octaves=3)
    climate = size.centre[1] + size.climate_squeeze * (latitude - size.centre[1]) + 0.35 * wobble
    climate += 0.04 * np.clip(longitude - 50, 0, 70)  # Siberia is colder
    return Places(x, y, inland, climate, longitude + 1.5 * outline)


def _degrees(size: Size, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude on a sphere: near enough for scenery, and far faster than PROJ."""
    first, second, origin = np.sin(np.radians([*STANDARD_PARALLELS, size.centre[1]])).tolist()
    cone, constant = (first + second) / 2, 1 + first * second
    to_apex = EARTH_RADIUS_KM * (constant - 2 * cone * origin) ** 0.5 / cone - y
    sine = (constant - (x * x + to_apex * to_apex) * (cone / EARTH_RADIUS_KM) ** 2) / (2 * cone)
    degree = np.pi / 180
    longitude = size.centre[0] + np.arctan2(x, to_apex) / (cone * degree)
    return longitude, np.arcsin(np.clip(sine, -1, 1)) / degree
