"""A run's maps against the loads measured on field plots."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration.scores import bias_percent, median_error_percent, r_squared
from fuelmap.compare.maps import LoadMap, Quantity, RunYear
from fuelmap.compare.plot_table import Plots
from fuelmap.compare.result import Comparison, Row
from fuelmap.core.arrays import Floats, Mask, Positions
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import LOADS
from fuelmap.fuel.summary import ALL, DISTURBED, NO_SPECIES
from fuelmap.io.crs import geographic_of, is_geographic, transform_points
from fuelmap.io.grid import BLOCK, Grid, Window, format_bounds, near_longitude
from fuelmap.io.raster_file import reusing_open_files
from fuelmap.io.table_writer import write_table
from fuelmap.stand_table.added_columns import free_names

log = logging.getLogger(__name__)


# What became of a plot, for one layer. Each plot has the first that applies.
_FATES = ("not_measured", "no_coordinates", "off_map", "non_forest", "no_map_value")
_COLUMNS = (
    *("layer", "species", "unit", "map", "plots", "observed_mean", "map_mean", "bias", "bias_pct"),
    *("rmse", "r2", "median_error_pct", "coverage_pct", *_FATES),
)
_SHOWN = {
    **{name: name for name in ("layer", "species", "plots", "unit")},
    **{"observed_mean": "observed", "map_mean": "map", "bias": "bias", "bias_pct": "bias, %"},
    **{"rmse": "RMSE", "r2": "R2", "coverage_pct": "in p05-p95, %"},
}


@dataclass(frozen=True)
class SampledPlots:
    """The maps' species and values at each plot; "" and NaN where they have none."""

    plots: Plots
    label: str
    on_map: Mask
    species: NDArray[np.object_]
    values: dict[str, Floats]

    @classmethod
    def of(cls, run: RunYear, plots: Plots) -> "SampledPlots":
        """Each plot takes the pixel that holds it."""
        grid, layers = run.project.grid, _layers_to_read(run, plots)
        cols, rows = _positions(grid, plots.crs, plots.x, plots.y)
        on_map = _is_inside(grid, cols, rows)
        if not on_map.any():
            raise InputError(_off_the_map(grid, plots))
        species = np.full(on_map.size, "", object)
        values = {name: np.full(on_map.size, np.nan) for name in layers}
        with run.quick_reading(), reusing_open_files():
            maps: dict[str, LoadMap] = {name: run.load_map(own) for name, own in layers.items()}
            for window, chosen, pixels in _by_block(grid, cols, rows, np.flatnonzero(on_map)):
                found = next(iter(maps.values())).species(window).take(pixels)
                species[chosen] = np.array(found.labels, object)[found.index]
                for name, load_map in maps.items():
                    values[name][chosen] = load_map.values(window)[pixels]
        species[(species == DISTURBED) & np.isnan(list(values.values())).all(axis=0)] = ""
        return cls(plots, run.label, on_map, species, values)

    def comparison(self) -> Comparison:
        """For each layer, the scores of all plots and of those on each of the map's species."""
        rows, remarks = (
            [],
            ["Bias is map - observed; R2 is about the 1:1 line, and can be below 0."],
        )
        for layer in (name for name in self.plots.observed if name in self.values):
            fates = self._fates(layer)
            fates[np.isnan(self.plots.observed[layer])] = "not_measured"
            counts, used = Counter(fates.tolist()), fates == ""
            rows.append(self._scores(layer, ALL, used) | {name: counts[name] for name in _FATES})
            for name in sorted(set(self.species[used])):
                rows.append(self._scores(layer, name or NO_SPECIES, used & (self.species == name)))
            if left := [f"{counts[f]:,} {f.replace('_', ' ')}" for f in _FATES if counts[f]]:
                remarks.append(f"Plots left out of {layer}: {', '.join(left)}.")
        title = f"The maps of {self.label} against the plots of {self.plots.table.path}"
        return Comparison(title, _COLUMNS, rows, _SHOWN, remarks)

    def write_details(self, path: Path) -> None:
        """The plots' table, with the maps' species and values, and why a plot has none."""
        table, fates = self.plots.table, [self._fates(name) for name in self.values]
        added = {"map_species": self.species, **{f"map_{n}": v for n, v in self.values.items()}}
        added["left_out"] = np.where(np.all(np.equal(fates, fates[0]), axis=0), fates[0], "")
        header = [*table.header, *free_names(table.header, list(added))]
        write_table(path, header, zip(*table.cells, *added.values(), strict=True))

    def _fates(self, layer: str) -> NDArray[np.object_]:
        blank = np.isnan(self.values[layer])
        unplaced = np.isnan(self.plots.x + self.plots.y)
        tests = [unplaced, ~self.on_map, blank & (self.species == ""), blank]
        return np.select(tests, _FATES[1:], "").astype(object)

    def _scores(self, layer: str, species: str, used: Mask) -> Row:
        row: Row = {"layer": layer, "species": species, "unit": LOADS[layer].unit}
        row |= {"map": self.label, "plots": int(used.sum())}
        if not used.any():
            return row
        observed, mapped = self.plots.observed[layer][used], self.values[layer][used]
        if f"{layer}_p05" in self.values:
            low, high = (self.values[f"{layer}_{end}"][used] for end in ("p05", "p95"))
            if (known := ~np.isnan(low + high)).any():
                row["coverage_pct"] = 100 * ((low <= observed) & (observed <= high))[known].mean()
        return row | {
            "observed_mean": observed.mean(),
            "map_mean": mapped.mean(),
            "bias": (mapped - observed).mean(),
            "bias_pct": bias_percent(observed, mapped),
            "rmse": np.sqrt(np.mean((mapped - observed) ** 2)),
            "r2": r_squared(observed, mapped),
            "median_error_pct": median_error_percent(observed, mapped),
        }


