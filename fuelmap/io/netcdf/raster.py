"""A NetCDF variable as a north-up raster, with a band for each of its steps."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from fuelmap.core.errors import InputError
from fuelmap.io import archives
from fuelmap.io.crs import is_geographic, source_crs
from fuelmap.io.grid import BLOCK, Grid, Window
from fuelmap.io.netcdf.dataset import Map, open_group, open_map
from fuelmap.io.netcdf.grid_mapping import grid_mapping
from fuelmap.io.netcdf.packing import Packing
from fuelmap.io.netcdf.spacing import even_spacing
from fuelmap.io.netcdf.steps import Step, dates_of, steps_along
from fuelmap.io.open_files import kept_open
from fuelmap.io.raster_band import LONGEST_CHEAP_BLOCK, RasterFile, Stored, require_small_blocks
from fuelmap.io.raster_stack import RasterStack, date_in

MOST_CHUNK_BYTES = 1_000_000_000  # HDF5 needs twice that or more to decode one.

_SYNTHETIC_MARKS = ("FUELMAP_SYNTHETIC", "GDAL_FUELMAP_SYNTHETIC")
_NARROWEST_PIECE = 8 * BLOCK
_MOST_PIECE_CELLS = 2**27  # One chunk of ESA CCI Biomass, 11,250 cells a side.


@dataclass(frozen=True)
class _Layout:
    """Where a variable is, and the file's position of each row from the north and each column."""

    path: Path
    name: str
    y: str
    x: str
    rows: NDArray[np.intp] = field(compare=False, repr=False)
    cols: NDArray[np.intp] = field(compare=False, repr=False)
    chunk: tuple[int, int]
    packing: Packing


