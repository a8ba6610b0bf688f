"""One GeoTIFF with a band for each year and variable, and last the cells' areas."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from fuelmap.export.cells import Target
from fuelmap.export.regrid import Regridded
from fuelmap.export.variables import Variable
from fuelmap.io.grid import BLOCK


def write_geotiff(
    path: Path,
    target: Target,
    variables: Mapping[int, Sequence[Variable]],
    results: Iterable[Regridded],
    attributes: Mapping[str, str],
) -> None:
    """Bands are described like `litter_2020`; `results` follow the years of `variables`."""
    grid = target.grid
    assert grid is not None
    bands = [(f"{v.name}_{year}", v.unit) for year, own in variables.items() for v in own]
    bands.append(("cell_area", "m2"))
    profile = {"driver": "GTiff", "dtype": "float32", "count": len(bands), "interleave": "band"}
    profile |= {"tiled": True, "compress": "deflate", "BIGTIFF": "IF_SAFER"}
    profile |= {"crs": grid.crs, "transform": grid.transform}
    with rasterio.open(path, "w", width=grid.width, height=grid.height, **profile) as file:
        file.descriptions, file.units = zip(*bands, strict=True)
        file.update_tags(**attributes)
        first = 1
        for result in results:
            indexes = list(range(first, first + len(result.variables)))
            first += len(indexes)
            for window, values in result.tiles():
                file.write(values, indexes, Window.from_slices(*window.within(grid.window)))
        for window in grid.window.tiles(BLOCK):
            areas = target.cell_areas(window).astype(np.float32)
            file.write(areas, len(bands), Window.from_slices(*window.within(grid.window)))
