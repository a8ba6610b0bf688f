"""A run's totals against those that the same models give for inventory stands."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from fuelmap.compare.districts import Total, compare_districts, mapped_totals
from fuelmap.compare.maps import Quantity, RunYear
from fuelmap.compare.measures import amounts
from fuelmap.compare.result import Comparison
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.district_names import DistrictNames
from fuelmap.core.errors import InputError, listing
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.summary import district_label
from fuelmap.io.crs import geographic_of, source_crs, transform_points
from fuelmap.io.ground import M2_PER_HA
from fuelmap.io.polygon_file import PolygonFile
from fuelmap.io.shapes import usable_polygons
from fuelmap.io.tables import Table
from fuelmap.stand_table.added_columns import REASON, stand_layers
from fuelmap.stand_table.columns import COLUMNS, NO_SPECIES, TOTALS, columns_read
from fuelmap.stand_table.files import StandFile

log = logging.getLogger(__name__)


_COLUMNS = COLUMNS | {"district": (), "area_ha": ("площадь выдела",)}
# Not the same land as the maps' forest in no district, so not named alike.
_UNNAMED = "(stands of no district)"
_OPTIONAL_INPUTS = ("zone", "region", "soil", "land_use", "district")


def compare_inventory(
    run: RunYear,
    path: Path,
    quantity: Quantity,
    source_layer: str | None = None,
    encoding: str | None = None,
) -> Comparison:
    """Stands that cannot be computed are left out of the totals, and each district says so."""
    mapped = mapped_totals(run, quantity)
    file = StandFile.read(path, _COLUMNS, source_layer, encoding)
    log.info("Read: %s", columns_read(file.table))
    table = _with_constants(file.table, run, quantity)
    missing = [name for name in ("district", "area_ha") if name not in table]
    if missing and (missing != ["area_ha"] or file.polygons is None):
        raise InputError(
            f"{path}: no column {listing(missing)}. Its columns are: "
            f"{listing(file.table.header, 30)}. Add or rename the column."
        )
    added = stand_layers(table, run.project.model, quantity.terms)
    loads = np.sum([added[term] for term in quantity.terms], axis=0)
    areas = _shape_areas(file.polygons) if missing and file.polygons else amounts(table, "area_ha")
    if (unsized := np.flatnonzero(np.isnan(areas) & ~np.isnan(loads))).size:
        raise InputError(f"{table.where(unsized[0])}: the stand has no area. Give it in hectares.")
    left_out = np.isnan(loads) & (added[REASON] != NO_SPECIES) & (added[REASON] != TOTALS)
    if left_out.any():
        first = int(left_out.argmax())
        log.warning(
            "%s stand(s) of %s ha cannot be computed, so the inventory's totals are too low. The "
            "first is %s: %s. `fuelmap stands` gives the reason for each.",
            *(f"{left_out.sum():,}", f"{np.nansum(areas[left_out]):,.1f}"),
            *(table.where(first), added[REASON][first]),
        )
    names, spelled = DistrictNames(mapped), Classes.of(table.text("district"))
    merged = Classes.of(
        [names.as_mapped(district_label(name)) if name else _UNNAMED for name in spelled.labels]
    )
    districts = Classes(merged.index.take(spelled.index), merged.labels)
    reference = _totals(districts, areas, loads, left_out)
    return compare_districts(mapped, reference, origin=path, layer=quantity.name, label=run.label)


def _totals(districts: Classes, areas: Floats, loads: Floats, left_out: Mask) -> dict[str, Total]:
    def summed(values: NDArray[Any]) -> list[float]:
        return np.bincount(districts.index, np.nan_to_num(values), len(districts.labels)).tolist()

    known = ~np.isnan(loads)
    columns = map(summed, (loads * areas, known * areas, known, left_out * areas, left_out))
    totals = {}
    for name, tonnes, area, count, lost_area, lost in zip(districts.labels, *columns, strict=True):
        note = f"{lost:.0f} stand(s) of {lost_area:.1f} ha left out" if lost else ""
        if count or lost:
            totals[name] = Total(tonnes if count else np.nan, area, note=note)
    return totals


def _with_constants(table: Table, run: RunYear, quantity: Quantity) -> Table:
    """What the run holds constant holds for the stands too, so both take the same coefficients."""
    configs = run.project.sources.configs(run.year)
    needed = layer_inputs.inputs_of(quantity.terms, run.project.config.inputs)
    for name in _OPTIONAL_INPUTS:
        if name in table or name not in configs or name not in needed:
            continue
        if (value := configs[name].value) is not None:
            label = run.project.sources.of(run.year)[name].meaning.label(value)
            table = replace(
                table,
                header=[*table.header, name],
                cells=[*table.cells, [label] * len(table)],
                positions=table.positions | {name: len(table.header)},
            )
        elif name != "district":
            log.warning(
                "%s: has no column %s, which the maps were made with, so the two may take "
                "different coefficients.",
                *(table.path, name),
            )
    return table


def _shape_areas(file: PolygonFile) -> Floats:
    """True hectares, on an equal-area projection centred on the stands."""
    if file.crs is None:
        raise InputError(f"{file.path}: has no coordinate system. Add it, or a column area_ha.")
    crs = source_crs(file.crs, None, file.path)
    polygons, features = usable_polygons(file, crs)
    first = shapely.get_coordinates(polygons[0])
    lon, lat = transform_points(crs, geographic_of(crs), *first.T)
    equal_area = f"+proj=laea +lat_0={lat[0]} +lon_0={lon[0]} +datum=WGS84"
    moved = shapely.transform(
        polygons, lambda points: np.column_stack(transform_points(crs, equal_area, *points.T))
    )
    areas = np.bincount(features, shapely.area(moved), len(file.shapes)) / M2_PER_HA
    return np.where(areas > 0, areas, np.nan)
