"""A long column of text in about the memory that it takes in its file.

As Python strings in a list, short cells would take ten times as much.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import overload

_BETWEEN = "\0"  # No text file holds it.


class TextColumn(Sequence[str]):
    """Cells packed in batches of `batch_size`; only the last batch may be shorter."""

    def __init__(self, batch_size: int) -> None:
        self._batch_size, self._length = batch_size, 0
        self._packed: list[bytes] = []
        self._last_read: tuple[int, list[str]] = (-1, [])

    def add_batch(self, cells: Sequence[str]) -> None:
        self._packed.append(_BETWEEN.join(cells).encode())
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(self._batch, range(len(self._packed))))

    @overload
    def __getitem__(self, rows: int) -> str: ...
    @overload
    def __getitem__(self, rows: slice) -> list[str]: ...
    def __getitem__(self, rows: int | slice) -> str | list[str]:
        wanted = range(self._length)[rows]
        if isinstance(wanted, int):
            return self._batch(wanted // self._batch_size)[wanted % self._batch_size]
        if wanted.step != 1:
            return [self[row] for row in wanted]
        first, skipped = divmod(wanted.start, self._batch_size)
        batches = map(self._batch, range(first, -(-wanted.stop // self._batch_size)))
        return list(chain.from_iterable(batches))[skipped : skipped + len(wanted)]

    def _batch(self, number: int) -> list[str]:
        last_number, cells = self._last_read
        if number != last_number:
            cells = self._packed[number].decode().split(_BETWEEN)
            self._last_read = number, cells
        return cells
