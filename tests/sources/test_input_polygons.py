"""Polygons as sources, up to a whole run from one inventory shapefile."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from input_scenes import PINE, cells, grid_of, labels, numbers, refusal, warnings_of
from rasterio.features import rasterize
from scenes import CRS, TRANSFORM, fuelmap, read_layer, read_rows, run, write_config, write_polygons

NAMES = ["Тверское", "Ёлкинское", "Южное"]
STRIPS = [cells(0, 2 * row, 6, 2) for row in range(3)]
GRID = grid_of(PINE.shape)


def write_shapefile(path, shapes, encoding, cpg=None, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=CRS).to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    return path


def areas(output):
    rows = read_rows(output / "summary.csv", species="all", layer="foliage")
    return {row["district"]: round(float(row["area_ha"]), 3) for row in rows}


@pytest.mark.parametrize(
    ("encoding", "cpg"),
    [
        *(("cp1251", cpg) for cpg in (None, "1251", "ANSI 1251", "UTF-8")),
        *(("cp866", cpg) for cpg in (None, "866", "OEM")),
        *(("utf-8", cpg) for cpg in (None, "1251")),
        ("koi8-r", "KOI8-R"),
    ],
)
def test_names_come_out_right_in_any_code_page(tmp_path, encoding, cpg):
    path = write_shapefile(tmp_path / "d.shp", STRIPS, encoding, cpg, Район=NAMES)
    assert labels("district", path, GRID)[::2, 0].tolist() == NAMES


@pytest.mark.parametrize("encoding", ["cp1251", "cp866"])
def test_single_letters_are_enough_to_tell_the_code_page(tmp_path, encoding):
    path = write_shapefile(tmp_path / "s.shp", STRIPS, encoding, species=["С", "Е", "Б"])
    assert labels("species", path, GRID)[::2, 0].tolist() == ["pine", "spruce", "birch"]


def test_encoding_overrides_the_guess(tmp_path):
    path = write_shapefile(tmp_path / "d.shp", STRIPS, "koi8-r", "1251", district=NAMES)
    assert labels("district", path, GRID, encoding="koi8-r")[::2, 0].tolist() == NAMES


def test_a_wrong_encoding_is_refused_rather_than_dropping_letters(tmp_path, capsys):
    write_shapefile(tmp_path / "d.shp", STRIPS, "cp1251", district=NAMES)
    inputs = {"species": PINE, "district": {"path": "d.shp", "encoding": "utf-8"}}
    assert "not readable as utf-8" in refusal(capsys, write_config(tmp_path, inputs))


def test_pixels_are_those_of_gdals_rasteriser(tmp_path):
    random, grid = np.random.default_rng(0), grid_of((60, 60))
    centres = shapely.points(random.uniform(0, 6000, (12, 2)) * [1, -1])
    rings = shapely.difference(
        shapely.buffer(centres, np.linspace(1500, 400, 12)), shapely.buffer(centres, 250)
    )
    path = write_polygons(tmp_path / "a.gpkg", rings[::-1], age=np.arange(12, 0, -1))
    expected = rasterize(zip(rings, range(1, 13), strict=True), (60, 60), transform=TRANSFORM)
    np.testing.assert_array_equal(np.nan_to_num(numbers("age", path, grid)), expected)


def test_faulty_districts_are_repaired_or_reported_and_none_vanishes(tmp_path, capsys):
    bow_tie = shapely.Polygon([(0, 0), (600, -200), (600, 0), (0, -200)])
    districts = {
        "Bow tie": bow_tie,
        "Large": cells(0, 2, 6, 3),
        "Enclave": cells(1, 3, 2, 1),
        "": cells(0, 5, 6, 1),
        "Tiny": shapely.box(10, -220, 20, -210),
        "Empty": None,
    }
    write_polygons(tmp_path / "d.gpkg", districts.values(), district=list(districts))
    config = write_config(tmp_path, {"species": PINE, "district": "d.gpkg"})
    for command in ("check", "run"):
        assert fuelmap(command, config) == 0
        message = capsys.readouterr().err
        assert "1 invalid polygon(s) repaired" in message
        assert "1 feature(s) without a polygon left out (rows 6)" in message
        assert "1 polygon(s) have a blank 'district' (rows 4)" in message
        assert "overlap on about 2 pixel(s)" in message
        assert "no forest pixel has its centre in Tiny" in message
    found = areas(tmp_path / "out")
    # The centres of four pixels lie on the bow tie's edges.
    assert found.pop("Bow tie") + found.pop("(no district)") == 18
    assert found == {"all": 36, "Large": 16, "Enclave": 2, "Tiny": 0}


def test_neighbours_that_share_an_edge_do_not_overlap(tmp_path, capsys):
    halves = [shapely.Polygon([(0, 0), (600, -600), corner]) for corner in ((600, 0), (0, -600))]
    write_polygons(tmp_path / "d.gpkg", halves, district=["A", "B"])
    assert (
        warnings_of(capsys, write_config(tmp_path, {"species": PINE, "district": "d.gpkg"})) == ""
    )
    assert areas(tmp_path / "out").keys() == {"all", "A", "B"}


def test_a_pixel_never_mixes_two_overlapping_stands(tmp_path):
    shapes = [cells(0, 0, 1, 1), cells(1, 0, 1, 1), cells(0, 0, 3, 1)]
    fields = {"species": ["birch", None, "pine"], "age": [None, 5, 120]}
    path, grid = write_polygons(tmp_path / "s.gpkg", shapes, **fields), grid_of((1, 3))
    assert labels("species", path, grid).tolist() == [["birch", "", "pine"]]
    np.testing.assert_array_equal(numbers("age", path, grid), [[np.nan, 5, 120]])


@pytest.mark.parametrize("name", ["d.shp", "d.dbf", "d.shx", "d.gpkg", "d.geojson"])
def test_truncated_polygons_are_named(tmp_path, capsys, name):
    layer = name if name in ("d.gpkg", "d.geojson") else "d.shp"
    write_polygons(tmp_path / layer, STRIPS, district=NAMES)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(0.9 * len(data))])
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "district": layer}))
    assert f"{layer}: " in message
    assert "truncated" in message


@pytest.mark.parametrize(
    ("lost", "message"), [(".dbf", ".dbf file is missing"), (".prj", "`crs: ")]
)
def test_a_shapefile_without_one_of_its_parts(tmp_path, capsys, lost, message):
    write_polygons(tmp_path / "d.shp", STRIPS, district=NAMES).with_suffix(lost).unlink()
    assert message in refusal(
        capsys, write_config(tmp_path, {"species": PINE, "district": "d.shp"})
    )


def test_geojson_in_metres_is_refused_with_its_fix(tmp_path, capsys):
    path = tmp_path / "d.geojson"
    path.write_text(gpd.GeoDataFrame({"district": ["A"]}, geometry=[cells(0, 0, 9, 9)]).to_json())
    config = write_config(tmp_path, {"species": PINE, "district": path.name})
    assert "Give the right `crs`" in refusal(capsys, config)
    assert (labels("district", path, GRID, crs=CRS) == "A").all()


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "utf-8"])
def test_an_inventory_shapefile_alone_gives_the_maps_of_rasters(tmp_path, capsys, encoding):
    stands = {
        "ПОРОДА": ["С", "Е", "Б", None],
        "Возраст": [80, 120, 35, 0],
        "Бонитет": ["1а", "III", "5б", None],
        "Полнота": ["0,7", "0,55", "1", None],
        "Запас": [250.0, 310.5, 90.0, 0.0],
        "Лесничество": ["Южное", "Южное", "Тверское", "Тверское"],
    }
    cut = {name.encode(encoding)[:10].decode(encoding): v for name, v in stands.items()}
    write_shapefile(tmp_path / "выделы.shp", [cells(i, 0, 1, 2) for i in range(4)], encoding, **cut)
    names = ("species", "age", "site_class", "stocking", "growing_stock", "district")
    inputs = dict.fromkeys(names, "выделы.shp") | {"site_code": None}
    assert "`grid` needs `resolution`" in refusal(capsys, write_config(tmp_path, inputs))
    output = run(write_config(tmp_path, inputs, grid={"resolution": 100}))
    rasters = {
        "species": [1, 2, 3, 0],
        "age": [80, 120, 35, 0],
        "site_code": [5, 8, 12, 0],
        "stocking": [0.7, 0.55, 1, 0],
        "growing_stock": [250, 310.5, 90, 0],
    }
    clean = {name: np.array([row, row], np.float64) for name, row in rasters.items()}
    expected = read_layer(run(write_config(tmp_path / "clean", clean)), "total_fuel")
    np.testing.assert_array_equal(read_layer(output, "total_fuel"), expected)
    assert areas(output) == {"all": 6, "Южное": 4, "Тверское": 2}


def test_a_name_like_a_formula_or_script_stays_text(tmp_path):
    names = ["=1+1", "@SUM(A1)", "<script>alert(1)</script>"]
    write_polygons(tmp_path / "d.gpkg", STRIPS, district=names)
    output = run(write_config(tmp_path, {"species": PINE, "district": "d.gpkg"}, report=True))
    assert areas(output) == {"all": 36, "'=1+1": 12, "'@SUM(A1)": 12, names[2]: 12}
    page = (output / "report.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in page
    assert "<script" not in page


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("d.gdb", {"driver": "OpenFileGDB"}),
        ("d.fgb", {}),
        ("d.kml", {"driver": "KML"}),
        ("d.tab", {"driver": "MapInfo File", "encoding": "cp1251"}),
        ("d.mif", {"driver": "MapInfo File", "encoding": "cp1251"}),
        ("d.tab", {"driver": "MapInfo File", "layer_options": {"ENCODING": "CP1251"}}),
        ("d.shp.zip", {"driver": "ESRI Shapefile", "encoding": "cp1251"}),
    ],
)
def test_other_formats_of_polygons(tmp_path, name, options):
    layer = gpd.GeoDataFrame({"name": NAMES}, geometry=STRIPS, crs=CRS).to_crs(4326)
    layer.to_file(tmp_path / name, **options)
    assert labels("district", tmp_path / name, GRID, field="name")[::2, 0].tolist() == NAMES
    if name == "d.tab":
        assert (
            labels("district", tmp_path / name, GRID, field="name", encoding="cp1251")[0, 0]
            == NAMES[0]
        )
