"""The sheets of an Excel workbook, read within limits."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fuelmap.core.errors import InputError
from fuelmap.io.files import read_bytes

MOST_CELLS = 50_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _OLD_EXCEL)

_LAST_CELL = re.compile(rb'<dimension ref="[^":]*:([A-Z]+)(\d+)"')
# As openpyxl and pandas leave a formula. One whose result is empty text has t="str".
_NO_RESULT = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_PIECE_BYTES = 1 << 24


class Place(NamedTuple):
    """A cell's row as Excel numbers it, and its column from 0."""

    row: int
    column: int


@dataclass(frozen=True)
class Worksheet:
    """A cell that is merged over several rows has its value in each; `merged_down` are their tops.

    One merged over several columns has it only in the first, which is in `merged_across`.
    `uncalculated` are formulas that were saved without a result.
    """

    name: str
    rows: list[list[Any]]
    merged_down: list[Place]
    merged_across: list[Place]
    uncalculated: list[Place]


def read_workbook(path: Path, most_bytes: int) -> list[Worksheet]:
    """Every sheet of an .xlsx or .xls file."""
    from python_calamine import CalamineError, CalamineWorkbook

    data, formulas = read_bytes(path, most_bytes), []
    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _refuse_oversized(path, archive, most_bytes)
                formulas = list(_formulas_without_result(archive))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [_read(workbook.get_sheet_by_name(name), formulas) for name in workbook.sheet_names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(
            f"{path}: the workbook is damaged or has a password ({error}). Save it again."
        ) from None


def _read(sheet: Any, formulas: list[Place]) -> Worksheet:
    rows = sheet.to_python(skip_empty_area=False)
    merged_down, merged_across = [], []
    for (top, column), (bottom, right) in sheet.merged_cell_ranges or ():
        if right > column:
            merged_across.append(Place(top + 1, column))
        # A row that holds nothing of its own only makes the one above it taller.
        lower = [row for row in rows[top + 1 : bottom + 1] if row.count("") < len(row)]
        if lower and column < len(rows[top]) and rows[top][column] != "":
            merged_down.append(Place(top + 1, column))
            for row in lower:
                row[column] = rows[top][column]
    blank = [
        place
        for place in formulas
        if place.row <= len(rows) and rows[place.row - 1][place.column :][:1] in ([], [""])
    ]
    return Worksheet(sheet.name, rows, merged_down, merged_across, blank)


def _place(address: re.Match[bytes]) -> Place:
    column = sum((code - 64) * 26**power for power, code in enumerate(address[1][::-1]))
    return Place(int(address[2]), column - 1)


def _refuse_oversized(path: Path, archive: zipfile.ZipFile, most_bytes: int) -> None:
    """A small workbook can unpack to gigabytes, or span billions of empty cells."""
    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        raise InputError(
            f"{path}: unpacks to over the limit of {most_bytes / 1e6:,.0f} MB. Save it as CSV."
        )
    cells = 0
    for name in archive.namelist():
        with archive.open(name) as member:
            last = _LAST_CELL.search(member.read(4096))
        if last and (cells := cells + _place(last).row * (_place(last).column + 1)) > MOST_CELLS:
            raise InputError(
                f"{path}: a sheet reaches cell {last[1].decode()}{int(last[2])}, which is over the "
                f"workbook's limit of {MOST_CELLS:,} cells. Copy the table to a new workbook."
            )


def _formulas_without_result(archive: zipfile.ZipFile) -> Iterator[Place]:
    """The last in each column of each sheet. calamine gives them as blanks."""
    for name in archive.namelist():
        last: dict[bytes, Place] = {}
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as member:
                while piece := member.read(_PIECE_BYTES):
                    last |= {found[1]: _place(found) for found in _NO_RESULT.finditer(piece)}
        yield from last.values()
