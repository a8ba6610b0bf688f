"""Mistakes whose values are all possible, and that would give a believable wrong map."""

import numpy as np
import pytest
from affine import Affine
from input_scenes import cells, refusal, warnings_of
from scenes import (
    fuelmap,
    random_forest,
    read_layer,
    run,
    write_config,
    write_polygons,
    write_raster,
)

from fuelmap.core.errors import InputError
from fuelmap.io.tables import match_columns
from fuelmap.parameters.table import SHIPPED

STAND = {"species": ["pine"], "age": [80], "site_code": [7], "stocking": [0.7], "запас": [200]}


def test_age_classes_are_not_taken_for_years(tmp_path, capsys):
    forest = random_forest((50, 50))
    config = write_config(tmp_path, forest | {"age": forest["age"] // 20 + 1})
    assert "age classes" in refusal(capsys, config)
    table = tmp_path / "stands.csv"
    table.write_text(
        "species,age,site_code,stocking,growing_stock\npine,4,7,0.7,220\npine,5,7,0.7,260\n",
        "utf-8",
    )
    assert fuelmap("stands", table, "-o", tmp_path / "loads.csv") == 0
    assert "age classes" in capsys.readouterr().err


def test_a_young_forest_is_mapped_with_a_warning(tmp_path, capsys):
    forest = random_forest((50, 50))
    run(write_config(tmp_path, forest | {"age": forest["age"] % 4, "growing_stock": 5}))
    assert "at 100 % of the pixels, age or stocking is outside" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("column", "wrong", "right"),
    [
        ("height", "Высота, дм", "Высота, м"),
        ("age", "Возраст, класс", "Возраст (лет)"),
        ("area_ha", "area_ha (м²)", "area_ha (га)"),
        ("foliage", "foliage (kg/m2)", "foliage, т/га"),
    ],
)
def test_a_heading_in_another_unit_is_refused(column, wrong, right):
    assert match_columns("table", [right], [column]) == {column: 0}
    with pytest.raises(InputError, match="another unit"):
        match_columns("table", [wrong], [column])


def test_metres_declared_as_degrees_are_refused(tmp_path, capsys):
    where = {"crs": "EPSG:4326", "transform": Affine(16, 0, 380_000, 0, -16, 7_541_702)}
    config = write_config(tmp_path, random_forest((4, 4)), georeference=where)
    assert "not in the degrees" in refusal(capsys, config)


def with_table(folder, name, text, **inputs):
    (folder / "tables").mkdir()
    (folder / "tables" / "understory.csv").write_bytes((SHIPPED / "understory.csv").read_bytes())
    (folder / "tables" / name).write_text(text, encoding="utf-8")
    return write_config(folder, random_forest((4, 4)) | inputs, parameters="tables")


@pytest.mark.parametrize("name", ["tree (1).csv", "tree - копия.csv", "tree_new.csv"])
def test_a_renamed_table_is_not_passed_over(tmp_path, capsys, name):
    assert "Rename it tree.csv" in refusal(capsys, with_table(tmp_path, name, ""))


def test_rows_of_a_misspelt_zone_are_named(tmp_path, capsys):
    text = "species,zone,region,k\n,,,1\npine,nothern,,2\n"
    run(with_table(tmp_path, "litter_species.csv", text, zone={"value": "north"}))
    assert "zone nothern are not used" in capsys.readouterr().err


def test_litter_in_tonnes_is_doubted_and_soils_are_named(tmp_path, capsys):
    text = "soil,c_min,c_max,typical_zone,typical_region\n56,8,24,north,european_ural\n"
    config = with_table(tmp_path, "litter_soil.csv", text, soil=56)
    assert "kg C/m2" in warnings_of(capsys, config)
    fuelmap("check", config)
    assert "56 in the national legend is: Podzols" in capsys.readouterr().out


def test_unused_dates_of_fires_are_named(tmp_path, capsys):
    write_polygons(tmp_path / "fires.gpkg", [cells(0, 0, 2, 2)], DATA_OBN=["31.07.2015"])
    config = write_config(tmp_path, random_forest((4, 4)) | {"burned": "fires.gpkg"})
    assert "DATA_OBN holds dates" in warnings_of(capsys, config)


def test_stands_replaces_its_own_geopackage_and_no_other(tmp_path, capsys):
    stands = write_polygons(tmp_path / "stands.gpkg", [cells(0, 0, 1, 1)], **STAND)
    for _ in range(2):
        assert fuelmap("stands", stands, "-o", tmp_path / "мой лес.gpkg") == 0
    project = write_polygons(tmp_path / "project.gpkg", [cells(0, 0, 1, 1)], name=["road"])
    before = project.read_bytes()
    assert fuelmap("stands", stands, "-o", project) == 2
    assert "would be lost" in capsys.readouterr().err
    assert project.read_bytes() == before


@pytest.mark.parametrize("shift", [0, 3])
def test_a_coarser_grid_averages_over_the_forest_alone(tmp_path, shift):
    species = np.tile(np.array([[1, 1], [1, 0]], np.uint8), (3, 3))
    expected = read_layer(run(write_config(tmp_path / "own", {"species": species})), "foliage")
    wider = Affine(100, 0, -100 * shift, 0, -100, 100)
    age = write_raster(
        tmp_path / "a.tif", np.pad(80 * species, ((1, 0), (shift, 0))), transform=wider
    )
    inputs = {"age": str(age), "stocking": 0.7 * species, "site_code": 7 * species}
    config = write_config(tmp_path, {"species": species} | inputs, grid={"resolution": 200})
    np.testing.assert_allclose(read_layer(run(config), "foliage"), expected[::2, ::2], rtol=1e-6)


def test_zeros_that_may_enter_a_mean_are_warned_of(tmp_path, capsys):
    finer = Affine(50, 0, 0, 0, -50, 0)
    age = write_raster(tmp_path / "a.tif", np.full((8, 8), 80, np.uint8), transform=finer)
    config = write_config(tmp_path, random_forest((4, 4)) | {"age": str(age)})
    assert "`nodata: 0`" in warnings_of(capsys, config)


def test_a_few_sixes_do_not_hide_classes_given_as_codes(tmp_path, capsys):
    forest = random_forest((20, 20))
    classes = forest["site_code"] % 5 + 1
    classes[0] = 6
    config = write_config(tmp_path, forest | {"site_code": classes})
    assert "`site_class` was probably meant" in refusal(capsys, config)


def test_a_misspelt_species_and_unused_litter_tables_are_named(tmp_path, capsys):
    run(with_table(tmp_path, "litter_species.csv", "species,zone,region,k\n,,,1\npnie,,,2\n"))
    messages = capsys.readouterr().err
    assert "species pnie are not used" in messages and "not from your litter_species" in messages


def test_a_zone_of_ones_own_may_take_the_blank_rows(tmp_path):
    text = "species,zone,region,carbon_t_ha\n,,,11\n,A,,22\n"
    output = run(with_table(tmp_path, "litter_mean.csv", text, zone={"value": "B"}))
    assert np.nanmax(read_layer(output, "litter_carbon")) == pytest.approx(11)


def test_a_runaway_power_law_is_refused(tmp_path, capsys):
    text = "fraction,species,zone,region,c0,c1,c2,c3,c4,c5\n,,,,1,0,0,0,5,0\n"
    assert "Check the coefficients" in refusal(capsys, with_table(tmp_path, "understory.csv", text))


def test_a_fire_raster_that_covers_half_the_grid_is_warned_of(tmp_path, capsys):
    config = write_config(tmp_path, random_forest((4, 4)) | {"burned": np.full((2, 4), 200, "i2")})
    assert "covers about 50 %" in warnings_of(capsys, config)


@pytest.mark.parametrize("name", ["age", "growing_stock", "stocking"])
def test_zeros_that_the_other_inputs_contradict_are_warned_of(tmp_path, capsys, name):
    forest = random_forest((20, 20))
    forest[name][:6] = 0
    message = warnings_of(capsys, write_config(tmp_path, forest))
    assert f"({name}): is 0 at" in message and "`nodata: 0`" in message
    assert message.count("is 0 at") == 1
    tagged = forest | {name: {"path": f"{name}.tif", "nodata": 0}}
    assert "is 0 at" not in warnings_of(capsys, write_config(tmp_path, tagged))


def test_fellings_whose_zeros_agree_are_not_warned_of(tmp_path, capsys):
    forest = random_forest((20, 20))
    forest["age"][:6] = forest["growing_stock"][:6] = 0
    assert "is 0 at" not in warnings_of(capsys, write_config(tmp_path, forest))


@pytest.mark.parametrize(("rows", "warns"), [(8, True), (2, False)])
def test_a_lone_biomass_is_doubted_where_much_forest_has_none(tmp_path, capsys, rows, warns):
    forest = random_forest((20, 20))
    forest["biomass"] = forest["growing_stock"] * (np.arange(20)[:, None] >= rows)
    config = write_config(tmp_path, forest | dict.fromkeys(["age", "growing_stock"]))
    assert ("`nodata: 0`" in warnings_of(capsys, config)) == warns


@pytest.mark.parametrize(("lowest", "warns"), [(150, True), (1, False)])
def test_a_plain_at_sea_level_is_doubted_only_below_a_cliff(tmp_path, capsys, lowest, warns):
    elevation = np.tile(np.maximum(np.arange(-5, 15), 0), (20, 1)).astype(np.int16)
    elevation[elevation > 0] += lowest
    assert (
        fuelmap("check", write_config(tmp_path, random_forest((20, 20)) | {"elevation": elevation}))
        == 0
    )
    assert ("`nodata: 0`" in capsys.readouterr().err) == warns
