"""What fuel maps and soil carbon share: one way to open the inputs, check them and start work."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from fuelmap.config.base import FIRST_YEAR, LAST_YEAR
from fuelmap.config.model import Config
from fuelmap.core.errors import InputError, Problems
from fuelmap.engine.step import Step
from fuelmap.engine.store import WORK, Folder, Store
from fuelmap.engine.workers import Workers
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.input_scan import InputScan
from fuelmap.fuel.layer_inputs import evaluated_layers
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.fingerprints import Fingerprints
from fuelmap.io.grid import Grid
from fuelmap.io.ground import pixel_size_m
from fuelmap.parameters.folder import Parameters
from fuelmap.parameters.table import user_tables
from fuelmap.project.output_names import SOIL
from fuelmap.project.years import configured_years
from fuelmap.soil.downscaling.inputs import Downscaling
from fuelmap.soil.downscaling.map_step import SoilMapStep
from fuelmap.soil.downscaling.model_step import SoilModelStep
from fuelmap.sources.yearly import GridChoice, YearlySources

log = logging.getLogger(__name__)

_WIDE_GRID_KM = 1500


class Project(ABC):
    """Opens the parts of a configuration when first asked, and hands each step those it uses."""

    work_folder = WORK

    def __init__(self, config: Config, path: Path, only_years: Iterable[int] = ()) -> None:
        self.config, self.path, self.only_years = config, path, sorted(set(only_years))
        self.fingerprints = Fingerprints()
        self.parameters = Parameters(config.parameters, self.fingerprints)

    @abstractmethod
    def open_inputs(self, problems: Problems) -> list[Path]:
        """Open the tables and every source, noting what is wrong; returns the inputs' files."""

    @abstractmethod
    def output_names(self) -> list[str]:
        """The names in the output folder that the work may replace."""

    @property
    def output(self) -> Path:
        if self.config.output is None:
            raise InputError(f"{self.path}: `output` is missing. Name a folder for the results.")
        return self.config.output

    @cached_property
    def all_years(self) -> list[int]:
        """The configuration's years, whichever of them this run makes."""
        is_given_by_flag = self.only_years and not self.has_own_years
        return self.only_years if is_given_by_flag else configured_years(self.config)

    @property
    def has_own_years(self) -> bool:
        return bool(self.config.years or any(s.is_yearly for _, s in self.config.inputs.sources()))

    @cached_property
    def model(self) -> FuelModel:
        return FuelModel(self.config.parameters, self.config.fill_gaps)

    @cached_property
    def sources(self) -> YearlySources:
        return YearlySources(self.config, self._grid_choice(), self.fingerprints)

    @property
    def grid(self) -> Grid:
        return self.sources.grid

    def forest(self, year: int, soil: Folder | None = None) -> YearForest:
        return YearForest(self.sources, self.parameters, self.model, year, soil)

    def check_setup(self, problems: Problems) -> list[Path]:
        """Note all that shows before a pixel is read; returns every file that the work reads."""
        if wrong := [year for year in self.only_years if not FIRST_YEAR <= year <= LAST_YEAR]:
            raise InputError(f"{wrong[0]} is not a year. Give one like 2020.")
        files = [self.path]
        with problems.collect():
            files += self.open_inputs(problems)
            files += user_tables(self.config.parameters).values()
            for path in sorted({*files, self.config.parameters or self.path}):
                if self.would_replace(path):
                    raise InputError(
                        f"{path}: this input lies where the results go, and could be overwritten. "
                        f"Choose another `output` than {self.output}."
                    )
        return files

    def require_sound_setup(self) -> list[Path]:
        """`check_setup`, raising all that it finds."""
        problems = Problems()
        files = self.check_setup(problems)
        problems.raise_any()
        return files

    def would_replace(self, path: Path) -> bool:
        """Whether a file, or the link to it, lies at or under one of `output_names`."""
        places = (path.resolve(), path.absolute().parent.resolve() / path.name)
        return any(self._output_paths & {place, *place.parents} for place in places)

    @contextmanager
    def locked_store(self, force: bool) -> Iterator[Store]:
        """Check the setup, and hold the output folder against other runs."""
        self.require_sound_setup()
        with Store(self.output, force, self.work_folder).locked() as store:
            yield store

    def scan_year(self, year: int, store: Store, workers: Workers, thorough: bool) -> float:
        """Make a year's inputs quick to read, and refuse faulty ones. Returns its forest share."""
        self.use_tiled_inputs(year, store.work / "inputs")
        scan = InputScan(self.scanned_inputs(year), evaluated_layers(self.config.layers))
        stage = f"{year or 'inputs'}: checking"  # Soil carbon may have no year.
        return scan.require_sound(workers, stage, thorough)

    def scanned_inputs(self, year: int) -> ForestInputs:
        """A year's inputs as they are given, before any downscaling or earlier fire."""
        return self.forest(year).inputs()

    def use_tiled_inputs(self, year: int, folder: Path) -> None:
        """Make all that a year reads quick to read, with copies in `folder` where need be."""
        self.sources.use_tiled_copies(self.sources.of(year).values(), folder)

    @property
    def soil_year(self) -> int | None:
        """The year whose forest the soil is learnt from; None if the map is used as it is."""
        options, given = self.config.downscale, self.config.inputs
        if not options or not given.soil or not given.has_forest or given.soil.value is not None:
            return None
        return options.year or self.all_years[0]

    @cached_property
    def downscaling(self) -> Downscaling | None:
        if (year := self.soil_year) is None or not self.config.downscale:
            return None
        return Downscaling(self.forest(year), self.config.downscale)

    def soil_steps(self) -> list[Step]:
        if self.downscaling is None:
            return []
        model = SoilModelStep(self.downscaling)
        return [model, SoilMapStep(model)]

    def update_soil(self, store: Store, workers: Workers, name: str = SOIL) -> Folder | None:
        """The downscaled soil map, made if it is outdated; None where there is to be none."""
        if self.downscaling is None:
            return None
        steps = self.soil_steps()
        if store.outdated(name, steps):
            self.scan_year(self.downscaling.forest.year, store, workers, thorough=True)
            extent_km = max(self.grid.window.shape) * pixel_size_m(self.grid) / 1000
            if self.downscaling.options.nearby_km is None and extent_km > _WIDE_GRID_KM:
                log.warning("Without `downscale.nearby_km`, a steppe soil can appear in the taiga.")
        return store.update(name, steps, workers)

    @cached_property
    def _output_paths(self) -> set[Path]:
        return {(self.output / name).resolve() for name in self.output_names()}

    def _grid_choice(self) -> GridChoice:
        """The species of the configuration's first year set the grid, unless `grid` does."""
        name, source = next(self.config.inputs.sources())
        year = self.all_years[0] if source.is_yearly or self.config.years else None
        return GridChoice(self.config.grid, name, source.for_year(year))
