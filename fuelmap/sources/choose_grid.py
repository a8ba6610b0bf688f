"""The grid of a run, from the `grid` settings and the source that sets it by default."""

import logging
import math

import numpy as np
from affine import Affine

from fuelmap.config.model import GridConfig
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.io.cog import geotiff_holds_crs
from fuelmap.io.crs import crs_name, describe, is_geographic, parse_crs, unit_name
from fuelmap.io.crs_checks import check_crs
from fuelmap.io.grid import Bounds, Grid, format_bounds
from fuelmap.io.ground import pixel_size_m
from fuelmap.io.mosaic import build_mosaics
from fuelmap.io.shapes import polygon_bounds
from fuelmap.sources.opening import SourceOpener, is_polygons

log = logging.getLogger(__name__)

MOST_PIXELS = 20_000_000_000
MOST_SIDE = 2_000_000
FINEST_M = 1.0
COARSEST_DEGREES = 5.0


def choose_grid(
    settings: GridConfig, name: str, source: SourceConfig, opener: SourceOpener
) -> Grid:
    """What `settings` leave out comes from `source`, the input called `name`."""
    grid = _chosen(settings, name, source, opener)
    if settings.crs:
        check_crs(grid.crs, grid.bounds, "`grid`")
    if not geotiff_holds_crs(grid):
        raise InputError(
            f"{'`grid`' if settings.crs else source.path}: a GeoTIFF cannot hold its coordinate "
            f"system ({crs_name(grid.crs)}), so the maps would lose their place. Give another "
            "for the results, such as `grid: {crs: 'EPSG:32637'}`."
        )
    return grid


def _chosen(settings: GridConfig, name: str, source: SourceConfig, opener: SourceOpener) -> Grid:
    crs = parse_crs(settings.crs, "grid") if settings.crs else None
    resolution, bounds = settings.resolution, settings.bounds
    if source.path and not (crs and resolution and bounds):
        if is_polygons(source):
            layer = opener.polygons(source)
            crs = crs or layer.crs
            if not bounds and len(layer.polygons):
                bounds = _snapped(polygon_bounds(layer.polygons, layer.crs, crs), resolution)
        else:
            own = _raster_grid(name, source, opener, must_be_one=settings == GridConfig())
            if crs is None or describe(crs).equals(describe(own.crs), ignore_axis_order=True):
                if not resolution and not bounds:
                    return _within_limits(own, source.path)
                crs, resolution = own.crs, resolution or own.resolution
                bounds = bounds or own.bounds
                if not settings.resolution:  # Keep the source's pixels, so as not to resample it.
                    bounds = _snapped(bounds, resolution, own.bounds[0], own.bounds[3])
            else:
                if not resolution and not is_geographic(crs):
                    resolution = (float(f"{pixel_size_m(own):.3g}"),) * 2
                bounds = bounds or _snapped(own.bounds_in(crs), resolution)
    if not (crs and resolution and bounds):
        wanted = {"crs": crs, "resolution": resolution, "bounds": bounds}
        raise InputError(
            f"`grid` needs {' and '.join(f'`{key}`' for key, got in wanted.items() if not got)}, "
            f"which the {name} source does not give. For example: grid: {{crs: 'EPSG:32637', "
            "resolution: 30, bounds: [left, bottom, right, top]}"
        )
    return _within_limits(_laid_out(crs, resolution, bounds), "`grid`")


