"""What a GIS finds: the STAC catalogue, the files' own metadata and the QGIS styles."""

import json
from importlib.resources import files
from xml.etree.ElementTree import parse

import jsonschema
import numpy as np
import pyproj
import pystac
import pytest
import rasterio
from affine import Affine
from pystac.validation import JsonSchemaSTACValidator
from referencing import Registry
from scenes import random_forest, run, write_config
from shapely import Point
from shapely.geometry import shape

from fuelmap.core.layers import SOIL_TYPE
from fuelmap.io.gis_style import colour_range, read_class_names, write_gis_style
from fuelmap.io.grid import Grid
from fuelmap.io.tiles import RasterFormat, Statistics
from fuelmap.report.catalogue import geographic_box


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """A run with soils, in another place than it was written."""
    folder = tmp_path_factory.mktemp("gis")
    inputs = random_forest((30, 30)) | {"soil": np.repeat([25, 56], 450).reshape(30, 30)}
    settings = {"downscale": {"trees": 1, "buffer_m": 0}, "years": [2020, 2021], "synthetic": True}
    return run(write_config(folder, inputs, **settings)).rename(folder / "новое место")


def items_of(output):
    return {i.id: i for i in pystac.Catalog.from_file(output / "catalog.json").get_items()}


def documents_of(output):
    paths = [output / "catalog.json", *(output / "stac").iterdir()]
    assert len(paths) == 4  # The root, two years and the soil.
    return {path: json.loads(path.read_text(encoding="utf-8")) for path in paths}


def test_catalogue_follows_the_core_schemas(moved):
    for path, document in documents_of(moved).items():
        kind = pystac.STACObjectType(document["type"])
        JsonSchemaSTACValidator().validate_core(document, kind, document["stac_version"])
        found = [(path.parent / link["href"]).is_file() for link in document["links"]]
        assert len(found) >= 2 and all(found)
        assert "SYNTHETIC" in document.get("properties", document)["title"]


def test_items_follow_the_projection_schema(moved):
    carried = files("pystac.extensions") / "json-schema" / "projection" / "v2.0.0.json"
    if not carried.is_file():
        pytest.skip("This pystac does not carry the projection extension's schema.")
    schema = json.loads(carried.read_text(encoding="utf-8"))
    _, *items = documents_of(moved).values()
    for item in items:
        jsonschema.validate(item, schema, registry=Registry())  # It fetches nothing.
        item["properties"]["proj:shape"] = [30]
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(item, schema, registry=Registry())


def test_items_describe_every_raster_as_it_is(moved):
    items, listed = items_of(moved), 0
    assert list(items) == ["2020", "2021", "soil"]
    assert items["2021"].common_metadata.start_datetime.year == 2021
    for item in items.values():
        for asset in item.assets.values():
            listed += 1
            fields, own = asset.extra_fields, item.properties
            with rasterio.open(asset.get_absolute_href()) as file:
                assert (fields["data_type"], fields["nodata"]) == (file.dtypes[0], file.nodata)
                assert own["proj:shape"] == list(file.shape)
                assert own["proj:transform"] == list(file.transform[:6])
                assert pyproj.CRS(own["proj:wkt2"]).equals(file.crs.to_wkt())
                values = file.read(1, masked=True).astype(float)
                assert float(file.tags(1)["STATISTICS_MEAN"]) == pytest.approx(values.mean())
                if "statistics" in fields:
                    assert fields["unit"] == file.units[0]
                    assert fields["statistics"]["stddev"] == pytest.approx(values.std())
    assert listed == len(list(moved.glob("*/*.tif"))) == 2 * 11 + 3


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", Affine(0.5, 0, 178, 0, -0.5, 67)),
        ("EPSG:32660", Affine(20_000, 0, 560_000, 0, -20_000, 7_400_000)),
    ],
)
def test_item_across_180_degrees_is_cut_there(tmp_path, crs, transform):
    inputs = {"species": np.ones((4, 8), np.uint8)}
    place = {"crs": crs, "transform": transform}
    item = items_of(run(write_config(tmp_path, inputs, georeference=place, layers="logs")))["2020"]
    west, _, east, _ = item.bbox
    assert 177 < west < 180 and -180 < east < -177
    outline = shape(item.geometry)
    assert outline.is_valid and outline.area < 10
    assert all(outline.contains(Point(longitude, 66.3)) for longitude in (179.5, -179.5))
    assert item.properties["proj:code"] == crs


@pytest.mark.parametrize(
    ("crs", "transform", "expected"),
    [
        ("EPSG:4326", Affine(36, 0, -180, 0, -18, 90), (-180, -90, 180, 90)),
        ("EPSG:4326", Affine(1, 0, 170, 0, -1, 60), (170, 50, 180, 60)),
        ("EPSG:4326", Affine(1, 0, 180, 0, -1, 60), (-180, 50, -170, 60)),
        ("EPSG:4326", Affine(17, 0, 20, 0, -4, 80), (20, 40, -170, 80)),
        ("EPSG:3571", Affine(1e5, 0, -4.5e5, 0, -1e5, 4.5e5), (-180, 83.03, 180, 90)),
    ],
)
def test_box_at_the_edges_of_the_world(crs, transform, expected):
    box = geographic_box(Grid(pyproj.CRS(crs).to_wkt(), transform, 10, 10))
    assert box == pytest.approx(expected, abs=0.01)


def test_each_raster_has_a_style_that_fits_it(moved):
    paths = list(moved.glob("*/*.tif"))
    assert len(paths) == 2 * 11 + 3
    for path in paths:
        renderer = parse(path.with_suffix(".qml")).find("pipe/rasterrenderer")
        is_classes = path.stem in ("flags", "soil_type", "soil_source")
        assert renderer.get("type") == ("paletted" if is_classes else "singlebandpseudocolor")
        with rasterio.open(path) as file:
            values = file.read(1, masked=True).compressed()
            assert values.size > 500
            if is_classes:
                entries = {int(e.get("value")): e for e in renderer.iter("paletteEntry")}
                for code in np.unique(values).tolist():
                    assert (
                        entries[code].get("color") == "#" + bytes(file.colormap(1)[code][:3]).hex()
                    )
                    assert entries[code].get("label") == read_class_names(path)[code]
            else:
                stops = [float(item.get("value")) for item in renderer.iter("item")]
                assert len(stops) > 1 and np.all(np.diff(stops) > 0)
                # Colours far wider than the values would draw the map in one shade.
                assert stops[-1] - stops[0] < 1.01 * np.ptp(values) or np.ptp(values) < 1e-3
                assert np.mean((values > stops[0] - 1e-3) & (values < stops[-1] + 1e-3)) > 0.85


def test_style_of_a_rare_fire_spans_what_burned():
    values = np.r_[np.zeros(9900), np.linspace(10, 30, 100)]
    assert colour_range(Statistics(values.size, values.mean(), values.std(), 0, 30)) == (0, 30)


def test_any_class_name_gives_readable_xml(tmp_path):
    stored = RasterFormat(SOIL_TYPE, "uint16", 0, {2: ('<Торф> & "ил"\x0b2', "#102030")})
    write_gis_style(tmp_path / "soil.tif", stored, None)
    assert read_class_names(tmp_path / "soil.tif") == {2: '<Торф> & "ил" 2'}
    assert parse(tmp_path / "soil.qml").find(".//paletteEntry").get("label") == '<Торф> & "ил" 2'
