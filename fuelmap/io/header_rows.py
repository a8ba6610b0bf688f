"""Finding a table's header, which people spread over several rows, under a title.

Saved as CSV, a merged heading is its text followed by blanks. Workbooks are read the same way.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

from fuelmap.core.errors import InputError
from fuelmap.io.headings import STACKED, Spellings, is_qualifier
from fuelmap.io.sheets import Sheet

MOST_COLUMNS = 2000
MOST_TITLE_ROWS = 100
_MOST_HEADER_ROWS = 6
_LEAST_NUMBERED_COLUMNS = 4

_NUMBER = re.compile(r"[+-]?[\d.,\s]*\d([eE][+-]?\d+)?")
_LETTER = re.compile(r"[^\W\d_]")
_UNITS_AS_NUMBERS = {"1", "0.1", "0,1"}
_PANDAS_BLANK = re.compile(r"Unnamed: \d+(_level_\d+)?")

Row = list[str]


@dataclass(frozen=True)
class Header:
    """`score` is the number of known columns and of all headings; `rows` are as in the file."""

    score: tuple[int, int]
    headings: Row
    rows: list[Row]
    last_row_number: int


def find_header(sheet: Sheet, spellings: Spellings) -> Header | None:
    """The row in which most columns are found, with those around it that add to it."""
    numbers, rows = _first_rows(sheet)
    if not rows:
        return None
    first = last = _likeliest(rows, spellings)
    headings = rows[first]
    while last - first < _MOST_HEADER_ROWS and len(headings) <= MOST_COLUMNS:
        if first and numbers[first - 1] == numbers[first] - 1 and _heads(*rows[first - 1 :][:2]):
            first -= 1
        elif rows[last + 1 :] and _continues(rows[last], rows[last + 1], headings, spellings):
            last += 1
        else:
            break
        headings = _stack(rows[first : last + 1])
    if rows[last + 1 :] and _numbers_the_columns(rows[last + 1], headings):
        last += 1
    score = _known(headings, spellings), sum(map(bool, headings))
    return Header(score, headings, rows[first : last + 1], numbers[last])


def _first_rows(sheet: Sheet) -> tuple[list[int], list[Row]]:
    filled = ((number, cells) for number, cells in sheet.rows() if any(cells))
    found = list(islice(filled, 1))
    # Quotes can look broken under the wrong separator; the right one reports them again.
    with suppress(InputError):
        for row in islice(filled, MOST_TITLE_ROWS - 1):
            found.append(row)
    return [number for number, _ in found], [cells for _, cells in found]


def _likeliest(rows: list[Row], spellings: Spellings) -> int:
    best, most = 0, 0
    for index, cells in enumerate(rows):
        if len(cells) > most and (known := _known(cells, spellings)) > most:
            best, most = index, known
    return best


def _known(cells: Row, spellings: Spellings) -> int:
    matches = filter(None, map(spellings.match, filter(_LETTER.search, cells[:MOST_COLUMNS])))
    return len({match.column for match in matches})


def _aligned(*rows: Row) -> list[tuple[str, ...]]:
    """The columns of some rows."""
    return list(zip_longest(*map(_before_pandas, rows), fillvalue=""))


def _before_pandas(row: Row) -> Row:
    """pandas calls a blank heading `Unnamed: 6`, and a repeated one `Запас.1`."""
    names = {cell for cell in row if not _NUMBER.fullmatch(cell)}
    stems = (re.sub(r"\.\d+$", "", cell) for cell in row)
    return [
        "" if _PANDAS_BLANK.fullmatch(cell) else stem if stem in names else cell
        for cell, stem in zip(row, stems, strict=True)
    ]


def _heads(upper: Row, lower: Row) -> bool:
    """Whether the row above a header is part of it, not a title or a note such as `Год: 2020`."""
    pairs = _aligned(upper, lower)
    filled = [place for place, (_, below) in enumerate(pairs) if below] or [0]
    if any(all(pair) and any(map(is_qualifier, pair)) for pair in pairs[filled[0] + 1 :]):
        return True
    if len({above for above, _ in pairs if above}) < 2:
        return False
    has_groups = any(below and not above for above, below in pairs)
    is_merged = any(above and above == below for above, below in pairs)
    fills_gap = any(above and not below for above, below in pairs[: filled[-1]])
    return is_merged or (has_groups and fills_gap)


def _continues(upper: Row, lower: Row, headings: Row, spellings: Spellings) -> bool:
    """Whether the row below a header holds subheadings or units, not values."""
    pairs = _aligned(upper, lower)
    if all(above == below for above, below in pairs):
        return False
    repeated = sum(bool(above) and above == below for above, below in pairs)
    words = sum(
        bool(spellings.match(cell))
        or (is_qualifier(cell) and bool(not heading or spellings.match(heading)))
        for heading, cell in _aligned(headings, lower)
        if cell
    )
    numbers = [cell for cell in lower if _NUMBER.fullmatch(cell)]
    is_wordy = repeated + words > len(numbers) and set(numbers) <= _UNITS_AS_NUMBERS
    unmerged = [(above, "" if above == below else below) for above, below in pairs]
    return is_wordy or _only_divides_headings(unmerged)


def _only_divides_headings(pairs: list[tuple[str, str]]) -> bool:
    """Whether every lower cell is one of several under a heading that spans them."""
    spanned = set()
    for place, ((_, left), (above, below)) in enumerate(pairwise(pairs)):
        if left and below and not above:
            spanned |= {place, place + 1}
    filled = {place for place, (_, below) in enumerate(pairs) if below}
    has_plain_column = any(above and not below for above, below in pairs)
    return has_plain_column and bool(filled) and filled == spanned and bool(pairs[min(filled)][0])


def _numbers_the_columns(row: Row, headings: Row) -> bool:
    """Russian forms number their columns under the header."""
    cells = [cell for heading, cell in _aligned(headings, row) if heading]
    counted = [str(number + 1) for number in range(len(cells))]
    return len(cells) >= _LEAST_NUMBERED_COLUMNS and cells == counted


def _stack(rows: list[Row]) -> Row:
    """A heading for each column. Blanks at its top stand under the heading to their left."""
    headings: Row = []
    left: tuple[str, ...] = ()
    for column in _aligned(*rows):
        blanks = next((depth for depth, cell in enumerate(column) if cell), 0)
        # The column to the left lends only what it divides further.
        shared = [
            cell if any(below not in ("", cell) for below in left[depth + 1 :]) else ""
            for depth, cell in enumerate(left[:blanks])
        ]
        left = (*shared, *column[len(shared) :])
        parts = (" ".join(cell.split()) for cell in left if cell.strip("-–—"))
        headings.append(STACKED.join(dict.fromkeys(parts)))
    return headings
