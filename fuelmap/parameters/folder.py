"""The tables of one run: the user's own, with the shipped ones for the rest."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fuelmap.io.fingerprints import Fingerprints
from fuelmap.parameters.table import ParameterTable, TableSpec, load_table, table_path

TABLE_FACT = "table "


@dataclass(frozen=True)
class Parameters:
    folder: Path | None
    fingerprints: Fingerprints

    def load(self, spec: TableSpec) -> ParameterTable:
        return load_table(spec, self.folder)

    def facts(self, specs: Iterable[TableSpec]) -> dict[str, str]:
        """A digest of each table, for a step to depend on."""
        return {
            TABLE_FACT + spec.name: self.fingerprints.of_file(table_path(spec, self.folder))[:16]
            for spec in specs
        }
