"""A static STAC 1.1 catalogue of a finished run: an item for each year, and one for the soil."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fuelmap.core.layers import (
    FLAGS,
    LAYERS,
    NO_FLAGS,
    NODATA,
    SOIL_CONFIDENCE,
    SOIL_SOURCE,
    SOIL_TYPE,
    Layer,
)
from fuelmap.io.crs import describe, transform_points
from fuelmap.io.files import write_json
from fuelmap.io.grid import Bounds, Grid
from fuelmap.project.output_names import CATALOGUE, CATALOGUE_ITEMS, MANIFEST, SOIL
from fuelmap.report.finished import FinishedRun
from fuelmap.soil.downscaling.soil_codes import NO_SOIL

Document = dict[str, Any]

STAC_VERSION = "1.1.0"
WGS_84 = "EPSG:4326"

_PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
_COG = "image/tiff; application=geotiff; profile=cloud-optimized"
_JSON, _GEOJSON = "application/json", "application/geo+json"
_OUR_ITEM = re.compile(rf"(\d{{4}}|{SOIL})\.json")
_CLASS_STORAGE = {
    FLAGS: ("uint8", NO_FLAGS),
    **dict.fromkeys((SOIL_TYPE, SOIL_SOURCE), ("uint16", NO_SOIL)),
}
_STATISTICS = {"min": "minimum", "max": "maximum", "mean": "mean", "sd": "stddev"}


def write_catalogue(output: Path) -> Path:
    """Bring catalog.json and the items under stac/ up to date; a file that is right is left."""
    run = FinishedRun(output)
    items = _items(run)
    for name, item in items.items():
        _update(output / CATALOGUE_ITEMS / f"{name}.json", item)
    for path in (output / CATALOGUE_ITEMS).glob("*.json"):
        if _OUR_ITEM.fullmatch(path.name) and path.stem not in items:
            path.unlink()
    _update(output / CATALOGUE, _root(run, items))  # Last, so that it never links to nothing.
    return output / CATALOGUE


def geographic_box(grid: Grid) -> Bounds | None:
    """West, south, east and north in degrees; across 180 degrees, west is the larger."""
    if (bounds := grid.bounds_in(WGS_84)) is None:
        return None
    west, south, east, north = (round(edge, 7) for edge in bounds)
    poles = transform_points(WGS_84, grid.crs, np.zeros(2), np.array([-90.0, 90.0]))
    cols, rows = grid.positions(*poles)
    inside = (cols > 0) & (cols < grid.width) & (rows > 0) & (rows < grid.height)
    south = -90.0 if inside[0] else max(south, -90.0)
    north = 90.0 if inside[1] else min(north, 90.0)
    if inside.any() or east - west >= 360:
        return -180.0, south, 180.0, north
    return (west + 180) % 360 - 180, south, 180 - (180 - east) % 360, north


def _update(path: Path, document: Document) -> None:
    try:
        if json.loads(path.read_text(encoding="utf-8")) == document:
            return
    except (OSError, ValueError):
        pass
    write_json(path, document)


def _root(run: FinishedRun, items: Mapping[str, Document]) -> Document:
    links = [_link("root", f"./{CATALOGUE}"), _link("describedby", f"./{MANIFEST}")]
    links += (
        _link("item", f"./{CATALOGUE_ITEMS}/{name}.json", _GEOJSON)
        | {"title": item["properties"]["title"]}
        for name, item in items.items()
    )
    links += (_link("related", f"./{name}", "text/csv") for name in run.manifest["tables"])
    return {
        "type": "Catalog",
        "stac_version": STAC_VERSION,
        "id": "fuelmap",
        "title": _marked(run, "Forest fuel maps"),
        "description": _marked(run, f"Made by fuelmap {run.manifest['versions']['fuelmap']}"),
        "links": links,
    }


def _items(run: FinishedRun) -> dict[str, Document]:
    grid, box = run.grid, geographic_box(run.grid)
    crs = describe(grid.crs)
    identifier = crs.to_json_dict().get("id")  # Searching the database for a match is slow.
    shared = {
        "created": run.manifest["created"],
        "fuelmap:synthetic": run.manifest["synthetic"],
        "proj:code": identifier and f"{identifier['authority']}:{identifier['code']}",
        "proj:wkt2": crs.to_wkt(),
        "proj:shape": [grid.height, grid.width],
        "proj:transform": list(grid.transform[:6]),
    }

    def item(name: str, title: str, year: int, assets: Document) -> Document:
        return {
            "type": "Feature",
            "stac_version": STAC_VERSION,
            "stac_extensions": [_PROJECTION],
            "id": name,
            **({"bbox": list(box)} if box else {}),
            "geometry": box and _geometry(box),
            "properties": {
                "title": _marked(run, title),
                "datetime": None,
                "start_datetime": f"{year}-01-01T00:00:00Z",
                "end_datetime": f"{year}-12-31T23:59:59Z",
                **shared,
            },
            "links": [_link(relation, f"../{CATALOGUE}") for relation in ("root", "parent")],
            "assets": assets,
        }

    items = {}
    for year, own in run.years.items():
        assets = {
            name: _asset(LAYERS[name], layer["file"], layer["statistics"])
            for name, layer in own["layers"].items()
        }
        items[str(year)] = item(str(year), f"Forest fuel, {year}", year, assets)
    if model := run.soil_model:
        assets = {
            layer.name: _asset(layer, f"{SOIL}/{layer.name}.tif", None)
            for layer in (SOIL_TYPE, SOIL_SOURCE, SOIL_CONFIDENCE)
        }
        items[SOIL] = item(SOIL, "Downscaled soil map", model["year"], assets)
    return items


def _asset(layer: Layer, file: str, statistics: Mapping[str, float] | None) -> Document:
    data_type, nodata = _CLASS_STORAGE.get(layer, ("float32", NODATA))
    asset = {"href": f"../{file}", "type": _COG, "title": layer.meaning, "roles": ["data"]}
    band: Document = {"data_type": data_type, "nodata": nodata}
    if layer not in _CLASS_STORAGE:
        band["unit"] = layer.unit
        if statistics:
            band["statistics"] = {name: statistics[key] for key, name in _STATISTICS.items()}
    return asset | band


def _geometry(box: Bounds) -> Document:
    """GeoJSON cuts a shape at 180 degrees (RFC 7946, section 3.1.9)."""
    west, south, east, north = box
    polygons = [
        [[[left, south], [right, south], [right, north], [left, north], [left, south]]]
        for left, right in ([(west, east)] if west <= east else [(west, 180.0), (-180.0, east)])
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}


def _link(relation: str, href: str, media_type: str = _JSON) -> Document:
    return {"rel": relation, "href": href, "type": media_type}


def _marked(run: FinishedRun, text: str) -> str:
    return text + " (SYNTHETIC data: not a real forest)" * run.manifest["synthetic"]
