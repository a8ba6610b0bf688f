"""What the report says, against the tables and maps that it is drawn from."""

import re
import shutil
from string import Formatter

import numpy as np
import pytest
from report_pages import by_id, pictures, read_page, sections, table, text_of
from scenes import (
    random_forest,
    read_layer,
    read_row,
    run,
    write_config,
    write_polygons,
    write_raster,
)
from shapely import box

from fuelmap.core.errors import InputError
from fuelmap.core.layers import INPUTS, LAYERS, LOADS
from fuelmap.core.names import SPECIES
from fuelmap.fire.combustion import FIRE_TABLES, QUANTITIES
from fuelmap.fuel.specs import FUEL_TABLES
from fuelmap.parameters.table import SHIPPED
from fuelmap.project.manifest import read_manifest, write_manifest
from fuelmap.report.maps import MOST_YEARS
from fuelmap.report.page import write_report
from fuelmap.report.words import Words, load_words

PINES = np.ones((4, 5), np.uint8)
NAMES = ['<b>A & "B"</b>', "=1+1", "x,all,y\n2021,all,all", "$a_b$ {{ 7 * 7 }} {0}"]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """Two years of 40 x 40 ha with soils, districts and fires; a corner is cut in the second."""
    folder = tmp_path_factory.mktemp("full")
    forest = random_forest((40, 40))
    forest["species"] = np.ones((40, 40), np.uint8)
    forest["species"][:, ::2] = 2
    forest["species"][0, :3] = 3  # Too few birches to train on.
    forest["age"][20, :7] = -1
    write_raster(folder / "age.tif", forest.pop("age"), nodata=-1)
    for year in (2020, 2021):
        write_raster(folder / f"species{year}.tif", forest["species"])
        forest["species"][-5:, -4:] = 0
    soil = np.full((40, 40), 25, np.uint8)
    soil[:, 20:], soil[10, :] = 56, 164
    strips = [box(0, -1000 * (i + 1), 4000, -1000 * i) for i in range(4)]
    write_polygons(folder / "districts.gpkg", strips, name=NAMES)
    write_polygons(
        folder / "fires.gpkg",
        [box(0, -500, 1000, 0), box(0, -3000, 200, -2500)],
        type=["crown", None],
        date=["2020-05-04", None],
    )
    inputs = forest | {
        "species": {
            "path": "species{year}.tif",
            "classes": {0: None, 1: "pine", 2: "spruce", 3: "birch"},
        },
        "age": "age.tif",
        "soil": soil,
        "zone": {"value": "south"},
        "region": {"value": "european_ural"},
        "district": {"path": "districts.gpkg", "field": "name"},
        "burned": {"path": "fires.gpkg", "field": "type"},
    }
    downscale = {"trees": 2, "buffer_m": 200, "sample_curve": True}
    settings = {"years": [2020, 2021], "synthetic": True, "report": True, "downscale": downscale}
    return run(write_config(folder, inputs, **settings))


@pytest.fixture(scope="module")
def page(full):
    return read_page(full)


def assert_shows(cell, *numbers):
    """The cell gives the value and its error to the value's third digit."""
    texts = cell.replace(",", "").split(" ± ")
    for text, number in zip(texts, numbers, strict=True):
        assert float(text) == pytest.approx(number, abs=0.0051 * abs(numbers[0]))


def test_page_is_whole_and_needs_nothing_else(page):
    assert sections(page) == [
        *("maps", "loads", "change", "soil", "fires", "flags", "model"),
        *("uncertainty", "sources"),
    ]
    addresses = [e.get(key) for e in page.iter() for key in ("src", "href") if e.get(key)]
    assert all(own.startswith("data:") or by_id(page, own[1:]) is not None for own in addresses)
    assert page.find(".//script") is None
    assert not re.search(r"url\(|@import", page.find(".//style").text)
    assert not re.search(r"\b(nan|None|inf)\b", text_of(page))


def test_loads_are_the_summarys_with_their_errors(full, page):
    for kind, label, keys in (
        ("species", "Spruce", {"district": "all", "species": "spruce"}),
        ("district", "=1+1", {"district": "'=1+1", "species": "all"}),
    ):
        row = read_row(full / "summary.csv", year=2021, layer="foliage", **keys)
        cells = table(page, f"dense {kind}")[label]
        assert_shows(cells[1], float(row["mean"]), float(row["total_se_t"]) / float(row["area_ha"]))


