"""Maps of a figure for each district, on the user's polygons."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib import path as mpath
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fuelmap.accounts import charts
from fuelmap.core.district_names import DistrictNames
from fuelmap.core.errors import InputError, listing
from fuelmap.io.crs import geographic_of, parse_crs, transform_points
from fuelmap.io.grid import near_longitude
from fuelmap.io.ground import M2_PER_HA
from fuelmap.io.polygon_file import read_polygons
from fuelmap.io.shapes import polygon_parts, usable_polygons

log = logging.getLogger(__name__)

_MOST_LABELS = 12
_HEADROOM = 1.15  # Borders would not show on the darkest colour.
_STEPS_ACROSS = 500  # A straight edge in one projection is a curve in another.


@dataclass(frozen=True)
class DistrictShapes:
    """Each district's outline in metres of an equal-area projection, under the table's name."""

    outlines: dict[str, Any]

    def area_ha(self, name: str) -> float:
        return self.outlines[name].area / M2_PER_HA if name in self.outlines else math.nan


class MapPanel(NamedTuple):
    title: str
    unit: str
    values: Mapping[str, float]
    colours: str
    has_sign: bool = False


class DistrictFile:
    """Polygons named in `field`; by default, in the one that holds most of the table's names."""

    def __init__(self, path: Path, field: str | None = None) -> None:
        self._file = read_polygons(path)
        if not self._file.crs:
            raise InputError(f"{path}: has no coordinate system. Set it in a GIS, or add the .prj.")
        self._crs = parse_crs(self._file.crs, path)
        self._texts = {
            name: self._file.texts(name) for name in ([field] if field else self._file.fields)
        }

    def count_found(self, names: Sequence[str]) -> int:
        """How many of the names have a polygon."""
        return len(set(names) & set(self._feature_names(names)))

    def shapes(self, names: Sequence[str]) -> DistrictShapes:
        """Every polygon, joined by name. It is an error if none of the `names` has one."""
        if not names:
            raise InputError("A map needs districts. Fill in the tables' column district.")
        path, of_features = self._file.path, self._feature_names(names)
        missing = sorted(set(names) - set(of_features))
        if len(missing) == len(set(names)):
            raise InputError(
                f"{path}: no polygon is named like a district of the tables "
                f"({listing(names)}) in the field {listing(self._texts)}. "
                "Spell the names alike, and check --district-field."
            )
        if missing:
            log.warning("%s: no polygon is named %s, so the map lacks it.", path, listing(missing))
        polygons, features = usable_polygons(self._file, self._crs)
        parts: dict[str, list[Any]] = {}
        for polygon, feature in zip(_equal_area(polygons, self._crs), features, strict=True):
            parts.setdefault(of_features[feature], []).append(polygon)
        return DistrictShapes({name: shapely.union_all(own) for name, own in parts.items()})

    def _feature_names(self, names: Sequence[str]) -> list[str]:
        known, options = DistrictNames(names), {}
        for field, texts in self._texts.items():
            spelt = {text: known.as_mapped(text) for text in set(texts)}
            options[field] = [spelt[text] for text in texts]
        found = {field: len(set(names) & set(own)) for field, own in options.items()}
        best = [field for field, count in found.items() if count == max(found.values()) > 0]
        if rivals := [field for field in best[1:] if options[field] != options[best[0]]]:
            raise InputError(
                f"{self._file.path}: the fields {listing([best[0], *rivals])} all hold the "
                "districts' names, on different polygons. Choose one with --district-field."
            )
        return options[best[0]] if best else []


def _equal_area(polygons: NDArray[Any], crs: str) -> NDArray[Any]:
    """In Lambert's azimuthal projection about their middle, where 180 degrees is no edge."""
    centres = shapely.get_coordinates(shapely.centroid(polygons))
    lon, lat = transform_points(crs, geographic_of(crs), *centres.T)
    lon = near_longitude(lon, float(np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)))
    middle = (lon.min() + lon.max()) / 2
    target = f"+proj=laea +lon_0={middle:.3f} +lat_0={lat.mean():.3f} +datum=WGS84"
    left, bottom, right, top = shapely.total_bounds(polygons)
    dense = shapely.segmentize(polygons, max(right - left, top - bottom) / _STEPS_ACROSS)
    moved = shapely.transform(dense, lambda p: np.column_stack(transform_points(crs, target, *p.T)))
    return np.asarray(shapely.make_valid(moved))


@charts.styled
def draw_maps(shapes: DistrictShapes, panels: Sequence[MapPanel], note: str = "") -> Figure:
    """A map for each panel: one below another if the land is wide, else side by side."""
    names, outlines = list(shapes.outlines), np.array(list(shapes.outlines.values()))
    left, bottom, right, top = shapely.total_bounds(outlines)
    shape = (top - bottom) / (right - left)
    is_wide = shape < 0.65
    height = (
        len(panels) * (max(8 * shape, 2) + 0.4)
        if is_wide
        else min(10 / len(panels) * shape, 8) + 1.2
    )
    figure = charts.new_figure(height + 1, f"{note}Equal-area projection. Grey: no figure.")
    figure.set_layout_engine("compressed")  # The other lets fixed shapes run into the title.
    grid = figure.subplots(*((len(panels), 1) if is_wide else (1, len(panels))), squeeze=False)
    paths = [_path(outline) for outline in outlines]
    for axes, panel in zip(grid.ravel(), panels, strict=True):
        values = np.array([panel.values.get(name, np.nan) for name in names])
        most = _HEADROOM * np.nan_to_num(np.abs(values)).max() or 1.0
        drawn = PathCollection(paths, edgecolors="black", linewidths=0.5)
        drawn.set(
            array=np.ma.masked_invalid(values),
            cmap=colormaps[panel.colours].with_extremes(bad="#cccccc"),
            norm=Normalize(-most if panel.has_sign else 0, most),
        )
        axes.add_collection(drawn)
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        axes.set_title(panel.title, fontsize=10)
        axes.set_axis_off()
        side = "right" if is_wide else "bottom"
        figure.colorbar(drawn, ax=axes, label=panel.unit, location=side, shrink=0.8)
        for index in np.flatnonzero(~np.isnan(values)) if len(names) <= _MOST_LABELS else ():
            point = shapely.point_on_surface(outlines[index])
            box = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1}
            label = f"{names[index][:30]}\n{values[index]:.3g}"
            axes.text(point.x, point.y, label, ha="center", va="center", fontsize=7, bbox=box)
    return figure


def _path(outline: Any) -> mpath.Path:
    """Holes are left empty only if they run against their shell."""
    polygons, _ = polygon_parts(np.array([outline]), np.zeros(1, np.intp))
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    return mpath.Path.make_compound_path(
        *(mpath.Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
    )
