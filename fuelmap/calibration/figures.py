"""Observed against predicted loads."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fuelmap.calibration.calibrate import Calibration
from fuelmap.calibration.scores import r_squared
from fuelmap.core.names import SPECIES
from fuelmap.io.files import replacing

_PALETTE = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])
_COLOURS = dict(zip(SPECIES, _PALETTE, strict=False))


def draw_observed_against_predicted(calibrations: Sequence[Calibration], path: Path) -> None:
    """A PNG with a panel for each fraction."""
    columns = min(len(calibrations), 3)
    rows = math.ceil(len(calibrations) / columns)
    figure = Figure(figsize=(4 * columns + 1.8, 4 * rows + 0.4), layout="constrained")
    for number, calibration in enumerate(calibrations, start=1):
        _draw(figure.add_subplot(rows, columns, number), calibration)
    shown = {name for c in calibrations for name in c.errors.plots.species[c.errors.known]}
    marks = [
        Line2D([], [], marker="o", linestyle="", color=_COLOURS[name], label=name)
        for name in SPECIES
        if name in shown
    ]
    figure.legend(handles=marks, loc="outside right center", frameon=False)
    figure.suptitle("Cross-validated loads, dry t/ha (square-root axes)")
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110)


def _draw(axes: Axes, calibration: Calibration) -> None:
    errors = calibration.errors
    observed, predicted = errors.observed[errors.known], errors.predicted[errors.known]
    colours = [_COLOURS[name] for name in errors.plots.species[errors.known]]
    top = 1.05 * max(observed.max(), predicted.max())
    axes.scatter(predicted, observed, s=9, c=colours, alpha=0.7, linewidths=0)
    axes.plot([0, top], [0, top], color="black", linewidth=0.8)
    root = (lambda value: np.sqrt(np.maximum(value, 0)), np.square)
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    ticks = [float(f"{top * share**2:.1g}") for share in (0, 0.2, 0.4, 0.6, 0.8)]
    axes.set(xticks=ticks, yticks=ticks, xlim=(0, top), ylim=(0, top))
    axes.set(xlabel="Predicted", ylabel="Observed")
    r2 = r_squared(observed, predicted)
    axes.set_title(f"{calibration.fraction}: {observed.size} plots, R² {r2:.2f}")