def warn_if_cut_off(
    grid: Grid, settings: GridConfig, name: str, source: SourceConfig, opener: SourceOpener
) -> None:
    """Warn of a forest source that reaches beyond a grid whose extent another one set."""
    if settings.bounds or not source.path:
        return
    try:
        own = _chosen(settings, name, source, opener).bounds_in(grid.crs)
    except InputError:  # It could not set a grid, but it can be resampled onto one.
        return
    if own is None:
        return
    turns = round((grid.bounds[0] - own[0]) / 360) if is_geographic(grid.crs) else 0
    corners = np.array([own, grid.bounds]) + np.outer([360 * turns, 0], [1, 0, 1, 0])
    both = np.concatenate([corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)])
    if (np.abs(both - grid.bounds) > 0.5 * np.tile(grid.resolution, 2)).any():
        log.warning(
            "%s (%s): reaches beyond the grid, which the first year's first forest source sets, "
            "and any forest there is left out. To keep it, give `grid: {bounds: [%s]}`.",
            *(source.path, name, ", ".join(f"{edge:.10g}" for edge in both)),
        )


def _raster_grid(name: str, source: SourceConfig, opener: SourceOpener, must_be_one: bool) -> Grid:
    first, *others = build_mosaics([stack.band(1) for stack in opener.stacks(source, name)], [])
    if others or (must_be_one and (first.lattice.transform.b or first.lattice.transform.d)):
        raise InputError(
            f"{source.path}: is rotated, or its tiles lie on different grids, so it cannot set "
            "the grid. Give `grid` with `crs`, `resolution` and `bounds`."
        )
    return first.lattice.part(first.extent)


def _snapped(
    bounds: Bounds | None, resolution: tuple[float, float] | None, x: float = 0.0, y: float = 0.0
) -> Bounds | None:
    """Bounds moved outward to whole pixels from (x, y)."""
    if not bounds or not resolution or not all(map(math.isfinite, bounds)):
        return bounds
    width, height = resolution
    return (
        x + math.floor((bounds[0] - x) / width + 1e-6) * width,
        y + math.floor((bounds[1] - y) / height + 1e-6) * height,
        x + math.ceil((bounds[2] - x) / width - 1e-6) * width,
        y + math.ceil((bounds[3] - y) / height - 1e-6) * height,
    )


def _laid_out(crs: str, resolution: tuple[float, float], bounds: Bounds) -> Grid:
    left, bottom, right, top = bounds
    in_degrees = is_geographic(crs)
    unit = f"the units of {crs_name(crs)} ({unit_name(crs)})"
    too_fine = not in_degrees and min(resolution) < FINEST_M
    if too_fine or (in_degrees and max(resolution) > COARSEST_DEGREES):
        mistaken = "metres" if in_degrees else "degrees"
        raise InputError(
            f"`grid.resolution` {resolution[0]:g} seems to be in {mistaken}. "
            f"Give it in {unit}, or choose another `grid.crs`."
        )
    if in_degrees and right < left:
        right += 360  # Across 180.
    off_the_globe = in_degrees and (max(-bottom, top) > 90 + resolution[1] or right - left > 361)
    if not (left < right and bottom < top and math.isfinite(sum(bounds))) or off_the_globe:
        raise InputError(
            f"`grid.bounds` {format_bounds(bounds)} must be left, bottom, right and top, in {unit}."
        )
    width = min((right - left) / resolution[0], MOST_PIXELS)
    height = min((top - bottom) / resolution[1], MOST_PIXELS)
    transform = Affine(resolution[0], 0, left, 0, -resolution[1], top)
    return Grid(crs, transform, *(max(math.ceil(side - 1e-3), 1) for side in (height, width)))


def _within_limits(grid: Grid, origin: object) -> Grid:
    if grid.window.size > MOST_PIXELS or max(grid.window.shape) > MOST_SIDE:
        raise InputError(
            f"{origin}: a grid of {grid.width:,} x {grid.height:,} pixels is over the limit of "
            f"{MOST_PIXELS:,} pixels and {MOST_SIDE:,} a side. Check that `grid.resolution` and "
            f"`grid.bounds` are in the CRS's units ({unit_name(grid.crs)})."
        )
    if not pixel_size_m(grid) > 0:
        raise InputError(
            f"{origin}: the extent {format_bounds(grid.bounds)} is not on the Earth in "
            f"{crs_name(grid.crs)}. Give the right `crs`."
        )
    return grid
