"""The coordinates and variables of an exported NetCDF file, by the CF conventions 1.8."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.export.cells import Axis, Target
from fuelmap.io.crs import describe, is_geographic
from fuelmap.io.grid import BLOCK, Window, near_longitude

Whole = NDArray[np.intp]

_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}


class Layout:
    """Rows run from south to north and columns from west to east, as models expect."""

    def __init__(
        self,
        file: Any,
        target: Target,
        times: Floats,
        time_bounds: Floats,
        time_units: str,
        chunk: int = BLOCK,
    ) -> None:
        self.file, self.target = file, target
        self._dimensions = ("lat", "lon") if target.is_latitude_longitude else ("y", "x")
        self._rises = (target.y.rises, target.x.rises)
        self._chunks = tuple(min(side, chunk) for side in target.window.shape)
        self._shared = {"grid_mapping": "crs"}
        sides = dict(zip(self._dimensions, target.window.shape, strict=True))
        file.dimensions = {"time": None, "bnds": 2} | sides
        file.resize_dimension("time", len(times))
        time = {"standard_name": "time", "long_name": "time", "axis": "T"}
        time |= {"units": time_units, "calendar": "standard"}
        self._add_axis("time", times, time_bounds, time)
        self._add_place()

    def add_amount(
        self, name: str, meaning: str, unit: str, over_time: str, fill: np.float32 | None
    ) -> Any:
        """A variable over time, per m2 of the whole cell. Unwritten parts are `fill`, or else 0."""
        attributes = {"long_name": meaning, "units": unit, "cell_measures": "area: cell_area"}
        attributes |= {"cell_methods": f"area: mean time: {over_time}"} | self._shared
        dimensions, chunks = ("time", *self._dimensions), (1, *self._chunks)
        return self._add(name, dimensions, np.float32, chunks, attributes, fill)

    def add_edges(self) -> None:
        """HEMCO reads these, and not CF's bounds; without them it assumes even cells."""
        for name, own in zip(self._dimensions, (_LATITUDE, _LONGITUDE), strict=True):
            bounds = self.file.variables[f"{name}_bnds"][...]
            self.file.dimensions[f"{name}_edge"] = len(bounds) + 1
            edges = self.file.create_variable(f"{name}_edge", (f"{name}_edge",), np.float64)
            edges[:] = np.append(bounds[:, 0], bounds[-1, 1])
            set_attributes(edges, {"long_name": f"{name} of the edges", "units": own["units"]})

    def write(self, variable: Any, window: Window, values: NDArray[Any], *step: int) -> None:
        """Put the values of a window of the target, at a step of time if the variable has them."""
        whole = self.target.window
        spans = zip(window.within(whole), whole.shape, self._rises, strict=True)
        place = (s if rises else slice(n - s.stop, n - s.start) for s, n, rises in spans)
        flips = tuple(slice(None, None, 1 if rises else -1) for rises in self._rises)
        variable[(*step, *place)] = values[flips]

    def chunks_of(self, rows: Whole, cols: Whole) -> Iterator[tuple[Window, Whole]]:
        """The file's chunks that hold these cells of the target: each one's window, and which."""
        whole, (height, width) = self.target.window, self._chunks
        # Where the file runs the other way, its chunks are counted from the target's far end.
        top, left = (
            0 if rises else side % chunk
            for side, chunk, rises in zip(whole.shape, self._chunks, self._rises, strict=True)
        )
        rows, cols = rows - (rows - top) % height, cols - (cols - left) % width
        order = np.lexsort((cols, rows))
        starts = np.flatnonzero(np.diff(rows[order]) | np.diff(cols[order])) + 1
        for own in np.split(order, starts) if order.size else ():
            window = Window(int(rows[own[0]]), int(cols[own[0]]), height, width).overlap(whole)
            assert window is not None
            yield window, own

    def _add_place(self) -> None:
        target = self.target
        set_attributes(self.file.create_variable("crs", (), np.int32), describe(target.crs).to_cf())
        self._add_side(self._dimensions[0], target.y, "Y", _LATITUDE)
        self._add_side(self._dimensions[1], target.x, "X", _LONGITUDE)
        if not target.is_latitude_longitude:
            self._add_true_coordinates()
            self._shared["coordinates"] = "lat lon"
        area = {"standard_name": "cell_area", "long_name": "Area on the ground", "units": "m2"}
        stored = self._add_map("cell_area", area | self._shared)
        for window in target.window.tiles(BLOCK):
            self.write(stored, window, target.cell_areas(window))

    def _add_side(self, name: str, axis: Axis, letter: str, attributes: dict[str, str]) -> None:
        crs, axis = self.target.crs, axis if axis.rises else axis.reversed()
        centres, edges = axis.centres, axis.edges
        if not is_geographic(crs):
            attributes = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
            metres = describe(crs).axis_info[0].unit_conversion_factor
            centres, edges = centres * metres, edges * metres
        elif letter == "Y":
            centres, edges = np.clip(centres, -90, 90), np.clip(edges, -90, 90)
        if self.target.is_rotated:
            attributes = {"standard_name": f"grid_{attributes['long_name']}", "units": "degrees"}
        bounds = np.column_stack([edges[:-1], edges[1:]])
        self._add_axis(name, centres, bounds, attributes | {"axis": letter})

    def _add_true_coordinates(self) -> None:
        """Centres, and corners anticlockwise from the south-west, as regridders need them."""
        target, names = self.target, {"lon": _LONGITUDE, "lat": _LATITUDE}
        self.file.dimensions["vertices"] = 4
        stored = [self._add_map(n, own | {"bounds": f"{n}_bnds"}) for n, own in names.items()]
        dimensions, chunks = (*self._dimensions, "vertices"), (*self._chunks, 4)
        stored += [self._add(f"{n}_bnds", dimensions, np.float64, chunks, {}) for n in names]
        before, after = slice(None, -1), slice(1, None)
        (south, north), (west, east) = ((before, after)[:: 1 if r else -1] for r in self._rises)
        corners = ((south, west), (south, east), (north, east), (north, west))
        for window in target.window.tiles(BLOCK):
            rows, cols = window.within(target.window)
            lon, lat = target.in_degrees(target.x.centres[cols], target.y.centres[rows])
            lon_bounds, lat_bounds = (
                np.stack([points[corner] for corner in corners], axis=-1)
                for points in target.in_degrees(*target.edges(window))
            )
            lon_bounds = near_longitude(lon_bounds, lon[..., np.newaxis])
            for variable, values in zip(stored, (lon, lat, lon_bounds, lat_bounds), strict=True):
                self.write(variable, window, values)

    def _add_axis(
        self, name: str, centres: Floats, bounds: Floats, attributes: Mapping[str, str]
    ) -> None:
        stored = self.file.create_variable(name, (name,), np.float64)
        stored[:] = centres
        set_attributes(stored, {**attributes, "bounds": f"{name}_bnds"})
        self.file.create_variable(f"{name}_bnds", (name, "bnds"), np.float64)[:] = bounds

    def _add_map(self, name: str, attributes: Mapping[str, str]) -> Any:
        return self._add(name, self._dimensions, np.float64, self._chunks, attributes)

    def _add(
        self,
        name: str,
        dimensions: tuple[str, ...],
        dtype: type,
        chunks: tuple[int, ...],
        attributes: Mapping[str, str],
        fill: np.float32 | None = None,
    ) -> Any:
        options = {"chunks": chunks, "compression": "gzip", "compression_opts": 1}
        stored = self.file.create_variable(name, dimensions, dtype, fillvalue=fill, **options)
        set_attributes(stored, attributes)
        return stored


def set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Text as classic characters, since Fortran readers cannot take NetCDF-4's strings."""
    for name, value in attributes.items():
        owner.attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else value