def test_users_names_stay_text(page):
    assert set(table(page, "dense district")) == {" ".join(name.split()) for name in NAMES}
    assert page.find(".//b") is None


def test_change_gives_the_forest_lost(full, page):
    assert [cells[0] for cells in table(page, "years").values()] == ["1,600", "1,580"]
    before, after = (
        read_row(full / "summary.csv", year=year, district="all", species="all", layer="logs")
        for year in (2020, 2021)
    )
    percent = 100 * (float(after["mean"]) / float(before["mean"]) - 1)
    shown = table(page, "change")["Logs, t/ha"][2]
    assert float(shown.rstrip("%").replace("−", "-")) == pytest.approx(percent, abs=0.051)
    (picture,) = pictures(by_id(page, "change"))
    is_lost = (picture == (0xB2, 0x18, 0x2B, 255)).all(axis=2)
    assert is_lost.sum() == 20 and is_lost[-5:, -4:].all()


def test_emissions_are_the_tables(full, page):
    row = read_row(
        full / "emissions.csv", year=2020, district="all", species="all", fire_type="all"
    )
    _, carbon, _, burned, assumed, _ = table(page, "fire-years")["2020"]
    assert (burned, assumed) == ("60.0", "10.0")
    assert_shows(carbon, float(row["carbon_t"]), float(row["carbon_se_t"]))
    # The dated fire belongs to 2020 alone, and the detail is that of the last year.
    assert [cells[3] for cells in table(page, "fire-districts").values()] == ["10.0"]


def test_soil_scores_and_what_was_not_trained_as_usual(full, page):
    for cell, scheme in zip(
        table(page, "scores")["Pine"], ("random", "spatial_block"), strict=False
    ):
        row = read_row(full / "soil" / "cross_validation.csv", species="pine", scheme=scheme)
        assert cell == f"{float(row['accuracy']):.2f}"
    text = text_of(by_id(page, "soil"))
    assert "edge pixels included: 164 Peats high moor." in text
    assert "kept and flagged, for: birch." in text


def test_flags_are_counted_by_reason(page):
    assert table(page, "reasons")["An input is missing"] == ["1", "7 0.4%", "7 0.4%"]
    assert table(page, "reasons")["All pixels"] == ["", "1,600", "1,580"]


def test_synthetic_data_and_assumptions_are_marked(page):
    assert "synthetic" in page.find(".//title").text
    assert all("synthetic" in text_of(figure) for figure in page.iter("figure"))
    assumed = (SHIPPED / "completeness.csv").read_text(encoding="utf-8").count(",assumption,")
    assert text_of(by_id(page, "table-completeness").find(".//mark")) == f"assumption: {assumed}"


def test_russian_page_keeps_no_english_label(full, tmp_path):
    copy = shutil.copytree(full, tmp_path / "copy")
    write_report(copy, "ru")
    page = read_page(copy)
    assert page.get("lang") == "ru"
    assert table(page, "years")["2021"][0] == "1 580"
    assert "Ель" in table(page, "scores")
    labels = (e for tag in ("h1", "h2", "h3", "th", "dt", "strong", "mark") for e in page.iter(tag))
    latin = {word for label in labels for word in re.findall("[a-z]{4,}", text_of(label))}
    assert latin == set()


def test_every_word_has_both_languages_and_the_same_blanks():
    words = load_words()
    for english, russian in (texts for group in words.values() for texts in group.values()):
        first, second = ({part[1] for part in Formatter().parse(t)} for t in (english, russian))
        assert first - {None} == second - {None}
    assert set(SPECIES) <= words["species"].keys()
    assert INPUTS.keys() <= words["input"].keys()
    assert set(QUANTITIES) == words["quantity"].keys()
    assert {spec.name for spec in (*FUEL_TABLES, *FIRE_TABLES)} <= words["table"].keys()
    assert {layer.unit for layer in LOADS.values()} <= words["unit"].keys()


