"""An attribute of polygons as a source: a pixel takes the polygon that holds its centre."""

import numpy as np

from fuelmap.classes import Classes
from fuelmap.io.crs import crs_name
from fuelmap.io.grid import Window
from fuelmap.io.polygon_file import PolygonFile, polygon_files
from fuelmap.io.shapes import Shapes
from fuelmap.io.sources.base import Floats, Pixels, Source
from fuelmap.io.sources.meaning import Meaning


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
            self.quantities = np.concatenate([[np.nan], numbers])
            self.values = np.arange(1, numbers.size + 1, dtype=np.int32) * ~np.isnan(numbers)
            self._stored = {
                numbers[i]: texts[i] for i in np.flatnonzero(self.is_impossible(numbers))
            }
        self.blank_features = int((self.values[np.unique(shapes.feature_of)] == 0).sum())
        self._description = [
            f"{len(texts):,} polygon feature(s) in {crs_name(crs)}, field '{field}', "
            f"text read as {file.encoding}; {self.blank_features:,} on the grid have no value",
            "a pixel takes the polygon at its centre; of overlapping polygons, the smallest",
        ]

    def classes(self, window: Window, pixels: Pixels = None) -> Classes:
        classes = Classes(self.shapes.paint(window, self.values)[0], self.labels)
        return classes if pixels is None else classes.take(pixels)

    def numbers(self, window: Window, pixels: Pixels = None) -> Floats:
        painted = self.shapes.paint(window, self.values)[0]
        return self.quantities.take(painted if pixels is None else painted.ravel().take(pixels))

    def contested_pixels(self, window: Window) -> int:
        """How many pixels lie in polygons of different values."""
        return self.shapes.paint(window, self.values)[1]

    def labels_within(self, window: Window) -> list[str]:
        """The classes of the polygons whose boxes reach into a window, however small they are."""
        values = self.values[self.shapes.feature_of[self.shapes.reaching(window)]]
        return [self.labels[value] for value in np.unique(values) if value]

    def describe(self) -> list[str]:
        return self._description

    def as_stored(self, value: float) -> str:
        return self._stored.get(value, f"{value:g}")
