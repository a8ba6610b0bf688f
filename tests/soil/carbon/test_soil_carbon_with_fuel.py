"""Soil carbon with forest inputs, and beside the fuel maps of one output folder. All synthetic."""

import numpy as np
import pytest
from pytest import approx
from scenes import fuelmap, random_forest, read_layer, read_row, run, write_config, write_raster
from soil_scenes import configure, mapped, raster

from fuelmap.engine.store import WORK

DOWNSCALE = {"buffer_m": 0, "trees": 3, "samples": 300}


def scene(folder, **settings):
    """Raised and fen peat, which age tells apart better than the soil map does."""
    forest = random_forest((30, 40))
    is_fen = (forest["age"] > 100) ^ (np.random.default_rng(1).random((30, 40)) < 0.1)
    soil = np.where(is_fen, 166, 164).astype(np.uint16)
    inputs = forest | {"soil": soil, "zone": {"value": "middle"}}
    return write_config(folder, inputs, layers=["litter_carbon"], **settings)


def snapshot(output, is_soil_carbon):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns)
        for path in output.rglob("*")
        if path.is_file() and ("soil_carbon" in str(path.relative_to(output))) == is_soil_carbon
    }


def test_litter_is_that_of_the_fuel_maps_and_soil_the_downscaled_one(tmp_path, capsys):
    config = scene(tmp_path, downscale=DOWNSCALE)
    maps = mapped(config)
    output = run(config)
    assert "soil: up to date" in capsys.readouterr().err
    litter = read_layer(output, "litter_carbon").ravel()
    assert maps["litter"] == approx(np.nan_to_num(litter))
    assert (maps["flags"] == np.isnan(litter)).all()
    soil, source = (
        read_layer(output, name, "soil").ravel() for name in ("soil_type", "soil_source")
    )
    assert (soil != source).any()
    assert maps["total"] == approx(np.where(soil == 166, 172.536, 112.47075))


def under_pine(folder, soils, tables, **settings):
    species = raster(folder, "species", [1] * len(soils)) | {"classes": {1: "pine"}}
    inputs = {"species": species, "zone": {"value": "middle"}, "region": {"value": "west_siberia"}}
    return mapped(configure(folder, soils, inputs, tables, **settings))


def test_forested_peat_holds_30_cm_with_its_litter(tmp_path):
    # Table 2: 0.965 * 55.5 * 0.07 * 30. Complex 257 is 60 % of that and 40 % of 139.86.
    maps = under_pine(tmp_path, [164, 257], {})
    assert maps["total"] == approx([112.47075, 123.42645])
    assert (maps["litter"] > 10).all()
    assert maps["peat"] + maps["litter"] == approx(maps["total"])
    assert maps["relative_error"] == approx([0.212, 0.212])
    unit = read_row(tmp_path / "out/soil_carbon/units.csv", soil=164)
    assert float(unit["peat"]) + float(unit["litter"]) == approx(112.47075)


def test_litter_displaces_only_the_peat_that_begins_at_the_surface(tmp_path):
    tables = {
        "soil_carbon": "soil,mineral,peaty_horizons,peat,relative_error,peaty_surface\n"
        "8,60,40,,0,\n36,30,50,,0,0.5\n900,0,0,200,0,",
        "litter_soil": "soil,c_min,c_max\n8,1,1\n36,1,1\n249,1,1\n900,1,1",
    }
    # Litter is 10. Complex 249 is 45 % transitional peat and 30 % soil 8.
    maps = under_pine(tmp_path, [8, 36, 249, 900], tables)
    assert maps["peaty_horizons"] == approx([40, 45, 12, 0])
    assert maps["peat"] == approx([0, 0, 0.45 * 129.86, 190])
    totals = mapped(configure(tmp_path, [8, 36, 900], tables=tables))["total"]
    assert totals == approx([110, 85, 200])


def test_a_pit_that_begins_in_peat_leaves_no_room_for_litter(tmp_path):
    (tmp_path / "pits.csv").write_text(
        "profile,soil,top,bottom,horizon,carbon,loss_on_ignition,density\n"
        "a,36,0,20,T,,60,0.2\na,36,20,50,A,2,,1\nb,166,0,90,T,,80,0.1\n",
        encoding="utf-8",
    )
    maps = under_pine(tmp_path, [36, 166], {}, soil_carbon={"profiles": "pits.csv"})
    assert maps["total"] == approx([30 * 0.2 * 20 + 2 * 1.28 * 10, 40 * 0.1 * 30])
    assert (maps["litter"] > 0).all()


