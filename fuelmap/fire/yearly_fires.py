"""A year's fires, and the year whose fuel they burn."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from fuelmap.config.fire import BurnedConfig, EmissionsConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import UNMAPPED, FireMap
from fuelmap.fire.hot_spots.detections import Detections, read_detections
from fuelmap.fire.hot_spots.fire_map import HotSpots
from fuelmap.fire.hot_spots.firms_files import hot_spot_files
from fuelmap.fire.perimeters import Perimeters
from fuelmap.fire.raster_choice import choose_rasters
from fuelmap.fire.rasters import BurnedRasters
from fuelmap.fire.uniform import UniformFire
from fuelmap.io.grid import BLOCK
from fuelmap.io.polygon_file import polygon_files
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.opening import is_polygons, matching_paths, refuse_keys
from fuelmap.sources.yearly import YearlySources

log = logging.getLogger(__name__)

_NOTES = (".txt", ".md", ".csv", ".json", ".html", ".png", ".log")
_NOT_OF_HOT_SPOTS = ("field", "date_field", "classes", "band", "scale", "offset", "resampling")


class YearlyFires:
    """`years` are all of the configuration's. Each year's map is opened once."""

    def __init__(self, sources: YearlySources, options: EmissionsConfig, years: list[int]) -> None:
        self.sources, self.options, self.years = sources, options, years
        self._maps: dict[int, FireMap] = {}
        self._detections: dict[tuple[Path, ...], Detections] = {}

    def fuel_year(self, year: int) -> int | None:
        """None if the year has no emissions: there are no fires, or no forest the year before."""
        if not self.sources.given.burned:
            return None
        if self.options.fuel_year == "same":
            return year
        paths = (source.path for source in self.sources.configs(year - 1).values() if source.path)
        return year - 1 if all(map(matching_paths, paths)) else None

    def of(self, year: int) -> FireMap:
        if year not in self._maps:
            self._maps[year] = self._open(year)
        return self._maps[year]

    def fingerprint(self, year: int) -> str:
        return self.sources.fingerprint(self._given, self.of(year))

    def use_tiled_copies(self, year: int, folder: Path) -> None:
        """Copy the year's fires into `folder` if they are slow to read in windows."""
        if isinstance(fires := self.of(year), BurnedRasters):
            self.sources.use_tiled_copies([fires.source], folder)

    def describe(self, year: int) -> Iterator[str]:
        """Lines for `fuelmap check`. It reads the whole map."""
        fires, sums, pixels = self.of(year), Sums(), 0.0
        with reusing_open_files():
            for window in self.sources.grid.window.tiles(2 * BLOCK):
                burns = fires.burns(window, sums)
                pixels += burns.shares[burns.kinds != UNMAPPED].sum()
        fires.judge(sums)
        yield f"  burned: {fires.files[0] if fires.files else ''}"
        yield from (f"      {line}" for line in fires.describe())
        fuel = self.fuel_year(year)
        yield f"      {pixels:,.1f} pixels burn in {year}, forest or not, with the fuel of {fuel}"

    @property
    def _given(self) -> BurnedConfig:
        assert self.sources.given.burned is not None
        return self.sources.given.burned

    def _open(self, year: int) -> FireMap:
        config = self._given.for_year(year)
        if config.value is not None:
            return UniformFire(Meaning.of("burned", config), config.value, year)
        found = (self.sources.opener.paths(config.at(pattern)) for pattern in config.paths)
        paths = list(dict.fromkeys(path for own in found for path in own))
        tables = hot_spot_files(paths, config.layer)
        others = _without_notes(config, [path for path in paths if path not in tables], tables)
        if tables and others:
            raise InputError(
                f"{config.path}: hot spots cannot be joined with other maps of fires "
                f"({listing(path.name for path in others)}). Give one kind."
            )
        return self._hot_spots(config, tables, year) if tables else self._map(config, others, year)

    def _map(self, config: BurnedConfig, paths: list[Path], year: int) -> FireMap:
        if any(is_polygons(config.at(path)) for path in paths):
            return self._perimeters(config, paths, year)
        return self._rasters(config, paths, year)

    def _hot_spots(self, config: BurnedConfig, tables: tuple[Path, ...], year: int) -> FireMap:
        refuse_keys(
            config.path, config, _NOT_OF_HOT_SPOTS, "hot spots, whose columns are FIRMS's own"
        )
        if tables not in self._detections:  # One table may serve every year.
            self._detections = {tables: read_detections(tables, config)}
        files = tuple(dict.fromkeys(file for path in tables for file in polygon_files(path)))
        return HotSpots(str(config.path), files, self._detections[tables], self.sources.grid, year)

    def _perimeters(self, config: BurnedConfig, paths: list[Path], year: int) -> FireMap:
        if len(paths) > 1:
            raise InputError(f"{config.path}: matches several files of fires. Merge the polygons.")
        layer, is_yearly = self.sources.opener.polygons(config.at(paths[0])), self._given.is_yearly
        fires = Perimeters(config, layer, self.sources.grid, year, is_yearly)
        if fires.has_no_year and not is_yearly and len(self.years) > 1:
            log.warning(
                "%s: fires without a date burn again in %d, as in every year. Put {year} in the "
                "path, or give a `date_field`.",
                *(config.path, year),
            )
        return fires

    def _rasters(self, config: BurnedConfig, paths: list[Path], year: int) -> FireMap:
        refuse_keys(config.path, config, ["date_field"], "a raster")
        rasters, undated = choose_rasters(config, paths, self.sources.opener, year)
        is_named_for_year = self._given.is_yearly or config.band != self._given.band
        is_only_choice = paths == [config.path] and len(self.years) == 1
        if undated and not is_named_for_year and not is_only_choice:
            log.warning(
                "%s: the year of %s cannot be told from the name, so its fires burn in %d, as they "
                "would again in every year. Put the year in the name, or {year} in the path.",
                *(config.path, listing(undated), year),
            )
        return BurnedRasters(Meaning.of("burned", config), rasters, self.sources.grid, year)


def _without_notes(config: BurnedConfig, paths: list[Path], tables: Sequence[Path]) -> list[Path]:
    """A download comes with a Readme, statistics and its request, which a pattern also matches."""
    maps = [path for path in paths if path.suffix.lower() not in _NOTES]
    if not maps and not tables:
        return paths
    if notes := [path.name for path in paths if path not in maps]:
        log.warning("%s: skipped, as no map of fires: %s.", config.path, listing(notes))
    return maps