@pytest.mark.parametrize(
    ("value", "error", "english", "russian"),
    [
        (60.566, 13.92, ("60.6", "13.9"), ("60,6", "13,9")),
        (4.2141, 0.004, ("4.214", "0.004"), ("4,214", "0,004")),
        (142113, 55235, ("142,000", "55,000"), ("142\xa0000", "55\xa0000")),
        (-9.996, float("nan"), ("−10.0", ""), ("−10,0", "")),
        (float("nan"), float("nan"), ("–", ""), ("–", "")),
    ],
)
def test_numbers_are_rounded_and_written_as_the_language_does(value, error, english, russian):
    assert Words("en").estimate(value, error) == english
    assert Words("ru").estimate(value, error) == russian


def test_a_value_has_one_colour_in_all_years_and_the_bar_tells_it(tmp_path):
    for year, row in ((2020, [50, 100, 200]), (2021, [100, 200, 400])):
        write_raster(tmp_path / f"stock{year}.tif", np.array([[*row, 1]], np.float32))
    inputs = {"species": np.array([[1, 1, 1, 0]], np.uint8), "growing_stock": "stock{year}.tif"}
    output = run(write_config(tmp_path, inputs, years=[2020, 2021], layers="stem", report=True))
    figure = by_id(read_page(output), "map-stem")
    (first,), (second,) = pictures(figure)
    assert (first[1:3] == second[:2]).all() and first[3, 3] == 0
    low, _, high = (
        float(re.search(r"[\d.]+", t.text)[0]) for t in figure.find("*[@class='ticks']")
    )
    stops = re.findall("#(\\w{6})", figure.find("*[@class='ramp']").get("style"))
    for stem, colour in zip(read_layer(output, "stem", 2021)[0, :3], second, strict=False):
        channels = zip(*map(bytes.fromhex, stops), strict=True)
        expected = [np.interp(stem, np.linspace(low, high, len(stops)), own) for own in channels]
        assert colour[:3] == pytest.approx(expected, abs=6)


@pytest.mark.parametrize(
    ("species", "layers", "expected"),
    [
        (PINES, "default", ["maps", "loads", "flags"]),
        (PINES * 0, "default", ["maps", "loads", "flags"]),
        (PINES, "flags", ["flags"]),
        (PINES, "foliage_sd", ["maps"]),
        (PINES, "stem_bcef", ["maps", "loads"]),
    ],
)
@pytest.mark.parametrize("years", [[2020], [2020, 2021, 2023]])
def test_sparse_runs_show_what_they_have(tmp_path, species, layers, expected, years):
    config = write_config(tmp_path, {"species": species}, layers=layers, years=years, report=True)
    page = read_page(run(config))
    assert [name for name in sections(page)[:-3] if name != "change"] == expected
    assert ("change" in sections(page)) == (len(years) > 1 and "loads" in expected)
    assert ("No forest has a load" in text_of(page)) == (not species.any())
    assert not re.search(r"\b(nan|None|inf|synthetic)\b", text_of(page))


def test_year_without_fire_and_year_without_fuel(tmp_path):
    for year in (2020, 2021):
        write_raster(tmp_path / f"species{year}.tif", PINES)
    write_raster(tmp_path / "burned.tif", PINES * 0)
    inputs = {
        "species": {"path": "species{year}.tif", "classes": {1: "pine"}},
        "burned": {"path": "burned.tif", "classes": {0: None, 1: "crown"}},
    }
    settings = {"years": [2020, 2021], "emissions": {"fuel_year": "previous"}, "report": True}
    page = read_page(run(write_config(tmp_path, inputs, **settings)))
    assert table(page, "fire-years") == {"2021": ["0"] * 6}
    assert "Not mapped in 2020" in text_of(by_id(page, "map-emitted_carbon"))


def test_every_layer_on_request_has_a_map_with_its_unit(tmp_path):
    names = [name for name in LAYERS if name not in ("flags", "consumed_fuel", "emitted_carbon")]
    page = read_page(run(write_config(tmp_path, {"species": PINES}, layers=names, report=True)))
    for name in names:
        assert text_of(by_id(page, f"map-{name}")).endswith(LAYERS[name].unit.replace("3", "³"))


