"""Partial sums that blocks hand up to chunks, and chunks to the run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Key = tuple[str, ...]


class Entry(NamedTuple):
    """Totals that add up, in float64, with the least and the greatest value seen."""

    totals: Sequence[float]
    low: float = math.inf
    high: float = -math.inf

    def merged(self, other: "Entry") -> "Entry":
        totals = [own + more for own, more in zip(self.totals, other.totals, strict=True)]
        return Entry(totals, min(self.low, other.low), max(self.high, other.high))


class Sums:
    """Entries by a key of names, such as (layer, "group", district, species)."""

    def __init__(self) -> None:
        self.entries: dict[Key, Entry] = {}

    def add(
        self, key: Key, totals: Sequence[float], low: float = math.inf, high: float = -math.inf
    ) -> None:
        entry = Entry(totals, low, high)
        self.entries[key] = self.entries[key].merged(entry) if key in self.entries else entry

    def under(self, *prefix: str) -> Iterator[tuple[Key, Entry]]:
        """The entries whose keys start so, with the rest of each key."""
        for key, entry in self.entries.items():
            if key[: len(prefix)] == prefix:
                yield key[len(prefix) :], entry

    def count(self, *key: str) -> int:
        """The first total of an entry; 0 if there is none."""
        return round(self.entries[key].totals[0]) if key in self.entries else 0

    def branch(self, *prefix: str) -> "Sums":
        """The entries under a prefix, without it."""
        branch = Sums()
        branch.entries = dict(self.under(*prefix))
        return branch

    @classmethod
    def merged(cls, parts: Iterable["Sums"]) -> "Sums":
        whole = cls()
        for part in parts:
            for key, entry in part.entries.items():
                whole.add(key, *entry)
        return whole

    def to_json(self) -> list[Any]:
        """Rows of key, totals, low and high, with null for a number that is not finite."""
        return [
            [
                key,
                [_finite(total) for total in entry.totals],
                _finite(entry.low),
                _finite(entry.high),
            ]
            for key, entry in self.entries.items()
        ]

    @classmethod
    def from_json(cls, rows: list[Any]) -> "Sums":
        sums = cls()
        for key, totals, low, high in rows:
            sums.add(
                tuple(key),
                [math.nan if total is None else total for total in totals],
                math.inf if low is None else low,
                -math.inf if high is None else high,
            )
        return sums


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
