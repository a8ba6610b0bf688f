"""Reading a finished output folder."""

import csv
import json
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from affine import Affine

from fuelmap.core.errors import InputError
from fuelmap.fuel.summary import ALL
from fuelmap.io.grid import Grid
from fuelmap.io.table_writer import SYNTHETIC_COLUMN
from fuelmap.io.tables import Table
from fuelmap.project.manifest import read_manifest
from fuelmap.project.output_names import SOIL
from fuelmap.soil.downscaling.model_step import MODEL_INDEX

Row = dict[str, Any]

_TEXT_COLUMNS = {
    *("district", "species", "layer", "fire_type", "date", "disturbance", "scheme", "predictor"),
}
_YEAR_LENGTH = 4


class FinishedRun:
    """An output folder, of which only what the manifest lists counts."""

    def __init__(self, output: Path) -> None:
        self.output, self.manifest = output, read_manifest(output)
        self.years: dict[int, Row] = {int(y): own for y, own in self.manifest["years"].items()}
        grid = self.manifest["grid"]
        self.grid = Grid(grid["crs"], Affine(*grid["transform"]), grid["height"], grid["width"])

    def file(self, name: str) -> Path:
        """A file that the run wrote."""
        if not (path := self.output / name).is_file():
            raise InputError(f"{path}: is missing. Run `fuelmap run` into this folder again.")
        return path

    def has_table(self, name: str) -> bool:
        return name in self.manifest["tables"]

    def layer_file(self, year: int, name: str) -> Path:
        return self.file(self.years[year]["layers"][name]["file"])

    @cached_property
    def soil_model(self) -> Row | None:
        """The index of the soil model, if the soil was downscaled."""
        if not self.manifest["soil"]:
            return None
        return json.loads(self.file(f"{SOIL}/{MODEL_INDEX}").read_text(encoding="utf-8"))

    def rows(self, name: str, may_keep: Callable[[str], bool] = bool) -> list[Row]:
        """The rows of a table whose line `may_keep` passes; a blank number is NaN.

        Years by districts by species by layers make millions of rows, too many to parse them all.
        """
        path = self.file(name)
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = _whole_rows(file)
            header = next(csv.reader(lines))
            cells = list(zip(*csv.reader(filter(may_keep, lines)), strict=True))
        if not cells:
            return []
        positions = {column: position for position, column in enumerate(header)}
        table = Table(path, header, list(cells), range(len(cells[0])), positions, ".")
        header = [column for column in header if column != SYNTHETIC_COLUMN]
        columns = [
            table.text(column) if column in _TEXT_COLUMNS else table.numbers(column).tolist()
            for column in header
        ]
        return [dict(zip(header, row, strict=True)) for row in zip(*columns, strict=True)]


def is_whole_area(line: str) -> bool:
    """Whether a line that starts with a year and a district may be that of all districts."""
    return line.startswith(f",{ALL},", _YEAR_LENGTH)


def _whole_rows(lines: Iterator[str]) -> Iterator[str]:
    """A quoted name may run over several lines."""
    for line in lines:
        while '"' in line and line.count('"') % 2 and (rest := next(lines, "")):
            line += rest
        yield line
