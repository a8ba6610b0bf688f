"""The usual layer of a GeoPackage, read straight from its SQLite tables.

pyogrio reads the same, but first imports pandas and a second GDAL: a seventh of a district's run.
Anything unusual or damaged is left to it, and so are all messages.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.names import fold

_MOST_BYTES = 100_000_000  # In a larger file, GDAL makes up for its start.
_FIELD_TYPES = {
    "TEXT": (object, str),
    "INTEGER": (np.int64, int),
    "MEDIUMINT": (np.int32, int),
    "SMALLINT": (np.int16, int),
    "REAL": (np.float64, float),
    "DOUBLE": (np.float64, float),
    "FLOAT": (np.float32, float),
}
# The length of a geometry's header, by the kind of envelope in its flags.
_HEADER_BYTES = {0: 8, 1: 40}
_FLAT_POLYGONS = (b"\1\3\0\0\0", b"\1\6\0\0\0")


class PlainLayer(NamedTuple):
    """As in `PolygonFile`."""

    crs: str
    shapes: NDArray[Any]
    fields: dict[str, NDArray[Any]]


def read_plain_layer(path: Path, layer: str | None) -> PlainLayer | None:
    """A layer of flat polygons with a CRS, text and numbers; None for any other file or layer."""
    is_being_edited = any(Path(f"{path}-{log}").exists() for log in ("wal", "journal"))
    if path.suffix.lower() != ".gpkg" or is_being_edited or path.stat().st_size > _MOST_BYTES:
        return None
    address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            return _read(database, layer)
    except (sqlite3.Error, ValueError, LookupError, TypeError, OverflowError):
        return None


def _read(database: sqlite3.Connection, layer: str | None) -> PlainLayer:
    layers = database.execute("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns")
    ((table, geometry, crs_id),) = (
        found for found in layers if layer is None or fold(found[0]) == fold(layer)
    )
    columns = database.execute("SELECT name, type, pk FROM pragma_table_xinfo(?)", [table])
    kinds = {name: "key" if is_key else kind for name, kind, is_key in columns}
    (key,) = (name for name, kind in kinds.items() if kind == "key")  # A view has none.
    names = [name for name in kinds if name not in (key, geometry)]
    wanted = ", ".join(map(_quoted, (geometry, *names)))
    rows = database.execute(f"SELECT {wanted} FROM {_quoted(table)} ORDER BY {_quoted(key)}")
    blobs, *cells = zip(*rows, strict=True)
    fields = {name: _field(kinds[name], own) for name, own in zip(names, cells, strict=True)}
    return PlainLayer(_crs(database, crs_id), np.array([*map(_wkb, blobs)], object), fields)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _crs(database: sqlite3.Connection, crs_id: int) -> str:
    found = database.execute("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?", [crs_id])
    row = dict(zip((column[0] for column in found.description), found.fetchone(), strict=True))
    has_second_form = row.get("definition_12_063", "undefined") != "undefined"
    if crs_id <= 0 or has_second_form or not row["definition"].startswith(("PROJCS", "GEOGCS")):
        raise ValueError("an unusual coordinate system")
    if row["organization"].upper() == "EPSG":
        return f"EPSG:{row['organization_coordsys_id']}"
    return str(row["definition"])


def _field(kind: str, cells: tuple[Any, ...]) -> NDArray[Any]:
    dtype, stored_as = _FIELD_TYPES[kind.upper().partition("(")[0]]
    found = set(map(type, cells))
    if not found <= {stored_as, type(None)}:
        raise ValueError("a value of another type than its column's")
    return np.array(cells, np.float64 if stored_as is int and type(None) in found else dtype)


def _wkb(blob: bytes) -> bytes:
    shape = blob[_HEADER_BYTES[blob[3] >> 1] :]
    if not blob.startswith(b"GP\0") or not shape.startswith(_FLAT_POLYGONS):
        raise ValueError("an unusual geometry")
    return shape
