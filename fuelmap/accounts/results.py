"""The files of an account, which are written only once all of them have been worked out."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from fuelmap.accounts.charts import save_chart
from fuelmap.core.errors import listing
from fuelmap.io.files import refuse_overwrite
from fuelmap.io.table_writer import Rows, write_table

log = logging.getLogger(__name__)

_SYNTHETIC = " (SYNTHETIC data: not a real forest)"
_SEE_NOTES = "The column note lists the assumptions."


class Results:
    """`title` heads every chart. The tables and charts of synthetic inputs say that they are."""

    def __init__(self, title: str, is_synthetic: bool) -> None:
        self.title = title + _SYNTHETIC * is_synthetic
        self.summary: list[str] = []  # lines for the terminal
        self._is_synthetic = is_synthetic
        self._files: dict[str, Rows | Figure] = {}

    def add_table(
        self, name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        self._files[name] = columns, list(rows)

    def add_chart(self, name: str, figure: Figure) -> None:
        self._files[name] = figure

    def write(self, folder: Path, inputs: Sequence[Path | None], possible: Sequence[str]) -> str:
        """Write the files, and return the summary. `possible` are all that the command has."""
        for name in self._files:
            refuse_overwrite(folder / name, inputs)
        for name, content in self._files.items():
            if isinstance(content, Figure):
                save_chart(content, self.title, folder / name)
            else:
                write_table(folder / name, *content, synthetic=self._is_synthetic)
        if stale := [n for n in possible if n not in self._files and (folder / n).exists()]:
            log.warning("%s: left from an earlier run: %s.", folder, listing(stale))
        written = f"Wrote to {folder}: {', '.join(self._files)}."
        return "\n".join([self.title, *self.summary, written, _SEE_NOTES])
