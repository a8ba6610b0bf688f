"""A landscape as the open products would show it, on their lattices and under their names.

Land cover is coded as CGLS-LC100, in tiles of 20 degrees; biomass and its SD as ESA CCI Biomass,
in tiles of 10. Each tile is cut to the landscape.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.windows import Window as FileWindow

from fuelmap.io.crs import transform_points
from fuelmap.io.grid import Bounds, Window
from fuelmap.synthetic.forest import STAND_KM, measure, plant
from fuelmap.synthetic.geography import places_at
from fuelmap.synthetic.ground import Habitat, shape_ground
from fuelmap.synthetic.landscape import NOTICE
from fuelmap.synthetic.noise import patch_keys, point_keys, scatter, uniform
from fuelmap.synthetic.rasters import SYNTHETIC_TAG, TILE
from fuelmap.synthetic.sizes import Size

YEAR = 2019
SHRUBS, GRASS, CROPS, WETLAND, SEA = 20, 30, 40, 90, 200
CLOSED_FOREST, OPEN_FOREST, MIXED, UNKNOWN = 110, 120, 5, 6
LEAF_TYPE = np.array([1, 1, 1, 3, 1, 4, 4, 4])  # The code's last digit, by species.
TONNES_PER_M3 = 0.55
SHRUB_BIOMASS = 8.0
_NOTICE_TEXT = """\
These files are SYNTHETIC. They borrow the names, codes and pixels of Copernicus CGLS-LC100 and
ESA CCI Biomass, but hold none of their data: every value is drawn from seeded noise.
"""


class Product(NamedTuple):
    """`files` are the name and nodata of each layer."""

    per_degree: int
    tile_degrees: int
    dtype: str
    files: tuple[tuple[str, int | None], ...]


_CGLS = "E{west:03}N{north}_PROBAV_LC100_global_v3.0.1_{year}-nrt_Discrete-Classification-map"
_CCI = "N{north}E{west:03}_ESACCI-BIOMASS-L4-%s-MERGED-100m-{year}-fv5.0.tif"
LAND_COVER = Product(1008, 20, "uint8", ((f"land_cover/{_CGLS}_EPSG-4326.tif", 255),))
BIOMASS = Product(
    1125, 10, "uint16", tuple((f"biomass/{_CCI % layer}", None) for layer in ("AGB", "AGB_SD"))
)


def write_open_data(folder: Path, size: Size, bounds: Bounds) -> None:
    """Write both products for west, south, east and north, in degrees east and north."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / NOTICE).write_text(_NOTICE_TEXT, encoding="utf-8", newline="\n")
    for product in (LAND_COVER, BIOMASS):
        for west, north, window in _tiles(product, bounds):
            with ExitStack() as stack:
                files = []
                for name, nodata in product.files:
                    path = folder / name.format(west=west, north=north, year=YEAR)
                    files.append(stack.enter_context(_create(path, product, window, nodata)))
                for part in window.tiles(TILE):
                    cover, *biomass = _observe(size, *_centres_km(size, product, part))
                    layers = [cover] if product is LAND_COVER else biomass
                    place = FileWindow.from_slices(*part.within(window))
                    for file, values in zip(files, layers, strict=True):
                        file.write(values.reshape(part.shape), 1, window=place)


def _tiles(product: Product, bounds: Bounds) -> Iterator[tuple[int, int, Window]]:
    """Each tile's corner, and its pixels within the bounds, counted from 0° E and the equator."""
    left, bottom, right, top = (round(edge * product.per_degree) for edge in bounds)
    wanted, degrees = Window(-top, left, top - bottom, right - left), product.tile_degrees
    side = degrees * product.per_degree
    for north in range(degrees, 90, degrees):
        for west in range(0, 180, degrees):
            tile = Window(-north * product.per_degree, west * product.per_degree, side, side)
            if window := tile.overlap(wanted):
                yield west, north, window


def _centres_km(size: Size, product: Product, window: Window) -> list[NDArray[np.float32]]:
    """In the landscape's projection; along a row they are a parabola through three exact ones."""
    latitudes = -(window.row + 0.5 + np.arange(window.height)) / product.per_degree
    ends = (window.col + np.array([0, 0.5, 1]) * window.width) / product.per_degree
    exact = transform_points("EPSG:4326", size.crs, *np.meshgrid(ends, latitudes))
    t = (np.arange(window.width) + 0.5) / window.width
    parabola = np.array([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)])
    return [(metres @ parabola / 1000).astype(np.float32).ravel() for metres in exact]


def _observe(size: Size, x: NDArray[np.float32], y: NDArray[np.float32]) -> list[NDArray[Any]]:
    """The land cover, biomass and SD at these points."""
    cover, biomass = np.full(x.size, SEA, np.uint8), np.zeros(x.size)
    places = places_at(size, x, y)
    if (land := places.inland > 0).any():
        ground = shape_ground(size, places)
        draw = uniform(patch_keys(x / STAND_KM, y / STAND_KM, 50), 50)
        treeless = [ground.habitat == Habitat.BOG, draw < 0.1, draw < 0.45]
        cover[land] = np.select(treeless, [WETLAND, SHRUBS, GRASS], CROPS)[land]
        stands = plant(size, places, ground)
        seen, draw = measure(stands), draw[stands.index]
        leaves = np.select([draw < 0.2, draw > 0.95], [MIXED, UNKNOWN], LEAF_TYPE[stands.species])
        closure = np.where(seen["crown_closure"] > 60, CLOSED_FOREST, OPEN_FOREST)
        cover[stands.index] = closure + leaves
        biomass[cover == SHRUBS] = SHRUB_BIOMASS
        biomass[stands.index] = TONNES_PER_M3 * seen["growing_stock"]
        biomass *= np.exp(0.15 * scatter(point_keys(x, y), 51))
    sd = np.sqrt(10 * biomass) + 0.15 * biomass
    return [cover, *(np.ceil(values).astype(np.uint16) for values in (biomass, sd))]


def _create(
    path: Path, product: Product, window: Window, nodata: int | None
) -> rasterio.io.DatasetWriter:
    path.parent.mkdir(parents=True, exist_ok=True)
    pixel = 1 / product.per_degree
    side = min(TILE, 16 * math.ceil(max(window.shape) / 16))
    dataset = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=window.width,
        height=window.height,
        count=1,
        dtype=product.dtype,
        nodata=nodata,
        crs="EPSG:4326",
        transform=Affine(pixel, 0, window.col * pixel, 0, -pixel, -window.row * pixel),
        tiled=True,
        blockxsize=side,
        blockysize=side,
        compress="deflate",
    )
    dataset.update_tags(**SYNTHETIC_TAG)
    return dataset
