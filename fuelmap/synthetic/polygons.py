"""The polygon maps, traced from a lattice of points that is sparser the larger the landscape."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import features
from scipy import ndimage
from scipy.cluster.vq import kmeans2, vq

from fuelmap.core.arrays import Mask
from fuelmap.synthetic.change import Fire
from fuelmap.synthetic.geography import BELT_LIMITS, REGIONS, ZONE_OF_BELT, Places, locate, rank
from fuelmap.synthetic.ground import Ground, shape_ground
from fuelmap.synthetic.noise import smooth
from fuelmap.synthetic.rasters import SYNTHETIC_TAG
from fuelmap.synthetic.sizes import PIXEL_KM, PIXEL_M, Size

DISTRICT_NAMES = (
    "Synthetic Hills",
    "Вымышленный район",
    "Sample Valley",
    "Условный район",
    "Mock Marshes",
    "Несуществующий район",
)


@dataclass(frozen=True)
class Survey:
    """The landscape seen at every `polygon_step`-th pixel."""

    size: Size
    places: Places
    ground: Ground
    mapped: Mask  # the land with a margin, in the lattice's shape


def survey(size: Size) -> Survey:
    step = size.polygon_step
    rows, columns = (np.arange(0, n, step) + step // 2 for n in (size.height, size.width))
    places = locate(size, rows, columns)
    land = (places.inland > -0.02).reshape(rows.size, columns.size)
    mapped = ndimage.binary_dilation(land, iterations=2)
    return Survey(size, places, shape_ground(size, places), mapped)


def soil_map(seen: Survey) -> geopandas.GeoDataFrame:
    """The true soil as a small-scale map shows it: what prevails nearby, without small patches."""
    soil = seen.ground.soil.reshape(seen.mapped.shape)
    blur = seen.size.soil_blur_km / (seen.size.polygon_step * PIXEL_KM)
    prevailing, lead = np.zeros_like(soil), np.zeros(soil.shape, np.float32)
    for code in np.unique(soil[seen.mapped]):
        present = (soil == code).astype(np.float32)
        share = ndimage.gaussian_filter(present, blur)
        # Map makers exaggerate soils that come in strips and spots, such as floodplain and bog.
        share /= np.sqrt(share[soil == code].mean())
        prevailing[share > lead] = code
        lead = np.maximum(lead, share)
    return _trace(seen, "SOIL0", features.sieve(prevailing, round(4 * blur**2)))


def zone_map(seen: Survey) -> geopandas.GeoDataFrame:
    return _named(seen, "zone", rank(seen.places.climate, BELT_LIMITS), ZONE_OF_BELT)


def region_map(seen: Survey) -> geopandas.GeoDataFrame:
    return _named(seen, "region", seen.places.region, REGIONS)


def district_map(seen: Survey) -> geopandas.GeoDataFrame:
    """Compact districts of similar area, with winding borders."""
    x, y, count = seen.places.x, seen.places.y, seen.size.districts
    across_km = (seen.mapped.sum() / count) ** 0.5 * seen.size.polygon_step * PIXEL_KM
    points = np.column_stack(
        [
            axis + 0.06 * across_km * smooth(x, y, seed, across_km / 1.5, octaves=4)
            for seed, axis in ((40, x), (41, y))
        ]
    )
    on_land = points[seen.places.inland > 0][::97]
    first_guess = on_land[np.linspace(0, len(on_land) - 1, count).astype(int)]
    centres, _ = kmeans2(on_land, first_guess, minit="matrix")
    names = [DISTRICT_NAMES[n % len(DISTRICT_NAMES)] for n in range(count)]
    if count > len(DISTRICT_NAMES):
        names = [f"{name} {n}" for n, name in enumerate(names, 1)]
    return _named(seen, "name", vq(points, centres)[0], names)


def fire_map(size: Size, fires: list[Fire]) -> geopandas.GeoDataFrame:
    columns = {"type": [f.type for f in fires], "date": [f.day.isoformat() for f in fires]}
    return geopandas.GeoDataFrame(columns, geometry=[f.perimeter for f in fires], crs=size.crs)


def write_polygons(polygons: geopandas.GeoDataFrame, path: Path, layer: str) -> None:
    # Version 1.2 opens without a warning in older GDAL and ArcMap.
    polygons.to_file(path, driver="GPKG", layer=layer, metadata=SYNTHETIC_TAG, VERSION="1.2")


def _named(
    seen: Survey, field: str, codes: NDArray[Any], names: Sequence[str]
) -> geopandas.GeoDataFrame:
    """One feature for each name."""
    distinct, code_of_name = np.unique(names, return_inverse=True)
    polygons = _trace(seen, field, code_of_name[codes].reshape(seen.mapped.shape))
    polygons[field] = distinct[polygons[field]]
    return polygons.dissolve(field, as_index=False)


def _trace(seen: Survey, field: str, codes: NDArray[Any]) -> geopandas.GeoDataFrame:
    """Polygons of equal code, without the lattice's steps and with no gaps between them."""
    shapes, values = zip(*features.shapes(codes.astype(np.int32), mask=seen.mapped), strict=True)
    # Neighbours are simplified alike only if they share every vertex.
    stepped = shapely.segmentize([shapely.geometry.shape(shape) for shape in shapes], 1)
    outlines = shapely.coverage_simplify(
        shapely.transform(stepped, np.rint), 2, simplify_boundary=False
    )
    cell_m, corner = seen.size.polygon_step * PIXEL_M, seen.size.transform
    outlines = shapely.transform(outlines, lambda xy: xy * (cell_m, -cell_m) + (corner.c, corner.f))
    return geopandas.GeoDataFrame(
        {field: np.array(values, np.int32)}, geometry=outlines, crs=seen.size.crs
    )
