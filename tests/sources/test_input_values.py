"""What stored values mean, and which cannot be right."""

import numpy as np
import pytest
import rasterio
from input_scenes import PINE, cells, grid_of, labels, numbers, refusal, warnings_of
from scenes import read_layer, run, write_config, write_polygons, write_raster

from fuelmap.core.names import site_code_of_class, species_name

ROW = grid_of((1, 3))


def filled(value, dtype=np.uint8):
    return np.full(PINE.shape, value, dtype)


@pytest.mark.parametrize(
    ("fill", "tag"),
    [
        (-3.4028235e38, "-3.4028234663852886e+38"),
        (-3.4028231e38, "-3.40282306074e+38"),
        (-3.4e38, "-3.4e+38"),
        (-3.4028235e38, "-1.7976931348623157e+308"),
        (-3.4028235e38, None),
        (np.nan, None),
        (-9999.9, "-9999.9"),
    ],
)
def test_every_kind_of_nodata_is_missing(tmp_path, fill, tag):
    path = write_raster(tmp_path / "age.tif", np.array([[40, fill, 60]], np.float32))
    if tag:
        band = f'<PAMRasterBand band="1"><NoDataValue>{tag}</NoDataValue></PAMRasterBand>'
        (tmp_path / "age.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    np.testing.assert_array_equal(numbers("age", path, ROW), [[40, np.nan, 60]])


@pytest.mark.parametrize("internal", [True, False])
def test_a_mask_band_hides_pixels(tmp_path, internal):
    path = write_raster(tmp_path / "age.tif", np.array([[40, 50, 60]], np.uint8))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal), rasterio.open(path, "r+") as file:
        file.write_mask(np.array([[True, False, True]]))
    np.testing.assert_array_equal(numbers("age", path, ROW), [[40, np.nan, 60]])


def test_nodata_is_masked_before_the_files_scale_and_offset(tmp_path):
    path = write_raster(tmp_path / "age.tif", np.array([[180, 100, 20]], np.int16), nodata=100)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [10]
    np.testing.assert_array_equal(numbers("age", path, ROW), [[100, np.nan, 20]])
    np.testing.assert_array_equal(numbers("age", path, ROW, scale=2), [[370, np.nan, 50]])


@pytest.mark.parametrize("codes", [[104.0, 16.0, -9999.0], ["104", "16,0", ""], [104, 16, -9999]])
def test_codes_are_the_same_as_floats_or_text(tmp_path, codes):
    shapes = [cells(col, 0, 1, 1) for col in range(3)]
    paths = [write_polygons(tmp_path / "soil.shp", shapes, SOIL0=codes)]
    if codes[-1]:
        paths.append(write_raster(tmp_path / "soil.tif", np.array([codes], np.float32)))
    for path in paths:
        assert labels("soil", path, ROW).tolist() == [["104", "16", ""]]
        named = labels(
            "district",
            path,
            ROW,
            **{"field": "SOIL0"} if path == paths[0] else {},
            classes={"104.0": "A", "16": "B"},
        )
        assert named.tolist() == [["A", "B", ""]]


def partly(value, fill, dtype):
    values = filled(value, dtype)
    values[:2] = fill
    return values


@pytest.mark.parametrize(
    ("inputs", "advice"),
    [
        ({"stocking": filled(70)}, "`scale: 0.01`"),
        ({"stocking": filled(7)}, "`scale: 0.1`"),
        ({"age": partly(80, 255, np.uint8)}, "`nodata: 255`"),
        ({"age": partly(80, 255, np.int16)}, "`nodata: 255`"),
        ({"age": partly(80, 65535, np.uint16)}, "`nodata: 65535`"),
        ({"growing_stock": partly(80, -9999, np.float32)}, "`nodata: -9999`"),
        ({"site_code": partly(5, 1, np.uint8)}, "`site_class` was probably meant"),
        ({"site_code": partly(3, 2, np.uint8)}, "`site_class` was probably meant"),
        ({"site_class": partly(9, 4, np.uint8), "site_code": None}, "`site_code` was probably"),
        ({"age": filled(np.nan, np.float32)}, "no value at any of the 36 forest pixels"),
        ({"soil": filled(np.nan, np.float32)}, "no value at any of the 36 forest pixels"),
    ],
)
def test_a_wrong_unit_fill_or_key_is_refused_with_its_fix(tmp_path, capsys, inputs, advice):
    message = refusal(capsys, write_config(tmp_path, {"species": PINE} | inputs))
    assert advice in message
    assert f"{next(iter(inputs))}.tif" in message


def test_the_advised_fixes_give_the_clean_maps(tmp_path):
    clean = run(write_config(tmp_path / "clean", {"species": PINE}))
    write_raster(tmp_path / "stocking.tif", filled(70))
    write_raster(tmp_path / "age.tif", partly(80, 255, np.uint8))
    inputs = {"species": PINE, "site_code": None, "site_class": filled(2)}
    inputs["stocking"] = {"path": "stocking.tif", "scale": 0.01}
    inputs["age"] = {"path": "age.tif", "nodata": 255}
    foliage = read_layer(run(write_config(tmp_path, inputs)), "foliage")
    assert np.isnan(foliage[:2]).all()
    np.testing.assert_array_equal(foliage[2:], read_layer(clean, "foliage")[2:])


