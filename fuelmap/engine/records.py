"""The record in each output folder: what its files were made from, and their sums."""

import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.sums import Sums
from fuelmap.engine.parts import checksum
from fuelmap.io.files import write_text

RECORD = "record.json"
FORMAT_VERSION = 1
_READING_THREADS = 4


@dataclass(frozen=True)
class Product:
    """A layer or another result. `files` gives each file's size, date in ns and CRC-32."""

    depends: dict[str, str]
    files: dict[str, list[int]]
    sums: Sums

    def altered_file(self, folder: Path) -> str | None:
        """A file that is missing or no longer as it was written."""
        for name, (size, modified, crc) in self.files.items():
            if not (folder / name).is_file():
                return name
            status = (folder / name).stat()
            # A copied folder has new dates; a GIS rewrites its own sidecars.
            is_same = status.st_size == size and (
                status.st_mtime_ns == modified or file_stamp(folder / name)[2] == crc
            )
            if not is_same and not name.endswith((".qml", ".aux.xml")):
                return name
        return None


def file_stamp(path: Path) -> list[int]:
    status = path.stat()
    with path.open("rb") as file:
        return [status.st_size, status.st_mtime_ns, checksum(file, status.st_size)]


def file_stamps(folder: Path, names: Sequence[str]) -> dict[str, list[int]]:
    """The stamps of new files, read side by side."""
    with ThreadPoolExecutor(_READING_THREADS) as pool:
        stamps = pool.map(file_stamp, (folder / name for name in names))
        return dict(zip(names, stamps, strict=True))


def read_record(folder: Path) -> dict[str, Product]:
    """The products of a folder; none if its record is missing or damaged."""
    try:
        content = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: was written by a later fuelmap. Upgrade, or choose another output."
            )
        return {
            name: Product(
                dict(item["depends"]), _files(item["files"]), Sums.from_json(item["sums"])
            )
            for name, item in content["products"].items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _files(listed: dict[str, list[int]]) -> dict[str, list[int]]:
    if any(Path(name).name != name or len(stamp) != 3 for name, stamp in listed.items()):
        raise ValueError("a record lists only files of its own folder")
    return listed


def write_record(folder: Path, products: Mapping[str, Product]) -> None:
    listed = {
        name: {"depends": product.depends, "files": product.files, "sums": product.sums.to_json()}
        for name, product in products.items()
    }
    content = {"format_version": FORMAT_VERSION, "products": listed}
    write_text(folder / RECORD, json.dumps(content, ensure_ascii=False, allow_nan=False))
