"""Classes as users write them."""

import pytest

from fuelmap.core.names import fire_type, standard_name
from fuelmap.io.tables import match_columns


@pytest.mark.parametrize(
    ("kind", "name", "spellings"),
    [
        ("species", "pine", "7С3Б|7C3Б|10С+Б|5С5Е|6С(120) 4Б|10С ед Б|70С30Б"),
        ("species", "fir", "Пх|ПХ|пх.|6Пх4Е"),
        ("species", "other_hardwood", "Бк|8Бк2Г|Яс|В|Гр"),
        ("species", "other_softwood", "Лп|Олч|Ивд|Т"),
        ("species", "stone_birch", "Бкм|берёза каменная"),
        ("species", "7С2Б", "7С2Б"),
        ("species", "EC", "EC"),
        ("species", "7", "7|7.0"),
        ("forest_type", "deciduous_needle", "Deciduous needleleaf|хвойные листопадные"),
        ("forest_type", "broadleaf", "BROADLEAF|лиственный"),
        ("earlier_species", "larch", "Лц|8Л2Б"),
        ("earlier_species", "mixed", "mixed|Смешанный лес"),
        ("disturbance", "fire", "гарь|Пожар|wildfire"),
        ("disturbance", "felling", "рубка|Вырубка|clear-cut|clearcut|Clear cut"),
        ("disturbance", "other", "ветровал|windthrow|insects"),
        ("disturbance", "thinning", "thinning"),
    ],
)
def test_every_spelling_gives_the_one_name(kind, name, spellings):
    assert {standard_name(kind, text) for text in spellings.split("|")} == {name}


def test_a_stand_replacing_fire():
    assert {*map(fire_type, ["stand-replacing", "с гибелью древостоя"])} == {"stand_replacing"}


def test_a_name_cut_by_a_shapefile_is_the_shortest_that_it_can_be():
    columns = ["growing_stock", "growing_stock_sd"]
    assert match_columns("t.shp", ["growing_st"], columns) == {"growing_stock": 0}
