"""The borders, meridians and parallels that place the report's maps."""

import json
import re

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from report_pages import by_id, read_page, text_of
from scenes import run, write_config, write_polygons

from fuelmap.core.classes import Classes
from fuelmap.io.grid import Grid
from fuelmap.project.manifest import read_manifest
from fuelmap.report.graticule import graticule
from fuelmap.report.outlines import read_outlines, trace
from fuelmap.report.page import write_report
from fuelmap.report.words import Words


@pytest.mark.parametrize(
    ("crs", "transform", "meridians"),
    [
        ("EPSG:4326", Affine(0.3, 0, 37.2, 0, -0.2, 57.1), [38, 39, 40]),
        ("EPSG:4326", Affine(0.4, 0, 178, 0, -0.2, 67), [179, -180, -179]),
        ("EPSG:4326", Affine(36, 0, -180, 0, -18, 90), [-90, 0, 90]),
        ("EPSG:32660", Affine(15_000, 0, 560_000, 0, -15_000, 7_400_000), [179, -180, -179]),
        ("EPSG:3571", Affine(1e5, 0, -4.5e5, 0, -1e5, 4.5e5), [-90, 0, 90]),
        ("EPSG:3067", Affine(100, 0, 380_000, 0, -100, 7_550_000), None),
    ],
)
def test_each_line_lies_where_its_label_says(crs, transform, meridians):
    lines = graticule(Grid(pyproj.CRS(crs).to_wkt(), transform, 10, 10))
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    found = [line.seconds / 3600 for line in lines if line.is_meridian]
    assert found == meridians if meridians else found
    assert len(lines) > len(found)
    for line in lines:
        place = to_degrees.transform(*(transform * (10 * line.label_places[0])))
        miss = (place[not line.is_meridian] - line.seconds / 3600 + 180) % 360 - 180
        assert abs(miss) < (0.01 if meridians else 1e-5)


def test_angles_are_written_as_the_language_does():
    english, russian = Words("en"), Words("ru")
    assert english.angle(57 * 3600 + 1800, False) == "57°30′N"
    assert english.angle(-(3600 + 65), True) == "1°01′05″W"
    assert english.angle(-180 * 3600, True) == "180°"
    assert russian.angle(40 * 3600, True) == "40° в.д."


def test_a_shared_border_is_drawn_once_and_a_name_stands_in_its_district():
    cells = np.ones((6, 8), np.int32)
    cells[2:4, 3:5], cells[:, 7] = 2, 3  # The last is the ring again, under another code.
    found = trace(Classes(cells, ["", "ring", "hole", "ring"]))
    (border,) = found.borders
    assert shapely.LineString(border * (8, 6)).equals(shapely.box(3, 2, 5, 4).exterior)
    assert list(found.names) == ["ring", "hole"]
    assert [cells[int(y * 6), int(x * 8)] for x, y in found.names.values()] == [1, 2]


def border_of(output):
    """The points of the page's one border, as shares of the map."""
    steps = re.findall(r"-?\d+", by_id(read_page(output), "borders").get("d"))
    return np.array(steps, float).reshape(-1, 2).cumsum(axis=0) / 4000


def test_borders_follow_the_districts_and_need_only_the_folder(tmp_path):
    inputs = {"species": np.ones((500, 1200), np.uint8)}
    inputs["district"] = {"path": "districts.gpkg", "field": "name"}
    config = write_config(tmp_path, inputs, layers="litter", report=True)
    for edge in (30_000, 90_000):
        (tmp_path / "districts.gpkg").unlink(missing_ok=True)
        halves = [shapely.box(0, -5e4, edge, 0), shapely.box(edge, -5e4, 12e4, 0)]
        write_polygons(tmp_path / "districts.gpkg", halves, name=["Запад", "East"])
        output = run(config)
        assert sorted(map(tuple, border_of(output))) == [(edge / 12e4, 0), (edge / 12e4, 1)]
    (tmp_path / "districts.gpkg").unlink()
    write_report(output)
    text = text_of(by_id(read_page(output), "map-litter"))
    assert "Запад" in text and "39°E" in text and "20 km" in text
    stored = json.loads((output / "report_outlines.json").read_text(encoding="utf-8"))
    for spoilt in (json.dumps(stored | {"of": "other districts"}), "{"):
        (output / "report_outlines.json").write_text(spoilt, encoding="utf-8")
        assert read_outlines(output, read_manifest(output)) is None