@pytest.mark.parametrize("is_synthetic", [True, False])
def test_tables_say_whether_they_are_synthetic(tmp_path, is_synthetic):
    mapped(configure(tmp_path, [117], synthetic=is_synthetic))
    for name in ("districts.csv", "units.csv"):
        row = read_row(tmp_path / "out/soil_carbon" / name)
        assert row.get("synthetic") == ("yes" if is_synthetic else None)


def test_neither_command_disturbs_the_other(tmp_path):
    config = scene(tmp_path, downscale=DOWNSCALE)
    output = run(config)
    (output / WORK).mkdir()
    (output / WORK / "checkpoint").write_text("of an interrupted run")
    fuel = snapshot(output, False)
    mapped(config, "--force")
    assert not (output / "soil_carbon_soil").exists()
    mapped(scene(tmp_path, downscale=DOWNSCALE | {"seed": 1}))
    assert (output / "soil_carbon_soil/soil_type.tif").exists()
    assert snapshot(output, False) == fuel
    detail = {"detail": {"name": "atlas", "stock": {"value": 80}}}
    config = scene(tmp_path, downscale=DOWNSCALE, soil_carbon=detail)
    mapped(config)
    assert not (output / "soil_carbon_soil").exists()
    carbon, manifest = snapshot(output, True), output / "manifest.json"
    run(config)
    assert manifest.read_bytes() == fuel[manifest][0]
    run(config, "--force")
    mapped(config)
    assert snapshot(output, True) == carbon


def test_downscaling_needs_no_year(tmp_path):
    assert np.nanmax(mapped(scene(tmp_path, downscale=DOWNSCALE, years=None))["litter"]) > 0


def test_species_alone_give_litter_in_the_chosen_year(tmp_path):
    for year, codes in {2018: [1, 0, 1], 2019: [0, 1, 1]}.items():
        write_raster(tmp_path / f"{year}.tif", np.array([codes], np.uint8))
    inputs = {"species": {"path": "{year}.tif", "classes": {0: None, 1: "pine"}}}
    tables = {
        "litter_soil": "soil,c_min,c_max\n117,0.2,0.6",
        "litter_species": "species,k\npine,2",
        "litter_mean": "species,carbon_t_ha\npine,9",
    }
    # (0.2 + 0.2 * 2) * 10 on soil 117; soil 8 has no row, and takes the mean.
    assert mapped(configure(tmp_path, [117, 117, 8], inputs, tables))["litter"] == approx([6, 0, 9])
    survey = {"name": "fields", "humus": raster(tmp_path, "humus", [5, 5, np.nan])}
    options = {"year": 2019, "detail": survey}
    maps = mapped(configure(tmp_path, [117, 117, 8], inputs, tables, soil_carbon=options))
    assert maps["litter"] == approx([0, 6, 9])
    assert maps["flags"] == approx([9, 8, 1])


@pytest.mark.parametrize(("folder", "status"), [("soil_carbon", 2), ("soil", 0)])
def test_an_input_in_the_output_folder_is_kept(tmp_path, folder, status):
    source = raster(tmp_path, f"out/{folder}/total", [117])
    before = (tmp_path / source["path"]).read_bytes()
    assert fuelmap("soil-carbon", configure(tmp_path, source)) == status
    assert (tmp_path / source["path"]).read_bytes() == before


def test_open_maps_give_litter_and_leave_the_soil_map_as_it_is(tmp_path):
    forest_type = raster(tmp_path, "type", [1, 0]) | {"classes": {0: None, 1: "mixed"}}
    inputs = {"forest_type": forest_type, "biomass": {"value": 80}}
    maps = mapped(configure(tmp_path, [164, 164], inputs, {}))
    assert maps["litter"][0] > maps["litter"][1] == 0
    assert maps["total"] == approx([112.47075] * 2)
    assert not (tmp_path / "out" / "soil").exists()
