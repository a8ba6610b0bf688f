"""A layer of polygons: its shapes, its attributes as text, and its coordinate system."""

import codecs
import logging
import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.errors import InputError, listing, suggestion
from fuelmap.core.names import fold, shapefile_names
from fuelmap.io import archives
from fuelmap.io.files import first_bytes, require_file
from fuelmap.io.geopackage import read_plain_layer
from fuelmap.io.polygon_archive import LAYER_SUFFIXES, holds_polygons, layer_in_archive
from fuelmap.io.sheets import cell_text
from fuelmap.io.tables import Columns, Table, match_columns
from fuelmap.io.text import detect_encoding

log = logging.getLogger(__name__)

MOST_FEATURES = 5_000_000
MOST_BYTES = 1_200_000_000

_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gpkg": (".gpkg-wal",),
}
_MAPINFO = "MapInfo File"
_RAW_BYTES = "ISO-8859-1"


@dataclass(frozen=True)
class PolygonFile:
    """`shapes` are WKB, None where a feature has none; `crs` is None if the file has none."""

    path: Path
    crs: str | None
    shapes: NDArray[Any]
    fields: dict[str, NDArray[Any]]
    encoding: str

    def texts(self, field: str) -> list[str]:
        """An attribute as text. Its name may be in any case, or cut short as in a shapefile."""
        matches = [field] if field in self.fields else []
        for wanted in (fold(field), *map(fold, shapefile_names(field))):
            matches = matches or [name for name in self.fields if fold(name) == wanted]
        if len(matches) != 1:
            raise InputError(
                f"{self.path}: has no `field` '{field}'. {suggestion(field, self.fields)}"
            )
        values = self.fields[matches[0]]
        # As a float64, the float32 0.7 would be 0.699999988.
        items = [float(str(v)) for v in values] if values.dtype == np.float32 else values.tolist()
        return [cell_text(item) for item in items]

    def table(self, columns: Columns, required: Sequence[str] = ()) -> Table:
        """The attributes as a table whose rows are counted from 1."""
        header = list(self.fields)
        positions = match_columns(self.path, header, columns, required)
        rows = range(1, len(self.shapes) + 1)
        return Table(self.path, header, [self.texts(name) for name in header], rows, positions)


def is_polygon_path(path: Path) -> bool:
    """By its name; an archive or a folder in one, by what it holds."""
    if files := archives.files_within(path):
        return holds_polygons(files)
    return path.suffix.lower() in (*LAYER_SUFFIXES, ".zip") and not _holds_only_rasters(path)


def _holds_only_rasters(path: Path) -> bool:
    """A GeoPackage may hold either."""
    if path.suffix.lower() != ".gpkg" or not path.is_file():
        return False
    import sqlite3

    address = f"{path.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
        return "features" not in kinds and bool(kinds & {"tiles", "2d-gridded-coverage"})
    return False


def polygon_files(path: Path) -> tuple[Path, ...]:
    """Every file that a layer is read from."""
    if archive := archives.archive_of(path):
        return (archive,)
    if path.is_dir():
        return tuple(sorted(file for file in path.iterdir() if file.suffix != ".lock"))
    suffixes = _SIDECARS.get(path.suffix.lower(), ())
    sidecars = ([path.with_suffix(s), path.with_suffix(s.upper())] for s in suffixes)
    found = (next((file for file in pair if file.is_file()), None) for pair in sidecars)
    return (path, *filter(None, found))


def read_polygons(path: Path, layer: str | None = None, encoding: str | None = None) -> PolygonFile:
    """Read a layer. Text in a shapefile without a .cpg is decoded as its bytes suggest."""
    archives.refuse_other_archives(path)
    archive = path if archives.is_archive(path) else archives.archive_of(path)
    if archive is None:
        return _read_file(path, layer, encoding)
    member, layer = layer_in_archive(path, layer)
    beside = (own for own in archives.members(archive) if own.parent == member.parent)
    parts = [own for own in beside if own.stem.lower() == member.stem.lower()]
    with archives.unpacked(archive, parts + archives.files_within(member)) as folder:
        try:
            file = _read_file(folder / member.relative_to(archive), layer, encoding)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(archive))) from None
    return replace(file, path=path)


