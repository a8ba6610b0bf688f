"""Which soils lie within a distance of a pixel. Both tests go by runs of equal pixels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.compiler import kernel

Codes = NDArray[np.uint16]


class Disc(NamedTuple):
    """The pixels whose centres lie within a distance: a span of columns for each row offset."""

    row_offsets: NDArray[np.int64]
    first_cols: NDArray[np.int64]
    last_cols: NDArray[np.int64]

    @classmethod
    def of(cls, metres: float, axes: NDArray[np.float64], most_rows: int) -> "Disc":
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


@kernel
def is_interior(
    codes: Codes, rows: NDArray[np.intp], cols: NDArray[np.intp], disc: Disc
) -> NDArray[np.bool_]:
    """Whether the disc round each pixel holds only its own code. The disc must fit in `codes`."""
    run_end = np.empty(codes.shape, np.int32)
    for row in range(codes.shape[0]):
        end = codes.shape[1] - 1
        for col in range(codes.shape[1] - 1, -1, -1):
            end = end if codes[row, col] == codes[row, end] else col
            run_end[row, col] = end
    interior = np.ones(rows.size, np.bool_)
    for i in range(rows.size):
        for line in range(disc.row_offsets.size):
            row, first = rows[i] + disc.row_offsets[line], cols[i] + disc.first_cols[line]
            is_own = codes[row, first] == codes[rows[i], cols[i]]
            if not is_own or run_end[row, first] < cols[i] + disc.last_cols[line]:
                interior[i] = False
                break
    return interior


@kernel
def is_nearby(
    codes: Codes, wanted: Codes, rows: NDArray[np.intp], cols: NDArray[np.intp], disc: Disc
) -> NDArray[np.bool_]:
    """For each of the `wanted` codes, whether the disc round each pixel holds it."""
    top, left = rows.min(), cols.min()
    height, width = rows.max() - top + 1, cols.max() - left + 1
    runs = []
    for row in range(codes.shape[0]):
        start = 0
        for col in range(1, codes.shape[1] + 1):
            if col == codes.shape[1] or codes[row, col] != codes[row, start]:
                runs.append((np.int64(codes[row, start]), row - top, start - left, col - left))
                start = col
    nearby = np.zeros((wanted.size, rows.size), np.bool_)
    for position in range(wanted.size):
        own = [run for run in runs if run[0] == wanted[position]]
        if not own:
            continue
        # Each run covers a span of each row; `cover` steps up at its start and down at its end.
        cover = np.zeros((height, width + 1), np.int32)
        for _, row, start, end in own:
            for line in range(disc.row_offsets.size):
                target = row - disc.row_offsets[line]
                if 0 <= target < height:
                    cover[target, min(max(start - disc.last_cols[line], 0), width)] += 1
                    cover[target, min(max(end - disc.first_cols[line], 0), width)] -= 1
        for row in range(height):
            depth = 0
            for col in range(width):
                depth += cover[row, col]
                cover[row, col] = depth
        for i in range(rows.size):
            nearby[position, i] = cover[rows[i] - top, cols[i] - left] > 0
    return nearby