def test_a_few_impossible_pixels_are_flagged_and_counted(tmp_path, capsys):
    age = filled(80, np.int16)
    age[0, :2] = -5, 3000
    config = write_config(tmp_path, {"species": PINE, "age": age})
    assert "2 impossible pixel(s)" in warnings_of(capsys, config)
    np.testing.assert_array_equal(read_layer(tmp_path / "out", "flags") % 2 == 1, age != 80)
    np.testing.assert_array_equal(np.isnan(read_layer(tmp_path / "out", "foliage")), age != 80)


@pytest.mark.parametrize(
    ("name", "classes", "value", "table"),
    [
        ("species", {1: "pine", 2: "baobab"}, "baobab", "tree.csv"),
        ("soil", {1: 104, 2: 9104}, "9104", "litter_soil.csv"),
        ("zone", {1: "south", 2: "tropics"}, "tropics", "litter_region.csv"),
    ],
)
def test_a_class_without_coefficients_is_named(tmp_path, capsys, name, classes, value, table):
    write_raster(tmp_path / "map.tif", partly(1, 2, np.uint8))
    inputs = {"species": PINE, name: {"path": "map.tif", "classes": classes}}
    lines = refusal(capsys, write_config(tmp_path, inputs)).splitlines()
    assert any(all(w in line for w in ("map.tif", value, "12 pixels", table)) for line in lines)


def test_a_code_that_classes_leaves_out_is_named(tmp_path, capsys):
    config = write_config(tmp_path, {"species": partly(1, 9, np.uint8)})
    assert "does not list the value 9 (12 pixels)" in refusal(capsys, config)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("pine", "С|C|Сосна|СОСНА обыкновенная|Pinus sylvestris L.|cосна"),
        ("spruce", "Е|E|ель|Picea abies"),
        ("fir", "П|Пихта сибирская|Abies sibirica"),
        ("larch", "Л|лиственница|Larix gmelinii"),
        ("cedar", "К|кедр|Pinus sibirica Du Tour|сосна кедровая"),
        ("oak", "Д|дуб черешчатый|Quercus robur"),
        ("birch", "Б|береза|Берёза|Betula pendula"),
        ("aspen", "Ос|ОС|Oc|осина|Populus tremula"),
        (None, "B|Pinus strobus|7"),
    ],
)
def test_species_in_any_language(name, spellings):
    assert {species_name(text) for text in spellings.split("|")} == {name}


def test_site_classes_with_cyrillic_letters():
    codes = {"Iа": 5, "1а": 5, "Ia": 5, "Iб": 4, "I": 6, "ІІ": 7, "3": 8, "IV": 9, "Vа": 11}
    codes |= {"5б": 12, "2.0": 7, "IIа": None, "7": None}
    assert {text: site_code_of_class(text) for text in codes} == codes


def test_kurnaevs_zones_fall_back_to_the_shipped_three(tmp_path):
    names = ["north", "Northern taiga", "лесотундра", "middle", "Средняя тайга", "middle taiga"]
    names += ["south", "mixed forest", "Forest-steppe"]
    write_polygons(tmp_path / "zones.gpkg", [cells(i, 0, 1, 1) for i in range(9)], zone=names)
    inputs = {"species": np.ones((1, 9), np.uint8), "zone": "zones.gpkg", "soil": {"value": 104}}
    config = write_config(tmp_path, inputs | {"region": {"value": "european_ural"}})
    litter = read_layer(run(config), "litter").reshape(3, 3)
    assert (litter == litter[:, :1]).all()
    assert np.unique(litter).size == 3


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("age", {"path": "a.tif", "field": "age"}, "a raster has no `field`"),
        ("age", {"path": "a.tif", "encoding": "cp1251"}, "`encoding` cannot apply to a raster"),
        ("age", {"path": "a.tif", "layer": "age"}, "has no layers"),
        ("age", {"path": "a.tif", "band": 2}, "has 1 band(s)"),
        ("age", {"path": "a.gpkg", "band": 1}, "`band` cannot apply to polygons"),
        ("age", {"path": "a.gpkg", "resampling": "mode"}, "`resampling` cannot apply to polygons"),
        ("age", {"path": "a.gpkg", "field": "aeg"}, "Did you mean 'age'?"),
        ("age", {"value": 50, "field": "age"}, "`field` cannot apply to a constant"),
        ("soil", {"path": "a.tif", "scale": 2}, "`scale` cannot apply to classes"),
        ("soil", {"path": "a.tif", "resampling": "average"}, "classes cannot be averaged"),
    ],
)
def test_a_key_of_another_kind_of_source_is_refused(tmp_path, capsys, name, source, message):
    write_raster(tmp_path / "a.tif", filled(50))
    write_polygons(tmp_path / "a.gpkg", [cells(0, 0, 6, 6)], age=[50])
    assert message in refusal(capsys, write_config(tmp_path, {"species": PINE, name: source}))
