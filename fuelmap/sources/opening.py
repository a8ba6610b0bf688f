"""From a source's configuration to a source on the grid. Each file is opened once."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import Input
from fuelmap.io import archives
from fuelmap.io.crs import crs_name, source_crs
from fuelmap.io.crs_checks import check_crs
from fuelmap.io.gdal_dataset import is_raster_name
from fuelmap.io.grid import Grid, format_bounds
from fuelmap.io.polygon_file import PolygonFile, is_polygon_path, read_polygons
from fuelmap.io.raster_file import RasterFile
from fuelmap.io.raster_stack import RasterStack
from fuelmap.io.shapes import Shapes, place_polygons, polygon_bounds, stored_extent, usable_polygons
from fuelmap.io.tables import match_columns
from fuelmap.sources.base import MARGIN, ConstantSource, Source
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.polygons import PolygonSource
from fuelmap.sources.products import product_files
from fuelmap.sources.raster import RasterSource
from fuelmap.sources.raster_files import (
    choose_bands,
    likely_variables,
    matching_paths,
    open_stacks,
    raster_within,
)

__all__ = ["PolygonLayer", "SourceOpener", "is_polygons", "matching_paths", "refuse_keys"]

_FILE_KEYS = ("field", "band", "layer", "encoding", "crs", "resampling", "legend")


@dataclass(frozen=True)
class PolygonLayer:
    """A file's repaired polygons, in its own CRS, with the feature of each."""

    file: PolygonFile
    crs: str
    polygons: NDArray[Any]
    features: NDArray[np.intp]


def is_polygons(config: SourceConfig) -> bool:
    if not config.path or config.field:
        return bool(config.path)
    is_pattern_of_archives = config.path.suffix.lower() == ".zip" and not config.path.exists()
    found = matching_paths(config.path) if is_pattern_of_archives else []
    return is_polygon_path(found[0] if found else config.path)


class SourceOpener:
    """Opens sources, and remembers what it has read for other inputs and years.

    `inputs` are all that a configuration gives: a band that one of them reads masks no other.
    """

    def __init__(self, inputs: Iterable[SourceConfig] = ()) -> None:
        self._inputs = list(inputs)
        self._matched: dict[tuple[object, ...], list[Path]] = {}
        self._stacks: dict[tuple[object, ...], list[RasterStack]] = {}
        self._layers: dict[tuple[object, ...], PolygonLayer] = {}
        self._shapes: dict[tuple[object, ...], Shapes] = {}
        self._sources: dict[tuple[object, ...], Source] = {}

    def open(
        self, name: str, config: SourceConfig, grid: Grid, kind: Input | None = None
    ) -> Source:
        """The source of the input `name`, which `kind` describes if the catalogue does not."""
        is_raster = config.path and not is_polygons(config)
        rasters = self.rasters(config, name) if is_raster else []
        key = (name, config.model_dump_json(), grid, *((own.name, own.band) for own in rasters))
        if key not in self._sources:
            self._sources[key] = self._open(Meaning.of(name, config, kind), config, grid, rasters)
        return self._sources[key]

    def rasters(self, config: SourceConfig, name: str = "") -> list[RasterFile]:
        """The band of each file that the input `name` takes in the source's year."""
        name = config.purpose[0] or name
        return choose_bands(self.stacks(config, name), config, name)

    def stacks(self, config: SourceConfig, name: str = "") -> list[RasterStack]:
        """All the bands of each file of the input `name`."""
        refuse_keys(config.path, config, ["encoding"], "a raster")
        name, year = config.purpose[0] or name, config.purpose[1]
        if (matched := (config.path, config.legend, name, year)) not in self._matched:
            found = [raster_within(path, name) for path in self.paths(config)]
            self._matched[matched] = product_files(found, config)
        paths = self._matched[matched]
        alike = (own for own in self._inputs if own.for_year(year).path == config.path)
        used = frozenset(own.band for own in alike if own.band)
        key = (*paths, config.layer, config.crs, likely_variables(config, name), used)
        if key not in self._stacks:
            self._stacks[key] = open_stacks(paths, config, name, used)
        return self._stacks[key]

    def polygons(self, config: SourceConfig) -> PolygonLayer:
        if config.path and is_raster_name(config.path):
            raise InputError(
                f"{config.path}: a raster has no `field`. Remove the key; `classes` names a "
                "raster's codes, and `band` chooses its band."
            )
        refuse_keys(config.path, config, ["band", "resampling"], "polygons")
        key = (config.path, config.layer, config.encoding, config.crs)
        if key not in self._layers:
            path, *others = self.paths(config)
            if others:
                raise InputError(f"{config.path}: matches several polygon files. Merge them.")
            file = read_polygons(path, config.layer, config.encoding)
            crs = source_crs(file.crs, config.crs, path, () if file.crs else stored_extent(file))
            layer = PolygonLayer(file, crs, *usable_polygons(file, crs))
            if len(layer.polygons):
                check_crs(crs, polygon_bounds(layer.polygons, crs, crs), path)
            self._layers[key] = layer
        return self._layers[key]

    def shapes(self, config: SourceConfig, grid: Grid) -> Shapes:
        layer = self.polygons(config)
        key = (id(layer), grid)
        if key not in self._shapes:
            self._shapes[key] = place_polygons(
                layer.polygons, layer.features, layer.crs, grid, MARGIN
            )
        return self._shapes[key]

    def paths(self, config: SourceConfig) -> list[Path]:
        assert config.path is not None
        if not (paths := matching_paths(config.path)):
            if archive := archives.archive_of(config.path):
                held = (file.relative_to(archive).as_posix() for file in archives.members(archive))
                raise InputError(f"{config.path}: no such file. The archive has {listing(held)}.")
            raise InputError(
                f"{config.path}: no such file. Check the path, which is relative to the "
                "configuration file" + ("; {year} needs `years`." if config.is_yearly else ".")
            )
        return paths

    def _open(
        self, meaning: Meaning, config: SourceConfig, grid: Grid, rasters: list[RasterFile]
    ) -> Source:
        if meaning.kind.is_class or (meaning.kind.name == "site_class" and not rasters):
            refuse_keys(meaning.origin, config, ["scale", "offset"], "classes")
        if config.value is not None:
            refuse_keys(meaning.origin, config, _FILE_KEYS, "a constant")
            return ConstantSource(meaning, config.value)
        if rasters:
            raster = RasterSource(meaning, rasters, grid, config.resampling)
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


def refuse_keys(origin: object, config: SourceConfig, keys: Iterable[str], kind: str) -> None:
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
