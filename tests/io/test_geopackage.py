"""The short way into a GeoPackage gives what GDAL gives, or leaves the file to it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyogrio import raw
from pyproj import CRS
from scenes import CRS as OWN_CRS
from shapely import MultiPolygon, box, force_3d

from fuelmap.io.geopackage import read_plain_layer

SHAPES = [box(0, 0, 1, 1), MultiPolygon([box(2, 0, 3, 1), box(4, 0, 5, 1)]), box(6, 0, 7, 2)]
FIELDS = {
    'Имя "1"': ["Тверь", None, ""],
    "code": np.array([1, 2, 3], np.int32),
    "gaps": pd.array([1, None, 3], "Int64"),
    "single": np.array([0.7, np.nan, 1], np.float32),
    "double": [0.1, 2.0, None],
}


def write(path, shapes=SHAPES, crs=OWN_CRS, layer="stands", **fields):
    gpd.GeoDataFrame(FIELDS | fields, geometry=shapes, crs=crs).to_file(path, layer=layer)
    return path


@pytest.mark.parametrize("crs", [OWN_CRS, "EPSG:4326", "EPSG:28407", "ESRI:102025"])
def test_a_plain_layer_is_read_as_gdal_reads_it(tmp_path, crs):
    path = write(write(tmp_path / "слой #1.gpkg", SHAPES[::-1], layer="other"), crs=crs)
    meta, _, shapes, columns = raw.read(path, layer="stands")
    layer = read_plain_layer(path, "Stands")
    assert CRS(layer.crs) == CRS(meta["crs"])
    assert (list(layer.shapes), list(layer.fields)) == (list(shapes), list(meta["fields"]))
    for own, expected in zip(layer.fields.values(), columns, strict=True):
        np.testing.assert_array_equal(own, expected, strict=True)


def test_anything_else_is_left_to_gdal(tmp_path):
    cut = write(tmp_path / "cut.gpkg")
    cut.write_bytes(cut.read_bytes()[:20_000])
    (tmp_path / "edited.gpkg-wal").touch()
    with pytest.warns(UserWarning, match="crs"):
        unplaced = write(tmp_path / "unplaced.gpkg", crs=None)
    paths = [
        write(tmp_path / "heights.gpkg", list(force_3d(SHAPES))),
        write(tmp_path / "lacking.gpkg", [None, *SHAPES[1:]]),
        write(tmp_path / "dates.gpkg", day=pd.to_datetime(["2020-05-01"] * 3)),
        write(write(tmp_path / "two.gpkg"), layer="other"),
        *(cut, unplaced, tmp_path / "edited.gpkg"),
    ]
    assert [read_plain_layer(path, None) for path in paths] == [None] * len(paths)
