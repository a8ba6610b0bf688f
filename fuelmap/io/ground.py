"""The true size and shape of pixels on the WGS 84 ellipsoid, on any grid."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel
from fuelmap.io.crs import describe, geographic_of, is_geographic, transform_points
from fuelmap.io.grid import Grid, Window, near_longitude

SEMI_MAJOR_M = 6378137.0
ECCENTRICITY_SQUARED = (2 - 1 / 298.257223563) / 298.257223563
M2_PER_HA = 1e4

# Projections change so slowly that between points this far apart a line is good to 1e-6.
_LATTICE_M = 8000.0


def area_below(latitudes: Floats) -> Floats:
    """The area in m2 between the equator and each latitude, per degree of longitude."""
    e, sine = np.sqrt(ECCENTRICITY_SQUARED), np.sin(np.radians(np.clip(latitudes, -90, 90)))
    integral = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return np.radians(1.0) * SEMI_MAJOR_M**2 * (1 - e**2) / 2 * integral


def pixel_axes(grid: Grid, cols: Floats, rows: Floats) -> Floats:
    """Metres east per column, north per column, east per row and north per row, stacked."""
    steps = np.array([[-0.5, 0.5, 0.0, 0.0], [0.0, 0.0, -0.5, 0.5]]).reshape(2, 4, *[1] * cols.ndim)
    x, y = grid.coordinates(cols + steps[0], rows + steps[1])
    lon, lat = transform_points(grid.crs, geographic_of(grid.crs), x, y)
    with np.errstate(invalid="ignore"):
        middle = np.radians((lat[2] + lat[3]) / 2)
        curvature = 1 - ECCENTRICITY_SQUARED * np.sin(middle) ** 2
        east = np.radians(SEMI_MAJOR_M) * np.cos(middle) / np.sqrt(curvature)
        north = np.radians(SEMI_MAJOR_M) * (1 - ECCENTRICITY_SQUARED) / curvature**1.5
        turn = near_longitude(lon[1::2] - lon[0::2], 0.0) * east
        rise = (lat[1::2] - lat[0::2]) * north
    return np.stack([turn[0], rise[0], turn[1], rise[1]])


def central_axes(grid: Grid, window: Window) -> Floats:
    """`pixel_axes` at the middle of a window, or as near it as the projection is defined."""
    shares = np.array([0.5, 0.25, 0.75, 0.0, 1.0])
    cols, rows = np.meshgrid(
        window.col + shares * window.width, window.row + shares * window.height
    )
    axes = pixel_axes(grid, cols.ravel(), rows.ravel())
    return axes[:, np.isfinite(axes).all(axis=0).argmax()]


def pixel_size_m(grid: Grid) -> float:
    """The side of a square as large as the grid's middle pixel."""
    axes = central_axes(grid, grid.window)
    return float(np.sqrt(abs(axes[0] * axes[3] - axes[1] * axes[2])))


class Ground:
    """Areas and axes of the pixels of a window, given by their flat positions in it."""

    def __init__(self, grid: Grid, window: Window) -> None:
        self.grid, self.window = grid, window
        unit_m = describe(grid.crs).axis_info[0].unit_conversion_factor
        unit_m *= SEMI_MAJOR_M if is_geographic(grid.crs) else 1.0
        self._step = int(np.clip(_LATTICE_M / (max(grid.resolution) * unit_m), 1, 512))

    def areas_ha(self, pixels: NDArray[np.intp]) -> Floats:
        if is_geographic(self.grid.crs):
            _, edges = self.grid.coordinates(0, self.window.row + np.arange(self.window.height + 1))
            by_row = np.abs(np.diff(area_below(edges))) * self.grid.resolution[0] / M2_PER_HA
            return by_row.take(pixels // self.window.width)
        axes = self._lattice()
        areas = np.abs(axes[0] * axes[3] - axes[1] * axes[2]) / M2_PER_HA
        return _interpolate(areas, self._step, self.window.width, pixels)

    def axes(self, pixels: NDArray[np.intp]) -> Floats:
        """`pixel_axes` of each pixel."""
        lattice = self._lattice()
        return np.stack([_interpolate(a, self._step, self.window.width, pixels) for a in lattice])

    def _lattice(self) -> Floats:
        window, step = self.window, self._step
        cols = window.col + 0.5 + step * np.arange((window.width - 1) // step + 2)
        rows = window.row + 0.5 + step * np.arange((window.height - 1) // step + 2)
        axes = pixel_axes(self.grid, *np.meshgrid(cols, rows))
        # Lattice points can fall off the edge of the world where the pixels do not.
        undefined = ~np.isfinite(axes).all(axis=0)
        if undefined.any():
            axes[:, undefined] = central_axes(self.grid, window)[:, np.newaxis]
        return axes


@kernel
def _interpolate(lattice: Floats, step: int, width: int, pixels: NDArray[np.intp]) -> Floats:
    """Bilinear values at rising flat positions, from values at every `step`-th row and column."""
    result = np.empty(pixels.size)
    line = np.empty(width)
    row_start = -width
    for i in range(pixels.size):
        if pixels[i] >= row_start + width:
            row = pixels[i] // width
            row_start, above, down = row * width, row // step, (row % step) / step
            for cell in range((width - 1) // step + 1):
                left = lattice[above, cell] * (1 - down) + lattice[above + 1, cell] * down
                right = lattice[above, cell + 1] * (1 - down) + lattice[above + 1, cell + 1] * down
                slope = (right - left) / step
                for offset in range(min(step, width - cell * step)):
                    line[cell * step + offset] = left + slope * offset
        result[i] = line[pixels[i] - row_start]
    return result
