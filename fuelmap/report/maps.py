"""The maps of the yearly layers, and of the change between years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuelmap.core.layers import FIRE_LAYERS, FLAGS, LAYERS, Layer
from fuelmap.io.gis_style import ZERO_COLOUR, ramp_of
from fuelmap.report.finished import FinishedRun
from fuelmap.report.pictures import Frame, Scale, class_codes, class_colours, class_picture

MOST_YEARS = 4
LEADING = ("total_fuel", "litter_carbon")
LOST_COLOUR, GAINED_COLOUR = "#b2182b", "#2141a8"

_MOST_MAPS = 60
_MAP_PIXELS, _PAGE_PIXELS = 450_000, 14_000_000


@dataclass(frozen=True)
class LayerMap:
    """A layer's picture in each shown year that has it, all on one scale."""

    layer: Layer
    scale: Scale
    pictures: dict[int, str]


class Maps:
    """The more layers there are, the fewer years and pixels, so the page's size is bounded."""

    def __init__(self, run: FinishedRun) -> None:
        self._run = run
        made = {name for own in run.years.values() for name in own["layers"]}
        self._layers = [layer for layer in LAYERS.values() if layer.name in made]
        count = max(len(self._layers), 1)
        self.years = spread(list(run.years), int(np.clip(_MOST_MAPS // count, 2, MOST_YEARS)))
        self.frame = Frame.of(run.grid, min(_MAP_PIXELS, _PAGE_PIXELS / count / len(self.years)))

    def loads(self) -> list[LayerMap]:
        layers = (layer for layer in self._layers if layer not in (FLAGS, *FIRE_LAYERS))
        return [self._map(own) for own in sorted(layers, key=lambda own: own.name not in LEADING)]

    def fires(self) -> list[LayerMap]:
        return [self._map(layer) for layer in self._layers if layer in FIRE_LAYERS]

    def flags(self, year: int) -> tuple[str, dict[int, str]]:
        """The picture of a year's flags, and the colour of each set of bits that it shows."""
        path = self._run.layer_file(year, FLAGS.name)
        values = self.frame.read(path)
        colours = class_colours(path, class_codes(values))
        return class_picture(values, colours), colours

    def change(self, layer: Layer) -> LayerMap:
        """The last year less the first; a pixel mapped in only one of them is marked."""
        first, last = (
            self.frame.read(self._run.layer_file(year, layer.name))
            for year in (self.years[0], self.years[-1])
        )
        scale = Scale.about_zero(last - first)
        marks = {
            LOST_COLOUR: np.isnan(last) & ~np.isnan(first),
            GAINED_COLOUR: np.isnan(first) & ~np.isnan(last),
        }
        return LayerMap(layer, scale, {self.years[-1]: scale.picture(last - first, marks)})

    def _map(self, layer: Layer) -> LayerMap:
        listed = {
            year: own
            for year in self.years
            if (own := self._run.years[year]["layers"].get(layer.name))
        }
        values = {y: self.frame.read(self._run.file(own["file"])) for y, own in listed.items()}
        known = [own["statistics"] for own in listed.values() if own["statistics"]]
        limits = (
            min((s["min"] for s in known), default=0),
            max((s["max"] for s in known), default=0),
        )
        is_fire = layer in FIRE_LAYERS  # Mostly zeros, which must not set the scale.
        pooled = np.array(list(values.values()), np.float32)
        pooled = pooled[pooled > 0 if is_fire else ~np.isnan(pooled)]
        scale = Scale.spanning(pooled, ramp_of(layer), limits)
        pictures = {
            year: scale.picture(own, {ZERO_COLOUR: own == 0} if is_fire else {})
            for year, own in values.items()
        }
        return LayerMap(layer, scale, pictures)


def spread(years: Sequence[int], most: int) -> list[int]:
    """At most so many years, evenly from the first to the last."""
    positions = np.linspace(0, len(years) - 1, min(most, len(years)))
    return [years[round(position)] for position in positions.tolist()]
