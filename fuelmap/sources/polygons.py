"""An attribute of polygons as a source: a pixel takes the polygon that holds its centre."""

import logging

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.classes import Classes
from fuelmap.core.errors import listing
from fuelmap.io.crs import crs_name
from fuelmap.io.grid import Window
from fuelmap.io.polygon_file import PolygonFile, polygon_files
from fuelmap.io.shapes import Shapes
from fuelmap.sources.base import Pixels, Source
from fuelmap.sources.meaning import Meaning

log = logging.getLogger(__name__)

# A stand without a species is simply not forest, but each of these should have a name.
_NAMED_EVERYWHERE = ("district", "zone", "region", "soil")


class PolygonSource(Source):
    """`values[feature]` is a position in `labels` or `quantities`, where 0 is none."""

    def __init__(
        self, meaning: Meaning, file: PolygonFile, field: str, crs: str, shapes: Shapes
    ) -> None:
        super().__init__(meaning)
        self.files, self.shapes = polygon_files(file.path), shapes
        texts = file.texts(field)
        self._stored: dict[float, str] = {}
        if meaning.kind.is_class:
            column = meaning.labels(texts)
            merged = Classes.of(["", *column.labels])
            self.values, self.labels = merged.index[1:].take(column.index), merged.labels
        else:
            numbers = meaning.numbers(texts)
            distinct, position = np.unique(numbers, return_inverse=True)
            self.quantities = np.concatenate([[np.nan], distinct, [np.nan]])
            self.values = (position.astype(np.int32) + 1) * ~np.isnan(numbers)
            self._stored = {
                numbers[i]: texts[i] for i in np.flatnonzero(self.is_impossible(numbers))
            }
        # A blank polygon is drawn too, or a pixel could mix the attributes of two stands.
        blank = len(self.labels) if meaning.kind.is_class else self.quantities.size - 1
        self._drawn = np.where(self.values == 0, blank, self.values).astype(np.int32)
        placed = np.unique(shapes.feature_of)
        blanks = placed[self.values[placed] == 0]
        self.blank_features = blanks.size
        unnamed = [row + 1 for row in blanks.tolist() if not texts[row]]
        if unnamed and meaning.kind.name in _NAMED_EVERYWHERE:
            log.warning(
                "%s: %d polygon(s) have a blank '%s' (rows %s), so their forest has no %s.",
                *(file.path, len(unnamed), field, listing(unnamed), meaning.kind.name),
            )
        self._description = [
            f"{len(texts):,} polygon feature(s) in {crs_name(crs)}, field '{field}', "
            f"text read as {file.encoding}; {self.blank_features:,} on the grid have no value",
            "a pixel takes the polygon at its centre; of overlapping polygons, the smallest",
        ]

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        return self.classes_and_overlap(window, pixels)[0]

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        return self.numbers_and_overlap(window, pixels)[0]

    def classes_and_overlap(self, window: Window, pixels: Pixels) -> tuple[Classes, int]:
        painted, contested = self._paint(window, pixels)
        return Classes(painted, [*self.labels, ""]), contested

    def numbers_and_overlap(self, window: Window, pixels: Pixels) -> tuple[Floats, int]:
        painted, contested = self._paint(window, pixels)
        return self.quantities.take(painted), contested

    def _paint(self, window: Window, pixels: Pixels) -> tuple[NDArray[np.int32], int]:
        painted, contested = self.shapes.paint(window, self._drawn)
        return painted if pixels is None else painted.ravel().take(pixels), contested

    def labels_within(self, window: Window) -> list[str]:
        """The classes of the polygons whose boxes reach into a window, however small they are."""
        values = self.values[self.shapes.feature_of[self.shapes.reaching(window)]]
        return [self.labels[value] for value in np.unique(values) if value]

    def describe(self) -> list[str]:
        return self._description

    def as_stored(self, value: float) -> str:
        return self._stored.get(value, f"{value:g}")
