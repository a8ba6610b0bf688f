"""`fuelmap stands` on files as people save them."""

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from scenes import CRS, fuelmap, read_rows, write_polygons

from fuelmap.io.wide_csv import write_wide_csv
from fuelmap.stand_table.added_columns import stand_loads

CLEAN = pd.DataFrame(
    {
        "species": ["pine", "birch"],
        "age": [80, 45],
        "site_class": ["Ia", "III"],
        "stocking": [0.7, 0.85],
        "growing_stock": [250.5, 120],
    }
)
RUSSIAN = [
    ["Выдел", "Порода", "Возраст, лет", "Бонитет", "Полнота", "Запас, м3/га"],
    ["007", "С", 80, "1а", 0.7, 250.5],
    ["008", "Берёза", 45, 3, 0.85, 120],
]


def assert_clean_loads(rows):
    expected = stand_loads(CLEAN)
    for name in expected.columns[len(CLEAN.columns) : -1]:
        assert [float(row[name]) for row in rows] == pytest.approx(expected[name].tolist(), 1e-7)


def computed(source, *options):
    output = source.with_name("out.csv")
    assert fuelmap("stands", source, "-o", output, *options) == 0
    return read_rows(output)


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-8-sig"])
def test_russian_csv_with_a_title_and_decimal_commas(tmp_path, encoding):
    lines = [";".join(str(cell).replace(".", ",") for cell in row) for row in RUSSIAN]
    (tmp_path / "in.csv").write_text("\n".join(["Таксация", "", *lines]), encoding)
    rows = computed(tmp_path / "in.csv")
    assert_clean_loads(rows)
    assert list(rows[0].items())[:6] == list(zip(RUSSIAN[0], lines[1].split(";"), strict=True))


def test_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    for row in RUSSIAN:
        workbook.active.append(row)
    workbook.save(tmp_path / "in.xlsx")
    rows = computed(tmp_path / "in.xlsx")
    assert_clean_loads(rows)
    assert [row["Выдел"] for row in rows] == ["007", "008"]


def test_text_is_kept_and_cannot_be_a_formula(tmp_path):
    kept = ["0012", "1e5", "NA", "-3,5", 'a "b", c', "two\nlines", "12345678901234567890", ""]
    formulas = ["=1+1", "@x", "+a", "-b"]
    notes = {"=note": kept + formulas}
    CLEAN.iloc[[0] * 12].assign(**notes).to_csv(tmp_path / "in.csv", index=False)
    written = [row["'=note"] for row in computed(tmp_path / "in.csv")]
    assert written == kept + [f"'{text}" for text in formulas]


def test_faulty_rows_are_kept_and_counted(tmp_path, capsys):
    CLEAN.assign(age=[80, None]).to_csv(tmp_path / "in.csv", index=False)
    first, second = computed(tmp_path / "in.csv", "--layers", "stem")
    assert list(first)[5:] == ["stem", "stem_sd", "stem_p05", "stem_p95", "flags", "reason"]
    assert (second["stem"], second["flags"], second["reason"]) == ("", "1", "age is missing")
    assert "1 of 2 stands have every load" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_polygons_keep_their_shapes_and_fields(tmp_path, suffix):
    box = shapely.box(0, 0, 1, 1)
    shapes = [box, shapely.MultiPolygon([shapely.box(2, 2, 3, 3), shapely.box(4, 4, 5, 5)])]
    own = {"code": ["007", "Ёлки"], "count": pd.array([3, None], "Int64")}
    crs = "EPSG:4326" if suffix == ".geojson" else CRS
    source = write_polygons(tmp_path / f"in{suffix}", shapes, crs=crs, **CLEAN, **own)
    assert_clean_loads(computed(source))
    assert fuelmap("stands", source, "-o", tmp_path / "out.gpkg") == 0
    result, before = gpd.read_file(tmp_path / "out.gpkg"), gpd.read_file(source)
    assert_clean_loads(result.to_dict("records"))
    assert result.crs == before.crs and result.geom_equals(before).all()
    fields = before.columns.drop("geometry")
    pd.testing.assert_frame_equal(result[fields], before[fields])


def test_a_layer_is_chosen_by_its_flag(tmp_path, capsys):
    frame = gpd.GeoDataFrame(CLEAN, geometry=[shapely.box(0, 0, 1, 1)] * 2, crs=CRS)
    frame.to_file(tmp_path / "in.gpkg", layer="new")
    frame.assign(age=5).to_file(tmp_path / "in.gpkg", layer="old")
    assert fuelmap("stands", tmp_path / "in.gpkg", "-o", tmp_path / "out.csv") == 2
    assert "--source-layer" in capsys.readouterr().err
    assert_clean_loads(computed(tmp_path / "in.gpkg", "--source-layer", "new"))


@pytest.mark.parametrize("output", ["in.csv", "out.xlsx", "out.gpkg"])
def test_a_wrong_output_is_refused_and_the_input_kept(tmp_path, output):
    CLEAN.to_csv(tmp_path / "in.csv", index=False)
    before = (tmp_path / "in.csv").read_bytes()
    assert fuelmap("stands", tmp_path / "in.csv", "-o", tmp_path / output) == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_volume_that_may_be_the_whole_stands_is_warned_of(tmp_path, capsys):
    CLEAN.rename(columns={"growing_stock": "Запас, м3"}).to_csv(tmp_path / "in.csv", index=False)
    computed(tmp_path / "in.csv")
    assert "read as m3 per hectare" in capsys.readouterr().err


def test_numbers_are_spelled_to_eight_digits(tmp_path):
    random = np.random.default_rng(0)
    exact = {"0": 0, "0.5": 0.5, "100": 100, "-0.001": -1e-3, "10": 9.999999999, "": np.nan}
    drawn = random.choice([-1, 1], 45_000) * 10 ** random.uniform(-10, 17, 45_000)
    values = np.array([*exact.values(), *drawn])
    names = [str(row) for row in range(values.size)]
    write_wide_csv(tmp_path / "t.csv", list("abcd"), [names], [values, -values], names)
    rows = read_rows(tmp_path / "t.csv")
    assert [row["b"] for row in rows[: len(exact)]] == list(exact)
    assert [row["d"] for row in rows] == names
    np.testing.assert_allclose([-float(row["c"] or "nan") for row in rows], values, rtol=5.1e-8)
