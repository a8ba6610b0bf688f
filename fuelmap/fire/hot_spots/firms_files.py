"""The files of FIRMS, as tables or as layers of points, zipped or not."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.fire import BurnedConfig
from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing
from fuelmap.io import archives
from fuelmap.io.crs import parse_crs, source_crs, transform_points
from fuelmap.io.polygon_file import is_polygon_path
from fuelmap.io.sheets import cell_text
from fuelmap.io.tables import match_columns, read_table

_PLACE = {"longitude": ("lon", "долгота"), "latitude": ("lat", "широта")}
_TEXTS = ("acq_date", "confidence", "type", "instrument", "satellite")
_COLUMNS = _PLACE | dict.fromkeys((*_TEXTS, "bright_ti4"), ())
_TABLES = (".csv", ".tsv", ".xlsx", ".xls")
_TEXT = (".csv", ".tsv", ".txt")
_HEADER = re.compile(rb'(^|[,;|\t]) *"?acq_date"? *[,;|\t\r\n]', re.IGNORECASE)
_XYZ_RASTER = re.compile(rb"\W*x\W+y\W+z\W*?\n", re.IGNORECASE)
_POINTS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Rows:
    """Some rows of a file. `texts` are the columns that it has; `where` names a row."""

    path: Path
    longitudes: Floats
    latitudes: Floats
    texts: dict[str, Classes]
    has_viirs_bands: bool
    where: Callable[[int], str]


def hot_spot_files(paths: Sequence[Path], layer: str | None) -> tuple[Path, ...]:
    """Those to read as hot spots: none if the paths are another kind of map, with its notes."""
    found = [path for path in paths if _holds_hot_spots(path, layer)]
    # A table that lacks FIRMS's columns is read too, to be refused by their names.
    tables = [path for path in paths if _is_table(path)]
    if found or len(tables) == len(paths):
        return tuple(path for path in paths if path in found or path in tables)
    return ()


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLES and not _XYZ_RASTER.match(archives.file_start(path, 64))


def _holds_hot_spots(path: Path, layer: str | None) -> bool:
    if members := archives.files_within(path):
        return any(_holds_hot_spots(member, layer) for member in members)
    if path.suffix.lower() in _TEXT:  # FIRMS's Readme.txt names the columns too, but not in a row.
        start = archives.file_start(path, 4096).replace(b"\0", b"")
        return bool(_HEADER.search(start))
    return is_polygon_path(path) and _is_layer_of_hot_spots(path, layer)


def read_rows(path: Path, config: BurnedConfig) -> Iterator[Rows]:
    """Of one of the `hot_spot_files`."""
    if members := archives.files_within(path):
        for member in hot_spot_files(members, config.layer):
            yield from read_rows(member, config)
    elif archive := archives.archive_of(path):
        parts = [file for file in archives.files_within(archive) if file.stem == path.stem]
        with archives.unpacked(archive, parts) as folder:
            try:
                yield from _read(folder / path.relative_to(archive), path, config)
            except InputError as error:
                problems = (text.replace(str(folder), str(archive)) for text in error.problems)
                raise InputError(*problems) from None
    else:
        yield from _read(path, path, config)


def _read(file: Path, shown: Path, config: BurnedConfig) -> Iterator[Rows]:
    if is_polygon_path(file):
        yield from _read_layer(file, shown, config)
        return
    table = read_table(file, _COLUMNS, encoding=config.encoding)
    _require_columns(shown, table.header, table.positions, (*_PLACE, "acq_date"))
    # MODIS's 73.839 looks like a grouped thousand, which no coordinate can be.
    has_commas = "," in "".join(table.cells[table.positions["latitude"]][:1000])
    table = replace(table, usual_decimal_mark="," if has_commas else ".")
    yield Rows(
        shown,
        table.numbers("longitude"),
        table.numbers("latitude"),
        {name: Classes.of(table.text(name)) for name in _TEXTS if name in table},
        "bright_ti4" in table,
        lambda row: f"{shown}, row {table.row_numbers[row]}",
    )


def _require_columns(
    path: Path, header: Sequence[str], positions: dict[str, int], required: Sequence[str]
) -> None:
    if missing := [name for name in required if name not in positions]:
        raise InputError(
            f"{path}: is read as hot spots of FIRMS, but has no column {listing(missing)}. Its "
            f"columns are: {listing(header, 30)}."
        )


def _is_layer_of_hot_spots(path: Path, layer: str | None) -> bool:
    from pyogrio import errors, read_info

    if b"<OGRVRTDataSource" in archives.file_start(path, 1024):  # It can point to a server.
        return False
    # The reader of perimeters says what is wrong with a layer that does not open.
    with suppress(errors.DataSourceError, errors.DataLayerError, UnicodeError):
        with warnings.catch_warnings(action="ignore"):
            info = read_info(archives.gdal_name(path), layer=layer, encoding="ISO-8859-1")
        is_dated = "acq_date" in map(str.lower, info["fields"])
        return is_dated and (str(info["geometry_type"]).startswith("Point") or not info["features"])
    return False


def _read_layer(file: Path, shown: Path, config: BurnedConfig) -> Iterator[Rows]:
    import shapely
    from pyogrio import errors, raw, read_info

    try:
        info = read_info(file, layer=config.layer, force_feature_count=True)
        header = info["fields"].tolist()
        positions = match_columns(shown, header, _COLUMNS)
        _require_columns(shown, header, positions, ["acq_date"])
        crs, degrees = source_crs(info["crs"], config.crs, shown), parse_crs("EPSG:4326", shown)
        fields = {header[positions[name]]: name for name in _TEXTS if name in positions}
        for first in range(0, info["features"], _POINTS_AT_ONCE):
            count = min(_POINTS_AT_ONCE, info["features"] - first)
            meta, _, shapes, columns = raw.read(
                file,
                layer=config.layer,
                columns=list(fields),
                skip_features=first,
                max_features=count,
                datetime_as_string=True,
            )
            if len(shapes) < count:
                raise InputError(f"{shown}: is truncated. Download or copy it again.")
            points = shapely.from_wkb(shapes, on_invalid="ignore")
            yield Rows(
                shown,
                *transform_points(crs, degrees, shapely.get_x(points), shapely.get_y(points)),
                {fields[own]: _texts(v) for own, v in zip(meta["fields"], columns, strict=True)},
                "bright_ti4" in positions,
                lambda row, first=first: f"{shown}, point {first + row + 1}",  # type: ignore[misc]
            )
    except (errors.DataSourceError, errors.DataLayerError, UnicodeError) as error:
        raise InputError(
            f"{shown}: cannot be read as points ({error}). Download or copy it again."
        ) from None


def _texts(values: NDArray[np.generic]) -> Classes:
    column = Classes.of(values.astype(object if values.dtype == object else str).tolist())
    return Classes(column.index, [cell_text(label) for label in column.labels])
