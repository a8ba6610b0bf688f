"""One year's sources, read block by block as stands."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.model import VOLUME_PREFIX
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.layers import SOIL_CONFIDENCE, Reason
from fuelmap.core.sums import Sums
from fuelmap.fuel.attributes import CLASS_INPUTS, ERROR_INPUTS, QUANTITY_INPUTS, with_alternatives
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import (
    Stands,
    build_stands,
    dominant_species,
)
from fuelmap.io.grid import Grid, Window
from fuelmap.io.ground import Ground
from fuelmap.sources.base import Source
from fuelmap.sources.value_checks import (
    count_classes,
    count_numbers,
    read_classes,
    read_numbers,
)
from fuelmap.sources.zeros import count_zeros


@dataclass
class Block:
    """The forest of a window, with the treeless land that `land_use` names.

    `pixels` are rising flat positions in the window; `quantities` are the inputs as read.
    """

    grid: Grid
    window: Window
    pixels: NDArray[np.intp]
    stands: Stands
    districts: Classes
    quantities: dict[str, Floats]
    loads: Loads

    @cached_property
    def areas_ha(self) -> Floats:
        return Ground(self.grid, self.window).areas_ha(self.pixels)


@dataclass(frozen=True)
class ForestInputs:
    """Sources by the names that `InputsConfig.sources` gives them."""

    grid: Grid
    model: FuelModel
    sources: Mapping[str, Source]

    def only(self, names: Collection[str]) -> "ForestInputs":
        """Without the sources that a job does not need; `species_volume` keeps all volumes."""
        names = with_alternatives(names)
        kept = {n: source for n, source in self.sources.items() if n.partition(".")[0] in names}
        return replace(self, sources=kept)

    def read(self, window: Window, sums: Sums) -> Block | None:
        """The window's stands, if it has any. Impossible values are counted, and made missing."""
        return self.read_with(window, sums, np.empty(0, np.intp))

    def read_with(self, window: Window, sums: Sums, also: NDArray[np.intp]) -> Block | None:
        """`read`, with these flat positions whether they have trees or not."""
        volumes, wrong_volume = self._volumes(window, sums)
        trees = "forest_type" if "forest_type" in self.sources else "species"
        species = (
            dominant_species(volumes)
            if volumes
            else read_classes(self.sources[trees], window, None, sums)
        )
        mapped = species.where(bool)
        whole = {trees: species}
        if "land_use" in self.sources:
            whole["land_use"] = read_classes(self.sources["land_use"], window, None, sums)
            mapped |= whole["land_use"].where(lambda label: label not in ("", "forest"))
        mapped.flat[also] = True
        pixels = np.flatnonzero(mapped)
        if not pixels.size:
            return None
        classes = {name: column.take(pixels) for name, column in whole.items()}
        for name in (*CLASS_INPUTS, "forest_type", "district"):
            if name in self.sources:
                if name not in classes:
                    classes[name] = read_classes(self.sources[name], window, pixels, sums)
                count_classes(sums, name, classes[name])
        treed = classes[trees].where(bool) if "land_use" in classes or also.size else None
        impossible = (
            wrong_volume.ravel().take(pixels) if volumes else np.zeros(pixels.size, np.bool_)
        )
        quantities = {}
        for name in (*QUANTITY_INPUTS, *ERROR_INPUTS, "crown_closure"):
            if source := self.sources.get(name):
                quantities[name] = read_numbers(source, window, pixels, sums)
                impossible |= count_numbers(sums, name, source, quantities[name], treed)
        if volumes and not {"growing_stock", "biomass"} & quantities.keys():
            quantities["growing_stock"] = np.nansum(
                [v.ravel().take(pixels) for v in volumes.values()], axis=0
            )
        count_zeros(sums, quantities, treed)
        stands = build_stands(self.model, classes, quantities)
        stands.flag(Reason.IMPOSSIBLE, impossible)
        if confidence := self.sources.get(SOIL_CONFIDENCE.name):  # Missing where not downscaled.
            unrefined = np.isnan(confidence.numbers(window, pixels)) & stands.soil.where(bool)
            stands.flag(Reason.SOURCE_SOIL, unrefined)
        districts = classes.get("district") or Classes.constant("", pixels.size)
        return Block(
            self.grid, window, pixels, stands, districts, quantities, Loads(self.model, stands)
        )

    def _volumes(self, window: Window, sums: Sums) -> tuple[dict[str, Floats], Mask]:
        volumes, impossible = {}, np.zeros(window.shape, np.bool_)
        for name, source in self.sources.items():
            if name.startswith(VOLUME_PREFIX):
                values = read_numbers(source, window, None, sums)
                flat = values.reshape(-1)
                impossible |= count_numbers(sums, name, source, flat, ~np.isnan(flat)).reshape(
                    window.shape
                )
                volumes[name.removeprefix(VOLUME_PREFIX)] = values
        return volumes, impossible
