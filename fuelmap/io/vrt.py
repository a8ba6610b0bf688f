"""The files that a VRT draws on, found without GDAL, which would fetch a remote one."""

import re
from pathlib import Path
from xml.etree import ElementTree

from fuelmap.core.errors import InputError
from fuelmap.io.archives import archive_of, file_start
from fuelmap.io.text import read_text

MOST_BYTES = 100_000_000

_MEMBER_TAGS = ("sourcefilename", "sourcedataset", "dempath")
_GEOLOCATION_KEYS = ("X_DATASET", "Y_DATASET")
_VARIABLE = re.compile(r'(NETCDF:|HDF5:)"?(.+?)"?(:/*[^:"]+)', re.IGNORECASE)


def local_members(path: Path) -> dict[str, Path]:
    """GDAL's name for each dataset of a VRT, with its file; nothing for any other format.

    A member that is not a file on this computer is refused. GDAL knows a VRT by its content.
    """
    if b"<VRTDataset" not in file_start(path, 1024):
        return {}
    if archive_of(path):
        raise InputError(f"{path}: a VRT is not read inside an archive. Unpack it.")
    try:
        root = ElementTree.fromstring(read_text(path, MOST_BYTES))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is truncated or corrupt ({error}). Build it again.") from None
    members = {}
    for parent in root.iter():
        for element in parent:
            if element.tag.lower() in _MEMBER_TAGS or element.get("key") in _GEOLOCATION_KEYS:
                name, file = _member(path, element)
                if parent.get("subClass") != "VRTRawRasterBand":  # Bare bytes are no dataset.
                    members[name] = file
    return members


def _member(path: Path, element: ElementTree.Element) -> tuple[str, Path]:
    text = (element.text or "").strip()
    prefix, typed, variable = (
        match.groups() if (match := _VARIABLE.fullmatch(text)) else ("", text, "")
    )
    if "://" in typed or typed.replace("\\", "/").startswith("/vsi"):
        raise InputError(
            f"{path}: its member '{text[:200]}' is not a plain file on this computer, and fuelmap "
            "fetches nothing. Download or unpack it, and build the VRT again."
        )
    flags = {key.lower(): value for key, value in element.attrib.items()}
    is_relative = flags.get("relativetovrt", "0") != "0"
    file = path.resolve().parent / typed.replace("\\", "/") if is_relative else Path(typed)
    if not typed or not file.exists():
        raise InputError(
            f"{path}: its member {file} is missing. Copy it too, or build the VRT again."
        )
    return f'{prefix}"{file}"{variable}' if prefix else str(file), file
