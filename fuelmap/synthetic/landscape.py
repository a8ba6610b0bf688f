"""Write a whole synthetic landscape into a folder."""

import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from fuelmap.config.schema import SCHEMA_FILE, schema_text
from fuelmap.core.errors import InputError
from fuelmap.io.files import make_folder
from fuelmap.synthetic import polygons
from fuelmap.synthetic.change import light_fires
from fuelmap.synthetic.config_text import config_text
from fuelmap.synthetic.rasters import raster_files, write_rasters
from fuelmap.synthetic.sizes import Size

CONFIG = "config.yaml"
NOTICE = "SYNTHETIC.txt"
NOTICE_TEXT = """\
This landscape is SYNTHETIC. `fuelmap init` drew it from seeded noise: its relief, soils, forest,
zones, districts and fires are invented, and nothing computed from it describes a real forest.
The demo size squeezes the climate belts of most of the Central Federal District into 140 km.

YEAR/*.tif      the forest before that year's fires; stocking and crown closure are in percent
elevation.tif   metres
true_soil.tif   the soil that the forest was grown on, in codes of the national legend
soils.gpkg      true_soil.tif generalised, as a small-scale soil map would show it
"""
FELLINGS_TEXT = """\
disturbance_year.tif, earlier_growing_stock.tif   when a stand was felled, and its m3/ha before
"""


def landscape_files(size: Size) -> list[str]:
    """The landscape's files, relative to its folder, without the configuration."""
    vectors = ["soils.gpkg", "zones.gpkg", "districts.gpkg"]
    if size.continental:
        vectors.append("regions.gpkg")
    if size.fires_per_year:
        vectors += [f"{year}/fires.gpkg" for year in size.years]
    return [*raster_files(size), *vectors, NOTICE]


def write_landscape(
    folder: Path, size: Size, progress: Callable[[int, int], None] | None = None
) -> Path:
    """Write the landscape and return its configuration's path. No existing file is replaced.

    `progress` is told the number of tiles done and in all.
    """
    names = [*landscape_files(size), SCHEMA_FILE, CONFIG]
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        more = f" and {len(taken) - 1} more of the landscape's files" if len(taken) > 1 else ""
        raise InputError(
            f"{folder} already holds {taken[-1]}{more}, and nothing is ever overwritten. "
            "Name a new or empty folder."
        )
    for name in names:
        make_folder((folder / name).parent)
    # An interrupted run leaves no file under a final name, so it can simply be repeated.
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as staging:
        drafts = {name: Path(staging, name.replace("/", "-")) for name in names}
        _write_drafts(size, drafts, progress)
        for name, draft in drafts.items():
            draft.rename(folder / name)
    return folder / CONFIG


def _write_drafts(
    size: Size, drafts: dict[str, Path], progress: Callable[[int, int], None] | None
) -> None:
    seen = polygons.survey(size)
    fires = light_fires(size, seen.places, seen.ground)
    maps = {
        "soils.gpkg": polygons.soil_map(seen),
        "zones.gpkg": polygons.zone_map(seen),
        "districts.gpkg": polygons.district_map(seen),
    }
    if size.continental:
        maps["regions.gpkg"] = polygons.region_map(seen)
    if size.fires_per_year:
        for year in size.years:
            of_year = [fire for fire in fires if fire.day.year == year]
            maps[f"{year}/fires.gpkg"] = polygons.fire_map(size, of_year)
    for name, features in maps.items():
        polygons.write_polygons(features, drafts[name], layer=Path(name).stem)
    write_rasters(size, fires, drafts, progress)
    notice = NOTICE_TEXT + FELLINGS_TEXT * size.has_fellings
    drafts[NOTICE].write_text(notice, encoding="utf-8", newline="\n")
    drafts[SCHEMA_FILE].write_text(schema_text(), encoding="utf-8", newline="\n")
    drafts[CONFIG].write_text(config_text(size), encoding="utf-8", newline="\n")
