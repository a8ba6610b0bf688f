"""A year's fires, and the year whose fuel they burn."""

import logging
from collections.abc import Iterator
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import UNMAPPED, FireMap
from fuelmap.fire.rasters import BurnedRasters, year_in_name
from fuelmap.fire.uniform import UniformFire
from fuelmap.io.grid import BLOCK
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.project.project import Project
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.opening import is_polygons, matching_paths

log = logging.getLogger(__name__)


def fuel_year(project: Project, year: int) -> int | None:
    """None if the year has no emissions: there are no fires, or no forest of the year before."""
    if not project.config.inputs.burned:
        return None
    if project.config.emissions.fuel_year == "same":
        return year
    paths = (source.path for source in project.configs(year - 1).values() if source.path)
    return year - 1 if all(map(matching_paths, paths)) else None


def fire_map(project: Project, year: int) -> FireMap:
    """Opened once for a project and year."""
    if year not in project.fire_maps:
        project.fire_maps[year] = _open(project, year)
    return project.fire_maps[year]


def use_tiled_fire_map(project: Project, year: int, folder: Path) -> FireMap:
    """The year's fires, copied into `folder` if they are slow to read in windows."""
    if isinstance(fires := fire_map(project, year), BurnedRasters):
        project.use_tiled_copies([fires.source], folder)
    return fires


def describe_fires(project: Project, year: int) -> Iterator[str]:
    """Lines for `fuelmap check`. It reads the whole map."""
    if (burned := fuel_year(project, year)) is None:
        return
    fires, sums, pixels = fire_map(project, year), Sums(), 0.0
    with reusing_open_files():
        for window in project.grid.window.tiles(2 * BLOCK):
            burns = fires.burns(window, sums)
            pixels += burns.shares[burns.kinds != UNMAPPED].sum()
    fires.judge(sums)
    yield f"  burned: {fires.files[0] if fires.files else ''}"
    yield from (f"      {line}" for line in fires.describe())
    yield f"      {pixels:,.1f} pixels burn in {year}, forest or not, with the fuel of {burned}"


def _open(project: Project, year: int) -> FireMap:
    given = project.config.inputs.burned
    assert given is not None
    config = given.for_year(year)
    meaning = Meaning.of("burned", config)
    if config.value is not None:
        return UniformFire(meaning, config.value)
    if is_polygons(config):
        from fuelmap.fire.perimeters import Perimeters

        layer = project.opener.polygons(config)
        fires: FireMap = Perimeters(config, layer, project.grid, year, given.is_yearly)
    else:
        if config.date_field:
            raise InputError(f"{config.path}: a raster has no `date_field`. Remove the key.")
        rasters = [r for r in project.opener.rasters(config) if year_in_name(r) in (None, year)]
        if not rasters:
            raise InputError(
                f"{config.path}: by their names, none of these files is of {year}. Give that "
                "year's, or change `years`."
            )
        fires = BurnedRasters(meaning, rasters, project.grid, year)
    if fires.has_no_year and not given.is_yearly and len(project.all_years) > 1:
        log.warning(
            "%s: fires without a date burn again in %d, as in every year. Put {year} in the path, "
            "or give a `date_field`.",
            *(config.path, year),
        )
    return fires
