"""Digests of content. Names, sizes and dates can all stay the same while a file changes."""

import hashlib
import json
from pathlib import Path
from typing import Any

from fuelmap.core.errors import InputError


def digest(value: Any) -> str:
    """A short digest of anything that JSON, or failing that `str`, can spell."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


class Fingerprints:
    """The SHA-256 of each file that a run depends on, read once."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[str, tuple[int, int]]] = {}

    def of_file(self, path: Path) -> str:
        if path not in self._known:
            stamp = _stamp(path)
            with path.open("rb") as file:
                self._known[path] = hashlib.file_digest(file, "sha256").hexdigest(), stamp
        return self._known[path][0]

    def changed_files(self) -> list[Path]:
        """The files that are no longer as they were read."""
        return [path for path, (_, stamp) in self._known.items() if _stamp(path) != stamp]


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Keep inputs in place during a run.") from None
    return status.st_size, status.st_mtime_ns
