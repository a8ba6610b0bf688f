"""A year's fires, and the year whose fuel they burn."""

import logging
from collections.abc import Iterator
from pathlib import Path

from fuelmap.config.fire import BurnedConfig, EmissionsConfig
from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.fire.burns import UNMAPPED, FireMap
from fuelmap.fire.perimeters import Perimeters
from fuelmap.fire.rasters import BurnedRasters, year_in_name
from fuelmap.fire.uniform import UniformFire
from fuelmap.io.grid import BLOCK
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.opening import is_polygons, matching_paths
from fuelmap.sources.yearly import YearlySources

log = logging.getLogger(__name__)


class YearlyFires:
    """`years` are all of the configuration's. Each year's map is opened once."""

    def __init__(self, sources: YearlySources, options: EmissionsConfig, years: list[int]) -> None:
        self.sources, self.options, self.years = sources, options, years
        self._maps: dict[int, FireMap] = {}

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
        config, opener, grid = self._given.for_year(year), self.sources.opener, self.sources.grid
        meaning = Meaning.of("burned", config)
        if config.value is not None:
            return UniformFire(meaning, config.value, year)
        if is_polygons(config):
            layer = opener.polygons(config)
            fires: FireMap = Perimeters(config, layer, grid, year, self._given.is_yearly)
        else:
            if config.date_field:
                raise InputError(f"{config.path}: a raster has no `date_field`. Remove the key.")
            rasters = [r for r in opener.rasters(config) if year_in_name(r) in (None, year)]
            if not rasters:
                raise InputError(
                    f"{config.path}: by their names, none of these files is of {year}. Give that "
                    "year's, or change `years`."
                )
            fires = BurnedRasters(meaning, rasters, grid, year)
        if fires.has_no_year and not self._given.is_yearly and len(self.years) > 1:
            log.warning(
                "%s: fires without a date burn again in %d, as in every year. Put {year} in the "
                "path, or give a `date_field`.",
                *(config.path, year),
            )
        return fires
