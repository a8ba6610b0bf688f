"""The soil carbon maps, their tables and their manifest, as products of one folder."""

import logging
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from fuelmap.config.model import Config
from fuelmap.core.errors import listing
from fuelmap.core.sums import Sums
from fuelmap.engine.fingerprints import digest
from fuelmap.engine.step import SYNTHETIC, Made, Step, Workbench
from fuelmap.engine.store import Folder
from fuelmap.fuel.specs import LITTER_TABLES
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.files import write_json
from fuelmap.io.table_writer import write_table
from fuelmap.project import manifest
from fuelmap.project.soil_carbon import USED_INPUTS, SoilCarbonProject
from fuelmap.project.steps import MANIFEST
from fuelmap.project.tables import Table
from fuelmap.soil.carbon import summary, tables
from fuelmap.soil.carbon.job import Detail, SoilCarbonJob
from fuelmap.soil.carbon.stocks import StockModel
from fuelmap.soil.carbon.value_checks import judge_soil_carbon
from fuelmap.soil.legend import SOIL_LEGEND
from fuelmap.sources.polygons import PolygonSource

log = logging.getLogger(__name__)

MAPS = "the maps"
DISTRICT_TABLE, CHANGE_TABLE = "districts.csv", "changes.csv"

_TABLES = (
    *(SOIL_LEGEND, tables.SOIL_CARBON, tables.SOIL_PEAT, tables.SOIL_COMPLEXES),
    *(tables.SOIL_DENSITY, *LITTER_TABLES),
)
_SETTINGS = {"version", "synthetic", "inputs", "grid", "parameters", "downscale", "soil_carbon"}


class SoilCarbonStep(Step):
    """`soil` is the folder of the downscaled soil map, if there is one."""

    def __init__(self, project: SoilCarbonProject, soil: Folder | None) -> None:
        self.project, prints = project, project.fingerprints
        self.forest = YearForest(project, project.year or project.all_years[0], soil)
        self.facts = project.common_facts(self.forest.year) | self.forest.input_facts(USED_INPUTS)
        if any(source.is_synthetic for source in project.detail_sources.values()):
            self.facts[SYNTHETIC] = "yes"
        self.facts |= project.table_facts(_TABLES)
        profiles, details = project.options.profiles, project.options.detail
        self.facts["soil_carbon.profiles"] = (
            digest([profiles.name, prints.of_file(profiles)]) if profiles else "none"
        )
        sources = [
            (key, prints.of_source(project.detail_configs[key], source))
            for key, source in project.detail_sources.items()
        ]
        settings = [(detail.method, detail.relative_error) for detail in details]
        self.facts["soil_carbon.detail"] = digest([sources, settings]) if details else "none"
        self.products = {MAPS: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        project = self.project
        sources = project.detail_sources
        job = SoilCarbonJob(
            self.forest.inputs(USED_INPUTS),
            StockModel(project.units, project.model, project.config.inputs.has_forest),
            [
                Detail(detail, {key: sources[detail.name, key] for key in detail.sources})
                for detail in project.options.detail
            ],
        )
        project.use_tiled_copies(
            [*job.inputs.sources.values(), *sources.values()], bench.scratch / "inputs"
        )
        computed = self.compute(job, bench, "mapping")
        judge_soil_carbon(job, computed.sums, project.sources(project.year)["soil"])
        written = self.write(computed, bench, lambda _: MAPS)
        files = [file for own in written.values() for file in own]
        for name, table in self._tables(job, computed.sums).items():
            write_table(bench.folder / name, *table)
            files.append(name)
        yield Made(MAPS, files, Sums())

    def _tables(self, job: SoilCarbonJob, sums: Sums) -> dict[str, Table]:
        units, source = job.model.units, job.inputs.sources.get("district")
        districts: list[str] | None = None if source is None else []
        if isinstance(source, PolygonSource):
            districts = source.labels_within(job.grid.window)
            with_soil = {key[0] for key, entry in sums.under(summary.DISTRICTS) if entry.totals[0]}
            if empty := [name for name in districts if name not in with_soil]:
                log.warning("No pixel with soil has its centre in %s.", listing(empty))
        made: dict[str, Table] = {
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


class SoilCarbonManifestStep(Step):
    """Apart from the maps, which a moved input or an upgraded library does not outdate."""

    def __init__(self, maps: SoilCarbonStep) -> None:
        project, soil = maps.project, maps.forest.soil
        self.content = {
            "format_version": manifest.FORMAT_VERSION,
            "synthetic": maps.facts[SYNTHETIC] == "yes",
            **manifest.describe_setup(project, maps.facts, set(Config.model_fields) - _SETTINGS),
            "year": project.year,
            "downscaled_soil": soil and f"../{soil.path.name}",
            "inputs": manifest.describe_inputs(project, project.files_read()),
        }
        self.facts = maps.facts | {"its content": digest(self.content)}
        self.products = {MANIFEST: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        created = datetime.now(UTC).isoformat(timespec="seconds")
        write_json(bench.folder / MANIFEST, self.content | {"created": created})
        yield Made(MANIFEST, [MANIFEST], Sums())
