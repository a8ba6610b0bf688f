"""Checked columns of the tables that the accounts read. Every refusal names its row."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core import names
from fuelmap.core.arrays import Floats, Mask, Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import code_text, fold
from fuelmap.io.numbers import BLANKS
from fuelmap.io.table_writer import SYNTHETIC_COLUMN
from fuelmap.io.tables import Columns, Table, read_table

log = logging.getLogger(__name__)


ALL = "all"
YEARS = (1800, 2500)
NO_YEAR = 0
MOST_ROWS_NAMED = 5
# Two-sided. The 1.65 of Zamolodchikov 2013 gives a 90 % interval.
NORMAL_95 = 1.96

# The keys that several tables share, with their headings beyond `names.COLUMN_ALIASES`.
PLACE_COLUMNS = {
    "district": ("субъект", "субъект РФ"),
    "forest_region": ("лесной район",),
    "forest_zone": ("лесорастительная зона", "лесная зона"),
    "zone": ("полоса", "зональная полоса"),
    "region": ("макрорегион",),
    "purpose": ("целевое назначение", "целевое назначение лесов"),
}


def read_rows(
    path: Path, columns: Columns, required: Iterable[str], *, may_be_empty: bool = False
) -> Table:
    """A table, with a warning of the columns left unread: one may be a misspelt `cluster`."""
    table = read_table(path, columns, required)
    if not len(table) and not may_be_empty:
        raise InputError(f"{path}: the table has a header but no rows. Check the file.")
    used = table.positions.values()
    unused = (name for place, name in enumerate(table.header) if place not in used)
    if unread := [name for name in unused if name not in ("", SYNTHETIC_COLUMN)]:
        log.warning("%s: these columns are not used: %s.", path, listing(unread, 20))
    return table


def labels(cells: Sequence[str], standard: Callable[[str], str] = code_text) -> Classes:
    """Cells under their `standard` names. No label repeats, and label 0 is the blank."""
    numbers = {"": 0}
    codes = {
        cell: numbers.setdefault("" if cell.lower() in BLANKS else standard(cell), len(numbers))
        for cell in dict.fromkeys(cells)
    }
    return Classes(np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)), list(numbers))


def label_at(column: Classes, row: int | np.intp) -> str:
    """The label of one element."""
    return column.labels[column.index[row]]


class Spellings:
    """Gives a name its first spelling, so that case or a look-alike letter cannot split it."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._first: dict[str, str] = {}
        for name in known:
            self(name)

    def __call__(self, text: str) -> str:
        name = " ".join(code_text(text).split())
        # Punctuation tells 1-12 from 11-2, so only a name without digits is folded.
        key = name.casefold() if any(map(str.isdigit, name)) else fold(name) or name
        return self._first.setdefault(key, name)


def described(keys: Mapping[str, str]) -> str:
    """The keys that are given, for a message."""
    return ", ".join(f"{key} '{name}'" for key, name in keys.items() if name)


def is_total(name: str) -> bool:
    """Whether a name is that of a row of totals."""
    return fold(name) == ALL or names.is_total(name)


def group_rows(*columns: NDArray[np.generic]) -> tuple[Positions, Positions]:
    """Each row's group of equal values in `columns`, and each group's first row."""
    groups = first = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        combined = groups * len(values) + codes
        _, first, groups = np.unique(combined, return_index=True, return_inverse=True)
    return groups, first


def refuse_rows(where: Callable[[int], str], bad: Mask, reason: Callable[[int], str]) -> None:
    """Refuse the rows marked `bad`, naming the first few."""
    rows = np.flatnonzero(bad).tolist()
    messages = [f"{where(row)}: {reason(row)}" for row in rows[:MOST_ROWS_NAMED]]
    if len(rows) > MOST_ROWS_NAMED:
        messages[-1] += f" The same goes for {len(rows) - MOST_ROWS_NAMED:,} more rows."
    if messages:
        raise InputError(*messages)


def refuse_duplicates(table: Table, what: str, *keys: NDArray[np.generic]) -> None:
    """Refuse a row that has the `keys` of an earlier one; `what` names them."""
    groups, first = group_rows(*keys)
    refuse_rows(
        table.where,
        first[groups] != np.arange(len(table)),
        lambda row: (
            f"a duplicate: the same {what} as row {table.row_numbers[first[groups[row]]]}. "
            "Keep one row, or add the two together."
        ),
    )


def refuse_blanks(table: Table, column: str, blank: Mask) -> None:
    """Refuse the rows in which a needed column is `blank`."""
    refuse_rows(table.where, blank, lambda _: f"{column} is blank. Fill it in on every row.")


def refuse_unit(table: Table, column: str, signs: Iterable[str], wanted: str) -> None:
    """Refuse a column whose heading shows, by one of `signs`, a unit that is not the `wanted`."""
    heading = table.header[table.positions[column]] if column in table else ""
    if any(sign in heading.lower().replace(" ", "") for sign in signs):
        raise InputError(f"{table.path}: the column '{heading}' must be in {wanted}. Convert it.")


def quantities(table: Table, column: str, valid: tuple[float, float] = (0, math.inf)) -> Floats:
    """The numbers of a column, NaN where blank, each within the `valid` range."""
    values = table.numbers(column)
    low, high = valid
    allowed = f"from {low:g} to {high:g}" if math.isfinite(high) else f"at least {low:g}"
    refuse_rows(
        table.where,
        (values < low) | (values > high),
        lambda row: (
            f"{column} is {values[row]:g}, but must be {allowed}. Check the value and its unit."
        ),
    )
    return values


def years(table: Table) -> Floats:
    """The column `year`, NaN where blank."""
    values = quantities(table, "year", YEARS)
    refuse_rows(
        table.where, values % 1 > 0, lambda row: f"year is {values[row]:g}. Give a whole year."
    )
    return values


def years_if_dated(table: Table) -> Positions:
    """The year of every row, or `NO_YEAR` throughout a table without years."""
    year = np.nan_to_num(years(table), nan=NO_YEAR).astype(np.intp)
    refuse_blanks(table, "year", (year == NO_YEAR) & year.any())
    return year
