"""What an export holds, read from a finished run block by block."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.model import Config
from fuelmap.core.arrays import Floats
from fuelmap.core.layers import FIRE_LAYERS, LAYERS, LOADS, NODATA
from fuelmap.core.sums import Sums
from fuelmap.engine.store import Folder
from fuelmap.fire.combustion import COMPOUNDS
from fuelmap.fire.step import FireJob
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.grid import Grid, Window
from fuelmap.io.ground import M2_PER_HA, Ground
from fuelmap.io.raster_file import RasterFile, inspect_raster

MASS_UNIT = "kg m-2"
KG_PER_T = 1000.0


@dataclass(frozen=True)
class Variable:
    """An amount per m2 of the whole cell: a state, or a sum over the year."""

    name: str
    meaning: str
    unit: str = MASS_UNIT
    is_yearly_sum: bool = False


FOREST_FRACTION = Variable("forest_fraction", "Share of the cell that is mapped as forest", "1")
# Carbon has a raster of its own; the other compounds are computed as they are exported.
_GASES = [
    Variable(f"emitted_{name}", f"Emitted by fire: {meaning}", is_yearly_sum=True)
    for name, meaning in COMPOUNDS.items()
    if name != "carbon"
]
_PEAT = [
    Variable("peat_consumed", "Peat consumed by fire, as dry matter", is_yearly_sum=True),
    *(
        Variable(f"peat_emitted_{name}", f"Emitted by burning peat: {meaning}", is_yearly_sum=True)
        for name, meaning in COMPOUNDS.items()
    ),
]


def mass_layers(layers: Sequence[str]) -> list[str]:
    """Those that add up over an area, which percentiles and conversion factors do not."""
    return [name for name in layers if name in LOADS and LOADS[name].is_mass]


@dataclass(frozen=True)
class YearReader:
    """A year's `variables`. The `fire` job may burn the forest of another year."""

    forest: ForestInputs
    rasters: dict[str, RasterFile]
    fire: FireJob | None
    burns_peat: bool

    @classmethod
    def of(
        cls, forest: ForestInputs, folder: Folder, config: Config, fire: FireJob | None
    ) -> "YearReader":
        names = [*mass_layers(config.layers), *(layer.name for layer in FIRE_LAYERS if fire)]
        rasters = {name: inspect_raster(folder.path / f"{name}.tif") for name in names}
        burns_peat = bool(fire and config.inputs.peat_burn_depth)
        return cls(forest.only(["species", "species_volume"]), rasters, fire, burns_peat)

    @property
    def grid(self) -> Grid:
        return self.forest.grid

    @property
    def variables(self) -> list[Variable]:
        layers = (
            Variable(
                layer.name,
                f"{layer.meaning}, as {'carbon' if ' C' in layer.unit else 'dry matter'}",
                is_yearly_sum=layer in FIRE_LAYERS,
            )
            for layer in map(LAYERS.__getitem__, self.rasters)
        )
        emitted = [*(_GASES if self.fire else ()), *(_PEAT if self.burns_peat else ())]
        return [FOREST_FRACTION, *layers, *emitted]

    def read(self, window: Window) -> tuple[NDArray[np.intp], Floats] | None:
        """Flat positions in the window, and a row for each variable: m2 of forest, or kg."""
        maps = [raster.read(window)[0].ravel() for raster in self.rasters.values()]
        block = self.forest.read(window, Sums())
        burned = self.fire.emitted(window) if self.fire else None
        is_forest = np.zeros(window.size, np.bool_)
        if block:
            is_forest[block.pixels] = block.stands.species.where(bool)
        # The rasters tell what else the run counted, such as the dead wood of a treeless burn.
        is_mapped = np.logical_or.reduce([is_forest, *(values != NODATA for values in maps)])
        if burned:
            is_mapped[burned.pixels] = True
        if not (pixels := np.flatnonzero(is_mapped)).size:
            return None
        hectares = Ground(self.grid, window).areas_ha(pixels)
        amounts = np.zeros((len(self.variables), pixels.size))
        amounts[0] = is_forest[pixels] * hectares * M2_PER_HA
        for row, values in zip(amounts[1:], maps, strict=False):
            row[:] = np.where(values[pixels] == NODATA, 0, values[pixels]) * hectares * KG_PER_T
        if burned:
            tonnes = [*burned.forest_tonnes[-len(_GASES) :]]
            tonnes += [*(burned.tonnes - burned.forest_tonnes)] if self.burns_peat else []
            at = pixels.searchsorted(burned.pixels)
            amounts[-len(tonnes) :] = [np.bincount(at, t, pixels.size) * KG_PER_T for t in tonnes]
        return pixels, amounts
