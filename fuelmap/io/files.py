"""Reading files within limits, and writing them so that a name always means a whole file."""

import json
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fuelmap.core.errors import InputError

# Three seconds in all.
_RENAME_PAUSES_S = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)


def require_file(path: Path) -> None:
    """Refuse a path at which there is no file."""
    if not path.is_file():
        state = "this is not a file" if path.exists() else "no such file"
        raise InputError(f"{path}: {state}. Check the path.")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The content of a user's file, refused at once if it is larger than `most_bytes`."""
    require_file(path)
    size = path.stat().st_size
    if size > most_bytes:
        raise InputError(
            f"{path}: {size / 1e6:,.1f} MB is over the limit of {most_bytes / 1e6:,.0f} MB for "
            "this kind of file. Check that it is the right file, or split it."
        )
    with _reading(path):
        return path.read_bytes()


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file; nothing for a folder."""
    if not path.is_file():
        return b""
    with _reading(path), path.open("rb") as file:
        return file.read(count)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}. Close it in other programs.") from None


def make_folder(folder: Path) -> None:
    """Create a folder for output, with its parents."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}). Choose another output path."
        ) from None


def rename(source: Path, target: Path) -> Path:
    """Move a file over another, or a folder to a free name.

    On Windows a virus scanner or an indexer holds each new file for a moment, so it tries again.
    """
    for pause in _RENAME_PAUSES_S:
        try:
            return source.replace(target)
        except PermissionError:
            time.sleep(pause)
    return source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its name when the block ends without error."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file to write.")
    make_folder(path.parent)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield temporary
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def refuse_overwrite(output: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output path that is one of the inputs."""
    for source in inputs:
        if source and output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"{output}: this output would overwrite an input. Choose another.")


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, whole or not at all."""
    write_text(path, json.dumps(content, ensure_ascii=False, indent=1, allow_nan=False) + "\n")
