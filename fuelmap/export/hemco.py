"""Daily fluxes for HEMCO, the emissions component of GEOS-Chem, as a COARDS NetCDF file."""

import re
from calendar import isleap
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.export.cells import Target
from fuelmap.export.day_files import DayFiles, Whole, summed
from fuelmap.export.layout import Layout, set_attributes
from fuelmap.export.regrid import report_loss
from fuelmap.export.sweep import Sweep, cells_a_pixel
from fuelmap.export.variables import KG_PER_T
from fuelmap.fire.combustion import COMPOUNDS, QUANTITIES
from fuelmap.fire.step import FireJob
from fuelmap.io.coverage import pixel_overlaps
from fuelmap.io.grid import Window

FLUX_UNIT = "kg/m2/s"

_SECONDS_A_DAY, _HOURS_A_DAY = 86_400.0, 24.0
_MEANINGS = {"consumed": "Dry matter consumed by fire"}
_MEANINGS |= {name: f"Emitted by fire: {meaning}" for name, meaning in COMPOUNDS.items()}
# HEMCO ignores a line whose species the model does not have.
_SPECIES = {"co2": "CO2", "co": "CO", "ch4": "CH4", "n2o": "N2O", "nox": "NO", "nh3": "NH3"}
_SPECIES |= {"so2": "SO2", "pm2_5": "PM25", "black_carbon": "BC"}
_BIOMASS_CATEGORY = 5
# Only chunks with fire in them are written; HDF5 reads the others as 0.
_CHUNK = 256


def write_hemco(
    path: Path,
    target: Target,
    jobs: Mapping[int, tuple[FireJob, Sweep]],
    attributes: Mapping[str, str],
    scratch: Path,
) -> None:
    """A step for every day of the years, at 00:00 UTC. One day at a time is held in memory."""
    epoch = date(min(jobs), 1, 1)
    starts = {year: (date(year, 1, 1) - epoch).days for year in jobs}
    days = np.concatenate([starts[year] + np.arange(365 + isleap(year)) for year in jobs])
    with h5netcdf.File(path, "w") as file:
        set_attributes(file, {"Conventions": "CF-1.8 COARDS", **attributes})
        bounds = np.column_stack([days, days + 1]) * _HOURS_A_DAY
        layout = Layout(file, target, bounds[:, 0], bounds, f"hours since {epoch} 00:00:00", _CHUNK)
        layout.add_edges()
        for name in QUANTITIES:
            layout.add_amount(name, _MEANINGS[name], FLUX_UNIT, "mean", fill=None)
    # h5netcdf takes four times as long over each of these many small writes.
    with h5py.File(path, "r+") as file:
        stored = [file[name] for name in QUANTITIES]
        for year, (job, sweep) in jobs.items():
            by_day = _by_day(year, job, target, sweep, scratch)
            first_step = int(days.searchsorted(starts[year]))
            for day in range(365 + isleap(year)):
                _write_day(layout, stored, first_step + day, by_day.take(day + 1))


def configuration_lines(name: str, years: list[int]) -> str:
    """For the BASE EMISSIONS section of HEMCO_Config.rc, where the file is called `name`."""
    file = "$ROOT/FUELMAP/" + re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    lines = [
        f"# Copy the file to {file}, and paste these lines into BASE EMISSIONS.",
        "# For GEOS-Chem, make two lines of BC: BCPI and BCPO, each with its scale factor.",
        "# ExtNr Name sourceFile sourceVar sourceTime CRE SrcDim SrcUnit Species ScalIDs Cat Hier",
    ]
    # Within one range, HEMCO would repeat the year before in a year that the file lacks.
    firsts, lasts = ([y for y in years if y + side not in years] for side in (-1, 1))
    for first, last in zip(firsts, lasts, strict=True):
        span = f"{first}-{last}" if last > first else str(first)
        lines += [
            f"0 FUELMAP_{species}_{first} {file} {variable} {span}/1-12/1-31/0 R xy {FLUX_UNIT} "
            f"{species} - {_BIOMASS_CATEGORY} 1"
            for variable, species in _SPECIES.items()
        ]
    return "\n".join(lines)


def _by_day(year: int, job: FireJob, target: Target, sweep: Sweep, scratch: Path) -> DayFiles:
    """Rows of a cell's flat position, and its tonnes of each of `QUANTITIES`."""
    by_day, burned_t, placed_t = DayFiles(scratch / str(year), 1 + len(QUANTITIES)), 0.0, 0.0
    for found in sweep.batches(
        _share_out, (job, target), job.grid, cells_a_pixel(job.grid, target)
    ):
        parts = [part for part in found if part]
        by_day.add([(days, rows) for days, rows, _ in parts])
        burned_t += sum(tonnes for *_, tonnes in parts)
        placed_t += sum(rows[:, 1].sum() for _, rows, _ in parts)
    report_loss(year, "emissions", burned_t, placed_t)
    return by_day


def _share_out(task: tuple[FireJob, Target], window: Window) -> tuple[Whole, Floats, float] | None:
    """A window's days and rows, and all the dry matter consumed in it."""
    job, target = task
    if (burned := job.emitted(window)) is None:
        return None
    days, pixels, tonnes = summed(burned.days, burned.pixels, burned.tonnes)
    found = pixel_overlaps(job.grid.part(window), pixels, target, target.window)
    shared = (row.take(found.shapes) * found.shares for row in tonnes.T)
    days, cells, sums = summed(days[found.shapes], found.cells, shared)
    return days, np.column_stack([cells, sums]), float(tonnes[:, 0].sum())


def _write_day(layout: Layout, stored: list[Any], step: int, rows: Floats) -> None:
    whole = layout.target.window
    row, col = np.divmod(rows[:, 0].astype(np.intp), whole.width)
    for window, own in layout.chunks_of(row, col):
        places = (row[own] - window.row) * window.width + col[own] - window.col
        flux_a_tonne = KG_PER_T / (layout.target.cell_areas(window) * _SECONDS_A_DAY)
        for variable, tonnes in zip(stored, rows[own, 1:].T, strict=True):
            sums = np.bincount(places, tonnes, window.size).reshape(window.shape)
            layout.write(variable, window, (sums * flux_a_tonne).astype(np.float32), step)
