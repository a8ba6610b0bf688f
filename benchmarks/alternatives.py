"""Time today's code beside another checkout, and beside itself with NumPy's `exp` and `log`.

Usage: python benchmarks/alternatives.py FOLDER CHECKOUT [--repeats N]

CHECKOUT is a clone at an earlier release. The first run is the README's, with no kernel compiled.
"""

import argparse
import os
import statistics
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from run import FUELMAP, HERE, fresh, landscape

WITH_NUMPY = """
import sys
from fuelmap.cli.process import prepare_process
prepare_process()
import numpy, fuelmap.fuel.elementary as ours
ours.exp, ours.log = numpy.exp, numpy.log
from fuelmap.cli.main import main
sys.exit(main())
"""


def first_run(checkout: Path) -> float:
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch.dict(os.environ, NUMBA_CACHE_DIR=f"{scratch}/kernels"),
        chdir(checkout),
    ):
        output = Path(scratch, "out")
        return fresh(output, *FUELMAP, "run", "configs/cfd.yaml", "--output", output).seconds


def district_run(checkout: Path, district: Path, command: tuple[str, ...] = FUELMAP) -> float:
    with chdir(checkout):  # `python -m` takes the package of the working folder.
        return fresh(district / "given", *command, "run", district / "given.yaml").seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    district = landscape(args.folder.resolve(), "district")
    today, other = HERE.parent, args.checkout.resolve()
    for checkout in (today, other):
        district_run(checkout, district)  # Compiles the kernels.
    turns = [
        (
            *(first_run(today), first_run(other)),
            *(district_run(today, district), district_run(other, district)),
            district_run(today, district, (sys.executable, "-c", WITH_NUMPY)),
        )
        for _ in range(args.repeats)
    ]
    first, first_before, given, given_before, with_numpy = map(
        statistics.median, zip(*turns, strict=True)
    )
    print("| Work | Seconds | Against | Ratio |\n|---|---|---|---|")
    for label, own, baseline in (
        ("The first run, against the checkout", first, first_before),
        ("The district, against the checkout", given, given_before),
        ("The district, against NumPy's `exp` and `log`", given, with_numpy),
    ):
        print(f"| {label} | {own:.2f} | {baseline:.2f} | {own / baseline:.2f} |")


if __name__ == "__main__":
    main()
