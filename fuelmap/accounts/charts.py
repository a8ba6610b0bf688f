"""What the charts of the inventory and of the budget share."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from fuelmap.io.files import replacing

MOST_BARS = 20
GREEN, BLUE = "#2f7d5b", "#33628f"
INTERVALS = "Lines are 95 % intervals."

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_LONGEST_LABEL = 40
_SCALES = ((1e6, "million "), (1e3, "thousand "))

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")
Bar = tuple[str, float, float]  # label, value and the half-width of its interval


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Makes a function draw in the style that all charts share."""
    return rc_context(_STYLE)(draw)


def new_figure(height: float, footnote: str = INTERVALS) -> Figure:
    figure = Figure(figsize=(11, height), layout="constrained")
    figure.supxlabel(footnote, x=0.99, ha="right", fontsize=9, color="dimgray")
    return figure


def words(name: str) -> str:
    return name.replace("_", " ")


def axis_scale(values: ArrayLike) -> tuple[float, str]:
    """How many units one step of the axis holds, and the word for that."""
    largest = np.nan_to_num(np.abs(values)).max(initial=0)
    return next((step for step in _SCALES if largest >= step[0]), (1.0, ""))


def draw_largest(axes: Axes, bars: list[Bar], title: str, unit: str) -> None:
    """Bars in falling order, as many as fit."""
    largest = sorted(bars, key=lambda bar: -abs(np.nan_to_num(bar[1])))[:MOST_BARS]
    draw_bars(axes, largest, unit, BLUE)
    cut = f": the largest {len(largest)} of {len(bars)}" if len(bars) > len(largest) else ""
    axes.set_title(title + cut)


def draw_bars(axes: Axes, bars: list[Bar], unit: str, colour: str | list[str]) -> float:
    """Draw horizontal bars, and return the tonnes in one unit of the axis."""
    values, errors = np.array([bar[1:] for bar in bars]).reshape(-1, 2).T
    scale, word = axis_scale(values)
    shown = np.nan_to_num([values, errors]) / scale
    axes.barh(range(len(bars)), shown[0], color=colour)
    for ink, width in (("white", 2.5), ("black", 1)):  # The halo shows on a dark bar.
        axes.errorbar(shown[0], range(len(bars)), xerr=shown[1], fmt="none", color=ink, lw=width)
    for position in np.flatnonzero(np.isnan(values)).tolist():
        axes.text(0, position, " not estimated", va="center", color="dimgray")
    axes.set_yticks(range(len(bars)), [label[:_LONGEST_LABEL] for label, _, _ in bars])
    axes.set_ylim(max(len(bars), 4) - 0.4, -0.6)
    axes.axvline(0, color="dimgray", lw=0.8)
    axes.set_xlabel(word + unit)
    return scale


@styled
def save_chart(figure: Figure, title: str, path: Path) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name in a script that the font lacks.
        figure.suptitle(title)
        figure.savefig(temporary, format="png", dpi=130)
