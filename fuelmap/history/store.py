"""The legacy that a run carries from one year to the next, kept block by block in one file."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from isal import isal_zlib

from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.engine.parts import Part, PartWriter, read_part
from fuelmap.history.legacy import NO_LEGACY, RECORD, Legacy
from fuelmap.io.files import replacing
from fuelmap.io.grid import BLOCK, Window
from fuelmap.io.tiles import Address

PLACES, DEAD_WOOD, LITTER = "places", "dead wood", "litter"

# The fields of a record by what they show, so that a layer is made again only if its own change.
_FIELDS = {
    PLACES: ("at", "species", "kind", "event_year", "counted_until", "is_kind_assumed"),
    DEAD_WOOD: ("year", "struck", "snags", "logs", "doubtful_snags", "doubtful_logs", "is_typical"),
    LITTER: ("year", "struck", "litter_lost"),
}
_LAYER = "legacy"


@dataclass(frozen=True)
class StoredLegacy:
    """`digests` are of `PLACES`, `DEAD_WOOD` and `LITTER`; `width` is that of the grid."""

    path: Path
    digests: Mapping[str, str]
    width: int

    @classmethod
    def of(cls, path: Path, sums: Sums, width: int) -> "StoredLegacy | None":
        """From what `join_parts` returned; None if it holds nothing."""
        digests = {shown: digest for shown, digest in sums.entries}
        return cls(path, digests, width) if digests else None

    def read(self, window: Window) -> Legacy:
        """By flat position in any window."""
        row, col = window.row // BLOCK * BLOCK, window.col // BLOCK * BLOCK
        around = Window(row, col, window.row + window.height - row, window.col + window.width - col)
        parts = []
        for block in around.tiles(BLOCK):
            if place := self._blocks.get(_address(block)):
                legacy = _unpacked(_bytes_at(self.path, *place))
                rows, cols = np.divmod(legacy["at"], min(BLOCK, self.width - block.col))
                rows, cols = rows + (block.row - window.row), cols + (block.col - window.col)
                inside = (rows >= 0) & (rows < window.height) & (cols >= 0) & (cols < window.width)
                parts.append(legacy.changed(at=rows * window.width + cols).take(inside))
        return Legacy.joined(NO_LEGACY, *parts)

    @cached_property
    def _blocks(self) -> dict[Address, tuple[int, int]]:
        if (part := read_part(self.path)) is None:
            raise InputError(f"{self.path}: is damaged. Delete it, and run the command again.")
        return part.tiles[_LAYER]


# Stands for a legacy that is yet to be made, so that nothing that rests on it looks current.
OUTDATED = StoredLegacy(Path(), dict.fromkeys(_FIELDS, "outdated"), 0)


def write_part(path: Path, blocks: Iterable[tuple[Window, Legacy]], sums: Sums) -> Part:
    """Some blocks' legacies, as a checkpoint. `sums` may grow while `blocks` is read."""
    part = Part(path, sums=sums)
    with replacing(path) as temporary, temporary.open("wb") as file:
        writer = PartWriter(part, file)
        for window, legacy in blocks:
            if len(legacy):
                names = json.dumps(list(legacy.species_names)).encode()
                content = isal_zlib.compress(names + b"\n" + legacy.records.tobytes(), 1)
                writer.add(_LAYER, _address(window), content)
        writer.finish()
    return part


def join_parts(path: Path, parts: Sequence[Part]) -> Sums:
    """Write all the parts' blocks into one file; returns its digests, as keys."""
    digests, sums = {shown: hashlib.sha256() for shown in _FIELDS}, Sums()
    with replacing(path) as temporary, temporary.open("wb") as file:
        writer = PartWriter(Part(path), file)
        for part in parts:
            for address, place in part.tiles.get(_LAYER, {}).items():
                writer.add(_LAYER, address, content := _bytes_at(part.path, *place))
                legacy = _unpacked(content)
                digests[PLACES].update(json.dumps([address, legacy.species_names]).encode())
                for shown, fields in _FIELDS.items():
                    digests[shown].update(b"".join(legacy.records[f].tobytes() for f in fields))
        writer.finish()
    for shown, digest in digests.items() if writer.part.tiles else ():
        sums.add((shown, digest.hexdigest()[:16]), [])
    return sums


def _address(block: Window) -> Address:
    return 0, block.row // BLOCK, block.col // BLOCK


def _bytes_at(path: Path, offset: int, length: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(length)


def _unpacked(content: bytes) -> Legacy:
    """A line of the species' names, and then the records."""
    names, _, records = isal_zlib.decompress(content).partition(b"\n")
    return Legacy(np.frombuffer(records, RECORD), json.loads(names))
