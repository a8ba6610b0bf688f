"""Whether `fuelmap stands` needs the compiled number printer of `io/wide_csv.py`.

Times the whole command on a synthetic table, in CPU seconds after a warm-up, with that printer
and with plain ones in its place: python benchmarks/stand_csv.py [STANDS]
"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuelmap.cli.main import main
from fuelmap.io import wide_csv


def percent_format(block: NDArray[np.float64]) -> list[str]:
    line = ",".join(["%.8g"] * block.shape[1])
    return [(line % tuple(row)).replace("nan", "") for row in block.tolist()]


def pandas_to_csv(block: NDArray[np.float64]) -> list[str]:
    return pd.DataFrame(block.astype(np.float32)).to_csv(header=False, index=False).splitlines()


def write_stands(path: Path, count: int) -> None:
    random = np.random.default_rng(0)
    stands = {
        "species": random.choice(["pine", "spruce", "birch", "aspen"], count),
        "age": random.integers(20, 160, count),
        "site_class": random.choice(["I", "II", "III", "IV"], count),
        "stocking": random.integers(4, 11, count) / 10,
        "growing_stock": random.integers(40, 400, count),
    }
    pd.DataFrame(stands).to_csv(path, index=False)


def cpu_seconds(table: Path) -> float:
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["stands", str(table), "-o", str(table.with_name("loads.csv"))]) == 0
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "stands.csv"
        write_stands(table, 10)
        cpu_seconds(table)
        write_stands(table, int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
        for printer in (wide_csv.number_lines, percent_format, pandas_to_csv):
            with mock.patch.object(wide_csv, "number_lines", printer):
                print(f"{printer.__name__}: {cpu_seconds(table):.2f} s")
