"""The one table reader: finds the header, names the columns and reads the numbers."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import is_total
from fuelmap.io.header_rows import MOST_COLUMNS, Header, find_header
from fuelmap.io.headings import Columns as Columns
from fuelmap.io.headings import Spellings
from fuelmap.io.headings import match_columns as match_columns
from fuelmap.io.numbers import DecimalMark, could_be_grouped, decimal_mark, parse_numbers
from fuelmap.io.sheets import MOST_BYTES, Sheet, read_sheets
from fuelmap.io.table_writer import SYNTHETIC_COLUMN, unguarded
from fuelmap.io.text_column import TextColumn

MOST_ROWS = 5_000_000
MOST_CELLS = 100_000_000

_CELLS_AT_ONCE = 50_000
# Columns that are added up, so that a value shared by several rows would count several times.
_ADDED_UP = re.compile(r"area|count|.*(?<!per)_(ha|m3|t|kt)")


@dataclass
class Table:
    """Text cells by column. `header` and `cells` are the file's; `positions` names the known."""

    path: Path | str
    header: list[str]
    cells: list[Sequence[str]]
    row_numbers: Sequence[int]
    positions: dict[str, int]
    usual_decimal_mark: DecimalMark = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def where(self, row: int) -> str:
        """The file and the row as its owner sees it, for a message."""
        return f"{self.path}, row {self.row_numbers[row]}"

    def text(self, column: str) -> Sequence[str]:
        """The trimmed cells of a column; blanks if the table lacks it."""
        if column not in self:
            return [""] * len(self)
        texts: list[str] = []
        for cells in self._batches(column):
            # Equal cells become one string, which saves most of the memory.
            shared = {cell: unguarded(cell) if "'" in cell else cell for cell in set(cells)}
            texts += map(shared.__getitem__, cells)
        return texts

    def total_rows(self) -> Mask:
        """Which rows say, in any column, that they add up or average others."""
        found = np.zeros(len(self), np.bool_)
        for cells in self.cells:
            for start in range(0, len(cells), _CELLS_AT_ONCE):
                batch = cells[start : start + _CELLS_AT_ONCE]
                if words := {cell for cell in set(batch) if cell[:1].isalpha() and is_total(cell)}:
                    found[start : start + len(batch)] |= [cell in words for cell in batch]
        return found

    def numbers_and_faults(self, column: str) -> tuple[Floats, dict[int, str]]:
        """The numbers, NaN where blank or unreadable, and the reason for each unreadable row."""
        values = np.full(len(self), np.nan)
        faults: dict[int, str] = {}
        for number, cells in enumerate(self._batches(column) if column in self else ()):
            start = number * _CELLS_AT_ONCE
            # The mark takes long to find, and matters only to a cell such as 1,234 or 1.234.
            mark = self.decimal_mark if could_be_grouped(cells) else None
            values[start : start + len(cells)], own = parse_numbers(cells, mark)
            faults |= {start + row: reason for row, reason in own.items()}
        return values, faults

    def numbers(self, column: str) -> Floats:
        """The numbers of a column, NaN where blank or absent. Anything else is an error."""
        values, faults = self.numbers_and_faults(column)
        if faults:
            heading = self.header[self.positions[column]]
            raise InputError(
                *(
                    f"{self.where(row)}, column '{heading}': {reason}."
                    for row, reason in islice(faults.items(), 10)
                )
            )
        return values

    @property
    def is_synthetic(self) -> bool:
        """Whether the table has the mark of `write_table`, on any row."""
        return any(
            cell.casefold() in ("yes", "true", "1")
            for heading, cells in zip(self.header, self.cells, strict=True)
            if heading.strip().casefold() == SYNTHETIC_COLUMN
            for cell in cells
        )

    @cached_property
    def decimal_mark(self) -> DecimalMark:
        """The mark that settles whether 1,234 is near one or over a thousand."""
        known = (self.cells[position] for position in self.positions.values())
        cells = (cell for column in known for cell in set(column[:20_000]))
        return decimal_mark(cells, self.usual_decimal_mark)

    def _batches(self, column: str) -> Iterator[Sequence[str]]:
        cells = self.cells[self.positions[column]]
        for start in range(0, len(cells), _CELLS_AT_ONCE):
            yield cells[start : start + _CELLS_AT_ONCE]


