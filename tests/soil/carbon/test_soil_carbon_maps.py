"""The maps and tables of `fuelmap soil-carbon`, worked by hand on synthetic soil maps."""

import json
import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from pytest import approx
from scenes import CRS, fuelmap, read_row, read_rows, write_polygons
from shapely import box
from soil_scenes import (
    LAYERS,
    POOLS,
    TABLES,
    configure,
    mapped,
    numbers,
    raster,
    refusal,
)

from fuelmap.soil.carbon.units import SoilUnits

NAN = math.nan
RESULTS = Path("out/soil_carbon")


def test_three_peats_from_a_soil_map_alone(tmp_path):
    maps = mapped(configure(tmp_path, [164, 165, 166], tables={}))
    assert maps["peat"] == approx([112.5, 139.9, 172.5], abs=0.05)
    assert maps["total"] == approx(maps["peat"])


def test_soil_complex_fallback_and_non_soil(tmp_path):
    # 249 is 45 % transitional peat, 30 % soil 8 and 25 % frost cracks; 307 is water.
    maps = mapped(configure(tmp_path, [8, 249, 118, 307, 0]))
    expected = {
        "mineral": [60, 18, 100],
        "litter": [10, 3, 4],
        "peat": [0, 62.937, 0],
        "peaty_horizons": [40, 12, 0],
        "total": [110, 95.937, 104],
        "relative_error": [
            math.hypot(30, 4) / 110,
            math.hypot(9 + 62.937 * 0.212, 1.2) / 95.937,
            math.hypot(50, 1) / 104,
        ],
    }
    for name, values in expected.items():
        assert maps[name] == approx([*values, NAN, NAN], nan_ok=True), name
    assert maps["flags"] == approx([1, 3, 5, 16, NAN], nan_ok=True)
    unit = read_row(tmp_path / RESULTS / "units.csv", soil=249)
    assert unit["components"] == "0.45 x 165 + 0.3 x 8"
    assert "model-labelled" in unit["source"]


def test_district_table(tmp_path):
    shapes = box(0, -100, 200, 0), box(200, -100, 500, 0), box(1, -2, 2, -1)
    write_polygons(tmp_path / "districts.gpkg", shapes, name=["=west", "восток", "tiny"])
    district = {"district": {"path": "districts.gpkg", "field": "name"}}
    mapped(configure(tmp_path, [8, 118, 164, 307, 0, 117], district))
    rows = {row["district"]: row for row in read_rows(tmp_path / RESULTS / "districts.csv")}
    assert list(rows) == ["all", "(no district)", "'=west", "tiny", "восток"]
    west = numbers(rows["'=west"], "area_ha", "total_t", "mean", "total_se_t", "fallback_ha")
    assert west == approx([2, 214, 107, math.hypot(30, 4) + math.hypot(50, 1), 1])
    shares = numbers(rows["'=west"], *(f"{pool}_percent" for pool in POOLS))
    assert shares == approx([160 / 2.14, 14 / 2.14, 0, 40 / 2.14])
    assert numbers(rows["восток"], "area_ha", "non_soil_ha", "unmapped_ha") == approx([1, 1, 1])
    assert (rows["tiny"]["area_ha"], rows["tiny"]["mean"]) == ("0", "")
    assert float(rows["all"]["total_t"]) == approx(214 + 112.47075 + 154)


@pytest.mark.parametrize(
    ("grid", "resolution", "is_degrees"),
    [
        ({}, 1 / 120, True),
        ({"bounds": [37.9, 55.9, 38.7, 56.4]}, 1 / 120, True),
        ({"crs": "EPSG:3857", "resolution": 500}, 500, False),
        ({"resolution": 1000}, 1000, False),
    ],
)
def test_polygons_give_the_same_total_on_any_grid(tmp_path, grid, resolution, is_degrees):
    write_polygons(tmp_path / "soil.shp", [box(0, 0, 40_000, 40_000)], SOIL0=[117.0], SOIL1=[8.0])
    mapped(configure(tmp_path, {"path": "soil.shp"}, grid=grid))
    with rasterio.open(tmp_path / RESULTS / "total.tif") as file:
        assert file.res == approx((resolution, resolution))
        assert (file.crs.is_geographic, file.units) == (is_degrees, ("t C/ha",))
    row = read_row(tmp_path / RESULTS / "districts.csv")
    assert float(row["total_t"]) == approx(160_000 * 154, rel=0.02)


def test_soil_across_180_degrees(tmp_path):
    halves = box(179.5, 66, 180, 66.5), box(-180, 66, -179.5, 66.5)
    write_polygons(tmp_path / "soil.gpkg", halves, crs="EPSG:4326", soil=[8, 117])
    total = mapped(configure(tmp_path, {"path": "soil.gpkg"}))["total"]
    assert total.reshape(60, 120)[30] == approx([110] * 60 + [154] * 60)


def test_land_use_scales_litter_without_forest(tmp_path):
    land_use = raster(tmp_path, "use", [1, 2]) | {"classes": {1: "forest", 2: "arable"}}
    tables = TABLES | {"litter_land_use": "land_use,k\nforest,1\narable,0.1"}
    maps = mapped(configure(tmp_path, [8, 8], {"land_use": land_use}, tables))
    assert maps["litter"] == approx([10, 1])


