"""Yearly maps as NetCDF-4, written tile by tile."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from fuelmap.export.cells import Target
from fuelmap.export.layout import Layout, set_attributes
from fuelmap.export.regrid import Regridded
from fuelmap.export.variables import Variable

_EPOCH = date(1970, 1, 1)
_FILL = np.float32(9.96921e36)  # NetCDF's own, for a variable that a year does not have.


def write_netcdf(
    path: Path,
    target: Target,
    years: Sequence[int],
    results: Iterable[Regridded],
    attributes: Mapping[str, str],
) -> None:
    """One time step for each year."""
    days = np.array([[(date(y, 1, 1) - _EPOCH).days for y in (year, year + 1)] for year in years])
    with h5netcdf.File(path, "w") as file:
        set_attributes(file, {"Conventions": "CF-1.8", **attributes})
        layout = Layout(file, target, days.mean(axis=1), days, f"days since {_EPOCH}")
        for step, result in enumerate(results):
            stored = [_stored(layout, variable) for variable in result.variables]
            for window, values in result.tiles():
                for variable, tile in zip(stored, values, strict=True):
                    layout.write(variable, window, tile, step)


def _stored(layout: Layout, variable: Variable) -> Any:
    if variable.name not in layout.file.variables:
        over_time = "sum" if variable.is_yearly_sum else "mean"
        layout.add_amount(variable.name, variable.meaning, variable.unit, over_time, _FILL)
    return layout.file.variables[variable.name]
