"""One year of a finished run, opened for reading. Nothing in its folder is changed."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing, suggestion
from fuelmap.core.layers import LOADS, NODATA
from fuelmap.core.sums import Sums
from fuelmap.engine.step import Step
from fuelmap.engine.store import Folder, Store
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.summary import DISTURBED
from fuelmap.io.grid import Window
from fuelmap.io.raster_file import RasterFile, inspect_raster
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.output_names import MANIFEST, SOIL
from fuelmap.sources.base import Source

MASS_LAYERS = tuple(name for name, layer in LOADS.items() if layer.is_mass)

# These follow from the default maps, so a run need not write them.
_SUMS = {
    "branches": ("fine_branches", "coarse_branches"),
    "crown_fuel": ("foliage", "fine_branches"),
}
_SPECIES_INPUTS = ("species", "species_volume", "land_use")


@dataclass(frozen=True)
class Quantity:
    """A mass layer, or a sum of them such as foliage+branches."""

    terms: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Quantity":
        terms = tuple(term.strip().lower() for term in text.split("+"))
        for term in terms:
            if term not in MASS_LAYERS:
                raise InputError(f"No load is named '{term}'. {suggestion(term, MASS_LAYERS)}")
        if len({LOADS[term].unit for term in terms}) > 1:
            raise InputError(f"'{text}' adds carbon to dry matter. Compare them one at a time.")
        parts = [own for t in terms for part in LOADS[t].parts for own in _finest(part)]
        if len(set(parts)) < len(parts):
            raise InputError(f"'{text}' counts some fuel twice. Add layers that do not overlap.")
        return cls(terms)

    @property
    def name(self) -> str:
        return "+".join(self.terms)

    @property
    def unit(self) -> str:
        return LOADS[self.terms[0]].unit

    @property
    def is_carbon(self) -> bool:
        return " C" in self.unit


def _finest(layer: str) -> tuple[str, ...]:
    return _SUMS.get(layer, (layer,))


@dataclass(frozen=True)
class LoadMap:
    """The sum of some of a run's rasters, and the species under them."""

    forest: ForestInputs
    rasters: Sequence[RasterFile]

    def values(self, window: Window) -> Floats:
        """Flat, in the layer's unit; NaN where there is none."""
        stored = [raster.read(window)[0].ravel() for raster in self.rasters]
        return np.sum([np.where(own == NODATA, np.nan, own) for own in stored], 0, np.float64)

    def species(self, window: Window) -> Classes:
        """Flat, for the pixels that have a value. Without trees or a land use, only the dead wood
        of a disturbance gives them one.
        """
        index = np.zeros(window.size, np.int32)
        if (block := self.forest.read(window, Sums())) is None:
            return Classes(index, [DISTURBED])
        index[block.pixels] = block.stands.species.index + 1
        return Classes(index, [DISTURBED, *block.stands.species.labels])


class RunYear:
    """Refuses maps that no longer follow from the configuration and its inputs."""

    def __init__(self, project: FuelProject, year: int | None) -> None:
        years = project.all_years
        if year not in years and (year is not None or len(years) > 1):
            fault = "maps several years" if year is None else f"does not map {year}"
            raise InputError(f"{project.path}: {fault}. Choose a year from: {listing(years, 40)}.")
        self.project, self.year = project, year or years[0]
        if not (project.output / MANIFEST).is_file():
            raise InputError(
                f"{project.output}: holds no finished run. Run `fuelmap run {project.path}` "
                "first, or name the run's folder with --results."
            )
        project.require_sound_setup()
        soil_steps = project.soil_steps()
        soil = self._current(SOIL, soil_steps) if soil_steps else None
        self.folder = self._current(str(self.year), project.year_steps(self.year, soil))

    @property
    def label(self) -> str:
        return f"{self.year}" + " (SYNTHETIC)" * self.project.sources.is_synthetic(self.year)

    def has(self, layer: str) -> bool:
        written = self.project.config.layers
        return layer in written or all(own in written for own in _finest(layer))

    def layers_of(self, quantity: Quantity) -> list[str]:
        """The run's layers that add up to a quantity."""
        if absent := [term for term in quantity.terms if not self.has(term)]:
            raise InputError(
                f"{self.project.path}: does not map {listing(absent)}. Add it, as in "
                f"`layers: [default, {absent[0]}]`, and run `fuelmap run` again."
            )
        written = self.project.config.layers
        return [own for t in quantity.terms for own in ([t] if t in written else _finest(t))]

    def load_map(self, layers: Sequence[str]) -> LoadMap:
        rasters = [inspect_raster(self.folder.path / f"{name}.tif") for name in layers]
        return LoadMap(self.project.forest(self.year).inputs(_SPECIES_INPUTS), rasters)

    @contextmanager
    def quick_reading(self, *others: Source) -> Iterator[None]:
        """Read the species, and any `others`, through tiled copies where they are striped."""
        species = self.project.forest(self.year).inputs(_SPECIES_INPUTS).sources.values()
        with tempfile.TemporaryDirectory(prefix="fuelmap-") as scratch:
            self.project.sources.use_tiled_copies([*species, *others], Path(scratch))
            yield

    def _current(self, name: str, steps: Sequence[Step]) -> Folder:
        store = Store(self.project.output)
        if folder := store.current(name, steps):
            return folder
        product, reason = next(iter(store.outdated(name, steps).items()))
        raise InputError(
            f"{self.project.output / name}: {product} is not up to date, because {reason}. "
            f"Run `fuelmap run {self.project.path}` first."
        )
