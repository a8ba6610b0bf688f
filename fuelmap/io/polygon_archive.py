"""Finding a layer of polygons among the files of an archive."""

from collections.abc import Sequence
from pathlib import Path

from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import fold
from fuelmap.io import archives
from fuelmap.io.gdal_dataset import is_raster_name

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".gdb", ".fgb", ".kml", ".tab", ".mif")

_MANY_LAYERS = (".gpkg", ".gdb")
# In an archive these may be only the description and the outline of other data.
_NOTES = (".json", ".kml")


def holds_polygons(files: Sequence[Path]) -> bool:
    """Whether an archive's files are to be read as polygons rather than as a raster."""
    has_layer = any(own.suffix.lower() not in _NOTES for own in _layers_among(files))
    return has_layer or not any(map(is_raster_name, files))


def _layers_among(files: Sequence[Path]) -> list[Path]:
    """The files of polygons in an archive; a geodatabase is a folder."""
    found = {own.parent if own.parent.suffix.lower() == ".gdb" else own for own in files}
    return sorted(own for own in found if own.suffix.lower() in LAYER_SUFFIXES)


def layer_in_archive(path: Path, layer: str | None) -> tuple[Path, str | None]:
    """The file that a path into an archive means, and the layer still to be chosen in it."""
    if archives.is_file(path) and not archives.is_archive(path):
        return path, layer
    files = archives.files_within(path)
    if not (found := _layers_among(files)):
        held = listing(file.relative_to(path).as_posix() for file in files)
        raise InputError(f"{path}: holds no polygons, only {held or 'nothing'}. Check the path.")
    named = [own for own in found if layer and fold(own.stem) == fold(layer)]
    found = named or [own for own in found if own.suffix.lower() not in _NOTES] or found
    if len(found) > 1:
        names = [own.relative_to(path.parent).as_posix() for own in found]
        raise InputError(
            f"{path}: holds several layers. Name one in the path or `layer`: {listing(names)}."
        )
    return found[0], None if named and found[0].suffix.lower() not in _MANY_LAYERS else layer