@dataclass(frozen=True)
class NetcdfReader:
    """One step of a variable: `position` along each of its other dimensions."""

    layout: _Layout
    position: tuple[tuple[str, int], ...]

    def read(self, window: Window) -> Stored:
        layout = self.layout
        group, _, name = layout.name.rpartition("/")
        axes = (layout.y, layout.x)
        dataset = kept_open((layout.path, group), lambda: open_group(layout.path, group, axes))
        rows, row_order = _span(layout.rows[window.row : window.row + window.height])
        cols, col_order = _span(layout.cols[window.col : window.col + window.width])
        part = dataset.variables[name].isel({**dict(self.position), layout.y: rows, layout.x: cols})
        values = part.to_numpy() if part.dims == axes else part.to_numpy().T
        stored = values[row_order][:, col_order].astype(layout.packing.dtype, "C", copy=False)
        return stored, layout.packing.hidden(stored)

    def piece_shape(self, window: Window) -> tuple[int, int]:
        """A read decodes every chunk that it touches, so a piece is as large as one."""
        rows, cols = (math.ceil(side / BLOCK) * BLOCK for side in self.layout.chunk)
        most_rows = max(_MOST_PIECE_CELLS // min(cols, window.width) // BLOCK, 1) * BLOCK
        return min(rows, most_rows), max(cols, _NARROWEST_PIECE if rows == BLOCK else BLOCK)


def netcdf_stack(
    path: Path, layer: str | None, crs: str | None, likely_layers: Sequence[str]
) -> RasterStack:
    """Describe a variable. Its coordinates place it, whatever a `GeoTransform` left over says."""
    with open_map(path, layer, likely_layers) as found:
        grid, rows, cols = _placement(path, found, crs)
        variable, packing = found.variable, Packing.of(found.variable)
        chunk = dict(zip(variable.dims, variable.encoding.get("chunksizes") or (), strict=False))
        y, x = found.y.dimension, found.x.dimension
        require_small_blocks(
            path,
            math.prod(chunk.values()) * packing.dtype.itemsize,
            MOST_CHUNK_BYTES,
            f"nccopy -c {y}/{BLOCK},{x}/{BLOCK} {path.name} tiled.nc",
        )
        shape = chunk.get(y, 1), chunk.get(x, 1)
        layout = _Layout(path, found.name, y, x, rows, cols, shape, packing)
        archive = archives.archive_of(path)
        # rioxarray and GDAL carry a GeoTIFF's mark over as an attribute.
        attributes = {**found.attributes, **variable.attrs}
        is_synthetic = any(str(attributes.get(key)) == "yes" for key in _SYNTHETIC_MARKS)
        bands = [
            RasterFile(
                *(path, f"{path}:{found.name}", number, grid, packing.dtype, packing.nodata),
                has_mask=packing.hides_more,
                scale=packing.scale,
                offset=packing.offset,
                files=(archive or path,),
                is_slow_in_windows=bool(archive) or max(shape) > LONGEST_CHEAP_BLOCK,
                is_synthetic=is_synthetic,
                reader=NetcdfReader(layout, tuple(position.items())),
                label=step.label,
                date=step.date,
            )
            for number, (position, step) in enumerate(_steps(found), 1)
        ]
    if not bands:
        raise InputError(f"{path}: its variable '{found.name}' has no steps. Export it again.")
    return RasterStack(tuple(bands))


def _placement(
    path: Path, found: Map, given_crs: str | None
) -> tuple[Grid, NDArray[np.intp], NDArray[np.intp]]:
    """The north-up grid, and the file's position of each of its rows and columns."""
    xs, ys = found.x.centres, found.y.centres
    crs = source_crs(found.crs, given_crs, path, (xs.min(), ys.min(), xs.max(), ys.max()))
    width, height = _cell_of_geotransform(found)
    x = even_spacing(path, found.x, is_geographic(crs), width)
    y = even_spacing(path, found.y, False, height)
    unit = found.x.unit_in(crs)
    transform = Affine(unit * x.step, 0, unit * x.start, 0, -unit * y.step, unit * y.end)
    return Grid(crs, transform, ys.size, xs.size), y.order[::-1], x.order


def _cell_of_geotransform(found: Map) -> tuple[float | None, float | None]:
    """All that tells the size of a cell in a map of one row or one column."""
    text = str(grid_mapping(found.variable, found.variables).get("GeoTransform"))
    with suppress(ValueError):
        _, width, _, _, _, height = map(float, text.split())
        return abs(width), abs(height)
    return None, None


def _steps(found: Map) -> list[tuple[dict[str, int], Step]]:
    """Each position along the other dimensions, the last of them running fastest."""
    variable, variables = found.variable, found.variables
    sizes = dict(variable.sizes)
    del sizes[found.x.dimension], sizes[found.y.dimension]
    along = [steps_along(dimension, size, variables) for dimension, size in sizes.items()]
    names = np.ravel(variable.attrs.get("long_name", "")).tolist()
    if list(sizes.values()) == [len(names)] and len(names) > 1:  # rioxarray's band descriptions.
        along = [[Step(str(name), date_in(str(name))) for name in names]]
    # Selecting one step in xarray leaves its time as a scalar.
    lone = dates_of("time", variables) if "time" in variables and not variables["time"].ndim else []
    steps = []
    for position in itertools.product(*map(range, sizes.values())):
        parts = [own[at] for own, at in zip(along, position, strict=True)]
        label = " ".join(
            p.label for p, own in zip(parts, along, strict=True) if p.label and len(own) > 1
        )
        date = next(iter([part.date for part in parts if part.date] + lone), None)
        steps.append((dict(zip(sizes, position, strict=True)), Step(label, date)))
    return steps


def _span(positions: NDArray[np.intp]) -> tuple[slice | NDArray[np.intp], slice]:
    """What to ask of the file for these positions, and the order in which to take its answer."""
    steps = np.diff(positions)
    for direction in (1, -1):
        if (steps == direction).all():
            return slice(positions.min(), positions.max() + 1), slice(None, None, direction)
    return positions, slice(None)
