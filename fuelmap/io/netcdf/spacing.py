"""From the coordinates of an axis to evenly spaced cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError
from fuelmap.io.netcdf.axes import Axis

# A centre may lie this share of a cell from its place, as in coordinates cut to a few decimals.
_MOST_UNEVENNESS = 0.05
_DIGITS = 13


@dataclass(frozen=True)
class Spacing:
    """`order` holds the file's position of each cell, from the lowest coordinate to the highest."""

    start: float
    step: float
    order: NDArray[np.intp] = field(repr=False)

    @property
    def end(self) -> float:
        return self.start + self.step * self.order.size


def even_spacing(path: Path, axis: Axis, is_longitude: bool, lone_step: float | None) -> Spacing:
    """The cells of an axis in any order. `lone_step` is the size of a cell that has no other."""
    if not np.isfinite(axis.centres).all():
        raise InputError(f"{path}: its axis '{axis.name}' has missing values. Export it again.")
    centres = without_jump(axis.centres) if is_longitude else axis.centres
    order = np.argsort(centres, kind="stable")
    centres = centres[order]
    if centres.size > 1:
        first, step = _line_through(path, axis, centres)
    elif size := float(np.ptp(axis.bounds)) if axis.bounds is not None else lone_step:
        first, step = float(centres[0]), size
    else:
        raise InputError(
            f"{path}: its axis '{axis.name}' has one value, so the cell has no size. Crop it wider."
        )
    return Spacing(first - step * _place_in_cell(axis, step), step, order)


def without_jump(longitudes: Floats) -> Floats:
    """Those of a region across 180 (or across 0, from 0 to 360), made to run on."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered)
    if gaps.size and gaps.max() > 1.5 * max(360 - np.ptp(ordered), np.median(gaps)):
        longitudes = longitudes + 360 * (longitudes <= ordered[gaps.argmax()])
    return longitudes - 360 * (longitudes.min() >= 180)


def _line_through(path: Path, axis: Axis, centres: Floats) -> tuple[float, float]:
    """The first centre and the step: round numbers if they fit as well as the stored type lets."""
    counts = np.arange(centres.size)
    offsets = counts - counts.mean()
    fitted = float((offsets * (centres - centres.mean())).sum() / (offsets**2).sum())
    misfit = np.abs(centres - centres.mean() - fitted * offsets).max()
    allowed = _MOST_UNEVENNESS * fitted + min(axis.rounding, 0.25 * fitted)
    if not fitted > 0 or misfit > allowed:
        steps = np.diff(centres)
        raise InputError(
            f"{path}: its axis '{axis.name}' is not evenly spaced (steps of {steps.min():.6g} to "
            f"{steps.max():.6g}). Bring it onto a regular grid, as with xarray's `interp` or "
            "`cdo remapcon`; if parts were cut out, save each as a file of its own."
        )
    noise = exact = 1e-9 * fitted
    if misfit > exact:
        noise += min(1.5 * misfit + 0.5 * axis.rounding, allowed)
    starts = ((step, centres - step * (counts + 0.5)) for step in _round_steps(fitted))
    spans = {step: (float(own.min()), float(own.max())) for step, own in starts}
    # Most grids have an edge or a centre at 0; others start at a round number.
    guesses = [(step, round(sum(span) / step) * step / 2) for step, span in spans.items()]
    guesses += [(step, edge) for step, span in spans.items() for edge in _roundings(sum(span) / 2)]
    for step, edge in guesses:
        if max(abs(start - edge) for start in spans[step]) <= noise:
            return _tidy(edge) + step / 2, step
    return float(centres.mean() - fitted * counts.mean()), fitted


def _round_steps(step: float) -> Iterator[float]:
    """The simplest first. Steps in degrees are often one over a whole number, such as 1/1125."""
    for direct, inverse in zip(_roundings(step), _roundings(1 / step), strict=True):
        yield direct
        if inverse.is_integer():
            yield 1 / inverse


def _roundings(value: float) -> list[float]:
    return [float(f"{value:.{digits}g}") for digits in range(1, _DIGITS + 1)]


def _tidy(value: float) -> float:
    return _roundings(value)[-1]


def _place_in_cell(axis: Axis, step: float) -> float:
    """A coordinate is its cell's centre, unless the bounds show it to be an edge."""
    if axis.bounds is not None:
        ends = (np.sort(axis.bounds, axis=1) - axis.centres[:, np.newaxis]) / step
        for place in (0.0, 1.0):
            if np.allclose(np.median(ends, axis=0), [-place, 1 - place], atol=0.1):
                return place
    return 0.5
