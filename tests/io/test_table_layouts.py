"""Tables laid out for people, as openpyxl and pandas write them, against the clean table."""

import csv
import random
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fuelmap.core.errors import InputError
from fuelmap.io import tables
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from fuelmap.io.text_column import TextColumn
from fuelmap.io.wide_csv import write_wide_csv

NUMBERS = ("age", "stocking", "growing_stock")
COLUMNS = ("district", "species", *NUMBERS)
# Each way to head a column: the upper row, and the lower.
HEADINGS = {
    "id": [("Выдел", ""), ("Номер", "выдела")],
    "district": [("Лесничество", ""), ("district", "")],
    "species": [("Порода", ""), ("Преобладающая", "порода"), ("Species", "")],
    "age": [("Возраст", "лет"), ("Age", "years"), ("Средний", "возраст, лет"), ("Возраст", "")],
    "stocking": [("Полнота", ""), ("Полнота", "доли ед."), ("Stocking", "")],
}
VOLUMES = [
    {"growing_stock": ("Запас", "м³/га")},
    {"growing_stock": ("Запас", "на 1 га"), "whole": ("Запас", "на выделе")},
    {"growing_stock": ("Запас, м3", "на га"), "whole": ("Запас, м3", "общий")},
    {"growing_stock": ("Growing stock", "m3/ha"), "whole": ("Growing stock", "m3")},
    {"growing_stock": ("На 1 га", "Запас"), "whole": ("На выделе", "Запас")},
    {"growing_stock": ("Запас", "на 1 га"), "whole": ("Запас", "сухостоя на 1 га")},
]


def stands(chance):
    rows = [
        {
            "id": number + 11,
            "district": "Тверское" if number < 3 else "Ржевское",
            "species": chance.choice(["С", "Е", "Ос", "Т"]),
            "age": chance.randrange(20, 200),
            "stocking": chance.randrange(3, 10) / 10,
            "growing_stock": chance.randrange(300, 4000) / 10,
            "whole": chance.randrange(500, 1400),
        }
        for number in range(6)
    ]
    return pd.DataFrame(rows)


def headings(chance):
    groups = [[(name, chance.choice(ways))] for name, ways in HEADINGS.items()]
    volumes = list(chance.choice(VOLUMES).items())
    groups.append(chance.sample(volumes, len(volumes)))
    return dict(item for group in [groups[0], *chance.sample(groups[1:], 5)] for item in group)


def by_hand(path, frame, heads, chance):
    book = openpyxl.Workbook()
    sheet, left = book.active, chance.choice([1, 3])
    top = chance.choice([1, 2, 4])
    if top > 1:
        sheet.cell(1, left, "Таксационное описание, 2020 г.")
        sheet.merge_cells(None, 1, left, 1, left + len(heads) - 1)
    rows = [*zip(*heads.values(), strict=True)]
    rows += [range(1, len(heads) + 1)] * chance.randrange(2)
    first = top + len(rows)
    for down, row in enumerate([*rows, *frame[list(heads)].to_numpy().tolist()]):
        for across, value in enumerate(row):
            sheet.cell(top + down, left + across, value or None)
    uppers = [upper for upper, _ in heads.values()]
    for across, (name, (upper, lower)) in enumerate(heads.items()):
        column = left + across
        if not lower and chance.randrange(4):
            sheet.merge_cells(None, top, column, top + 1, column)
        if across and upper == uppers[across - 1]:
            sheet.merge_cells(None, top, column - 1, top, column)
        if name == "district" and path.suffix == ".xlsx":
            sheet.merge_cells(None, first, column, first + 2, column)
    if path.suffix == ".xlsx":
        book.save(path)
        return
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=chance.choice(";,\t")).writerows(sheet.values)


def by_pandas(path, frame, heads, chance):
    frame = frame[list(heads)].set_axis(pd.MultiIndex.from_tuples(heads.values()), axis=1)
    if path.suffix == ".xlsx":
        frame.to_excel(path, startrow=chance.randrange(3), startcol=chance.randrange(3))
    else:
        frame.to_csv(path, index=bool(chance.randrange(2)), sep=";", decimal=",")


def through_pandas(path, frame, heads, chance):
    """Read with one header row and saved again, which leaves `Unnamed: 6` and `Запас.1`."""
    by_pandas(path.with_name("first.csv"), frame, heads, chance)
    again = pd.read_csv(path.with_name("first.csv"), sep=";")
    (again.to_excel if path.suffix == ".xlsx" else again.to_csv)(path, index=False)


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("write", [by_hand, by_pandas, through_pandas])
def test_any_layout_reads_as_the_clean_table(tmp_path, write, suffix):
    for seed in range(25):
        chance, path = random.Random(seed), tmp_path / f"{seed}{suffix}"
        frame, heads = stands(chance), headings(chance)
        write(path, frame, heads, chance)
        table = read_table(path, COLUMNS, COLUMNS)
        found = {n: list(table.numbers(n) if n in NUMBERS else table.text(n)) for n in COLUMNS}
        assert found == frame[list(COLUMNS)].to_dict("list"), (seed, table.header)


def workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("rows", "merged", "message"),
    [
        ([["Порода", "Запас"], [None, "на выделе"], ["С", 900]], ["A1:A2"], "whole stand"),
        ([["Порода", "Запас"], [None, "м3"], ["С", 900]], [], "whole stand"),
        ([[None, "На выделе"], ["Порода", "Запас"], ["С", 900]], [], "whole stand"),
        ([["Порода", "Запас (общий)"], ["С", 900]], [], "whole stand"),
        ([["Порода", "Площадь", "Запас, м3"], ["С", 3, 900]], [], "whole stand"),
        ([["Порода", "Запас"], [None, "дес. м3/га"], ["С", 20]], [], "another unit"),
        ([["Порода", "Запас"], [None, 2019, 2020], ["С", 1, 2]], ["B1:C1"], "both mean"),
        ([["Порода", "Запас"], ["С", 900, 200]], ["B1:C1"], "merged over several columns"),
        ([["Порода", "Запас"], [None, "общий", "ликвид"], ["С", 900, 800]], [], "whole stand"),
        ([["Порода", "Запас", "x"], ["С", "=C2/2", 4]], [], "row 2.*without its result"),
        ([["Порода", "Площадь"], ["С", 5], ["Е"]], ["B2:B3"], "row 2.*merged over several"),
    ],
)
def test_what_could_be_misread_is_refused_by_name(tmp_path, rows, merged, message):
    with pytest.raises(InputError, match=message):
        read_table(workbook(tmp_path / "t.xlsx", rows, merged), [*COLUMNS, "area_ha"])


@pytest.mark.parametrize(
    "rows",
    [
        [["Лесничество", "Тверское"], ["Выдел", "Порода", "Запас"], [1, "С", 200]],
        [[None, "Ведомость"], ["Выдел", "Порода", "Запас"], [1, "С", 200]],
        [["Выдел", "Порода", "Запас"], ["а", "Т"], [1, "С", 200]],
        [["Выдел", "Порода", "Запас"], ["T1", "M"], [1, "С", 200]],
    ],
)
def test_a_note_above_or_a_sparse_row_below_is_no_heading(tmp_path, rows):
    table = read_table(workbook(tmp_path / "t.xlsx", rows), COLUMNS)
    assert table.header == ["Выдел", "Порода", "Запас"]


def test_the_volume_that_says_per_hectare_wins_over_a_bare_one(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["Запас", "Запас, м3/га"], [900, 200]])
    assert read_table(path, COLUMNS).numbers("growing_stock") == [200]


def test_a_table_says_whether_it_is_synthetic(tmp_path):
    for synthetic, header in ((False, ["age"]), (True, ["age", "synthetic"])):
        write_table(tmp_path / "t.csv", ["age"], [[5]], synthetic=synthetic)
        table = read_table(tmp_path / "t.csv", COLUMNS)
        assert (table.header, table.is_synthetic) == (header, synthetic)


def test_rows_of_totals_are_told_apart(tmp_path):
    names = ["1", "Итого по кварталу 5", "Всеволожский", "Total:", "Среднее", "Среднее Поволжье"]
    write_table(tmp_path / "t.csv", ["id", "age"], [[name, 5] for name in names])
    assert np.flatnonzero(read_table(tmp_path / "t.csv", COLUMNS).total_rows()).tolist() == [
        1,
        3,
        4,
    ]


@pytest.mark.parametrize("separator", ",;\t")
def test_text_stays_text_whatever_separator_opens_it(tmp_path, separator):
    names = ["a;=2+2", "a\t@b", 'a;"=1', "a\n=1", "a; +b,=c", "a;b", "=1;=2"]
    write_table(tmp_path / "a.csv", ["year", "district"], [[2020, name] for name in names])
    numbers = [np.ones(len(names))]
    write_wide_csv(tmp_path / "b.csv", ["district", "x", "y"], [names], numbers, names)
    for path in tmp_path.iterdir():
        with path.open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
        assert read_table(path, ["district"]).text("district") == names


def test_a_packed_column_is_the_list_of_its_cells():
    cells, column = [f"я{number}" * (number % 3) for number in range(11)], TextColumn(4)
    for start in range(0, 11, 4):
        column.add_batch(cells[start : start + 4])
    assert list(column) == [column[row] for row in range(-11, 0)] == cells
    for start in range(13):
        assert all(column[start:stop] == cells[start:stop] for stop in range(13))


def test_a_table_is_held_in_about_the_size_of_its_file(tmp_path):
    values = np.random.default_rng(0).uniform(0, 180, (60_000, 3)).round(5)
    np.savetxt(tmp_path / "t.csv", values, "%.5f", ",", header="a,b,c", comments="")
    tracemalloc.start()
    table = read_table(tmp_path / "t.csv", ["b"])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 3 * (tmp_path / "t.csv").stat().st_size
    np.testing.assert_array_equal(table.numbers("b"), values[:, 1])


@pytest.mark.parametrize(("limit", "most"), [("MOST_ROWS", 10), ("MOST_CELLS", 20)])
def test_a_table_at_its_limit_is_read_and_one_over_it_refused(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(tables, limit, most)
    write_table(tmp_path / "t.csv", ["id", "age"], [[1, 5]] * 9)
    assert len(read_table(tmp_path / "t.csv", COLUMNS)) == 9
    write_table(tmp_path / "t.csv", ["id", "age"], [[1, 5]] * 10)
    with pytest.raises(InputError, match=f"over the limit of {most}"):
        read_table(tmp_path / "t.csv", COLUMNS)
