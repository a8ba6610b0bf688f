"""A configuration made ready for work: its grid, tables and sources, and their fingerprints."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from fuelmap.config.model import Config
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, Problems
from fuelmap.core.version import __version__
from fuelmap.engine.fingerprints import Fingerprints, digest
from fuelmap.engine.step import SYNTHETIC
from fuelmap.fire.burns import FireMap
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.grid import Grid, Window
from fuelmap.io.raster_file import RasterFile
from fuelmap.parameters.table import TableSpec, table_path
from fuelmap.project.years import configured_years
from fuelmap.sources.base import Source
from fuelmap.sources.choose_grid import choose_grid, warn_if_cut_off
from fuelmap.sources.opening import SourceOpener, is_polygons
from fuelmap.sources.raster import RasterSource
from fuelmap.sources.within_forest import within_forest

VERSION = "the fuelmap version"


class Project:
    """Everything is opened when first asked for, and only once."""

    def __init__(self, config: Config, path: Path, only_years: Iterable[int] = ()) -> None:
        self.config, self.path = config, path
        self.only_years = sorted(set(only_years))
        self.opener, self.fingerprints = SourceOpener(), Fingerprints()
        self.fire_maps: dict[int, FireMap] = {}
        self._opened: dict[int | None, dict[str, Source]] = {}
        self._compared: set[Path | None] = set()

    @property
    def output(self) -> Path:
        if self.config.output is None:
            raise InputError(f"{self.path}: `output` is missing. Name a folder for the results.")
        return self.config.output

    @cached_property
    def all_years(self) -> list[int]:
        """The configuration's years, whichever of them this run makes."""
        has_own = self.config.years or any(s.is_yearly for _, s in self.config.inputs.sources())
        return self.only_years if self.only_years and not has_own else configured_years(self.config)

    @property
    def years(self) -> list[int]:
        """The years that this run makes."""
        return self.only_years or self.all_years

    @cached_property
    def model(self) -> FuelModel:
        return FuelModel(self.config.parameters)

    @cached_property
    def grid(self) -> Grid:
        """That of the species in the configuration's first year, unless `grid` says otherwise."""
        return choose_grid(self.config.grid, *self._grid_source, self.opener)

    @cached_property
    def _grid_source(self) -> tuple[str, SourceConfig]:
        name, source = next(self.config.inputs.sources())
        return name, source.for_year(self.all_years[0] if source.is_yearly else None)

    def configs(self, year: int | None) -> dict[str, SourceConfig]:
        """The year's sources but `burned`, which has its own reader."""
        named = self.config.inputs.sources()
        return {name: source.for_year(year) for name, source in named if name != "burned"}

    def sources(self, year: int | None, problems: Problems | None = None) -> dict[str, Source]:
        """The year's sources on the grid. Given `problems`, those that fail are noted there."""
        if year in self._opened:
            return self._opened[year]
        found = Problems()
        sources: dict[str, Source] = {}
        for name, config in self.configs(year).items():
            with found.collect():
                if config.path:  # A file's own faults show even where there is no grid.
                    (self.opener.polygons if is_polygons(config) else self.opener.rasters)(config)
                source = self.opener.open(name, config, self.grid)
                sources[name] = within_forest(source, sources.get("species"))
                if name.startswith("species") and config.path not in self._compared:
                    self._compared.add(config.path)
                    if config.path != self._grid_source[1].path:
                        warn_if_cut_off(self.grid, self.config.grid, name, config, self.opener)
        if not found.messages:
            self._opened[year] = sources
        elif problems is None:
            found.raise_any()
        else:
            problems.add(*found.messages)
        return sources

    def input_files(self, year: int) -> dict[str, tuple[Path, ...]]:
        """The files that each of a year's inputs is read from."""
        return {name: source.files for name, source in self.sources(year).items() if source.files}

    def forest(self, year: int) -> ForestInputs:
        return ForestInputs(self.grid, self.model, self.sources(year))

    def is_synthetic(self, year: int | None) -> bool:
        return self.config.synthetic or any(s.is_synthetic for s in self.sources(year).values())

    def common_facts(self, year: int | None) -> dict[str, str]:
        """What every product depends on."""
        grid = [self.grid.crs, self.grid.transform[:6], self.grid.window]
        synthetic = "yes" if self.is_synthetic(year) else "no"
        return {VERSION: __version__, "the grid": digest(grid), SYNTHETIC: synthetic}

    def input_facts(self, year: int | None, names: Iterable[str]) -> dict[str, str]:
        """A fact for each input, whether it is given or not."""
        sources, configs = self.sources(year), self.configs(year)
        facts = {}
        for name in names:
            given = [own for own in sources if own.partition(".")[0] == name]
            prints = [
                (own, self.fingerprints.of_source(configs[own], sources[own])) for own in given
            ]
            facts[f"input {name}"] = digest(prints) if given else "none"
        return facts

    def table_facts(self, specs: Iterable[TableSpec]) -> dict[str, str]:
        paths = {spec.name: table_path(spec, self.config.parameters) for spec in specs}
        return {
            f"table {name}": self.fingerprints.of_file(path)[:16] for name, path in paths.items()
        }

    def use_tiled_copies(self, sources: Iterable[Source], folder: Path) -> None:
        """Copy into `folder` the rasters that are slow to read in windows."""

        def place_for(file: RasterFile, window: Window) -> Path:
            content = [self.fingerprints.of_file(path) for path in file.files]
            return folder / f"{digest([content, file.name, file.band, window])}.tif"

        for source in sources:
            if isinstance(source, RasterSource):
                source.use_tiled_copies(place_for)

    def refuse_to_overwrite_inputs(self, names: Iterable[str], files: Iterable[Path] = ()) -> None:
        """Refuse an input that lies at or under one of these names in the output folder."""
        opened = (source for sources in self._opened.values() for source in sources.values())
        inputs = {self.path, *files, *(file for source in opened for file in source.files)}
        targets = {(self.output / name).resolve() for name in names}
        for path in sorted(inputs | {self.config.parameters or self.path}):
            # Both the link and what it leads to.
            for place in (path.resolve(), path.absolute().parent.resolve() / path.name):
                if targets & {place, *place.parents}:
                    raise InputError(
                        f"{path}: this input lies where the results go, and could be overwritten. "
                        f"Choose another `output` than {self.output}."
                    )
