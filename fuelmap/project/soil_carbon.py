"""A configuration as `fuelmap soil-carbon` sees it: no year or forest is needed."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from fuelmap.config.model import Config, InputsConfig
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, Problems
from fuelmap.core.layers import SOIL_CARBON_LAYERS
from fuelmap.core.sums import Sums
from fuelmap.engine.disk_space import disk_bytes, require_disk
from fuelmap.engine.records import RECORD
from fuelmap.engine.start import start_workers
from fuelmap.engine.step import SYNTHETIC, Made, Step, Workbench
from fuelmap.engine.store import WORK, Folder, Store
from fuelmap.engine.workers import Progress, Workers, no_progress
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.attributes import model_for
from fuelmap.fuel.family import PAPER
from fuelmap.io.crs import is_geographic, parse_crs
from fuelmap.io.files import require_file
from fuelmap.io.fingerprints import digest
from fuelmap.project import manifest
from fuelmap.project.output_names import MANIFEST, SOIL
from fuelmap.project.project import Project
from fuelmap.project.years import configured_years
from fuelmap.soil.carbon.job import Detail
from fuelmap.soil.carbon.step import USED_INPUTS, SoilCarbonStep
from fuelmap.soil.carbon.surveys import DETAIL_INPUTS
from fuelmap.soil.carbon.units import SoilUnits
from fuelmap.sources.base import Source
from fuelmap.sources.opening import is_polygons
from fuelmap.sources.yearly import GridChoice

log = logging.getLogger(__name__)

# The grid of Chernova 2021 and of FAO's global map.
DEFAULT_CRS, DEFAULT_DEGREES = "EPSG:4326", 30 / 3600
SOIL_CARBON = "soil_carbon"
# The downscaled map goes here when the fuel maps rest on another one.
OWN_SOIL = "soil_carbon_soil"

_NO_YEAR = 0
_SETTINGS = {"version", "synthetic", "inputs", "grid", "parameters", "downscale", "soil_carbon"}


class SoilCarbonProject(Project):
    """Its `config` holds only the inputs that are read, so the others need not exist."""

    # Its own, so that an interrupted run of the fuel maps can still continue.
    work_folder = f"{WORK}-soil-carbon"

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
    def year(self) -> int:
        """The year that fills in {year}; 0 if there is none."""
        return self.options.year or self.all_years[0]

    @cached_property
    def units(self) -> SoilUnits:
        return SoilUnits(self.config.parameters, self.options.profiles)

    @cached_property
    def details(self) -> list[Detail]:
        problems, details = Problems(), []
        for config in self.options.detail:
            sources = {}
            for key, source in config.sources.items():
                with problems.collect():
                    sources[key] = self._open_detail(config.name, key, source)
            details.append(Detail(config, sources))
        problems.raise_any()
        return details

    def input_files(self) -> dict[str, tuple[Path, ...]]:
        files = self.sources.files(self.year) | self._detail_files()
        return files | ({"profiles": (self.options.profiles,)} if self.options.profiles else {})

    def open_inputs(self, problems: Problems) -> list[Path]:
        self.sources.of(self.year, problems)
        if self.options.profiles:
            with problems.collect():
                require_file(self.options.profiles)
        with problems.collect():
            self._detail_files()
        return [] if problems.messages else [f for own in self.input_files().values() for f in own]

    def output_names(self) -> list[str]:
        return [SOIL_CARBON, self.work_folder, *[SOIL, OWN_SOIL] * (self.soil_year is not None)]

    def update(self, force: bool = False, progress: Progress = no_progress) -> Path:
        """Bring OUTPUT/soil_carbon up to date, and return it. Fuel maps are left alone."""
        with (
            self.locked_store(force) as store,
            start_workers(self.config.compute, store.work, progress) as workers,
        ):
            # Maps of legend units compress to little more than blank ones.
            needed = disk_bytes(self.grid.window.size, 0, [len(SOIL_CARBON_LAYERS)])
            require_disk(self.output, needed)
            soil = self._update_own_soil(store, workers) if self.downscaling else None
            forest = self.forest(self.year, soil)
            maps = SoilCarbonStep(forest, self.details, self.options.profiles, lambda: self.units)
            store.update(SOIL_CARBON, [maps, self._manifest_step(maps)], workers)
            is_obsolete = soil is not None and soil.path.name != OWN_SOIL
            is_obsolete &= (self.output / OWN_SOIL / RECORD).exists()
            store.publish([OWN_SOIL] * is_obsolete, self.fingerprints)
        return self.output / SOIL_CARBON

    def _detail_files(self) -> dict[str, tuple[Path, ...]]:
        sources = (source for detail in self.details for source in detail.sources.values())
        return {source.meaning.name: source.files for source in sources if source.files}

    def _update_own_soil(self, store: Store, workers: Workers) -> Folder | None:
        self.units  # noqa: B018  (a faulty table must show before the long training)
        if not any(self.output.glob(f"[12][0-9][0-9][0-9]/{RECORD}")):
            return self.update_soil(store, workers)
        return store.current(SOIL, self.soil_steps()) or self.update_soil(store, workers, OWN_SOIL)

    def _manifest_step(self, maps: SoilCarbonStep) -> Step:
        content = {
            "format_version": manifest.FORMAT_VERSION,
            "synthetic": maps.facts[SYNTHETIC] == "yes",
            **manifest.describe_setup(self, maps.facts, set(Config.model_fields) - _SETTINGS),
            "year": self.year or None,
            "downscaled_soil": maps.forest.soil and f"../{maps.forest.soil.path.name}",
            "inputs": manifest.describe_inputs(self, self.input_files()),
        }
        return _ManifestStep(content, maps.facts)

    def _open_detail(self, name: str, key: str, source: SourceConfig) -> Source:
        source = source.for_year(self.year)
        if source.path and not is_polygons(source) and not source.resampling:
            # A mean or a vote would spread each field over every pixel that it touches.
            source = source.model_copy(update={"resampling": "nearest"})
        return self.sources.opener.open(f"{key} of '{name}'", source, self.grid, DETAIL_INPUTS[key])

    def _grid_choice(self) -> GridChoice:
        """That of the fuel maps where the forest sets one; else that of the soil map."""
        settings, given = self.config.grid, self.config.inputs
        first = next(given.sources())[1]
        if given.has_forest and first.path and (settings.resolution or not is_polygons(first)):
            return super()._grid_choice()
        assert given.soil is not None
        if not settings.resolution and (is_polygons(given.soil) or not given.soil.path):
            crs = settings.crs or DEFAULT_CRS
            if is_geographic(parse_crs(crs, "grid")):
                default = {"crs": crs, "resolution": (DEFAULT_DEGREES, DEFAULT_DEGREES)}
                settings = settings.model_copy(update=default)
        return GridChoice(settings, "soil", given.soil.for_year(self.year))


class _ManifestStep(Step):
    """Apart from the maps, which a moved input or an upgraded library does not outdate."""

    def __init__(self, content: dict[str, Any], facts: dict[str, str]) -> None:
        self.content, self.facts = content, facts | {"its content": digest(content)}
        self.products = {MANIFEST: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        manifest.write_manifest(bench.folder, self.content)
        yield Made(MANIFEST, [MANIFEST], Sums())


def _downscales(config: Config, path: Path) -> bool:
    given = config.inputs
    if not (config.downscale and given.soil and given.soil.path):
        return False
    is_asked_for = "downscale" in config.model_fields_set
    try:
        layer_inputs.require_inputs(["foliage"], given, path)
    except InputError as error:
        if is_asked_for:
            advice = (
                f"{path}: `downscale` needs these. Set it to false to use the soil map as it is."
            )
            raise InputError(*error.problems, advice) from None
    else:
        if is_asked_for or model_for(layer_inputs.given_names(given)) == PAPER:
            return True
    if given.has_forest:
        log.info("The soil map is used as it is: give every forest input, or the key `downscale`.")
    return False
