"""Files inside a ZIP archive, which a path enters as it would a folder: `maps.zip/2020/age.tif`."""

import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from shutil import copyfileobj
from typing import IO

from fuelmap.core.errors import InputError

MOST_UNPACKED_BYTES = 4_000_000_000

_OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_UTF8_NAME = 0x800
_UNICODE_PATH_FIELD = 0x7075


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def archive_of(path: Path) -> Path | None:
    """The archive that a path leads into."""
    return next(filter(is_archive, path.parents), None) if ".zip" in str(path).lower() else None


def refuse_other_archives(path: Path) -> None:
    if path.suffix.lower() in _OTHER_ARCHIVES:
        raise InputError(f"{path}: of archives, only .zip is read. Unpack this one.")


def members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    """The files in an archive, by the paths that lead to them."""
    status = archive.stat()
    return _members(archive, status.st_size, status.st_mtime_ns)


def matching_members(archive: Path, pattern: tuple[str, ...]) -> list[Path]:
    """The files, and the folders that hold any, whose parts within an archive fit a pattern."""
    found = set()
    for path in members(archive):
        parts = path.relative_to(archive).parts[: len(pattern)]
        fits = (a == b or fnmatchcase(a, b) for a, b in zip(parts, pattern, strict=False))
        if len(parts) == len(pattern) and all(fits):
            found.add(archive.joinpath(*parts))
    return sorted(found)


def files_within(path: Path) -> list[Path]:
    """The files in an archive or in one of its folders; nothing for any other path."""
    archive = path if is_archive(path) else archive_of(path)
    return sorted(file for file in members(archive) if path in file.parents) if archive else []


def is_file(path: Path) -> bool:
    """Whether there is a file at this path, on the disk or in an archive."""
    archive = archive_of(path)
    return path in members(archive) if archive else path.is_file()


def file_size(path: Path) -> int:
    """In bytes, unpacked."""
    archive = archive_of(path)
    return members(archive)[path].file_size if archive else path.stat().st_size


def gdal_name(path: Path) -> str:
    """The name by which GDAL opens a file, on the disk or in an archive."""
    archive = archive_of(path)
    if archive is None:
        return str(path)
    member = members(archive)[path]
    return f"/vsizip/{{{archive}}}/{_plain(_second_name(member) or member.filename)}"


def file_start(path: Path, count: int) -> bytes:
    """The first bytes of a file, on the disk or in an archive; nothing if there is no file."""
    if not is_file(path):
        return b""
    with _opened(path) as file:
        return file.read(count)


@contextmanager
def unpacked(archive: Path, files: Iterable[Path]) -> Iterator[Path]:
    """A temporary folder that holds these files as the archive does."""
    files = list(files)
    if (size := sum(map(file_size, files))) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{archive}: {size / 1e9:,.1f} GB is over the limit of "
            f"{MOST_UNPACKED_BYTES / 1e9:.0f} GB for a layer in an archive. Unpack it."
        )
    with tempfile.TemporaryDirectory(prefix="fuelmap-") as folder:
        for path in files:
            copy = Path(folder) / path.relative_to(archive)
            copy.parent.mkdir(parents=True, exist_ok=True)
            with _opened(path) as source, copy.open("wb") as target:
                copyfileobj(source, target)
        yield Path(folder)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """A file on the disk or in an archive, to read bytes from."""
    if archive := archive_of(path):
        with _zip_file(archive) as packed, packed.open(members(archive)[path]) as file:
            yield file
    else:
        with path.open("rb") as file:
            yield file


@contextmanager
def _zip_file(archive: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(archive) as packed:
            yield packed
    except (zipfile.BadZipFile, zlib.error, EOFError, UnicodeError) as error:
        raise InputError(
            f"{archive}: is truncated or corrupt ({error}). Download or pack it again."
        ) from None
    except RuntimeError:
        raise InputError(
            f"{archive}: has a password, or a compression other than deflate. Unpack it."
        ) from None


@lru_cache(maxsize=16)
def _members(archive: Path, size: int, changed: int) -> dict[Path, zipfile.ZipInfo]:
    found = {}
    with _zip_file(archive) as packed:
        for member in packed.infolist():
            *folders, name = _plain(_second_name(member) or _name(member)).split("/")
            # A folder, one of macOS's shadow files, or a name that would lead out of the archive.
            is_outside = any(part in ("", "..") or ":" in part for part in (*folders, name))
            if not is_outside and not name.startswith("._"):
                found[archive.joinpath(*folders, name)] = member
    return found


def _plain(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./")


def _second_name(member: zipfile.ZipInfo) -> str | None:
    """WinRAR adds the name in UTF-8, which GDAL goes by and Python 3.11 does not."""
    fields = member.extra
    while len(fields) >= 4:
        kind, size = struct.unpack_from("<HH", fields)
        if kind == _UNICODE_PATH_FIELD:
            return fields[9 : 4 + size].decode("utf-8")  # After a version and a checksum.
        fields = fields[4 + size :]
    return None


def _name(member: zipfile.ZipInfo) -> str:
    """Unmarked names are UTF-8 from macOS and Linux, and cp866 from a Russian Windows."""
    if member.flag_bits & _UTF8_NAME:
        return member.filename
    stored = member.orig_filename.encode("cp437")
    with suppress(UnicodeError):
        return stored.decode("utf-8")
    return stored.decode("cp866")
