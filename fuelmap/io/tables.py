"""The one table reader: finds the header, names the columns and reads the numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import COLUMN_ALIASES, fold, shapefile_names
from fuelmap.io.headings import states_another_unit, without_unit
from fuelmap.io.numbers import DecimalMark, decimal_mark, parse_numbers
from fuelmap.io.sheets import MOST_BYTES, Sheet, read_sheets

MOST_COLUMNS = 2000
MOST_TITLE_ROWS = 100

Columns = Mapping[str, Sequence[str]] | Sequence[str]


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
        cells = self.cells[self.positions[column]]
        guarded = {cell for cell in set(cells) if cell[:2] in ("'=", "'+", "'-", "'@")}
        return [cell[1:] if cell in guarded else cell for cell in cells] if guarded else cells

    def numbers_and_faults(self, column: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The numbers, NaN where blank or unreadable, and the reason for each unreadable row."""
        return parse_numbers(self.text(column), self.decimal_mark)

    def numbers(self, column: str) -> NDArray[np.float64]:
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

    @cached_property
    def decimal_mark(self) -> DecimalMark:
        """The mark that settles whether 1,234 is near one or over a thousand."""
        known = (self.cells[position] for position in self.positions.values())
        cells = (cell for column in known for cell in set(column[:20_000]))
        return decimal_mark(cells, self.usual_decimal_mark)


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
    the one, in which most of them are found.
    """
    spellings = _spellings(columns)
    sheets = read_sheets(path, most_bytes, encoding)
    found = [_best_header(sheet, spellings) for sheet in sheets]
    best = max(range(len(sheets)), key=lambda index: found[index][0], default=None)
    if best is None or not found[best][2]:
        raise InputError(f"{path}: the table is empty. It needs a header row and rows of values.")
    score, header_row, header = found[best]
    rivals = [sheet.name for sheet, other in zip(sheets, found, strict=True) if other[0] == score]
    if sheets[best].name and score[0] and len(rivals) > 1:
        raise InputError(f"{path}: sheets {listing(rivals)} all hold such a table. Keep one.")
    if len(header) > MOST_COLUMNS:
        raise InputError(f"{path}: {len(header):,} columns is over the limit of {MOST_COLUMNS:,}.")
    positions = match_columns(path, header, columns, required)
    numbers, rows = _body(path, sheets[best], header_row, header)
    cells: list[Sequence[str]] = [[row[index] for row in rows] for index in range(len(header))]
    return Table(path, header, cells, numbers, positions, sheets[best].usual_decimal_mark)


def match_columns(
    path: Path | str, header: Sequence[str], columns: Columns, required: Iterable[str] = ()
) -> dict[str, int]:
    """The position in `header` of each of `columns` that it holds."""
    spellings = _spellings(columns)
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, heading in enumerate(header):
        if match := _match(heading, spellings):
            candidates.setdefault(match[0], []).append((match[1], position))
    positions = {}
    for name, ranked in candidates.items():
        (rank, position), *others = sorted(ranked)
        if others and others[0][0] == rank:
            raise InputError(
                f"{path}: the columns '{header[position]}' and '{header[others[0][1]]}' both "
                f"mean {name}. Rename or remove one."
            )
        if rank > 1 and states_another_unit(header[position], name):
            raise InputError(
                f"{path}: the column '{header[position]}' seems to be in another unit. "
                f"Convert it to plain units (years, m, ha, m3, t/ha) and name it {name}."
            )
        positions[name] = position
    if missing := [name for name in required if name not in positions]:
        raise InputError(
            f"{path}: no column {listing(missing)}. Its columns are: {listing(header, 30)}. "
            "Add or rename the column."
        )
    return positions


def _spellings(columns: Columns) -> dict[str, tuple[str, int]]:
    """Each folded spelling with its column, and a rank that is lowest for the surest."""
    own = columns if isinstance(columns, Mapping) else {}
    # Cut short, growing_stock_sd is growing_stock too: the shortest whole name has it.
    wholes = [(whole, name) for name in columns for whole in (name, *COLUMN_ALIASES.get(name, ()))]
    spellings = {
        fold(cut): (name, 1)
        for whole, name in sorted(wholes, key=lambda pair: -len(pair[0]))
        for cut in shapefile_names(whole)
    }
    for name in columns:
        aliases = (*COLUMN_ALIASES.get(name, ()), *own.get(name, ()))
        spellings |= {fold(alias): (name, 1) for alias in aliases}
    return spellings | {fold(name): (name, 0) for name in columns}


def _match(heading: str, spellings: Mapping[str, tuple[str, int]]) -> tuple[str, int] | None:
    if exact := spellings.get(fold(heading[:200])):
        return exact
    bare = spellings.get(fold(without_unit(heading[:200])))
    return (bare[0], bare[1] + 2) if bare else None


def _best_header(
    sheet: Sheet, spellings: Mapping[str, tuple[str, int]]
) -> tuple[tuple[int, int], int, list[str]]:
    """The score, row number and cells of the likeliest header."""
    best: tuple[tuple[int, int], int, list[str]] = ((0, 0), 0, [])
    filled = ((number, cells) for number, cells in sheet.rows() if any(cells))
    try:
        for number, cells in islice(filled, MOST_TITLE_ROWS):
            names = {
                match[0] for cell in cells[:MOST_COLUMNS] if (match := _match(cell, spellings))
            }
            if len(names) > best[0][0] or not best[2]:
                best = ((len(names), sum(map(bool, cells))), number, cells)
    except InputError:
        # Quotes can look broken under the wrong separator; the right one reports them again.
        if not best[2]:
            raise
    return best


def _body(
    path: Path, sheet: Sheet, header_row: int, header: list[str]
) -> tuple[list[int], list[tuple[str, ...]]]:
    width = len(header)
    numbers, rows = [], []
    for number, cells in sheet.rows():
        if number <= header_row or not any(cells) or cells == header:
            continue
        if cells[0].startswith("#") and not any(cells[width - 1 :]) and not any(cells[2:]):
            continue
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, row {number}: {len(cells)} values under {width} headings. Put quotes "
                    "round a value that holds the separator, such as a decimal comma."
                )
            cells = (cells + [""] * width)[:width]
        numbers.append(number)
        rows.append(tuple(cells))
    return numbers, rows
