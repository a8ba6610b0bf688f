"""What a comparison finds: a table for a file, and a part of it for the screen."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fuelmap.io.table_writer import write_table

Row = dict[str, object]


@dataclass(frozen=True)
class Comparison:
    """A row may lack any of `columns`. `shown` gives short headings for those to print."""

    title: str
    columns: Sequence[str]
    rows: list[Row]
    shown: Mapping[str, str]
    remarks: Sequence[str] = ()
    is_shown: Callable[[Row], bool] = bool

    def write(self, path: Path) -> None:
        write_table(path, self.columns, ([*map(row.get, self.columns)] for row in self.rows))

    def text(self) -> str:
        columns, rows = [], list(filter(self.is_shown, self.rows))
        for name, heading in self.shown.items():
            values = [row.get(name) for row in rows]
            cells = [_spelled(value, 1 if "pct" in name else 2) for value in values]
            if any(cells):
                width = max(map(len, [heading, *cells]))
                align = str.ljust if any(isinstance(v, str) for v in values) else str.rjust
                columns.append([align(cell, width) for cell in (heading, *cells)])
        lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
        return "\n".join([self.title, "", *lines, *([""] if self.remarks else []), *self.remarks])


def ratio(numerator: float, denominator: float) -> float:
    """NaN where the denominator is zero."""
    return numerator / denominator if denominator else math.nan


def _spelled(value: object, decimals: int) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:z,.{0 if abs(value) >= 1000 else decimals}f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
