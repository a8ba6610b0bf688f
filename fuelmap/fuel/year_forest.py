"""A year's forest as the steps after soil downscaling see it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from fuelmap.config.source import SourceConfig
from fuelmap.core.layers import SOIL_CONFIDENCE, SOIL_TYPE, Input
from fuelmap.engine.fingerprints import digest
from fuelmap.engine.store import Folder
from fuelmap.fuel import forest_inputs
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.project.project import Project

SOIL_MAP = "soil map"

_CONFIDENCE = Input(SOIL_CONFIDENCE.name, SOIL_CONFIDENCE.meaning, SOIL_CONFIDENCE.unit, (0, 1))


@dataclass(frozen=True)
class YearForest:
    """`soil` is the folder of the downscaled soil map, which then replaces the input."""

    project: Project
    year: int
    soil: Folder | None

    def input_facts(self, names: Collection[str]) -> dict[str, str]:
        facts = self.project.input_facts(self.year, names)
        if self.soil and "soil" in names:
            product = self.soil.products[SOIL_MAP]
            checksums = [stamp[2] for file, stamp in product.files.items() if file.endswith(".tif")]
            del facts["input soil"]
            facts["the downscaled soil map"] = digest([product.depends, checksums])
        return facts

    def inputs(self, names: Collection[str]) -> ForestInputs:
        inputs = self.project.forest(self.year).only(names)
        if not self.soil or "soil" not in names:
            return inputs
        sources = dict(inputs.sources)
        for name, layer, kind in (
            ("soil", SOIL_TYPE, None),
            (forest_inputs.SOIL_CONFIDENCE, SOIL_CONFIDENCE, _CONFIDENCE),
        ):
            config = SourceConfig(path=self.soil.path / f"{layer.name}.tif")
            sources[name] = self.project.opener.open(name, config, inputs.grid, kind)
        return replace(inputs, sources=sources)
