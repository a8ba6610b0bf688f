"""CSV with tens of millions of numbers. benchmarks/stand_csv.py shows what its printer saves."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel
from fuelmap.io.files import replacing
from fuelmap.io.table_writer import csv_field

# A little more than the float32 maps hold.
_DIGITS = 8
_MOST_DECIMALS, _TOO_LARGE, _WIDEST = 18, 1e18, 23
_POWERS = np.array([float(10**power) for power in range(_MOST_DECIMALS + 1)], np.float64)
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"
_ROWS_AT_ONCE = 20_000


def write_wide_csv(
    path: Path,
    header: Sequence[str],
    texts: Sequence[Sequence[str]],
    numbers: Sequence[Floats],
    last_text: Sequence[str],
) -> None:
    """Columns of text, of numbers and one more of text, under the rules of `write_table`."""
    is_ascii = all(all(map(str.isascii, column)) for column in (header, *texts, last_text))
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(_fields(header)) + "\n")
        for start in range(0, len(last_text), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            block = np.column_stack([column[part] for column in numbers]).astype(np.float64)
            spelled = number_lines(block)
            columns = *(_fields(own[part]) for own in texts), spelled, _fields(last_text[part])
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def number_lines(block: Floats) -> list[str]:
    """Each row as plain decimals between commas; NaN is blank."""
    return _spell(block, _POWERS).tobytes().decode("ascii").splitlines()


def _fields(cells: Sequence[str]) -> Sequence[str]:
    joined = "".join(cells)
    if not any(sign in joined for sign in ',"\r\n=+-@'):
        return cells
    fields = {cell: csv_field(cell) for cell in set(cells)}
    return [fields[cell] for cell in cells]


@kernel
def _spell(block: Floats, powers: Floats) -> NDArray[np.uint8]:
    text = np.empty(block.size * _WIDEST, np.uint8)
    ten, end = np.uint64(10), text.size
    # From the last digit of the last number backwards, as division yields them.
    for row in range(block.shape[0] - 1, -1, -1):
        for column in range(block.shape[1] - 1, -1, -1):
            end -= 1
            text[end] = _NEWLINE if column == block.shape[1] - 1 else _COMMA
            size = abs(block[row, column])
            if not size < _TOO_LARGE:
                continue
            decimals = 0
            while decimals < _MOST_DECIMALS and size * powers[decimals] < powers[_DIGITS - 1]:
                decimals += 1
            digits = np.uint64(size * powers[decimals] + 0.5)
            while decimals and digits % ten == 0:
                digits, decimals = digits // ten, decimals - 1
            while digits or decimals >= 0:
                end -= 1
                text[end] = np.uint64(_ZERO) + digits % ten
                digits, decimals = digits // ten, decimals - 1
                if decimals == 0:
                    end -= 1
                    text[end] = _POINT
            if block[row, column] < 0:
                end -= 1
                text[end] = _MINUS
    return text[end:]