def test_own_profiles_in_a_legend_of_their_own(tmp_path, capsys):
    (tmp_path / "pits.csv").write_text(
        "profile,soil,top,bottom,horizon,carbon,loss_on_ignition,density\n"
        "a,1001,0,5,O,,80,0.1\na,1001,5,40,A,2,,1\n"
        "b,1002,0,40,A,3,,1\n"
        "c,1002,0,20,A,9,,1\nc,1002,10,40,B,9,,1\n"
    )
    config = configure(tmp_path, [1001, 1002], tables={}, soil_carbon={"profiles": "pits.csv"})
    maps = mapped(config)
    assert maps["mineral"] == approx([2 * 1.28 * 25, 3 * 1.28 * 30])
    assert maps["litter"] == approx([80 * 0.379 * 0.1 * 5, 0])
    assert maps["flags"] == approx([0, 1])
    messages = capsys.readouterr().err
    assert "profile c is left out" in messages
    assert "Soil 1002: no profile measures litter" in messages
    assert "overlap" in read_row(tmp_path / RESULTS / "profiles.csv", profile="c")["left_out"]
    (tmp_path / "pits.csv").write_text((tmp_path / "pits.csv").read_text().replace("A,3", "A,4"))
    assert mapped(config)["mineral"][1] == approx(4 * 1.28 * 30)


def test_no_error_is_invented_for_a_table_without_one(tmp_path, capsys):
    tables = {"soil_carbon": "soil,mineral,peaty_horizons\n117,150,0"}
    maps = mapped(configure(tmp_path, [117], tables=tables))
    assert maps["mineral"] == approx([150])
    assert np.isnan(maps["relative_error"]).all()
    assert read_row(tmp_path / RESULTS / "districts.csv")["total_se_t"] == ""
    assert "no relative_error" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("soil", "inputs", "settings", "words"),
    [
        ([117, 999, 999], {}, {}, "'999' (2 pixels)"),
        ([0, 0], {}, {}, "no pixel's centre has a soil"),
        ([117], {"soil": None, "zone": {"value": "south"}}, {}, "needs `soil`"),
        ([117], {"zone": {"value": "moon"}}, {}, "zone 'moon'"),
        ([117], {"land_use": {"value": "orchard"}}, {}, "land_use 'orchard'"),
        ([117], {}, {"soil_carbon": {"profiles": "absent.csv"}}, "no such file"),
        ([117], {}, {"soil_carbon": {"profile": "a.csv"}}, "Did you mean 'profiles'"),
        ([117], {}, {"downscale": {"trees": 5}}, "`downscale` needs"),
    ],
)
def test_bad_input_is_refused(tmp_path, capsys, soil, inputs, settings, words):
    assert words in refusal(configure(tmp_path, soil, inputs, **settings), capsys)


def test_chunks_and_workers_change_nothing_and_pools_add_up(tmp_path):
    random = np.random.default_rng(0)
    codes = random.choice([0, 8, 117, 118, 164, 249, 307], (600, 1100))
    humus = np.where(random.random(codes.shape) < 0.1, random.uniform(1, 9, codes.shape), NAN)
    district = {"district": raster(tmp_path, "district", random.integers(1, 4, codes.shape))}
    detail = {"detail": [{"name": "fields", "humus": raster(tmp_path, "humus", humus)}]}
    results = []
    for compute in ({"chunk": 512, "workers": 2}, {"chunk": 2048, "workers": 1}):
        config = configure(tmp_path, codes, district, soil_carbon=detail, compute=compute)
        maps = mapped(config, "--force")
        results.append((maps, [p.read_bytes() for p in sorted((tmp_path / RESULTS).glob("*.csv"))]))
    for name in LAYERS:
        np.testing.assert_array_equal(results[0][0][name], maps[name])
    assert results[0][1] == results[1][1]
    np.testing.assert_allclose(sum(maps[pool] for pool in POOLS), maps["total"], rtol=1e-6)
    whole, *parts = (float(r["total_t"]) for r in read_rows(tmp_path / RESULTS / "districts.csv"))
    assert whole == approx(sum(parts)) == approx(np.nansum(maps["total"]))


@pytest.mark.parametrize("name", ["upa_K.shp", "kamchatka_soils.geojson"])
def test_real_soil_map_against_its_polygons(shared, tmp_path, name):
    path = shared(f"data/soil_polygons/{name}")
    assert fuelmap("soil-carbon", configure(tmp_path, {"path": str(path)}, tables={})) == 0
    polygons, units = gpd.read_file(path).to_crs(CRS.replace("38", "100")), SoilUnits()
    stocks = [units.unit(str(int(code))) for code in polygons["SOIL0"]]
    row = read_row(tmp_path / RESULTS / "districts.csv")
    for pool in ("mineral", "peat", "peaty_horizons"):
        tonnes = polygons.area / 1e4 @ [getattr(unit, pool, 0) for unit in stocks]
        assert float(row[f"{pool}_t"]) == approx(tonnes, rel=0.003)


def test_shipped_configuration_is_marked_synthetic(tmp_path, capsys):
    config = Path(__file__).parents[3] / "configs/soil_carbon.yaml"
    assert fuelmap("soil-carbon", config, "--output", tmp_path) == 0
    assert "SYNTHETIC" in capsys.readouterr().out
    manifest = json.loads((tmp_path / "soil_carbon/manifest.json").read_text(encoding="utf-8"))
    assert manifest["synthetic"]
    assert list(manifest["inputs"]["soil"]) == ["../sample_data/soils.gpkg"]
