"""From a source's configuration to a source on the grid. Each file is opened once."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import Input
from fuelmap.io.crs import crs_name, source_crs
from fuelmap.io.grid import Grid, format_bounds
from fuelmap.io.polygon_file import PolygonFile, is_polygon_path, read_polygons
from fuelmap.io.raster_file import RasterFile, inspect_raster
from fuelmap.io.shapes import Shapes, place_polygons, polygon_bounds, usable_polygons
from fuelmap.io.tables import match_columns
from fuelmap.sources.base import MARGIN, ConstantSource, Source
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.polygons import PolygonSource
from fuelmap.sources.raster import RasterSource

log = logging.getLogger(__name__)

MOST_TILES = 50_000
_RASTER_SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".vrt", ".nc", ".hdf", ".jp2", ".bil")
_FILE_KEYS = ("field", "band", "layer", "encoding", "crs", "resampling")
_SIDECAR_SUFFIXES = (".xml", ".ovr", ".tfw", ".prj", ".dbf", ".cpg", ".msk", ".qml", ".aux", ".rrd")


@dataclass(frozen=True)
class PolygonLayer:
    """A file's repaired polygons, in its own CRS, with the feature of each."""

    file: PolygonFile
    crs: str
    polygons: NDArray[Any]
    features: NDArray[np.intp]


def matching_paths(pattern: Path) -> list[Path]:
    """The path itself if it exists, else the files that it matches as a pattern."""
    if pattern.exists() or not any(sign in str(pattern) for sign in "*?["):
        return [pattern] * pattern.exists()
    base = next((folder for folder in pattern.parents if folder.is_dir()), None)
    found = base.glob(pattern.relative_to(base).as_posix()) if base else []
    return sorted(path for path in found if path.suffix.lower() not in _SIDECAR_SUFFIXES)


def is_polygons(config: SourceConfig) -> bool:
    return bool(config.path and (config.field or is_polygon_path(config.path)))


class SourceOpener:
    """Opens sources, and remembers what it has read for other inputs and years."""

    def __init__(self) -> None:
        self._rasters: dict[tuple[object, ...], list[RasterFile]] = {}
        self._layers: dict[tuple[object, ...], PolygonLayer] = {}
        self._shapes: dict[tuple[object, ...], Shapes] = {}
        self._sources: dict[tuple[object, ...], Source] = {}

    def open(
        self, name: str, config: SourceConfig, grid: Grid, kind: Input | None = None
    ) -> Source:
        """The source of the input `name`, which `kind` describes if the catalogue does not."""
        key = (name, config.model_dump_json(), grid)
        if key not in self._sources:
            self._sources[key] = self._open(Meaning.of(name, config, kind), config, grid)
        return self._sources[key]

    def rasters(self, config: SourceConfig) -> list[RasterFile]:
        _refuse_keys(config.path, config, ["encoding"], "a raster")
        key = (config.path, config.band, config.layer, config.crs)
        if key not in self._rasters:
            paths = self._paths(config)
            if len(paths) > MOST_TILES:
                raise InputError(
                    f"{config.path}: over the limit of {MOST_TILES:,} tiles. Merge them."
                )
            self._rasters[key] = [
                inspect_raster(path, band=config.band, layer=config.layer, crs=config.crs)
                for path in paths
            ]
        return self._rasters[key]

    def polygons(self, config: SourceConfig) -> PolygonLayer:
        if config.path and config.path.suffix.lower() in _RASTER_SUFFIXES:
            raise InputError(
                f"{config.path}: a raster has no `field`. Remove the key; `classes` names a "
                "raster's codes, and `band` chooses its band."
            )
        _refuse_keys(config.path, config, ["band", "resampling"], "polygons")
        key = (config.path, config.layer, config.encoding, config.crs)
        if key not in self._layers:
            path, *others = self._paths(config)
            if others:
                raise InputError(f"{config.path}: matches several polygon files. Merge them.")
            file = read_polygons(path, config.layer, config.encoding)
            crs = source_crs(file.crs, config.crs, path)
            self._layers[key] = PolygonLayer(file, crs, *usable_polygons(file, crs))
        return self._layers[key]

    def shapes(self, config: SourceConfig, grid: Grid) -> Shapes:
        layer = self.polygons(config)
        key = (id(layer), grid)
        if key not in self._shapes:
            self._shapes[key] = place_polygons(
                layer.polygons, layer.features, layer.crs, grid, MARGIN
            )
        return self._shapes[key]

    def _paths(self, config: SourceConfig) -> list[Path]:
        assert config.path is not None
        if not (paths := matching_paths(config.path)):
            raise InputError(
                f"{config.path}: no such file. Check the path, which is relative to the "
                "configuration file" + ("; {year} needs `years`." if config.is_yearly else ".")
            )
        return paths

    def _open(self, meaning: Meaning, config: SourceConfig, grid: Grid) -> Source:
        is_raster = config.path and not is_polygons(config)
        if meaning.kind.is_class or (meaning.kind.name == "site_class" and not is_raster):
            _refuse_keys(meaning.origin, config, ["scale", "offset"], "classes")
        if config.value is not None:
            _refuse_keys(meaning.origin, config, _FILE_KEYS, "a constant")
            return ConstantSource(meaning, config.value)
        if is_raster:
            raster = RasterSource(meaning, self.rasters(config), grid, config.resampling)
            raster.require_overlap()
            return raster
        layer, shapes = self.polygons(config), self.shapes(config, grid)
        if not shapes.reaching(grid.window).size:
            own = (
                polygon_bounds(layer.polygons, layer.crs, layer.crs)
                if len(layer.polygons)
                else None
            )
            raise InputError(
                f"{config.path}: does not overlap the grid. It spans {format_bounds(own)} in "
                f"{crs_name(layer.crs)}, and the grid {format_bounds(grid.bounds)} in "
                f"{crs_name(grid.crs)}. Check the file and its `crs`."
            )
        field = config.field or _field_named_like(meaning.kind.name, layer.file)
        return PolygonSource(meaning, layer.file, field, layer.crs, shapes)


def _refuse_keys(origin: object, config: SourceConfig, keys: Iterable[str], kind: str) -> None:
    """A key that would be ignored shows that the source is not what its author thinks."""
    if given := [f"`{key}`" for key in keys if getattr(config, key) is not None]:
        raise InputError(f"{origin}: {listing(given)} cannot apply to {kind}. Remove it.")


def _field_named_like(name: str, file: PolygonFile) -> str:
    header = list(file.fields)
    if name not in (
        positions := match_columns(file.path, header, {name: ["SOIL0"] * (name == "soil")})
    ):
        raise InputError(
            f"{file.path}: choose the `field` that holds {name}: {listing(header, 30)}."
        )
    return header[positions[name]]
