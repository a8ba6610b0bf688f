"""What is drawn over every map to place it: borders, meridians, parallels and their labels."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.report.finished import FinishedRun
from fuelmap.report.graticule import Line, graticule
from fuelmap.report.outlines import read_outlines
from fuelmap.report.words import Words

SIDE = 4000  # Of the square that the lines are drawn in; it is stretched over each map.

# In CSS pixels, as style.css has them. Labels are spaced for the narrowest map that shows them.
_LETTER, _LINE = 6.2, 14.0
_NARROWEST = {"degrees": 260.0, "name": 480.0}
_TALLEST = 576.0
_LONGEST_NAME = 28


class Label(NamedTuple):
    """A text whose box lies `align` of its own size before `place`, a share of the map."""

    kind: str
    text: str
    place: Floats
    align: Floats

    def box(self, map_size: Floats) -> Floats:
        """The least and the greatest corner, on a map of this width and height."""
        size = np.array([_LETTER * (len(self.text) + 1), _LINE])
        start = self.place * map_size - self.align * size
        return np.array([start, start + size])


class Overlay:
    """`borders` and `graticule` are SVG paths. `aspect` is the map's width over its height."""

    def __init__(self, run: FinishedRun, aspect: float, words: Words) -> None:
        lines, outlines = graticule(run.grid), read_outlines(run.output, run.manifest)
        self.graticule = _path(piece for line in lines for piece in line.pieces)
        self.borders = _path(outlines.borders) if outlines else ""
        self.labels: list[Label] = []
        self._aspect = aspect
        for line in lines:
            self._add_first_clear(_degrees(line, words))
        for name, place in outlines.names.items() if outlines and outlines.borders else ():
            text = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
            self._add_first_clear([Label("name", text, place, np.full(2, 0.5))])

    def _add_first_clear(self, choices: Iterable[Label]) -> None:
        if label := next(filter(self._is_clear, choices), None):
            self.labels.append(label)

    def _is_clear(self, label: Label) -> bool:
        """Whether it lies within the map, and off the other labels."""
        width = min(_NARROWEST[label.kind], _TALLEST * self._aspect)
        size = np.array([width, width / self._aspect])
        start, end = label.box(size)
        others = (other.box(size) for other in self.labels)
        overlaps = any(((start < far) & (near < end)).all() for near, far in others)
        return bool((start >= -1).all() and (end <= size + 1).all()) and not overlaps


def _degrees(line: Line, words: Words) -> Iterator[Label]:
    """The places for a line's label: inside the map, at each edge that the line meets."""
    for place in line.label_places:
        align = np.select([place < 1e-6, place > 1 - 1e-6], [0.0, 1.0], 0.5)
        yield Label("degrees", words.angle(line.seconds, line.is_meridian), place, align)


def _path(lines: Iterable[Floats]) -> str:
    """Steps from point to point are shorter to write than the points."""
    parts = []
    for line in lines:
        points = np.rint(line * SIDE).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        parts.append(f"M{points[0, 0]} {points[0, 1]}l{steps}")
    return "".join(parts)
