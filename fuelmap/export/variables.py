"""What an export holds, read from a finished run block by block."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.layers import FIRE_LAYERS, LAYERS, LOADS, NODATA
from fuelmap.core.sums import Sums
from fuelmap.engine.store import Folder
from fuelmap.fire.combustion import COMPOUNDS
from fuelmap.fire.step import FireJob
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.grid import Grid, Window
from fuelmap.io.raster_file import RasterFile, inspect_raster

Floats = NDArray[np.float64]

MASS_UNIT = "kg m-2"
_KG_M2_PER_T_HA = 0.1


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


def mass_layers(layers: Sequence[str]) -> list[str]:
    """Those that add up over an area, which percentiles and conversion factors do not."""
    return [name for name in layers if name in LOADS and LOADS[name].is_mass]


@dataclass(frozen=True)
class YearReader:
    """A year's `variables`. The `fire` job may burn the forest of another year."""

    forest: ForestInputs
    rasters: dict[str, RasterFile]
    fire: FireJob | None

    @classmethod
    def of(
        cls, forest: ForestInputs, folder: Folder, layers: Sequence[str], fire: FireJob | None
    ) -> "YearReader":
        names = [*mass_layers(layers), *(layer.name for layer in FIRE_LAYERS if fire)]
        rasters = {name: inspect_raster(folder.path / f"{name}.tif") for name in names}
        return cls(forest.only(["species", "species_volume", "land_use"]), rasters, fire)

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
        return [FOREST_FRACTION, *layers, *(_GASES if self.fire else ())]

    def read(self, window: Window) -> tuple[NDArray[np.intp], Floats] | None:
        """Flat positions in the window, and a row for each variable: 0 where it has no value."""
        block = self.forest.read(window, Sums())
        burning = self.fire.inputs.read(window, Sums()) if self.fire else None
        blocks = [found for found in (block, burning) if found]
        if not blocks:
            return None
        is_mapped = np.zeros(window.size, np.bool_)
        for found in blocks:
            is_mapped[found.pixels] = True
        pixels = np.flatnonzero(is_mapped)
        values = np.zeros((len(self.variables), pixels.size))
        if block:
            values[0, pixels.searchsorted(block.pixels)] = block.stands.species.where(bool)
        for row, raster in zip(values[1:], self.rasters.values(), strict=False):
            stored = raster.read(window)[0].ravel().take(pixels)
            row[:] = np.where(stored == NODATA, 0, stored)
        if self.fire and burning:
            gases = self.fire.per_hectare(burning, Sums())[-len(_GASES) :]
            values[-len(_GASES) :, pixels.searchsorted(burning.pixels)] = np.nan_to_num(gases)
        values[1:] *= _KG_M2_PER_T_HA
        return pixels, values