def _layers_to_read(run: RunYear, plots: Plots) -> Mapping[str, list[str]]:
    """The rasters behind each measured layer, and behind its interval if the run has one."""
    mapped = [name for name in plots.observed if run.has(name)] or list(plots.observed)
    layers = {name: run.layers_of(Quantity((name,))) for name in mapped}
    if absent := [name for name in plots.observed if name not in layers]:
        log.warning("Not compared, since `layers` does not hold it: %s.", listing(absent))
    for ends in ([f"{name}_p05", f"{name}_p95"] for name in mapped):
        if all(map(run.has, ends)):
            layers |= {name: [name] for name in ends}
    return layers


def _positions(grid: Grid, crs: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    x, y = transform_points(crs, grid.crs, x, y)
    if is_geographic(grid.crs):
        x = near_longitude(x, (grid.bounds[0] + grid.bounds[2]) / 2)
    return grid.positions(x, y)


def _is_inside(grid: Grid, cols: Floats, rows: Floats) -> Mask:
    return (cols >= 0) & (cols < grid.width) & (rows >= 0) & (rows < grid.height)


def _off_the_map(grid: Grid, plots: Plots) -> str:
    is_swapped = _is_inside(grid, *_positions(grid, plots.crs, plots.y, plots.x)).any()
    fix = "Their two coordinates seem swapped." if is_swapped else "Check their `crs`."
    span = format_bounds(grid.bounds_in(geographic_of(grid.crs)))
    return f"{plots.table.path}: no plot lies on the maps, which span {span} degrees. {fix}"


def _by_block(
    grid: Grid, cols: Floats, rows: Floats, inside: Positions
) -> Iterator[tuple[Window, Positions, Positions]]:
    """For each block that holds plots: the box round them, the plots, and their pixels in it."""
    col, row = cols[inside].astype(np.intp), rows[inside].astype(np.intp)
    blocks = row // BLOCK * grid.width + col // BLOCK
    order = np.argsort(blocks, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        down, across = row[group] - row[group].min(), col[group] - col[group].min()
        corner = int(row[group].min()), int(col[group].min())
        window = Window(*corner, int(down.max()) + 1, int(across.max()) + 1)
        yield window, inside[group], down * window.width + across
