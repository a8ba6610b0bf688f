"""NetCDF-4 by the CF conventions 1.8, written tile by tile."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from fuelmap.export.regrid import Regridded, cell_areas
from fuelmap.export.variables import Variable
from fuelmap.io.crs import describe, geographic_of, is_geographic, transform_points
from fuelmap.io.grid import BLOCK, Grid, Window

_EPOCH = date(1970, 1, 1)
_FILL = np.float32(9.96921e36)  # NetCDF's own, for a variable that a year does not have.


def write_netcdf(
    path: Path,
    grid: Grid,
    years: Sequence[int],
    results: Iterable[Regridded],
    attributes: Mapping[str, str],
) -> None:
    """One time step for each year; rows run from south to north, as models expect."""
    with h5netcdf.File(path, "w") as file:
        _describe(file, {"Conventions": "CF-1.8", **attributes})
        layout = _Layout(file, grid, years)
        for step, result in enumerate(results):
            stored = [layout.variable(variable) for variable in result.variables]
            for window, values in result.tiles():
                for variable, tile in zip(stored, values, strict=True):
                    variable[(step, *layout.place(window))] = tile[layout.flips]


class _Layout:
    """The file's coordinates, and its variables as they are first needed."""

    def __init__(self, file: Any, grid: Grid, years: Sequence[int]) -> None:
        self.file, self.grid = file, grid
        self.is_geographic = is_geographic(grid.crs)
        self.dimensions = ("lat", "lon") if self.is_geographic else ("y", "x")
        self.flips = tuple(slice(None, None, -1 if step < 0 else 1) for step in self._steps)
        self.chunks = tuple(min(side, BLOCK) for side in grid.window.shape)
        self.shared = {"grid_mapping": "crs"}
        file.dimensions = {"time": None, "bnds": 2} | dict(
            zip(self.dimensions, grid.window.shape, strict=True)
        )
        file.resize_dimension("time", len(years))
        days = [[(date(y, 1, 1) - _EPOCH).days for y in (year, year + 1)] for year in years]
        time = {"standard_name": "time", "units": f"days since {_EPOCH}", "calendar": "standard"}
        self._axis("time", np.array(days, np.float64), time | {"axis": "T"})
        self._add_place()

    @property
    def _steps(self) -> tuple[float, float]:
        return self.grid.transform.e, self.grid.transform.a

    def place(self, window: Window) -> tuple[slice, ...]:
        """Where a window of the grid lies in the file."""
        whole = self.grid.window
        spans = zip(window.within(whole), whole.shape, self._steps, strict=True)
        return tuple(slice(n - s.stop, n - s.start) if step < 0 else s for s, n, step in spans)

    def variable(self, variable: Variable) -> Any:
        if variable.name not in self.file.variables:
            time = "sum" if variable.is_yearly_sum else "mean"
            attributes = {
                "long_name": variable.meaning,
                "units": variable.unit,
                "cell_methods": f"area: mean time: {time}",
                "cell_measures": "area: cell_area",
            }
            self._field(variable.name, attributes, np.float32, yearly=True)
        return self.file.variables[variable.name]

    def _add_place(self) -> None:
        grid, crs = self.grid, describe(self.grid.crs)
        _describe(self.file.create_variable("crs", (), np.int32), crs.to_cf())
        x, _ = grid.coordinates(np.arange(grid.width + 1), 0)
        _, y = grid.coordinates(0, np.arange(grid.height + 1))
        degrees = (_degrees("latitude", "north"), _degrees("longitude", "east"))
        for name, edges, axis, own in zip(self.dimensions, (y, x), "YX", degrees, strict=True):
            edges = np.sort(edges)
            if not self.is_geographic:
                own = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
                edges = edges * crs.axis_info[0].unit_conversion_factor
            elif axis == "Y":
                edges = np.clip(edges, -90, 90)
            self._axis(name, np.column_stack([edges[:-1], edges[1:]]), own | {"axis": axis})
        if not self.is_geographic:
            self._add_true_coordinates(*degrees)
        area = {"standard_name": "cell_area", "long_name": "Area on the ground", "units": "m2"}
        stored = self._field("cell_area", area, np.float64)
        for window in grid.window.tiles(BLOCK):
            stored[self.place(window)] = cell_areas(grid, window)[self.flips]

    def _add_true_coordinates(self, latitude: dict[str, str], longitude: dict[str, str]) -> None:
        grid = self.grid
        self.shared = {}
        lat, lon = (
            self._field("lat", latitude, np.float64),
            self._field("lon", longitude, np.float64),
        )
        self.shared = {"grid_mapping": "crs", "coordinates": "lat lon"}
        for window in grid.window.tiles(BLOCK):
            rows, cols = np.indices(window.shape) + 0.5
            centres = grid.part(window).coordinates(cols, rows)
            found = transform_points(grid.crs, geographic_of(grid.crs), *centres)
            for stored, values in zip((lon, lat), found, strict=True):
                stored[self.place(window)] = values[self.flips]

    def _axis(self, name: str, bounds: np.ndarray, attributes: Mapping[str, str]) -> None:
        centres = self.file.create_variable(name, (name,), np.float64)
        centres[:] = bounds.mean(axis=1)
        _describe(centres, {**attributes, "bounds": f"{name}_bnds"})
        self.file.create_variable(f"{name}_bnds", (name, "bnds"), np.float64)[:] = bounds

    def _field(
        self, name: str, attributes: Mapping[str, str], dtype: type, yearly: bool = False
    ) -> Any:
        stored = self.file.create_variable(
            name,
            ("time",) * yearly + self.dimensions,
            dtype,
            chunks=(1,) * yearly + self.chunks,
            compression="gzip",
            compression_opts=1,
            fillvalue=_FILL if yearly else None,
        )
        _describe(stored, {**attributes, **self.shared})
        return stored


def _degrees(name: str, direction: str) -> dict[str, str]:
    return {"standard_name": name, "long_name": name, "units": f"degrees_{direction}"}


def _describe(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Text as classic characters, since Fortran readers cannot take NetCDF-4's strings."""
    for name, value in attributes.items():
        owner.attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value