def _read_file(path: Path, layer: str | None, encoding: str | None) -> PolygonFile:
    if not path.is_dir():
        require_file(path)
    if encoding is None and (plain := read_plain_layer(path, layer)):
        _require_few_points(path, sum(map(len, plain.shapes)))
        return PolygonFile(path, *plain, "utf-8")
    from pyogrio import errors, list_layers, raw, read_info  # Slow to import.

    if b"<OGRVRTDataSource" in first_bytes(path, 1024):  # It can point to a server.
        raise InputError(f"{path}: is a virtual layer. Give the file of polygons itself.")
    suffixes = {file.suffix.lower() for file in polygon_files(path)}
    if ".shp" in suffixes and (lacking := {".shx", ".dbf"} - suffixes):
        raise InputError(f"{path}: its {listing(sorted(lacking))} file is missing. Copy all parts.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layer = _choose_layer(path, list_layers(path), layer)
            if path.suffix.lower() == ".shp":
                _require_few_points(path, path.stat().st_size)
            info = read_info(path, layer=layer, encoding=_RAW_BYTES)
            if info["features"] > MOST_FEATURES:
                raise InputError(f"{path}: over the limit of {MOST_FEATURES:,} polygons. Split it.")
            has_code_page = info["driver"] in ("ESRI Shapefile", _MAPINFO)
            meta, _, shapes, columns = raw.read(
                path,
                layer=layer,
                encoding=_RAW_BYTES if has_code_page else encoding,
                force_2d=True,
                datetime_as_string=True,
            )
    except (errors.DataSourceError, errors.DataLayerError, UnicodeError) as error:
        raise InputError(
            f"{path}: cannot be read as polygons; it may be truncated or corrupt ({error}). "
            "Export it again from the GIS. A raster takes no `field`."
        ) from None
    if shapes is None:
        raise InputError(f"{path}: is a table without shapes. Give a layer of polygons.")
    _require_few_points(path, sum(len(shape) for shape in shapes if shape))
    if path.suffix.lower() == ".shp":
        _refuse_truncated(path, len(shapes), info["features"])
    fields = dict(zip(meta["fields"], columns, strict=True))
    if has_code_page:
        fields, encoding = _decoded(path, fields, encoding, info["driver"])
    return PolygonFile(path, meta["crs"], shapes, fields, encoding or "utf-8")


def _choose_layer(path: Path, layers: NDArray[Any], layer: str | None) -> str:
    names = [name for name, geometry in layers if geometry] or [name for name, _ in layers]
    chosen = [name for name in names if layer is None or fold(name) == fold(layer)]
    if len(chosen) != 1:
        raise InputError(f"{path}: choose one of its layers with `layer`: {listing(names, 30)}.")
    return str(chosen[0])


def _require_few_points(path: Path, size: int) -> None:
    """`size` is that of the shapes alone, in bytes: 16 for each point."""
    if size > MOST_BYTES:
        raise InputError(
            f"{path}: its shapes are over the limit of {MOST_BYTES / 1e9:g} GB. Simplify them to "
            "the size of a pixel, or split the layer."
        )


def _refuse_truncated(path: Path, read: int, declared: int) -> None:
    """GDAL reads a cut shapefile without an error, as far as it goes."""
    with path.open("rb") as file:
        declared_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    table = next(file for file in polygon_files(path) if file.suffix.lower() == ".dbf")
    with table.open("rb") as file:
        header = file.read(12)
    rows, start, size = (
        int.from_bytes(header[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    is_cut = path.stat().st_size < declared_bytes or table.stat().st_size < start + rows * size
    if is_cut or rows < max(read, declared):
        raise InputError(f"{path}: it or its .dbf file is truncated. Copy or export it again.")


def _decoded(
    path: Path, fields: dict[str, NDArray[Any]], encoding: str | None, driver: str
) -> tuple[dict[str, NDArray[Any]], str]:
    texts = {name: values for name, values in fields.items() if values.dtype == object}
    distinct = {*fields, *(text for values in texts.values() for text in values if text)}
    raw = {text: str(text).encode(_RAW_BYTES) for text in distinct}
    found = _shapefile_encoding(path, sorted(raw.values()))
    # GDAL has already recoded a MapInfo file that declares its character set.
    encoding = found if driver == _MAPINFO and found == "utf-8" else encoding or found
    try:
        # A field cut at its byte limit can end in half a letter, which such a decoder holds back.
        decoder = codecs.getincrementaldecoder(encoding)
        decoded = {text: decoder().decode(data) for text, data in raw.items()}
    except UnicodeError:
        raise InputError(
            f"{path}: its text is not readable as {encoding}. Give the right `encoding`, such as "
            "cp1251 or cp866."
        ) from None
    except LookupError:
        raise InputError(f"{path}: unknown `encoding` '{encoding}'. Try cp1251 or utf-8.") from None
    for name, values in texts.items():
        fields[name] = np.array([decoded.get(text, text) for text in values], dtype=object)
    return {decoded[name]: values for name, values in fields.items()}, encoding


def _shapefile_encoding(path: Path, texts: list[bytes]) -> str:
    whole_letters = b" ".join(text.rstrip(b"\xd0\xd1") if len(text) > 2 else text for text in texts)
    if detect_encoding(whole_letters) == "utf-8":
        return "utf-8"
    for file in polygon_files(path):
        if file.suffix.lower() == ".cpg":
            words = file.read_text("ascii", "ignore").split() or [""]
            try:
                declared = codecs.lookup(
                    f"cp{words[-1]}" if words[-1].isdigit() else words[-1]
                ).name
            except LookupError:
                break
            if declared != "utf-8":
                return declared
    return detect_encoding(b" ".join(texts))
