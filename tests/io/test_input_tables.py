"""Tables as Excel and Notepad save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fuelmap.core.errors import InputError
from fuelmap.core.names import species_name
from fuelmap.fuel import specs
from fuelmap.io import workbooks
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from fuelmap.parameters.table import SHIPPED, load_table

COLUMNS = ("species", "age", "stocking", "growing_stock")
CLEAN = "species,age,stocking,growing_stock\nС,80,0.7,1250.5\nЕль,120,0.55,\nБ,35,1,90\n"
RUSSIAN = CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
BODY = RUSSIAN.partition("\r\n")[2]
TEXTS = {
    "clean": CLEAN,
    "semicolons and decimal commas": RUSSIAN,
    "tabs": RUSSIAN.replace(";", "\t"),
    "quoted decimal commas": '"' + RUSSIAN.replace(";", '","').replace("\r\n", '"\n"')[:-1],
    "spaced thousands": RUSSIAN.replace("1250", "1\xa0250"),
    "a title and blank rows": "Таксация, 2020 г.;;;\r\n\r\n" + RUSSIAN.replace("\n", "\n;;;\r\n"),
    "a declared separator": "sep=;\r\n" + RUSSIAN,
    "Russian headers": "ПОРОДА;Возраст, лет; полнота ;Запас (м3/га)\r\n" + BODY,
    "look-alike letters": "Species;Вoзрaст;STOCKING;Growing stoсk\r\n" + BODY,
}


def assert_clean(path):
    table = read_table(path, COLUMNS, COLUMNS)
    assert [*map(species_name, table.text("species"))] == ["pine", "spruce", "birch"]
    np.testing.assert_array_equal(
        [table.numbers(name) for name in COLUMNS[1:]],
        [[80, 120, 35], [0.7, 0.55, 1], [1250.5, np.nan, 90]],
    )


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Выделы")
    for row in (["Title"], [], COLUMNS, ["С", 80, 0.7, 1250.5], ["Ель", "120", "0,55"], []):
        sheet.append(row)
    sheet.append(["Б", 35.0, 1, 90])
    book.save(path)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp866"]
)
@pytest.mark.parametrize("form", TEXTS)
def test_a_resaved_csv_reads_as_the_clean_one(tmp_path, form, encoding):
    (tmp_path / "t.csv").write_bytes(TEXTS[form].encode(encoding))
    assert_clean(tmp_path / "t.csv")


def test_workbooks_read_as_the_clean_csv(tmp_path):
    assert_clean(workbook(tmp_path / "t.xlsx"))
    assert_clean(Path(__file__).with_name("synthetic_stands.xls"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('species,age\nС,"1,250"\n', "row 2, column 'age': '1,250' could be 1.250 or 1250"),
        ("species,age\nС,80,5\n", "row 2: 3 values under 2 headings"),
        ("species,age\nС,80 лет\n", "'80 лет' is not a number"),
        ("species,age\nС,1_0\n", "'1_0' is not a number"),
        ('species,age\nС,80\n"Е,90\n', "row 3: a quote is never closed"),
        ("species;возраст;Stand age\nС;1;2\n", "both mean age"),
        ("species;age;запас, дес. м3\nС;1;2\n", "another unit"),
        ("species,height\nС,1\n", "no column age"),
        ("", "is empty"),
        ("species,age" + ",x" * 2000, "over the limit of 2,000"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"t\.csv") as error:
        read_table(tmp_path / "t.csv", COLUMNS, ["age"]).numbers("age")
    assert message in str(error.value)


def test_a_truncated_workbook_is_named(tmp_path):
    for whole in (workbook(tmp_path / "t.xlsx"), Path(__file__).with_name("synthetic_stands.xls")):
        for kept in (0.1, 0.5):
            data, cut = whole.read_bytes(), tmp_path / f"cut{whole.suffix}"
            cut.write_bytes(data[: int(kept * len(data))])
            with pytest.raises(InputError, match=r"cut\.xlsx?: the workbook is damaged"):
                read_table(cut, COLUMNS)


def test_tables_over_their_limits_are_refused_unread(tmp_path):
    with (tmp_path / "tree.csv").open("wb") as file:
        file.truncate(21_000_000)
    with pytest.raises(InputError, match="over the limit of 20 MB"):
        load_table(specs.TREE, tmp_path)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "age", 1
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=f"limit of {workbooks.MOST_CELLS:,} cells"):
        read_table(tmp_path / "t.xlsx", COLUMNS)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_table(tmp_path / "t.xlsx", COLUMNS, most_bytes=10_000)


def test_a_parameter_table_from_russian_excel_gives_the_shipped_numbers(tmp_path):
    shipped = read_table(SHIPPED / "tree.csv", ["fraction"])
    kept = [i for i, name in enumerate(shipped.header) if name != "source"]
    rows = [shipped.header, *zip(*shipped.cells, strict=True)]
    text = "\r\n".join(";".join(row[i] for i in kept) for row in rows)
    text = text.replace(".", ",").replace(";pine;", ";Сосна;").upper()
    (tmp_path / "Tree.CSV").write_bytes(f"Коэффициенты\r\n\r\n{text}".encode("cp1251"))
    own, clean = load_table(specs.TREE, tmp_path), load_table(specs.TREE)
    assert not own.is_shipped
    assert all(own.text[key] == clean.text[key] for key in specs.TREE.keys)
    for column in (*specs.TREE.numbers, *specs.TREE.optional):
        np.testing.assert_array_equal(own[column], clean[column])


def test_a_formula_is_written_as_text_and_read_back_as_it_was(tmp_path):
    names = ["=1+1", "+7 district", "@a", "-5", "Тверь"]
    write_table(tmp_path / "t.csv", ["district"], [[name] for name in names])
    lines = (tmp_path / "t.csv").read_text("utf-8").splitlines()
    assert lines == ["\ufeffdistrict", "'=1+1", "'+7 district", "'@a", "-5", "Тверь"]
    assert read_table(tmp_path / "t.csv", ["district"]).text("district") == names
