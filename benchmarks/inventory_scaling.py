"""How the time of `fuelmap inventory` grows with the number of trees.

Usage: python benchmarks/inventory_scaling.py [--trees 100000] [--repeats 3]

Writes a synthetic survey of that many trees and one of ten times as many, with ten times the plots
and strata. Times all from reading the tables to writing inventory.csv, with our models, growth and
losses; start-up and the chart, which do not grow, are left out. Prints the best seconds of each
and their ratio, as JSON.
"""

import argparse
import json
import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from fuelmap.accounts.inventory.stock import take_inventory
from fuelmap.accounts.inventory.totals import InventoryRow
from fuelmap.io.table_writer import write_table

SPECIES = ("pine", "spruce", "larch", "birch", "aspen")
TREES_ON_PLOT, PLOTS_IN_CLUSTER, PLOTS_IN_STRATUM, STRATA_IN_DISTRICT = 20, 5, 50, 10
YEAR = 2020


def write_survey(folder: Path, trees: int) -> dict[str, Path]:
    """The tables of a synthetic survey, by their names in `take_inventory`."""
    random = np.random.default_rng(0)
    plots = -(-trees // TREES_ON_PLOT)
    strata = -(-plots // PLOTS_IN_STRATUM)
    districts = [f"Synthetic {stratum // STRATA_IN_DISTRICT}" for stratum in range(strata)]
    diameter = random.uniform(6, 50, trees).round(1)
    plot = np.arange(plots)
    columns: dict[str, dict[str, object]] = {
        "trees": {
            "plot": np.arange(trees) // TREES_ON_PLOT,
            "tree": np.arange(trees) % TREES_ON_PLOT,
            "species": random.choice(SPECIES, trees),
            "diameter_cm": diameter,
            "volume_m3": (1.1e-4 * diameter**2.6).round(4),
        },
        "plots": {
            "plot": plot,
            "stratum": plot // PLOTS_IN_STRATUM,
            "cluster": plot // PLOTS_IN_CLUSTER,
            "year": random.integers(YEAR - 10, YEAR + 1, plots),
            "age": random.integers(15, 140, plots),
            "site_class": random.choice(["I", "II", "III", "IV"], plots),
            "stocking": random.integers(4, 11, plots) / 10,
        },
        "strata": {"stratum": range(strata), "district": districts, "area_ha": [5e4] * strata},
        "growth": {"species": [""] * 3, "age": [20, 80, 160], "growing_stock": [50, 280, 350]},
    }
    named = sorted(set(districts))
    columns["losses"] = {
        "district": named,
        "year": [YEAR - 2] * len(named),
        "volume_m3": [1e4] * len(named),
    }
    paths = {name: folder / f"{name}.csv" for name in columns}
    for name, table in columns.items():
        cells = (np.asarray(column).tolist() for column in table.values())
        write_table(paths[name], list(table), zip(*cells, strict=True))
    return paths


def best_seconds(trees: int, repeats: int) -> float:
    with TemporaryDirectory() as folder:
        tables, times = write_survey(Path(folder), trees), []
        for _ in range(repeats):
            start = perf_counter()
            rows = take_inventory(**tables, year=YEAR).rows()
            write_table(Path(folder) / "inventory.csv", InventoryRow._fields, rows)
            times.append(perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the inventory at two sizes.")
    parser.add_argument("--trees", type=int, default=100_000, help="in the smaller survey")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    logging.getLogger("fuelmap").setLevel(logging.ERROR)
    best_seconds(1000, 1)  # Loads the compiled kernels.
    sizes = [args.trees, 10 * args.trees]
    small, large = (best_seconds(trees, args.repeats) for trees in sizes)
    seconds = [round(small, 2), round(large, 2)]
    print(json.dumps({"trees": sizes, "seconds": seconds, "ratio": round(large / small, 1)}))


if __name__ == "__main__":
    main()