def test_page_is_bounded_in_years_districts_and_pixels(tmp_path):
    districts = np.tile(np.arange(3000, dtype=np.int16) // 50 + 1, (2, 1))
    inputs = {"species": np.ones((2, 3000), np.uint8), "district": districts}
    years = list(range(2001, 2007))
    page = read_page(run(write_config(tmp_path, inputs, years=years, layers="logs", report=True)))
    shown = pictures(by_id(page, "map-logs"))
    assert len(shown) == MOST_YEARS and shown[0].shape[1] < 1500
    assert list(table(page, "years")) == [str(year) for year in years]
    assert len(table(page, "dense district")) == 25
    assert "The 25 largest by area, of 60." in text_of(page)


def test_own_table_without_sources_is_marked(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "litter_land_use.csv").write_text(
        "land_use,k\nforest,1\n", encoding="utf-8"
    )
    page = read_page(run(write_config(tmp_path, {"species": PINES}, parameters="own", report=True)))
    text = text_of(by_id(page, "table-litter_land_use"))
    assert "your own" in text and "not stated: 1" in text and "No source is stated" in text


def test_unfinished_folder_and_unknown_language_are_refused(full, tmp_path):
    with pytest.raises(InputError, match=r"manifest\.json: is missing"):
        write_report(tmp_path)
    with pytest.raises(InputError, match="Choose en or ru"):
        write_report(full, "de")
    copy = shutil.copytree(full, tmp_path / "copy")
    (copy / "2021" / "logs.tif").unlink()
    with pytest.raises(InputError, match=r"logs\.tif: is missing"):
        write_report(copy)


def test_days_are_drawn_to_scale_with_their_peat(tmp_path):
    inputs = {"species": PINES[:1], "burned": np.array([[122, 122, 122, 182, 0]], np.int16)}
    inputs |= {"soil": np.array([[25, 25, 25, 164, 164]], np.int16), "peat_burn_depth": 10}
    output = run(write_config(tmp_path, inputs, layers="logs", report=True))
    page = read_page(output)
    axis, plot, months = by_id(page, "days")
    assert text_of(months) == "May Jun"
    top = float(axis[0].text)
    for bar, day, position in zip(plot, ("2020-05-01", "2020-06-30"), (0, 60), strict=True):
        row = read_row(output / "emissions_daily.csv", date=day)
        left, _, height = map(float, re.findall(r"[\d.]+", bar.get("style")))
        tonnes = float(row["carbon_t"]) + float(row["peat_carbon_t"])
        assert (left, height) == pytest.approx((100 * position / 61, 100 * tonnes / top), abs=0.01)
    assert [len(bar) for bar in plot] == [1, 2]
    assert table(page, "peat-years")["2020"][:3] == ["1.00", "0", "70.0 ± 14.8"]
    assert "are left out" not in text_of(by_id(page, "fires"))


def test_peat_without_a_depth_is_shown_as_left_out(page):
    assert table(page, "peat-years")["2020"][2] == "–"
    assert "Its emissions are left out" in text_of(by_id(page, "fires"))


def test_each_events_dead_wood_is_followed_over_the_years(full, tmp_path):
    copy = shutil.copytree(full, tmp_path / "copy")
    (copy / "disturbances.csv").write_text(
        "year,district,disturbance,event_year,area_ha,non_forest_ha,typical_stand_ha,snags_t,logs_t\n"
        "2020,all,fire,2015,10,4,0,600,200\n2020,East,fire,2015,10,4,0,600,200\n"
        "2021,all,felling,2020,20,20,5,0,210\n2021,all,fire,2015,10,3,0,500,280\n",
        encoding="utf-8",
    )
    manifest = read_manifest(copy)
    write_manifest(copy, manifest | {"tables": [*manifest["tables"], "disturbances.csv"]})
    write_report(copy)
    page = read_page(copy)
    assert table(page, "disturbed-years")["2021"] == ["30.0", "23.0", "5.00", "500", "490"]
    assert table(page, "events") == {
        "Fires, 2015": ["10.0", "80.0", "78.0"],
        "Fellings, 2020": ["20.0", "–", "10.5"],
    }
