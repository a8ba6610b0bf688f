"""A year's forest as a step is given it: a reader, the tables, and the facts to depend on."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from fuelmap.config.source import SourceConfig
from fuelmap.core.layers import SOIL_CONFIDENCE, SOIL_TYPE, Input
from fuelmap.engine.store import Folder
from fuelmap.fuel import specs
from fuelmap.fuel.attributes import with_alternatives
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.fingerprints import digest
from fuelmap.parameters.folder import Parameters
from fuelmap.parameters.table import TableSpec
from fuelmap.sources.yearly import YearlySources

SOIL_MAP = "soil map"
# Beside the downscaled map where soils were given as text: the soil of each of its codes.
SOIL_NAMES = "soil_names.json"

_REGRESSIONS = (specs.TREE, specs.UNDERSTORY, specs.DEAD_WOOD, specs.FAMILY)
_CONFIDENCE = Input(SOIL_CONFIDENCE.name, SOIL_CONFIDENCE.meaning, SOIL_CONFIDENCE.unit, (0, 1))


@dataclass(frozen=True)
class YearForest:
    """`soil` is the folder of the downscaled soil map, which then replaces the input."""

    sources: YearlySources
    parameters: Parameters
    model: FuelModel
    year: int
    soil: Folder | None = None

    def facts(self, inputs: Collection[str], tables: Iterable[TableSpec]) -> dict[str, str]:
        """All that a product of these inputs and tables depends on."""
        given, tables = self.sources.given, list(tables)
        inputs = [*inputs, *(name for name in with_alternatives(inputs) if getattr(given, name))]
        facts = self.sources.common_facts(self.year) | self.sources.facts(self.year, inputs)
        if self.soil and "soil" in inputs:
            product = self.soil.products[SOIL_MAP]
            checksums = [stamp[2] for file, stamp in product.files.items() if file.endswith(".tif")]
            del facts["input soil"]
            facts["the downscaled soil map"] = digest([product.depends, checksums])
        if self.model.fill_gaps and any(table in _REGRESSIONS for table in tables):
            facts["fill_gaps"] = "yes"
            tables.append(specs.FAMILY)
        return facts | self.parameters.facts(tables)

    def inputs(self, names: Collection[str] | None = None) -> ForestInputs:
        """A reader of these inputs, or of all."""
        inputs = ForestInputs(self.sources.grid, self.model, self.sources.of(self.year))
        inputs = inputs if names is None else inputs.only(names)
        if not self.soil or "soil" not in inputs.sources:
            return inputs
        sources, named = dict(inputs.sources), self.soil.path / SOIL_NAMES
        soils = json.loads(named.read_text(encoding="utf-8")) if named.exists() else None
        for name, layer, kind, classes in (
            ("soil", SOIL_TYPE, None, soils),
            (SOIL_CONFIDENCE.name, SOIL_CONFIDENCE, _CONFIDENCE, None),
        ):
            config = SourceConfig(path=self.soil.path / f"{layer.name}.tif", classes=classes)
            sources[name] = self.sources.opener.open(name, config, inputs.grid, kind)
        return replace(inputs, sources=sources)
