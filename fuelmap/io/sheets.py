"""The rows of a CSV file or workbook, as text."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import first_bytes
from fuelmap.io.numbers import DecimalMark
from fuelmap.io.text import read_text
from fuelmap.io.workbooks import SIGNATURES, Place, Worksheet, read_workbook

MOST_BYTES = 500_000_000
_LONGEST_LINE = 1_000_000

_USUAL_DECIMAL_MARKS: dict[str, DecimalMark] = {",": None, ";": ",", "\t": None, "|": None}

NumberedRows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a sheet of a workbook, or text split at one separator.

    `height` counts blank rows too. The places are as in `Worksheet`.
    """

    name: str
    height: int
    rows: Callable[[], NumberedRows]
    usual_decimal_mark: DecimalMark = None
    merged_down: Sequence[Place] = ()
    merged_across: Sequence[Place] = ()
    uncalculated: Sequence[Place] = ()


def cell_text(value: object) -> str:
    """A typed cell as the text that it stands for; 104.0 is 104."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def read_sheets(path: Path, most_bytes: int, encoding: str | None) -> list[Sheet]:
    """Every way to read the file. Its content tells its format, since names often mislead."""
    if first_bytes(path, 4) in SIGNATURES:
        return [_of_worksheet(sheet) for sheet in read_workbook(path, most_bytes)]
    data = read_text(path, most_bytes, encoding).encode()  # Smaller than Cyrillic text is.
    separators = [mark for mark in _USUAL_DECIMAL_MARKS if mark == "," or mark.encode() in data]
    if declared := re.match(rb'"?sep=([\t -~])"?[^\r\n]*', data):
        separators, data = [declared[1].decode()], data[declared.end() :]
    height = (data.count(b"\n") or data.count(b"\r")) + (not data.endswith((b"\n", b"\r")))
    return [
        Sheet("", height, partial(_text_rows, path, data, mark), _USUAL_DECIMAL_MARKS.get(mark))
        for mark in separators
    ]


def _of_worksheet(sheet: Worksheet) -> Sheet:
    def rows() -> NumberedRows:
        for number, cells in enumerate(sheet.rows, start=1):
            if cells.count("") < len(cells):
                yield number, [cell_text(cell).replace("\0", "") for cell in cells]

    places = sheet.merged_down, sheet.merged_across, sheet.uncalculated
    return Sheet(sheet.name, len(sheet.rows), rows, None, *places)


def _text_rows(path: Path, data: bytes, separator: str) -> NumberedRows:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        file = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise csv.Error(f"a line is over the limit of {_LONGEST_LINE:,} characters")
            yield line
        ended = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            if ended:  # The reader looks past the last line only from inside a quoted cell.
                raise csv.Error("a quote is never closed")
            yield first_line, list(map(str.strip, cells))
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f'{path}, row {first_line}: {error}. Look for a stray " mark.') from None
