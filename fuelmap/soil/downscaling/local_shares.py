"""Each soil's share of the source map round a pixel.

Soils are counted in square cells that are fixed to the grid, so blocks leave no seam. The counts
are smoothed over five cells each way, and interpolated between the cells' centres.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fuelmap.core.classes import compact
from fuelmap.io.grid import Window
from fuelmap.soil.downscaling.soil_codes import Codes

Shares = NDArray[np.float32]

_SMOOTHING = (1, 2, 3, 2, 1)
_REACH = len(_SMOOTHING) // 2
# Cells beyond a window: those smoothed over, one to interpolate to, and one to round up to.
BORDER_CELLS = _REACH + 2


class LocalShares:
    """For the pixels of `window`. `read` gives the source map; `cell` is in pixels."""

    def __init__(self, read: Callable[[Window], Codes], window: Window, cell: int) -> None:
        top, left = (start // cell - 1 for start in (window.row, window.col))
        height = (window.row + window.height - 1) // cell + 2 - top
        width = (window.col + window.width - 1) // cell + 2 - left
        cells = Window(top, left, height, width).padded(_REACH, _REACH)
        index, present = compact(
            read(
                Window(cells.row * cell, cells.col * cell, cells.height * cell, cells.width * cell)
            )
        )
        rows, cols = (np.arange(size) // cell for size in index.shape)
        place = (index.astype(np.intp) * cells.height + rows[:, np.newaxis]) * cells.width + cols
        counts = np.bincount(place.ravel(), minlength=len(present) * cells.size).astype(np.float32)
        counts = counts.reshape(len(present), *cells.shape)
        shares = _smoothed(_smoothed(counts, axis=1), axis=2) / np.float32(
            (sum(_SMOOTHING) * cell) ** 2
        )
        self._by_code = dict(zip(map(int, present), shares, strict=True))
        self._rows = _between_centres(window.row - top * cell, window.height, cell)
        self._cols = _between_centres(window.col - left * cell, window.width, cell)

    def weights(self, wanted: Codes, pixels: NDArray[np.intp], floor: float) -> Shares:
        """A row for each wanted code: its share at these flat positions, plus `floor`."""
        (above, down), (left, across) = self._rows, self._cols
        rows, cols = np.divmod(pixels, left.size)
        width = next(iter(self._by_code.values())).shape[1]
        at, across, down = rows * width + left[cols], across[cols], down[:, np.newaxis]
        weights = np.full((wanted.size, pixels.size), floor, np.float32)
        for row, code in zip(weights, wanted.tolist(), strict=True):
            if (cells := self._by_code.get(code)) is not None:
                lines = (cells[above] + down * np.diff(cells, axis=0)[above]).ravel()
                row += lines.take(at) + across * np.diff(lines).take(at)
        return weights


def _smoothed(counts: Shares, axis: int) -> Shares:
    """Weighted sums along an axis, which loses its border."""
    windows = sliding_window_view(counts, len(_SMOOTHING), axis=axis)
    terms = [weight * windows[..., place] for place, weight in enumerate(_SMOOTHING)]
    return sum(terms[1:], terms[0])


def _between_centres(start: int, count: int, cell: int) -> tuple[NDArray[np.intp], Shares]:
    """For each pixel along an axis, the cell whose centre is before it, and how far past."""
    before, past = np.divmod((start + np.arange(count) + 0.5) / cell - 0.5, 1)
    return before.astype(np.intp), past.astype(np.float32)
