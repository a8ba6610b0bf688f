"""The districts' borders, kept beside the results so that a report needs none of the inputs."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.io.files import write_text
from fuelmap.io.fingerprints import digest
from fuelmap.io.grid import Grid
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.project.manifest import read_manifest
from fuelmap.project.output_names import OUTLINES
from fuelmap.sources.yearly import YearlySources

FORMAT_VERSION = 1

_SIDE = 1000  # Cells along the longer side of the lattice that borders are traced on.
_MOST_EDGES = 150_000  # Beyond this the districts are specks, whose borders would hide the map.
_MOST_NAMES = 25


class Outlines(NamedTuple):
    """`borders` are rows of x and y, as shares of the map from its top left corner.

    `names` gives a point within each of the largest districts, the largest first.
    """

    borders: list[Floats]
    names: dict[str, Floats]


def read_outlines(output: Path, manifest: dict[str, Any]) -> Outlines | None:
    """None if the folder holds none of the manifest's districts, as one of 0.1.0 does not."""
    try:
        stored = json.loads((output / OUTLINES).read_text(encoding="utf-8"))
        if (stored["format_version"], stored["of"]) != (FORMAT_VERSION, _districts_of(manifest)):
            return None
        return Outlines(
            [np.array(line, float).reshape(-1, 2) for line in stored["borders"]],
            {name: np.array(place, float).reshape(2) for name, place in stored["names"].items()},
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def update_outlines(output: Path, sources: YearlySources) -> None:
    """Trace the districts of the run's last year, unless that has been done."""
    manifest = read_manifest(output)
    if not sources.given.district or read_outlines(output, manifest):
        return
    found = trace(_districts(sources, max(map(int, manifest["years"]))))
    stored = {
        "format_version": FORMAT_VERSION,
        "of": _districts_of(manifest),
        "borders": [line.round(4).ravel().tolist() for line in found.borders],
        "names": {name: place.round(4).tolist() for name, place in found.names.items()},
    }
    write_text(output / OUTLINES, json.dumps(stored, separators=(",", ":")))


def trace(districts: Classes) -> Outlines:
    """The outlines of a map of districts. A border between two of them is drawn once."""
    merged = Classes.of(["", *districts.labels])
    cells = merged.index[1:].take(districts.index)
    size = np.array(cells.shape[::-1], float)
    starts = [
        np.argwhere(cells[:, 1:] != cells[:, :-1])[:, ::-1] + (1, 0),
        np.argwhere(cells[1:] != cells[:-1])[:, ::-1] + (0, 1),
    ]
    corners = np.stack([np.concatenate(starts), np.r_[starts[0] + (0, 1), starts[1] + (1, 0)]], 1)
    borders = []
    if 0 < len(corners) <= _MOST_EDGES:
        lines = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(corners)))
        # Smoothing away the cells' steps, unless the cells are large enough to be seen.
        smooth = shapely.simplify(shapely.get_parts(lines), min(size.max() / 400, 1.0))
        borders = [shapely.get_coordinates(line) / size for line in smooth]
    counts = np.bincount(cells.ravel())
    largest = [code for code in np.argsort(-counts, kind="stable") if code and counts[code]]
    names = {merged.labels[code]: _middle(cells == code) / size for code in largest[:_MOST_NAMES]}
    return Outlines(borders, names)


def _middle(inside: Mask) -> Floats:
    """The centre of the district's cell that is nearest to its centroid."""
    rows, cols = np.divmod(np.flatnonzero(inside), inside.shape[1])
    nearest = ((rows - rows.mean()) ** 2 + (cols - cols.mean()) ** 2).argmin()
    return np.array([cols[nearest], rows[nearest]]) + 0.5


def _districts(sources: YearlySources, year: int) -> Classes:
    grid, source = sources.grid, sources.of(year)["district"]
    if (step := math.ceil(max(grid.window.shape) / _SIDE)) > 1:
        height, width = (math.ceil(side / step) for side in grid.window.shape)
        scale = Affine.scale(grid.width / width, grid.height / height)
        grid = Grid(grid.crs, grid.transform * scale, height, width)
        source = sources.opener.open("district", sources.configs(year)["district"], grid)
    with reusing_open_files():
        return source.classes(grid.window)


def _districts_of(manifest: dict[str, Any]) -> str:
    """A digest of all that the outlines depend on."""
    last = max(manifest["years"], key=int)
    setting = manifest["settings"]["inputs"].get("district")
    return digest(
        [manifest["grid"], last, setting, manifest["years"][last]["inputs"].get("district")]
    )
