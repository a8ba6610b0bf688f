"""Whether a run's results will fit on the disk."""

import logging
import shutil
from collections.abc import Sequence
from pathlib import Path

from fuelmap.core.errors import InputError

log = logging.getLogger(__name__)

# Compressed float32 loads take about 4 bytes a forest pixel, and their overviews half as much.
_BYTES_PER_VALUE, _BYTES_PER_BLANK_PIXEL = 6.0, 0.01


def disk_bytes(pixels: int, forest_share: float, rasters_by_year: Sequence[int]) -> float:
    """About the most disk that a run needs: its rasters, and one year's parts beside them."""
    per_raster = pixels * (forest_share * _BYTES_PER_VALUE + _BYTES_PER_BLANK_PIXEL)
    return per_raster * (sum(rasters_by_year) + max(rasters_by_year, default=0))


def require_disk(output: Path, needed: float) -> None:
    """The estimate is rough, so only a run that is far from fitting is refused."""
    free = shutil.disk_usage(next(p for p in (output, *output.parents) if p.exists())).free
    sizes = (
        f"{output}: the run needs about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free."
    )
    if needed > 3 * free:
        raise InputError(f"{sizes} Check `grid.resolution`, or choose another `output`.")
    if needed > free:
        log.warning("%s", sizes)
