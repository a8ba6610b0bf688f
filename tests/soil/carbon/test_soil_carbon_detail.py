"""Detailed maps and surveys over the small-scale estimate. All are synthetic."""

import math

import numpy as np
import pytest
from affine import Affine
from pytest import approx
from scenes import read_row, write_polygons, write_raster
from shapely import box
from soil_scenes import configure, mapped, numbers, raster, refusal

NAN = math.nan
# 6.896 % of humus is 4 % of carbon. The steppe function gives 1 - 3/30 + 2/10 = 1.1 g/cm3.
HUMUS, ON_STEPPE, ON_MEADOW = 6.896, 4 * 1.28 * 1.1 * 30, 4 * 1.28 * 0.5 * 30


def with_detail(folder, soil, *details, **more):
    return configure(folder, soil, soil_carbon={"detail": list(details)}, **more)


def test_humus_survey_replaces_every_pool(tmp_path):
    write_polygons(tmp_path / "fields.shp", [box(0, -100, 200, 0)], humus=["6,8960"])
    maps = mapped(with_detail(tmp_path, [117, 8, 8], {"name": "fields", "humus": "fields.shp"}))
    assert maps["mineral"] == approx([ON_STEPPE, ON_MEADOW, 60])
    assert maps["total"] == approx([ON_STEPPE, ON_MEADOW, 110])
    assert maps["relative_error"][:2] == approx([0.25, 0.25])
    assert maps["flags"] == approx([8, 8, 1])
    row = read_row(tmp_path / "out/soil_carbon/changes.csv", detail="fields")
    before, after = 154 + 110, ON_STEPPE + ON_MEADOW
    expected = [2, before, before / 2, after, after / 2, 100 * (after / before - 1)]
    assert numbers(row, *list(row)[2:]) == approx(expected, rel=1e-5)


def test_measured_density_and_method(tmp_path, capsys):
    survey = {
        "name": "fields",
        "humus": {"value": HUMUS},
        "density": raster(tmp_path, "density", [1.2, NAN, 1.2, NAN, 1200]),
        "method": "dry_combustion",
        "relative_error": 0.1,
    }
    maps = mapped(with_detail(tmp_path, [117, 117, 307, 307, 117], survey))
    assert maps["total"] == approx([144, 132, 144, NAN, 154], nan_ok=True)
    assert maps["relative_error"][0] == approx(0.1)
    messages = capsys.readouterr().err
    assert "1 pixel(s) lie on no soil with a density function" in messages
    assert "(density of 'fields'): 1 impossible pixel" in messages


def test_the_first_entry_wins(tmp_path):
    survey = {"name": "fields", "humus": raster(tmp_path, "humus", [HUMUS, NAN, NAN, NAN, NAN])}
    regional = {"name": "map", "soil": raster(tmp_path, "map", [117, 117, 307, NAN, NAN])}
    finished = {"name": "atlas", "stock": raster(tmp_path, "stock", [70, 70, 70, 70, NAN])}
    maps = mapped(with_detail(tmp_path, [8] * 5, survey, regional, finished))
    # The survey takes the density function of the regional map's soil; the atlas keeps the litter.
    assert maps["total"] == approx([ON_STEPPE, 154, NAN, 80, 110], nan_ok=True)
    assert maps["flags"] == approx([8, 9, 24, 9, 1])
    changes = tmp_path / "out/soil_carbon/changes.csv"
    for name, expected in {"map": [2, 220, 154], "all": [4, 440, ON_STEPPE + 234]}.items():
        row = read_row(changes, detail=name)
        assert numbers(row, "area_ha", "small_scale_total_t", "detailed_total_t") == approx(
            expected
        )
    maps = mapped(with_detail(tmp_path, [8] * 5, finished, survey, regional))
    assert maps["total"][:2] == approx([70, 74])
    assert mapped(with_detail(tmp_path, [8] * 5))["total"] == approx([110] * 5)
    assert not changes.exists()


def test_overlapping_fields_count_once(tmp_path, capsys):
    fields = box(0, -100, 200, 0), box(100, -100, 200, 0)
    write_polygons(tmp_path / "fields.gpkg", fields, stock=[50, 70])
    maps = mapped(with_detail(tmp_path, [117, 117], {"name": "fields", "stock": "fields.gpkg"}))
    assert maps["mineral"] == approx([50, 70])
    assert "overlap on about 1 pixel" in capsys.readouterr().err


def test_a_fine_survey_does_not_spread_over_whole_pixels(tmp_path):
    humus = np.full((5, 10), NAN, np.float32)
    humus[0, 0], humus[:, 5:] = HUMUS, HUMUS
    write_raster(tmp_path / "humus.tif", humus, transform=Affine(20, 0, 0, 0, -20, 0))
    maps = mapped(with_detail(tmp_path, [117, 117], {"name": "fields", "humus": "humus.tif"}))
    assert maps["total"] == approx([154, ON_STEPPE])


@pytest.mark.parametrize(
    ("key", "values", "more", "words"),
    [
        ("humus", [0.04, 0.05, 0.06], {}, "`scale`"),
        ("humus", [40, 50, 60], {}, "40 to 60"),
        ("stock", [0, 0, 80], {}, "`nodata: 0`"),
        ("soil", [117, 999, NAN], {}, "detail.tif: the soil '999'"),
        ("soil", [8, 8, 8], {"stock": {"value": 80}}, "give one of"),
        ("stock", [80, 80, 80], {"density": {"value": 1}}, "go with `humus`"),
        ("stock", [80, 80, 80], {"name": "all"}, "`name` of its own"),
    ],
)
def test_bad_detail_is_refused(tmp_path, capsys, key, values, more, words):
    detail = {"name": "mine", key: raster(tmp_path, "detail", values)} | more
    assert words in refusal(with_detail(tmp_path, [117] * 3, detail), capsys)
