"""What soil downscaling reads for a block: predictors, and the source map round each pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.downscale import DownscaleConfig
from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.engine.step import VERSION
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.forest_inputs import Block, ForestInputs
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.grid import Window
from fuelmap.io.ground import Ground, central_axes
from fuelmap.soil.downscaling.forest import Features
from fuelmap.soil.downscaling.neighbourhood import Codes, Disc, is_interior, is_nearby
from fuelmap.soil.downscaling.terrain import in_classes, slope_and_aspect
from fuelmap.sources.base import MARGIN, Source
from fuelmap.sources.meaning import UNLISTED

NO_SOIL = 0
MOST_NEARBY_PIXELS = 100_000_000

_TERRAIN = ("elevation", "slope", "aspect", "aspect")


@dataclass(frozen=True)
class SoilInputs:
    """The reference year's forest, apart from the soil map."""

    forest: ForestInputs
    soil: Source
    options: DownscaleConfig

    @property
    def predictors(self) -> list[str]:
        """The name of each column of `features`; aspect has two."""
        given = self.forest.sources
        stand = [
            "growing_stock",
            *["crown_closure"] * ("crown_closure" in given),
            "age",
            "stocking",
            "site_code",
        ]
        return [*(_TERRAIN if "elevation" in given else ()), *stand]

    def read(self, window: Window) -> tuple[Block, Features] | None:
        """The window's forest, with a row of predictors for each pixel; NaN is missing."""
        if (block := self.forest.read(window, Sums())) is None:
            return None
        columns = []
        if source := self.forest.sources.get("elevation"):
            elevation = np.ascontiguousarray(source.numbers(window.padded(1, 1)))
            elevation[source.is_impossible(elevation)] = np.nan
            axes = Ground(self.forest.grid, window).axes(block.pixels)
            columns += in_classes(slope_and_aspect(elevation, block.pixels, axes))
        known = block.quantities | vars(block.stands)
        columns += [known[name] for name in self.predictors if name not in _TERRAIN]
        return block, np.stack(columns, axis=1, dtype=np.float32)

    def codes(self, window: Window) -> Codes:
        """The source map, with `NO_SOIL` where it has none."""
        classes = self.soil.classes(window)
        codes = [
            int(n) if n.isdecimal() and n.isascii() and int(n) < 2**16 else NO_SOIL
            for n in classes.labels
        ]
        for position, (label, code) in enumerate(zip(classes.labels, codes, strict=True)):
            is_unusable = label and not code and not label.startswith(UNLISTED) and label != "0"
            if is_unusable and (classes.index == position).any():
                raise InputError(
                    f"{self.soil.meaning.origin}: the soil '{label}' is not a code from 1 to "
                    "65535. Give its code in `classes` or as `nodata`, or set `downscale: false`."
                )
        return np.array(codes, np.uint16).take(classes.index)

    def training_labels(self, block: Block) -> tuple[Codes, NDArray[np.bool_]]:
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

    def nearby(self, block: Block, wanted: Codes) -> NDArray[np.bool_] | None:
        """For each wanted code, the pixels within `nearby_km` of it, if that is set."""
        if self.options.nearby_km is None:
            return None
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

    def inputs(self) -> SoilInputs:
        forest = self.forest.inputs()
        return SoilInputs(forest.only(self.input_names), forest.sources["soil"], self.options)

    def facts(self, *settings: str) -> dict[str, str]:
        """Without the fuelmap version: a trained model outlives an upgrade."""
        tables = layer_inputs.derivation_tables(self.forest.sources.given)
        facts = self.forest.facts([*self.input_names, "soil"], tables)
        for name in ("buffer_m", "trees", "seed", *settings):
            facts[f"downscale.{name}"] = str(getattr(self.options, name))
        del facts[VERSION]
        return facts
