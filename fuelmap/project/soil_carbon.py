"""A configuration as `fuelmap soil-carbon` sees it: no year or forest is needed."""

import logging
from functools import cached_property
from pathlib import Path

from fuelmap.config.model import Config, InputsConfig
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, Problems
from fuelmap.fuel import layer_inputs
from fuelmap.io.crs import is_geographic, parse_crs
from fuelmap.io.files import require_file
from fuelmap.io.grid import Grid
from fuelmap.project.project import Project
from fuelmap.project.years import configured_years
from fuelmap.soil.carbon.surveys import DETAIL_INPUTS
from fuelmap.soil.carbon.units import SoilUnits
from fuelmap.sources.base import Source
from fuelmap.sources.choose_grid import choose_grid
from fuelmap.sources.opening import is_polygons

log = logging.getLogger(__name__)

# The grid of Chernova 2021 and of FAO's global map.
DEFAULT_CRS, DEFAULT_DEGREES = "EPSG:4326", 30 / 3600
USED_INPUTS = ("species", "species_volume", "soil", "zone", "region", "land_use", "district")
_NO_YEAR = 0


class SoilCarbonProject(Project):
    """Its `config` holds only the inputs that are read, so the others need not exist."""

    def __init__(self, config: Config, path: Path) -> None:
        if config.inputs.soil is None:
            raise InputError(
                f"{path}: `inputs` needs `soil`, such as soil: {{path: soils.shp, field: SOIL0}}."
            )
        self._given, self.options = config, config.soil_carbon
        downscales = _downscales(config, path)
        unused = InputsConfig.model_fields.keys() - USED_INPUTS
        changes = {
            "inputs": config.inputs.model_copy(
                update=dict.fromkeys(["burned"] if downscales else unused)
            ),
            "downscale": downscales and config.downscale,
            "layers": ("litter_carbon",),
        }
        super().__init__(config.model_copy(update=changes), path)

    @cached_property
    def all_years(self) -> list[int]:
        """Those of the fuel maps, so that both learn the soil from one year."""
        if self._given.years or any(s.is_yearly for _, s in self.config.inputs.sources()):
            return configured_years(self._given)
        return [self.options.year or _NO_YEAR]

    @property
    def year(self) -> int | None:
        """The year that fills in {year}, if there is one."""
        return self.options.year or self.all_years[0] or None

    @cached_property
    def grid(self) -> Grid:
        """That of the fuel maps where the forest sets one; else that of the soil map."""
        settings, given = self.config.grid, self.config.inputs
        first = next(given.sources())[1]
        if given.has_forest and first.path and (settings.resolution or not is_polygons(first)):
            return super().grid
        assert given.soil is not None
        if not settings.resolution and (is_polygons(given.soil) or not given.soil.path):
            crs = settings.crs or DEFAULT_CRS
            if is_geographic(parse_crs(crs, "grid")):
                default = {"crs": crs, "resolution": (DEFAULT_DEGREES, DEFAULT_DEGREES)}
                settings = settings.model_copy(update=default)
        return choose_grid(settings, "soil", given.soil.for_year(self.year), self.opener)

    @cached_property
    def units(self) -> SoilUnits:
        return SoilUnits(self.config.parameters, self.options.profiles)

    @cached_property
    def detail_configs(self) -> dict[tuple[str, str], SourceConfig]:
        """Each source of the detailed data, by its entry's name and its key there."""
        configs = {}
        for detail in self.options.detail:
            for key, config in detail.sources.items():
                # A mean or a vote would spread each field over every pixel that it touches.
                is_raster = config.path and not is_polygons(config)
                nearest = {"resampling": config.resampling or "nearest"} if is_raster else {}
                configs[detail.name, key] = config.for_year(self.year).model_copy(update=nearest)
        return configs

    @cached_property
    def detail_sources(self) -> dict[tuple[str, str], Source]:
        problems, sources = Problems(), {}
        for (name, key), config in self.detail_configs.items():
            with problems.collect():
                label = f"{key} of '{name}'"
                sources[name, key] = self.opener.open(label, config, self.grid, DETAIL_INPUTS[key])
        problems.raise_any()
        return sources

    def files_read(self) -> dict[str, tuple[Path, ...]]:
        """Open every input, raising all that is wrong with them; returns the files of each."""
        problems = Problems()
        with problems.collect():
            self.sources(self.year)
        with problems.collect():
            self.detail_sources  # noqa: B018
        if profiles := self.options.profiles:
            with problems.collect():
                require_file(profiles)
        problems.raise_any()
        sources = {s.meaning.name: s for s in self.detail_sources.values()}
        files = {
            name: s.files for name, s in (self.sources(self.year) | sources).items() if s.files
        }
        return files | ({"profiles": (profiles,)} if profiles else {})


def _downscales(config: Config, path: Path) -> bool:
    given = config.inputs
    is_asked_for = "downscale" in config.model_fields_set
    if not (config.downscale and given.soil and given.soil.path):
        return False
    try:
        layer_inputs.require_inputs(["foliage"], given, path)
    except InputError as error:
        if is_asked_for:
            advice = (
                f"{path}: `downscale` needs these. Set it to false to use the soil map as it is."
            )
            raise InputError(*error.problems, advice) from None
        if given.has_forest:
            log.info("The soil map is used as it is: downscaling needs every forest input.")
        return False
    return True
