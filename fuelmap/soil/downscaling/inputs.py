"""What soil downscaling reads for a block: predictors, and the source map round each pixel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.downscale import DownscaleConfig
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.engine.step import VERSION
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.attributes import known_attributes
from fuelmap.fuel.forest_inputs import Block, ForestInputs
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.grid import Window
from fuelmap.io.ground import Ground, central_axes, pixel_size_m
from fuelmap.soil.downscaling.forest import Features
from fuelmap.soil.downscaling.local_shares import BORDER_CELLS, LocalShares
from fuelmap.soil.downscaling.neighbourhood import Disc, is_interior, is_nearby
from fuelmap.soil.downscaling.soil_codes import Codes, SoilCodes
from fuelmap.soil.downscaling.terrain import in_classes, slope_and_aspect
from fuelmap.sources.base import MARGIN, Source

MOST_NEARBY_PIXELS = 100_000_000

_TERRAIN = ("elevation", "slope", "aspect", "aspect")
# The buffer says how vague the source map's boundaries are, so it also sets what is local.
_BUFFERS_A_CELL = 2
_LEAST_CELL, _MOST_CELL = 2, MARGIN // BORDER_CELLS


@dataclass(frozen=True)
class Predictors:
    """Of a block's pixels; NaN is missing. `elevation` is the window's, with a border of one."""

    block: Block
    elevation: Floats | None
    of_stands: list[Floats]

    @property
    def complete(self) -> Mask:
        """The pixels that have every predictor."""
        total = sum(self.of_stands, np.zeros(self.block.pixels.size))
        if self.elevation is not None:
            total += self.elevation[1:-1, 1:-1].ravel().take(self.block.pixels)
        return ~np.isnan(total)

    def features(self, chosen: slice | NDArray[np.intp] = slice(None)) -> Features:
        """A row for each chosen pixel; they must be in rising order."""
        columns = [values[chosen] for values in self.of_stands]
        if self.elevation is not None:
            pixels = self.block.pixels[chosen]
            axes = Ground(self.block.grid, self.block.window).axes(pixels)
            columns = in_classes(slope_and_aspect(self.elevation, pixels, axes)) + columns
        return np.stack(columns, axis=1, dtype=np.float32)


@dataclass(frozen=True)
class SoilInputs:
    """The reference year's forest, apart from the soil map."""

    forest: ForestInputs
    soil: Source
    soil_codes: SoilCodes
    options: DownscaleConfig

    @property
    def predictors(self) -> list[str]:
        """The name of each column of the features, as far as it is given; aspect has two."""
        given = self.forest.sources
        stand = known_attributes(given)
        if "crown_closure" in given:
            stand.insert(1, "crown_closure")  # Stored models have it after the growing stock.
        return [*(_TERRAIN if "elevation" in given else ()), *stand]

    def read(self, window: Window) -> Predictors | None:
        """The window's forest, if it has any."""
        if (block := self.forest.read(window, Sums())) is None:
            return None
        elevation = None
        if source := self.forest.sources.get("elevation"):
            elevation = np.ascontiguousarray(source.numbers(window.padded(1, 1)))
            elevation[source.is_impossible(elevation)] = np.nan
        known = block.quantities | vars(block.stands)
        names = [name for name in self.predictors if name not in _TERRAIN]
        return Predictors(block, elevation, [known[name] for name in names])

    def codes(self, window: Window) -> Codes:
        """The source map, with `NO_SOIL` where it has none."""
        return self.soil_codes.encode(self.soil.classes(window))

    def training_labels(self, block: Block) -> tuple[Codes, Mask]:
        """Each pixel's source soil, and whether it lies `buffer_m` inside that soil."""
        axes = central_axes(block.grid, block.window)
        # The boundary runs half a pixel short of the other soil's first centre.
        metres = self.options.buffer_m + min(np.hypot(*axes[:2]), np.hypot(*axes[2:])) / 2
        disc = Disc.of(metres, axes, MARGIN + 1)
        if max(disc.reach) > MARGIN:
            raise InputError(
                f"`downscale.buffer_m` of {self.options.buffer_m:g} m is over the limit of "
                f"{MARGIN} pixels. Give a smaller buffer, in metres."
            )
        around = block.window.padded(*disc.reach)
        codes, (rows, cols) = self.codes(around), _positions(block, around)
        return codes[rows, cols], is_interior(codes, rows, cols, disc)

    def nearby(self, block: Block, wanted: Codes) -> Mask:
        """For each wanted code, the pixels within `nearby_km` of it; all, if that is not set."""
        if self.options.nearby_km is None:
            return np.ones((wanted.size, block.pixels.size), np.bool_)
        axes = central_axes(block.grid, block.window)
        disc = Disc.of(min(self.options.nearby_km, 40_000) * 1000, axes, block.grid.height)
        around = block.window.padded(*disc.reach).overlap(block.grid.window)
        assert around is not None
        if around.size > MOST_NEARBY_PIXELS:
            raise InputError(
                f"`downscale.nearby_km` of {self.options.nearby_km:g} km takes in over the limit "
                f"of {MOST_NEARBY_PIXELS:,} pixels. Give a smaller distance, in kilometres."
            )
        return is_nearby(self.codes(around), wanted, *_positions(block, around), disc)

    def local_shares(self, block: Block) -> LocalShares:
        cell = round(_BUFFERS_A_CELL * self.options.buffer_m / pixel_size_m(block.grid))
        return LocalShares(self.codes, block.window, min(max(cell, _LEAST_CELL), _MOST_CELL))


def _positions(block: Block, around: Window) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    rows, cols = np.divmod(block.pixels, block.window.width)
    return rows + (block.window.row - around.row), cols + (block.window.col - around.col)


@dataclass(frozen=True)
class Downscaling:
    """The settings of downscaling, and the forest that the soil is learnt from."""

    forest: YearForest
    options: DownscaleConfig

    @property
    def input_names(self) -> list[str]:
        stand = layer_inputs.stand_inputs(self.forest.sources.given)
        return ["species", "species_volume", *stand, "crown_closure", "elevation"]

    @cached_property
    def soil_codes(self) -> SoilCodes:
        return SoilCodes.of(self.forest.inputs().sources["soil"])

    def inputs(self) -> SoilInputs:
        forest = self.forest.inputs()
        soil = forest.sources["soil"]
        return SoilInputs(forest.only(self.input_names), soil, self.soil_codes, self.options)

    def facts(self, *settings: str) -> dict[str, str]:
        """Without the fuelmap version: a trained model outlives an upgrade."""
        tables = layer_inputs.derivation_tables(self.forest.sources.given)
        facts = self.forest.facts([*self.input_names, "soil"], tables)
        for name in ("buffer_m", "trees", "seed", *settings):
            facts[f"downscale.{name}"] = str(getattr(self.options, name))
        if self.options.method != "fast":  # The default is no fact, so a model of 0.1.0 is kept.
            facts["downscale.method"] = self.options.method
        del facts[VERSION]
        return facts
