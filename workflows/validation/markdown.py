"""Tables for the page."""

from collections.abc import Iterable, Iterator, Sequence

from fuelmap.core.arrays import Floats

Rows = Iterator[Sequence[object]]


def table(rows: Iterable[Sequence[object]]) -> str:
    """The first row is the header."""
    header, *body = rows
    lines = [header, ["---"] * len(header), *body]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def span(values: Floats, digits: int) -> str:
    low, high = (f"{value:.{digits}f}" for value in (values.min(), values.max()))
    return low if low == high else f"{low}–{high}"