def read_table(
    path: Path,
    columns: Columns,
    required: Iterable[str] = (),
    *,
    encoding: str | None = None,
    most_bytes: int = MOST_BYTES,
) -> Table:
    """Read CSV, .xlsx or .xls.

    `columns` are the names to look for, or a mapping of them to further spellings; those of
    `names.COLUMN_ALIASES` always apply. The header is the row, and the sheet or separator is
    the one, in which most of them are found. Headings of several rows are joined by ` | `.
    """
    sheet, header = _best_sheet(path, read_sheets(path, most_bytes, encoding), Spellings(columns))
    _refuse_oversized(path, sheet.height, len(header.headings))
    positions = match_columns(path, header.headings, columns, required)
    for name, position in positions.items():
        _refuse_unreadable_cells(path, sheet, header, name, position)
    numbers, cells = _body(path, sheet, header)
    return Table(path, header.headings, [*cells], numbers, positions, sheet.usual_decimal_mark)


def _best_sheet(path: Path, sheets: list[Sheet], spellings: Spellings) -> tuple[Sheet, Header]:
    found = [(sheet, header) for sheet in sheets if (header := find_header(sheet, spellings))]
    if not found:
        raise InputError(f"{path}: the table is empty. It needs a header row and rows of values.")
    sheet, header = max(found, key=lambda pair: pair[1].score)
    rivals = [rival.name for rival, other in found if other.score == header.score]
    if sheet.name and header.score[0] and len(rivals) > 1:
        raise InputError(f"{path}: sheets {listing(rivals)} all hold such a table. Keep one.")
    return sheet, header


def _refuse_oversized(path: Path, height: int, width: int) -> None:
    sizes = ("columns", width, MOST_COLUMNS), ("rows", height, MOST_ROWS)
    for what, count, most in (*sizes, ("cells", height * width, MOST_CELLS)):
        if count > most:
            raise InputError(
                f"{path}: {count:,} {what} is over the limit of {most:,}. Split the table, or "
                "remove what is not needed."
            )


def _refuse_unreadable_cells(
    path: Path, sheet: Sheet, header: Header, name: str, position: int
) -> None:
    faults = {
        "a formula was saved without its result. Open the workbook in Excel and save it again": (
            sheet.uncalculated
        ),
        "one amount is merged over several rows. Give each row its own": (
            sheet.merged_down if _ADDED_UP.fullmatch(name) else ()
        ),
    }
    is_undivided = header.headings[position + 1 : position + 2] == [""]
    for row, column in sheet.merged_across if is_undivided else ():
        is_heading = 0 <= header.last_row_number - row < len(header.rows)
        if column == position and is_heading and _has_values(sheet, header, position + 1):
            raise InputError(
                f"{path}: the heading '{header.headings[column]}' is merged over several columns "
                "of values. Give each its own heading."
            )
    for fault, places in faults.items():
        for row, column in places:
            if column == position and row > header.last_row_number:
                raise InputError(f"{path}, row {row}, column '{header.headings[column]}': {fault}.")


def _has_values(sheet: Sheet, header: Header, position: int) -> bool:
    return any(cells[position] for row, cells in sheet.rows() if row > header.last_row_number)


def _body(path: Path, sheet: Sheet, header: Header) -> tuple[Sequence[int], list[TextColumn]]:
    width = len(header.headings)
    numbers = array("i")

    def rows() -> Iterator[list[str]]:
        for number, cells in sheet.rows():
            if number <= header.last_row_number or not any(cells) or cells in header.rows:
                continue
            if cells[0].startswith("#") and not any(cells[width - 1 :]) and not any(cells[2:]):
                continue
            if len(cells) != width:
                if any(cells[width:]):
                    raise InputError(
                        f"{path}, row {number}: {len(cells)} values under {width} headings. Put "
                        "quotes round a value that holds the separator, such as a decimal comma."
                    )
                cells = (cells + [""] * width)[:width]
            numbers.append(number)
            yield cells

    batch_size, body = _CELLS_AT_ONCE // width, rows()
    columns = [TextColumn(batch_size) for _ in range(width)]
    while batch := list(islice(body, batch_size)):
        for column, cells in zip(columns, zip(*batch, strict=True), strict=True):
            column.add_batch(cells)
    return numbers, columns
