"""A configuration's inputs on one grid, year by year, and the facts that tell when they change."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from fuelmap.config.model import Config, GridConfig
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import Problems
from fuelmap.core.version import __version__
from fuelmap.engine.step import SYNTHETIC, VERSION
from fuelmap.engine.workers import Workers
from fuelmap.io.fingerprints import Fingerprints, digest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.raster_file import RasterFile
from fuelmap.sources.base import Source
from fuelmap.sources.choose_grid import choose_grid, warn_if_cut_off
from fuelmap.sources.opening import SourceOpener, is_polygons
from fuelmap.sources.raster import RasterSource
from fuelmap.sources.regridding import FOREST_MAPS
from fuelmap.sources.savannas import warn_of_savannas
from fuelmap.sources.within_forest import within_forest

FIRE_INPUTS = ("burned", "buildup_index", "peat_burn_depth")


class GridChoice(NamedTuple):
    """The `grid` settings, and the input that gives what they leave out."""

    settings: GridConfig
    name: str
    source: SourceConfig


class Opened(Protocol):
    """A source or a map of fires."""

    @property
    def files(self) -> tuple[Path, ...]: ...

    @property
    def reading(self) -> Sequence[object]: ...


class YearlySources:
    """Everything is opened when first asked for, and only once."""

    def __init__(self, config: Config, grid_choice: GridChoice, fingerprints: Fingerprints) -> None:
        self.given, self.fingerprints = config.inputs, fingerprints
        self.opener = SourceOpener(source for _, source in config.inputs.sources())
        self._is_synthetic, self._grid_choice = config.synthetic, grid_choice
        self._compute = config.compute
        self._opened: dict[int | None, dict[str, Source]] = {}
        self._checked_for_savannas: set[tuple[Path, ...]] = set()
        self._checked_against_grid = {grid_choice.source.path}

    @cached_property
    def grid(self) -> Grid:
        settings, name, source = self._grid_choice
        return choose_grid(settings, name, source.used_as(name, source.purpose[1]), self.opener)

    def configs(self, year: int | None) -> dict[str, SourceConfig]:
        """The year's sources but those of its fires, which have their own readers."""
        named = self.given.sources()
        return {name: own.used_as(name, year) for name, own in named if name not in FIRE_INPUTS}

    def of(self, year: int | None, problems: Problems | None = None) -> dict[str, Source]:
        """The year's sources on the grid. Given `problems`, those that fail are noted there."""
        if year in self._opened:
            return self._opened[year]
        found = Problems()
        sources: dict[str, Source] = {}
        for name, config in self.configs(year).items():
            with found.collect():
                if config.path:  # A file's own faults show even where there is no grid.
                    (self.opener.polygons if is_polygons(config) else self.opener.rasters)(config)
                sources[name] = self.opener.open(name, config, self.grid)
                if name.startswith(FOREST_MAPS):
                    self._warn_if_cut_off(name, config)
                    self._warn_of_savannas(sources[name], config)
        if sources:
            sources = within_forest(sources, self.grid)
        if not found.messages:
            self._opened[year] = sources
        elif problems is None:
            found.raise_any()
        else:
            problems.add(*found.messages)
        return sources

    def files(self, year: int | None) -> dict[str, tuple[Path, ...]]:
        """The files that each of a year's inputs is read from."""
        return {name: source.files for name, source in self.of(year).items() if source.files}

    def is_synthetic(self, year: int | None) -> bool:
        return self._is_synthetic or any(source.is_synthetic for source in self.of(year).values())

    def common_facts(self, year: int | None) -> dict[str, str]:
        """What every product depends on."""
        grid = [self.grid.crs, self.grid.transform[:6], self.grid.window]
        synthetic = "yes" if self.is_synthetic(year) else "no"
        return {VERSION: __version__, "the grid": digest(grid), SYNTHETIC: synthetic}

    def facts(self, year: int | None, names: Iterable[str]) -> dict[str, str]:
        """A fact for each input, whether it is given or not."""
        sources, configs = self.of(year), self.configs(year)
        facts = {}
        for name in names:
            given = [own for own in sources if own.partition(".")[0] == name]
            prints = [(own, self.fingerprint(configs[own], sources[own])) for own in given]
            facts[f"input {name}"] = digest(prints) if given else "none"
        return facts

    def fingerprint(self, config: SourceConfig, source: Opened) -> str:
        """Of a source's settings and content, wherever its files lie."""
        # A GIS writes statistics beside a file that it shows; what matters in them is `reading`.
        files = [file for file in source.files if not file.name.endswith((".aux.xml", ".ovr"))]
        settings = config.model_dump(exclude={"path"}, exclude_defaults=True)
        return digest([settings, source.reading, list(map(self.fingerprints.of_file, files))])

    def use_tiled_copies(self, sources: Iterable[Source], folder: Path) -> None:
        """Copy into `folder` the rasters that are slow to read in windows."""

        def place_for(file: RasterFile, window: Window) -> Path:
            content = [self.fingerprints.of_file(path) for path in file.files]
            return folder / f"{digest([content, file.name, file.band, window])}.tif"

        rasters = [source for source in sources if isinstance(source, RasterSource)]
        parts = {place_for(*part): part for source in rasters for part in source.slow_parts()}
        if parts:  # On this computer's threads, even beside a cluster.
            Workers(self._compute).map(_copy, parts, list(parts), "copying")
        for source in rasters:
            source.use_tiled_copies(place_for)

    def _warn_of_savannas(self, source: Source, config: SourceConfig) -> None:
        if source.files not in self._checked_for_savannas:
            self._checked_for_savannas.add(source.files)
            warn_of_savannas(source, config)

    def _warn_if_cut_off(self, name: str, config: SourceConfig) -> None:
        if config.path not in self._checked_against_grid and self._grid_choice.name != "soil":
            self._checked_against_grid.add(config.path)
            warn_if_cut_off(self.grid, self._grid_choice.settings, name, config, self.opener)


def _copy(parts: dict[Path, tuple[RasterFile, Window]], path: Path) -> None:
    file, window = parts[path]
    file.tiled_copy(window, path)
