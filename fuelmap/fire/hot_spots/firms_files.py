"""The files of FIRMS, as tables or as layers of points, zipped or not."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.fire import BurnedConfig
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, listing
from fuelmap.io import archives
from fuelmap.io.crs import parse_crs, source_crs, transform_points
from fuelmap.io.polygon_file import is_polygon_path
from fuelmap.io.sheets import cell_text
from fuelmap.io.tables import match_columns, read_table

Floats = NDArray[np.float64]

_PLACE = {"longitude": ("lon", "долгота"), "latitude": ("lat", "широта")}
_TEXTS = ("acq_date", "confidence", "type", "instrument", "satellite")
_COLUMNS = _PLACE | dict.fromkeys((*_TEXTS, "bright_ti4"), ())
_TABLES = (".csv", ".tsv", ".xlsx", ".xls")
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


def holds_hot_spots(path: Path) -> bool:
    """Whether a file, or one in an archive, is a table or a layer of dated points."""
    if members := archives.files_within(path):
        return any(map(holds_hot_spots, members))
    if path.suffix.lower() == ".txt":  # FIRMS's daily files, but also its Readme.
        return b"acq_date" in archives.file_start(path, 1024).lower().partition(b"\n")[0]
    if is_polygon_path(path):
        return _is_layer_of_hot_spots(path)
    return path.suffix.lower() in _TABLES


def read_rows(path: Path, config: BurnedConfig) -> Iterator[Rows]:
    """Those of a file that `holds_hot_spots`."""
    if members := archives.files_within(path):
        for member in filter(holds_hot_spots, members):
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


def _is_layer_of_hot_spots(path: Path) -> bool:
    from pyogrio import errors, read_info

    if b"<OGRVRTDataSource" in archives.file_start(path, 1024):  # It can point to a server.
        return False
    # The reader of perimeters says what is wrong with a layer that does not open.
    with suppress(errors.DataSourceError, errors.DataLayerError, UnicodeError):
        with warnings.catch_warnings(action="ignore"):
            info = read_info(archives.gdal_name(path), encoding="ISO-8859-1")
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
