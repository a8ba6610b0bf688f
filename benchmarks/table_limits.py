"""Synthetic tables just below and above the stated limits, each in a process of capped memory.

python benchmarks/table_limits.py FOLDER [CASE...] [--scale 0.01]     (Linux; 3 GB of disk)
"""

import argparse
import os
import resource
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl

from fuelmap.io import sheets, tables, workbooks

CAP_BYTES = 4_000_000_000
STANDS = "species,age,site_class,stocking,growing_stock"
FIRMS = (
    "latitude,longitude,bright_ti4,scan,track,acq_date,acq_time,satellite,instrument,confidence,"
    "version,bright_ti5,frp,daynight,type"
)
READ = """
import sys, pathlib
from fuelmap.core.errors import InputError
from fuelmap.io.tables import read_table
try:
    table = read_table(pathlib.Path(sys.argv[1]), ["age", "latitude", "longitude", "acq_date"])
except InputError as error:
    sys.exit(str(error))
kept = [table.text(n) if n == "acq_date" else table.numbers(n) for n in table.positions]
"""


def write_csv(path: Path, header: str, lines: list[str], rows: int) -> None:
    """`rows` counts the header, as the limit does."""
    whole, rest = divmod(rows - 1, len(lines))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header + "\n")
        file.writelines(["".join(lines)] * whole + lines[:rest])


def hot_spots(path: Path, size: float) -> None:
    places = np.random.default_rng(0).uniform(50, 70, (100_000, 2))
    rest = "331.2,0.45,0.39,2021-07-15,0412,N,VIIRS,n,2,291.3,5.6,D,0"
    write_csv(path, FIRMS, [f"{y:.5f},{x:.5f},{rest}\n" for y, x in places], int(2e6 * size))


def stands(path: Path, size: float) -> None:
    lines = [f"pine,{20 + n % 140},II,0.7,{40 + n % 361}\n" for n in range(10_000)]
    write_csv(path, STANDS, lines, int(tables.MOST_ROWS * size))


def csv_bytes(path: Path, size: float) -> None:
    line = f"80,{'сосна ' * 12}\n"
    write_csv(path, "age,note", [line] * 1000, int(sheets.MOST_BYTES * size / len(line.encode())))


def csv_cells(path: Path, size: float) -> None:
    write_csv(
        path, "age" + ",x" * 99, ["80" + ",1" * 99 + "\n"], int(tables.MOST_CELLS * size / 100)
    )


def workbook_span(path: Path, size: float) -> None:
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "age", 80
    book.active.cell(int(workbooks.MOST_CELLS * size / 100), 100, "a stray note")
    book.save(path)


def workbook_bytes(path: Path, size: float) -> None:
    book = openpyxl.Workbook()
    book.active.append(["age", *"abcdefghijklmnopqrs"])
    book.save(path.with_name("head"))
    row = "<row>" + "<c><v>123.456789012345</v></c>" * 20 + "</row>"
    rows = row * int(sheets.MOST_BYTES * size / len(row))
    with (
        zipfile.ZipFile(path.with_name("head")) as head,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole,
    ):
        for name in head.namelist():
            whole.writestr(name, head.read(name).decode().replace("</row>", "</row>" + rows))
    path.with_name("head").unlink()


CASES = (hot_spots, stands, csv_bytes, csv_cells, workbook_span, workbook_bytes)


def measure(command: list[str]) -> str:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))

    child = subprocess.Popen(command, preexec_fn=cap, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    return (
        f"status {os.waitstatus_to_exitcode(status)}, {used.ru_utime + used.ru_stime:.1f} CPU "
        f"seconds, peak {used.ru_maxrss * 1024 / 1e9:.2f} GB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=[case.__name__ for case in CASES])
    parser.add_argument("--scale", type=float, default=1.0)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    table, loads = args.folder / "table.csv", args.folder / "loads.csv"
    for case in (case for case in CASES if case.__name__ in args.cases):
        for size in (1.0,) if case is hot_spots else (0.99, 1.01):
            case(table, size * args.scale)
            whole = ["-m", "fuelmap", "stands", str(table), "-o", str(loads)]
            command = [sys.executable, *(whole if case is stands else ["-c", READ, str(table)])]
            print(f"{case.__name__} at {size:.0%}: {measure(command)}", flush=True)
            for path in (table, loads):
                path.unlink(missing_ok=True)
