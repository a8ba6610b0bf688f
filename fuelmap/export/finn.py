"""Daily emissions fire by fire, in the text format of FINN that NCAR's `fire_emis` reads."""

from calendar import isleap
from pathlib import Path

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.export.day_files import DayFiles, Whole, summed
from fuelmap.export.sweep import Sweep
from fuelmap.fire.combustion import QUANTITIES
from fuelmap.fire.step import FireJob
from fuelmap.io.crs import parse_crs, transform_points
from fuelmap.io.grid import BLOCK, Grid, Window, near_longitude
from fuelmap.io.ground import M2_PER_HA, pixel_size_m

_H, _C, _N, _O, _S = 1.008, 12.011, 14.007, 15.999, 32.06  # IUPAC's atomic weights.
_AEROSOL = 1000.0
# Each column's quantity, and the grams in its unit: a mole of gas, or a kilogram of aerosol.
SPECIES = {
    "CO2": ("co2", _C + 2 * _O),
    "CO": ("co", _C + _O),
    "CH4": ("ch4", _C + 4 * _H),
    "N2O": ("n2o", 2 * _N + _O),
    "NO": ("nox", _N + _O),
    "NH3": ("nh3", _N + 3 * _H),
    "SO2": ("so2", _S + 2 * _O),
    "PM25": ("pm2_5", _AEROSOL),
    "BC": ("black_carbon", _AEROSOL),
}
# `fire_emis` takes these six by their position, and uses neither TIME nor GENVEG.
COLUMNS = ("DAY", "TIME", "GENVEG", "LATI", "LONGI", "AREA", *SPECIES)

_NO_TIME, _BOREAL_FOREST = 0, 5
_G_PER_T = 1e6
_LARGEST_FIRE_M = 1000  # As in FINN itself, where a fire is one pixel of MODIS.
_ROWS_AT_ONCE = 50_000


def write_finn(
    path: Path,
    job: FireJob,
    sweep: Sweep,
    scratch: Path,
    *,
    every_day: bool,
    synthetic: bool,
) -> None:
    """A year's rows, by day. With `every_day`, a day without fire has a row of zeros."""
    by_day, side = (
        DayFiles(scratch / str(job.fires.year), len(COLUMNS) - 3),
        _pixels_a_fire(job.grid),
    )
    for found in sweep.batches(_fires, (job, side), job.grid, 1 / side**2):
        by_day.add([part for part in found if part])
    no_fire = np.zeros((1, len(COLUMNS) - 3))
    middle = np.array([[job.grid.width / 2], [job.grid.height / 2]])
    no_fire[:, :2] = _latitude_longitude(job.grid, *middle)
    # The reader allows no comment, but takes a further column for a species that it need not use.
    mark, marked = (["SYNTHETIC"], ",1") if synthetic else ([], "")
    numbers = "%.5f,%.5f" + ",%.6e" * (1 + len(SPECIES))
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join([*COLUMNS, *mark]) + "\n")
        for day in range(1, 366 + isleap(job.fires.year)):
            rows, line = by_day.take(day), f"{day},{_NO_TIME},{_BOREAL_FOREST},{numbers}{marked}\n"
            if every_day and not len(rows):
                rows = no_fire
            for first in range(0, len(rows), _ROWS_AT_ONCE):
                some = rows[first : first + _ROWS_AT_ONCE]
                file.write(line * len(some) % tuple(some.ravel().tolist()))


def _pixels_a_fire(grid: Grid) -> int:
    """The side of the squares of pixels that are joined into one fire; it divides a block."""
    side, size_m = 1, pixel_size_m(grid)
    while side < BLOCK and 2 * side * size_m <= _LARGEST_FIRE_M:
        side *= 2
    return side


def _fires(task: tuple[FireJob, int], window: Window) -> tuple[Whole, Floats] | None:
    """A window's days and rows from LATI on. A fire lies at the centre of its burned ground."""
    job, side = task
    if (burned := job.emitted(window)) is None:
        return None
    rows, cols = np.divmod(burned.pixels, window.width)
    area_m2, tonnes = burned.hectares * M2_PER_HA, burned.tonnes
    amounts = [area_m2 * (window.col + cols + 0.5), area_m2 * (window.row + rows + 0.5), area_m2]
    amounts += [tonnes[QUANTITIES.index(name)] * _G_PER_T / g for name, g in SPECIES.values()]
    days, _, sums = summed(burned.days, rows // side * window.width + cols // side, amounts)
    sums[:, :2] = _latitude_longitude(job.grid, *(sums[:, :2] / sums[:, 2:3]).T)
    return days, sums


def _latitude_longitude(grid: Grid, cols: Floats, rows: Floats) -> Floats:
    degrees = parse_crs("EPSG:4326", "FINN")
    longitudes, latitudes = transform_points(grid.crs, degrees, *grid.coordinates(cols, rows))
    return np.column_stack([latitudes, near_longitude(longitudes, 0.0)])
