"""Mistakes whose values are all possible, and that would give a believable wrong map."""

import pytest
from affine import Affine
from input_scenes import cells, refusal, warnings_of
from scenes import fuelmap, random_forest, run, write_config, write_polygons

from fuelmap.errors import InputError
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
