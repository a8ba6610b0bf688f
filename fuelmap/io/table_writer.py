"""Writing CSV that Excel opens safely and in the right encoding."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from fuelmap.io.files import write_text

SYNTHETIC_COLUMN = "synthetic"

_SIGNED_NUMBER = re.compile(r"[+-][\d\s.,]*([eE][+-]?\d+)?")
# A Russian Excel splits a line at semicolons and heeds no quote in mid-line, so a cell of its
# making can also start inside one of ours.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA_START = r'(?=[\s"]*[=+@-])'
_FORMULA = re.compile(_CELL_START + _FORMULA_START)
_GUARDED = re.compile(f"{_CELL_START}'{_FORMULA_START}")
_NEEDS_QUOTES = re.compile(r"""[,"\r\n]|[;\t]'""")

# A table's columns and rows.
Rows = tuple[Sequence[str], Iterable[Sequence[object]]]


def write_table(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, synthetic: bool = False
) -> None:
    """Write a table, whole or not at all. None and NaN are blank; text cannot be a formula.

    A table made from synthetic data says so in a last column, which no other table has.
    """
    if synthetic and SYNTHETIC_COLUMN not in header:
        header, rows = [*header, SYNTHETIC_COLUMN], ([*row, "yes"] for row in rows)
    text = "".join(",".join(map(csv_field, row)) + "\n" for row in chain([header], rows))
    # Without the mark, Excel reads UTF-8 in the local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def csv_field(value: object) -> str:
    """A value as it stands in the file. An apostrophe guards what could pass for a formula."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return "" if value != value else f"{value:.12g}"
    text = str(value)
    if text.isalnum():
        return text
    if not _SIGNED_NUMBER.fullmatch(text):
        text = _FORMULA.sub(r"\1'", text.replace("\r\n", "\n"))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unguarded(cell: str) -> str:
    """A cell without the apostrophes of `csv_field`."""
    return _GUARDED.sub(r"\1", cell)
