"""Writing CSV that Excel opens safely and in the right encoding."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from fuelmap.io.files import write_text

_SIGNED_NUMBER = re.compile(r"[+-][\d\s.,]*([eE][+-]?\d+)?")

# A table's columns and rows.
Rows = tuple[Sequence[str], Iterable[Sequence[object]]]


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table, whole or not at all. None and NaN are blank; text cannot be a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(spreadsheet_safe, header))
    writer.writerows(map(spreadsheet_safe, row) for row in rows)
    text = buffer.getvalue().replace("\r\n", "\n")
    # Without the mark, Excel reads UTF-8 in the local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def spreadsheet_safe(value: object) -> str:
    """A value as the text of a cell, which no spreadsheet will take for a formula."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return "" if value != value else f"{value:.12g}"
    text = str(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula and not _SIGNED_NUMBER.fullmatch(text) else text
