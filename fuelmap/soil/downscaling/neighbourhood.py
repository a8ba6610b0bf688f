"""Which soils lie within a distance of a pixel. Both tests go by runs of equal pixels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.compiler import kernel
from fuelmap.soil.downscaling.soil_codes import Codes


class Disc(NamedTuple):
    """The pixels whose centres lie within a distance: a span of columns for each row offset."""

    row_offsets: NDArray[np.int64]
    first_cols: NDArray[np.int64]
    last_cols: NDArray[np.int64]

    @classmethod
    def of(cls, metres: float, axes: Floats, most_rows: int) -> "Disc":
        """`axes` are those of `io.ground`; on a sinusoidal grid the disc is a slanted ellipse."""
        across, down = axes[:2], axes[2:]
        area = abs(across[0] * down[1] - across[1] * down[0])
        width = math.hypot(*across)
        reach = min(int(metres * width / area + 1e-9), most_rows)
        rows = np.arange(-reach, reach + 1)
        middle = -rows * float(across @ down) / width**2
        half = np.sqrt(np.maximum(metres**2 - (rows * area / width) ** 2, 0.0)) / width + 1e-9
        first, last = (
            np.ceil(middle - half).astype(np.int64),
            np.floor(middle + half).astype(np.int64),
        )
        return cls(*(array[first <= last] for array in (rows, first, last)))

    @property
    def reach(self) -> tuple[int, int]:
        """Rows and columns to either side."""
        return int(self.row_offsets.max()), int(self.last_cols.max())


def is_interior(codes: Codes, rows: NDArray[np.intp], cols: NDArray[np.intp], disc: Disc) -> Mask:
    """Whether the disc round each pixel holds only its own code. The disc must fit in `codes`."""
    flat, at = codes.ravel(), rows * codes.shape[1] + cols
    run, own = np.cumsum(_starts_a_run(codes), dtype=np.int32), flat.take(at)
    interior = np.ones(rows.size, np.bool_)
    for offset, first_col, last_col in zip(*disc, strict=True):
        first, last = (at + (offset * codes.shape[1] + col) for col in (first_col, last_col))
        interior &= (flat.take(first) == own) & (run.take(first) == run.take(last))
    return interior


def is_nearby(
    codes: Codes, wanted: Codes, rows: NDArray[np.intp], cols: NDArray[np.intp], disc: Disc
) -> Mask:
    """For each of the `wanted` codes, whether the disc round each pixel holds it."""
    top, left = rows.min(), cols.min()
    height, width = rows.max() - top + 1, cols.max() - left + 1
    starts = np.flatnonzero(_starts_a_run(codes))
    row, start = np.divmod(starts, codes.shape[1])
    row, start = row - top, start - left
    # The lines of the disc by which a run is seen from some row of the pixels.
    lines = (np.searchsorted(disc.row_offsets, row - last, "right") for last in (height, 0))
    runs = np.column_stack([row, start, start + np.diff(starts, append=codes.size), *lines])
    code_of_run, at = codes.ravel().take(starts), (rows - top) * (width + 1) + cols - left
    nearby = np.zeros((wanted.size, rows.size), np.bool_)
    for found, code in zip(nearby, wanted, strict=True):
        if (own := runs[code_of_run == code]).size:
            cover = np.zeros((height, width + 1), np.int32)
            _cover(cover, own, *disc)
            found[:] = cover.ravel().take(at)
    return nearby


def _starts_a_run(codes: Codes) -> Mask:
    starts = np.ones(codes.shape, np.bool_)
    starts[:, 1:] = codes[:, 1:] != codes[:, :-1]
    return starts.ravel()


@kernel
def _cover(
    cover: NDArray[np.int32],
    runs: NDArray[np.int64],
    row_offsets: NDArray[np.int64],
    first_cols: NDArray[np.int64],
    last_cols: NDArray[np.int64],
) -> None:
    """Count the runs that each pixel's disc meets.

    A run is seen from a span of each row; the count steps up at its start and down at its end.
    """
    width = cover.shape[1] - 1
    for run in range(runs.shape[0]):
        row, start, end = runs[run, 0], runs[run, 1], runs[run, 2]
        for line in range(np.uint64(runs[run, 3]), np.uint64(runs[run, 4])):
            target = np.uint64(row - row_offsets[line])
            cover[target, np.uint64(min(max(start - last_cols[line], 0), width))] += 1
            cover[target, np.uint64(min(max(end - first_cols[line], 0), width))] -= 1
    for row in range(cover.shape[0]):
        depth = 0
        for col in range(width):
            depth += cover[row, col]
            cover[row, col] = depth
