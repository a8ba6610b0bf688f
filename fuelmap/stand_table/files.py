"""A file of stands, written again with columns added."""

import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask
from fuelmap.core.errors import InputError
from fuelmap.core.names import fold
from fuelmap.io.files import replacing
from fuelmap.io.polygon_file import PolygonFile, is_polygon_path, read_polygons
from fuelmap.io.tables import Columns, Table, read_table
from fuelmap.io.wide_csv import write_wide_csv
from fuelmap.stand_table.added_columns import REASON, free_names

Arrays = Mapping[str, NDArray[Any]]


def require_format(source: Path, output: Path) -> None:
    """Refuse an output whose suffix names a format that the source cannot be written in, or
    that is someone's own GeoPackage.
    """
    suffixes = (".csv", ".gpkg") if is_polygon_path(source) else (".csv",)
    if output.suffix.lower() not in suffixes:
        raise InputError(
            f"{output}: name the output {' or '.join(suffixes)}. A table is written as .csv, and "
            "a polygon layer as .gpkg, or as .csv without its shapes."
        )
    if output.suffix.lower() == ".gpkg" and output.is_file() and _holds_other_data(output):
        raise InputError(f"{output}: holds other layers, which would be lost. Name a new file.")


def _holds_other_data(path: Path) -> bool:
    """Whether a GeoPackage has more than the one layer that an earlier run wrote."""
    address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    try:  # Unlike GDAL's list of layers, this has the rasters too.
        with closing(sqlite3.connect(address, uri=True)) as database:
            names = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
            columns = database.execute("SELECT name FROM pragma_table_info(?)", [path.stem])
            is_ours = any(name.startswith(REASON) for (name,) in columns)
    except sqlite3.Error:
        return bool(path.stat().st_size)
    return names != [(path.stem,)] or not is_ours


@dataclass(frozen=True)
class StandFile:
    """`polygons` is None for a plain table."""

    table: Table
    polygons: PolygonFile | None = None
    layer: str | None = None

    @classmethod
    def read(
        cls, path: Path, columns: Columns, layer: str | None, encoding: str | None
    ) -> "StandFile":
        if is_polygon_path(path):
            polygons = read_polygons(path, layer, encoding)
            return cls(polygons.table(columns), polygons, layer)
        if layer:
            raise InputError(f"{path}: only a polygon file has layers. Leave out --source-layer.")
        return cls(read_table(path, columns, encoding=encoding))

    def write(self, path: Path, added: Arrays) -> None:
        """Every column and row, then what `stand_layers` added; as a GeoPackage or CSV."""
        names = free_names(self.table.header, list(added))
        if self.polygons and path.suffix.lower() == ".gpkg":
            fields = dict(zip(names, added.values(), strict=True))
            _write_geopackage(path, self.polygons, self.layer, fields)
        else:
            *numbers, reasons = added.values()
            header = [*self.table.header, *names]
            write_wide_csv(path, header, self.table.cells, numbers, reasons.tolist())


def _write_geopackage(path: Path, source: PolygonFile, layer: str | None, added: Arrays) -> None:
    from pyogrio import errors, list_layers, raw, read_info

    with warnings.catch_warnings(), replacing(path) as temporary:
        warnings.simplefilter("ignore")  # Of the temporary suffix, and of a layer without a CRS.
        spatial = [name for name, geometry in list_layers(source.path) if geometry]
        layer = next(name for name in spatial if layer is None or fold(name) == fold(layer))
        # The shared reader drops heights and feature ids, and loosens some types.
        info = read_info(source.path, layer=layer, encoding="ISO-8859-1")
        meta, ids, shapes, _ = raw.read(
            source.path, layer=layer, columns=[], return_fids=True, encoding="ISO-8859-1"
        )
        typed = map(_typed, source.fields.values(), info["dtypes"])
        fields = dict(zip(source.fields, typed, strict=True))
        fields |= {name: (values, None) for name, values in added.items()}
        taken = {name.lower() for name in fields}
        id_name, shape_name = (_unused(name, taken) for name in ("fid", "geom"))
        if info["driver"] == "GPKG":
            id_name = _unused(info["fid_column"] or "fid", taken)
            fields[id_name] = (ids, None)
        try:
            raw.write(
                str(temporary),
                shapes,
                field_data=[values for values, _ in fields.values()],
                field_mask=[mask for _, mask in fields.values()],
                fields=list(fields),
                layer=path.stem,
                driver="GPKG",
                crs=source.crs,
                geometry_type=_common_type(shapes, meta["geometry_type"]),
                promote_to_multi=False,
                layer_metadata=info["layer_metadata"],
                dataset_options={"VERSION": "1.2"},  # Older ArcMap opens it.
                layer_options={"FID": id_name, "GEOMETRY_NAME": shape_name},
            )
        except (errors.DataSourceError, errors.DataLayerError, NotImplementedError) as error:
            raise InputError(
                f"{path}: cannot be written as a GeoPackage ({error}). Name it .csv instead."
            ) from None


def _typed(values: NDArray[Any], dtype: str) -> tuple[NDArray[Any], Mask | None]:
    """A field in its declared type, and where it is null. Nulls make whole numbers floats."""
    if values.dtype.kind == "f" and dtype.startswith(("int", "bool")):
        return np.nan_to_num(values).astype(dtype), np.isnan(values)
    if dtype == "datetime64[D]":
        return np.array([(day or "NaT").replace("/", "-") for day in values], dtype), None
    return values, None


def _common_type(shapes: NDArray[Any], declared: str) -> str:
    """A shapefile of polygons may hold multipolygons too, which a GeoPackage of them may not."""
    kinds = {shape[1:5] for shape in shapes if shape is not None}
    is_multi = any(kind[0] == 6 for kind in kinds) and not declared.startswith("Multi")
    return "Unknown" if len(kinds) > 1 or is_multi else declared


def _unused(name: str, taken: set[str]) -> str:
    return _unused(f"{name}_", taken) if name.lower() in taken else name
