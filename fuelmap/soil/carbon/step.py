"""The soil carbon maps and their tables, as one product."""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from fuelmap.core.errors import listing
from fuelmap.core.sums import Sums
from fuelmap.engine.step import SYNTHETIC, Made, Step, Workbench
from fuelmap.fuel.specs import LITTER_TABLES
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.fingerprints import digest
from fuelmap.io.table_writer import Rows, write_table
from fuelmap.soil.carbon import summary, tables
from fuelmap.soil.carbon.job import Detail, SoilCarbonJob
from fuelmap.soil.carbon.stocks import StockModel
from fuelmap.soil.carbon.units import SoilUnits
from fuelmap.soil.carbon.value_checks import judge_soil_carbon
from fuelmap.soil.legend import SOIL_LEGEND
from fuelmap.sources.polygons import PolygonSource

log = logging.getLogger(__name__)

USED_INPUTS = (
    "species",
    "species_volume",
    "forest_type",
    "soil",
    "zone",
    "region",
    "land_use",
    "district",
)
MAPS = "the maps"
DISTRICT_TABLE, CHANGE_TABLE = "districts.csv", "changes.csv"

_TABLES = (
    *(SOIL_LEGEND, tables.SOIL_CARBON, tables.SOIL_PEAT, tables.SOIL_COMPLEXES),
    *(tables.SOIL_DENSITY, *LITTER_TABLES),
)


class SoilCarbonStep(Step):
    """`units` gives the soils' stocks, and is called only if there is work to do."""

    def __init__(
        self,
        forest: YearForest,
        details: Sequence[Detail],
        profiles: Path | None,
        units: Callable[[], SoilUnits],
    ) -> None:
        self.forest, self.details, self.units = forest, details, units
        self.facts = forest.facts(USED_INPUTS, _TABLES)
        if any(source.is_synthetic for detail in details for source in detail.sources.values()):
            self.facts[SYNTHETIC] = "yes"
        content = profiles and [profiles.name, forest.sources.fingerprints.of_file(profiles)]
        self.facts["soil_carbon.profiles"] = digest(content) if content else "none"
        sources = [
            (source.meaning.name, forest.sources.fingerprint(detail.config.sources[key], source))
            for detail in details
            for key, source in detail.sources.items()
        ]
        settings = [(detail.config.method, detail.config.relative_error) for detail in details]
        self.facts["soil_carbon.detail"] = digest([sources, settings]) if details else "none"
        self.products = {MAPS: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        forest, inputs = self.forest, self.forest.inputs(USED_INPUTS)
        model = StockModel(self.units(), forest.model, forest.sources.given.has_forest)
        job = SoilCarbonJob(inputs, model, self.details)
        sources = [*inputs.sources.values(), *(s for d in self.details for s in d.sources.values())]
        forest.sources.use_tiled_copies(sources, bench.scratch / "inputs")
        computed = self.compute(job, bench, "mapping")
        judge_soil_carbon(job, computed.sums, forest.sources.of(forest.year)["soil"])
        written = self.write(computed, bench, lambda _: MAPS)
        files = [file for own in written.values() for file in own]
        for name, table in self._tables(job, computed.sums).items():
            write_table(bench.folder / name, *table, synthetic=self.facts[SYNTHETIC] == "yes")
            files.append(name)
        yield Made(MAPS, files, Sums())

    def _tables(self, job: SoilCarbonJob, sums: Sums) -> dict[str, Rows]:
        units, source = job.model.units, job.inputs.sources.get("district")
        districts: list[str] | None = None if source is None else []
        if isinstance(source, PolygonSource):
            districts = source.labels_within(job.grid.window)
            with_soil = {key[0] for key, entry in sums.under(summary.DISTRICTS) if entry.totals[0]}
            if empty := [name for name in districts if name not in with_soil]:
                log.warning("No pixel with soil has its centre in %s.", listing(empty))
        made: dict[str, Rows] = {
            DISTRICT_TABLE: (summary.DISTRICT_COLUMNS, summary.district_rows(sums, districts)),
            "units.csv": (summary.UNIT_COLUMNS, summary.unit_rows(sums, units)),
        }
        if names := [detail.config.name for detail in job.details]:
            rows = summary.change_rows(sums, names, districts is not None)
            made[CHANGE_TABLE] = summary.CHANGE_COLUMNS, rows
            used = {name for (_, name), _ in sums.under(summary.CHANGES)}
            if idle := [name for name in names if name not in used]:
                log.warning("The detail %s replaces no pixel.", listing(idle))
        if units.profiles:
            made["profiles.csv"] = summary.PROFILE_COLUMNS, summary.profile_rows(units)
        return made
