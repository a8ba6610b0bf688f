"""Numbers as people type them: decimal commas, spaced thousands and words for nothing."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from fuelmap.core.arrays import Floats

DecimalMark = Literal[".", ","] | None

BLANKS = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "н/д", "#н/д", "нд"})

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_LAST_GROUP = re.compile(r"[.,]\d{3}\s*$", re.MULTILINE)
_DECIMAL = re.compile(r"[+−-]?\d*([.,])\d+([eE][+-]?\d+)?")


def decimal_mark(cells: Iterable[str], default: DecimalMark) -> DecimalMark:
    """The decimal mark that the cells show beyond doubt; None if they show both."""
    marks = set()
    for cell in cells:
        if (match := _DECIMAL.fullmatch(cell)) and not _ONE_GROUP.fullmatch(cell):
            marks.add(match[1])
        elif (match := _GROUPED.fullmatch(cell)) and (match[2] or match[3]):
            marks.add("," if match[1] == "." else ".")
    if len(marks) == 1:
        return "," if "," in marks else "."
    return None if marks else default


def could_be_grouped(cells: Sequence[str]) -> bool:
    """Whether some cell ends in a mark and three digits."""
    return bool(_LAST_GROUP.search("\n".join(cells)))


def parse_number(text: str, mark: DecimalMark = None) -> float:
    """A finite number, or NaN for a blank. ValueError says why the text is neither."""
    text = text.strip().replace("−", "-")
    if text.lower() in BLANKS:
        return math.nan
    plain = text
    if _SPACED.fullmatch(text):
        plain = re.sub(r"[\s'’]", "", text)
    elif match := _ONE_GROUP.fullmatch(text):
        if (match[1], mark) in ((",", None), (".", ",")):
            whole = text.replace(match[1], "")
            raise ValueError(
                f"'{text}' could be {text.replace(',', '.')} or {whole}. Use one decimal mark "
                "throughout, and no thousands separator"
            )
        if (match[1], mark) == (",", "."):
            plain = text.replace(",", "")
    elif match := _GROUPED.fullmatch(text):
        plain = text.replace(match[1], "")
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"'{text[:60]}' is not a number. Type a plain number, without a unit")
    return float(plain)


def parse_numbers(cells: Sequence[str], mark: DecimalMark) -> tuple[Floats, dict[int, str]]:
    """Numbers, NaN where blank or unreadable, and the reason for each unreadable cell."""
    if mark != "," and "_" not in "".join(cells):  # Python would read 1_0 as 10.
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=np.float64)
            if not np.isinf(values).any():
                return values, {}
        except ValueError:
            pass
    known: dict[str, float] = {}
    reasons: dict[str, str] = {}
    for cell in set(cells):
        try:
            known[cell] = parse_number(cell, mark)
        except ValueError as error:
            known[cell], reasons[cell] = math.nan, str(error)
    faults = {row: reasons[cell] for row, cell in enumerate(cells) if cell in reasons}
    return np.array([known[cell] for cell in cells], dtype=np.float64), faults
