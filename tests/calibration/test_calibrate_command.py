import csv

import numpy as np
import openpyxl
import pytest
from synthetic_plots import FOLIAGE, SNAGS, UNDERSTORY, make_plots, true_loads, write_plots

from fuelmap.calibration.plots import read_plots
from fuelmap.cli.main import main
from fuelmap.core.classes import Classes
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands
from fuelmap.parameters.table import SHIPPED

STAND = {"age": 70.0, "site_code": 7.0, "stocking": 0.7, "growing_stock": 210.0}
STAND = {name: np.array([value]) for name, value in STAND.items()}


def calibrate(folder, columns):
    plots = write_plots(folder / "plots.csv", columns)
    return main(["calibrate", str(plots), "-o", str(folder / "fit")])


def rows_of(path, **wanted):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def loads_of(folder, species="pine"):
    model = FuelModel(folder)
    return Loads(model, build_stands(model, {"species": Classes.of([species])}, STAND))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    columns = make_plots(noise=0.002, fractions=("foliage", "understory", "snags"))
    assert calibrate(folder, columns) == 0
    return folder / "fit"


@pytest.mark.parametrize(
    ("table", "fraction", "letter", "known"),
    [
        ("tree", "foliage", "a", FOLIAGE),
        ("understory", "understory", "c", UNDERSTORY),
        ("dead_wood", "snags", "a", SNAGS),
    ],
)
def test_known_coefficients_are_recovered(fitted, table, fraction, letter, known):
    (row,) = rows_of(fitted / f"{table}.csv", fraction=fraction, species="pine")
    found = [float(row[f"{letter}{index}"]) for index in range(len(known))]
    assert found == pytest.approx(known, rel=0.05, abs=1e-4)
    assert (row["age_min"], row["age_max"], row["n_plots"]) == ("20", "160", "120")
    assert "plots.csv" in row["source"]


def test_the_folder_serves_as_parameters(fitted):
    for fraction in ("foliage", "understory"):
        assert loads_of(fitted)[fraction] == pytest.approx(true_loads(**STAND)[fraction], rel=0.005)
    assert (fitted / "observed_predicted.png").read_bytes().startswith(b"\x89PNG")
    assert float(rows_of(fitted / "scores.csv", fraction="foliage")[0]["r2"]) > 0.99


def test_what_is_not_fitted_keeps_its_shipped_rows(fitted):
    assert loads_of(fitted)["branches"] == loads_of(None)["branches"]
    assert loads_of(fitted, "birch")["total_fuel_p95"] == loads_of(None, "birch")["total_fuel_p95"]


def test_russian_plots_read_as_english_ones(tmp_path):
    columns = make_plots(30, fractions=("foliage", "snags"))
    english = read_plots(write_plots(tmp_path / "plots.csv", columns))
    classes = dict(zip(range(5, 12), ["Iа", "I", "2", "III", "IV", "5", "5а"], strict=True))
    columns |= {"species": ["Сосна"] * 30, "site_code": [classes[c] for c in columns["site_code"]]}
    lines = [
        "Порода;Автор;Возраст, лет;Бонитет;Полнота;Запас, м3/га;Хвоя, т/га;Сухостой",
        *(";".join(map(str, row)).replace(".", ",") for row in zip(*columns.values(), strict=True)),
    ]
    (tmp_path / "пробы.csv").write_text("\n".join(lines), encoding="cp1251")
    russian = read_plots(tmp_path / "пробы.csv")
    for name in ("species", "publication", "age", "site_code", "stocking", "growing_stock"):
        np.testing.assert_array_equal(getattr(russian, name), getattr(english, name))
    np.testing.assert_equal(russian.loads, english.loads)


def test_the_database_layout_gives_its_russian_plots(tmp_path):
    book = openpyxl.Workbook()
    header = "Tree species,Tree species code,Stand age,Growing stoсk,Undergrowth,Bushes,"
    book.active.append(f"{header}Undergrowth & Bushes,Country,Latitude,Longitude".split(","))
    book.active.append(["Larix", 104, "80-200", 90, 1, 2, None, "RUS", 66, 130])
    book.active.append(["Picea", 102, 60, 200, 1, None, None, "RUS", 57, 38])
    book.active.append(["Picea", 102, 60, 200, 1, 2, 3, "FIN", 62, 25])
    book.save(tmp_path / "synthetic.xlsx")
    plots = read_plots(tmp_path / "synthetic.xlsx")
    assert list(zip(plots.species, plots.zone, plots.region, strict=True)) == [
        ("larch", "north", "far_east"),
        ("spruce", "south", "european_ural"),
    ]
    np.testing.assert_array_equal(plots.age, [np.nan, 60])
    np.testing.assert_array_equal(plots.loads["understory"], [3, np.nan])


def test_few_plots_of_one_site_get_a_fit_and_no_invented_uncertainty(tmp_path, capsys):
    columns = make_plots(12, noise=0.1) | {"branchs": np.ones(12)}
    del columns["publication"], columns["stocking"]
    assert calibrate(tmp_path, columns) == 0
    said = capsys.readouterr().err
    for words in ("single plots are left out", "no stocking", "no uncertainty", "used: branchs"):
        assert words in said
    loads = loads_of(tmp_path / "fit")
    assert loads["foliage"] == pytest.approx(true_loads(**STAND)["foliage"], rel=0.4)
    assert np.isnan(loads["foliage_sd"]).all()


def test_a_load_found_at_only_one_site_gets_a_bounded_interval(tmp_path):
    logs = np.where(np.arange(60) % 4 == 0, 3.0, 0.0)
    assert calibrate(tmp_path, make_plots(60) | {"logs": logs}) == 0
    assert 1 < loads_of(tmp_path / "fit")["logs_p95"] < 20


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("stocking", 70, "row 2: stocking is 70"),
        ("foliage", 5200, "row 2: foliage is 5200"),
        ("foliage", -1, "row 2: foliage is -1"),
        ("foliage", 900, "t per m3"),
        ("foliage", "", "nothing to fit"),
        ("foliage", 0, "nothing to fit"),
        ("growing_stock", "", "nothing to fit"),
        ("age", "old", "row 2, column 'age'"),
        ("species", "pien", "Did you mean 'pine'"),
        ("site_code", 3, "name the column site_class"),
        ("site_class", 8, "name it site_code"),
    ],
)
def test_bad_plots_are_refused_with_the_cause(tmp_path, capsys, column, value, words):
    assert calibrate(tmp_path, make_plots(30) | {column: [value] * 30}) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.glob("fit/*"))


def test_a_users_own_table_is_never_replaced(tmp_path, capsys):
    assert main(["parameters", str(tmp_path / "fit")]) == 0
    own = tmp_path / "fit" / "tree.csv"
    edited = own.read_bytes() + b"\n"
    own.write_bytes(edited)
    assert calibrate(tmp_path, make_plots(30)) == 2
    assert "your own table" in capsys.readouterr().err
    assert own.read_bytes() == edited
    own.write_bytes((SHIPPED / "tree.csv").read_bytes())
    assert calibrate(tmp_path, make_plots(30)) == 0
    assert calibrate(tmp_path, make_plots(31)) == 0
    assert rows_of(own, fraction="foliage", species="pine")[0]["n_plots"] == "31"
