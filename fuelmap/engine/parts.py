"""A part: one chunk's compressed tiles and sums, in one file that is also its checkpoint."""

import json
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from isal import isal_zlib

from fuelmap.core.sums import Sums
from fuelmap.io.tiles import Address

# The length of the index that stands before it, and the checksum of everything before it.
_TRAILER = struct.Struct("<QI")


@dataclass
class Part:
    """`tiles[layer][address]` is a tile's offset and length in the file."""

    path: Path
    tiles: dict[str, dict[Address, tuple[int, int]]] = field(default_factory=dict)
    sums: Sums = field(default_factory=Sums)


class PartWriter:
    """Appends tiles to an open file, and at last the index that makes it a part."""

    def __init__(self, part: Part, file: BinaryIO) -> None:
        self.part, self._file, self._checksum = part, file, 0

    def add(self, layer: str, address: Address, data: bytes) -> None:
        self.part.tiles.setdefault(layer, {})[address] = (self._file.tell(), len(data))
        self._write(data)

    def finish(self) -> None:
        tiles = {layer: list(own.items()) for layer, own in self.part.tiles.items()}
        index = json.dumps({"tiles": tiles, "sums": self.part.sums.to_json()}).encode()
        self._write(index)
        self._file.write(_TRAILER.pack(len(index), self._checksum))

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._checksum = isal_zlib.crc32(data, self._checksum)


def read_part(path: Path) -> Part | None:
    """The part that an earlier run left at `path`, if it is whole."""
    if not path.is_file() or (size := path.stat().st_size - _TRAILER.size) < 0:
        return None
    with path.open("rb") as file:
        found = checksum(file, size)
        length, expected = _TRAILER.unpack(file.read())
        if found != expected or not 0 < length <= size:
            return None
        file.seek(size - length)
        index = json.loads(file.read(length))
    tiles = {
        layer: {tuple(address): tuple(place) for address, place in own}
        for layer, own in index["tiles"].items()
    }
    return Part(path, tiles, Sums.from_json(index["sums"]))


def checksum(file: BinaryIO, size: int) -> int:
    """The CRC-32 of the next `size` bytes."""
    value = 0
    while size > 0 and (data := file.read(min(size, 1 << 20))):
        value, size = isal_zlib.crc32(data, value), size - len(data)
    return value
