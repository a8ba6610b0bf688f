"""The rows of a CSV file or workbook, as text."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import read_bytes
from fuelmap.io.numbers import DecimalMark
from fuelmap.io.text import decode

MOST_BYTES = 1_000_000_000
MOST_SHEET_CELLS = 100_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_USUAL_DECIMAL_MARKS: dict[str, DecimalMark] = {",": None, ";": ",", "\t": None, "|": None}

NumberedRows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a sheet of a workbook, or text split at one separator."""

    name: str
    rows: Callable[[], NumberedRows]
    usual_decimal_mark: DecimalMark = None


def cell_text(value: object) -> str:
    """A typed cell as the text that it stands for; 104.0 is 104."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def read_sheets(path: Path, most_bytes: int, encoding: str | None) -> list[Sheet]:
    """Every way to read the file. Its content tells its format, since names often mislead."""
    data = read_bytes(path, most_bytes)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook_sheets(path, data, most_bytes)
    text = decode(data, path, encoding)
    separators = list(_USUAL_DECIMAL_MARKS)
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text):
        separators, text = [declared[1]], text[declared.end() :]
    return [
        Sheet("", partial(_text_rows, path, text, separator), _USUAL_DECIMAL_MARKS.get(separator))
        for separator in separators
    ]


def _text_rows(path: Path, text: str, separator: str) -> NumberedRows:
    lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    ended = False

    def lines_then_note_end() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(lines_then_note_end(), delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            if ended:  # The reader looks past the last line only from inside a quoted cell.
                raise csv.Error("a quote is never closed")
            yield first_line, [cell.strip() for cell in cells]
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f'{path}, row {first_line}: {error}. Look for a stray " mark.') from None


def _workbook_sheets(path: Path, data: bytes, most_bytes: int) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _refuse_oversized(path, data, most_bytes)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in workbook.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{path}: the workbook is damaged or has a password ({error}). Save it again."
        ) from None

    def rows(name: str) -> NumberedRows:
        for number, cells in enumerate(sheets[name], start=1):
            yield number, [cell_text(cell) for cell in cells]

    return [Sheet(name, partial(rows, name)) for name in sheets]


def _refuse_oversized(path: Path, data: bytes, most_bytes: int) -> None:
    """A small workbook can unpack to gigabytes, or span billions of empty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise InputError(
                f"{path}: unpacks to over the limit of {most_bytes / 1e6:,.0f} MB. Save it as CSV."
            )
        for name in archive.namelist():
            with archive.open(name) as member:
                span = re.search(rb'<dimension ref="[^":]*:([A-Z]+)(\d+)"', member.read(4096))
            if span:
                columns = sum((code - 64) * 26**place for place, code in enumerate(span[1][::-1]))
                if columns * int(span[2]) > MOST_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches cell {span[1].decode()}{int(span[2])}, over the "
                        f"limit of {MOST_SHEET_CELLS:,} cells. Copy the table to a new workbook."
                    )
