"""Time fuelmap beside its baselines, in one run on the same cores, on synthetic landscapes.

Usage: python benchmarks/run.py FOLDER [--country] [--repeats N] [--long-repeats N]

FOLDER keeps the landscapes, which are made if absent. Each time is that of a whole process,
start-up included. The contenders take turns, and the median of their turns is printed as Markdown.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from time import perf_counter
from typing import NamedTuple

import numpy as np
import psutil
import rasterio
import yaml

HERE = Path(__file__).resolve().parent
FUELMAP = (sys.executable, "-m", "fuelmap")


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    cpu_seconds: float = np.nan


def measure(*command: object) -> Cost:
    """The wall time of a command, and the most memory and CPU time seen in its own process."""
    start, peak, cpu, ended = perf_counter(), [0], [0.0], Event()
    words = [str(word) for word in command]
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    def watch() -> None:
        with suppress(psutil.Error):
            while not ended.wait(0.02):
                peak.append(process.memory_info().rss)
                cpu.append(sum(process.cpu_times()[:2]))

    Thread(target=watch).start()
    _, messages = process.communicate()
    ended.set()
    if process.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{messages.decode(errors='replace')}")
    return Cost(perf_counter() - start, max(peak) / 1e9, cpu[-1])


def fresh(folder: Path, *command: object) -> Cost:
    """`measure`, after removing what the command wrote before."""
    shutil.rmtree(folder, ignore_errors=True)
    return measure(*command)


def landscape(folder: Path, size: str) -> Path:
    """The landscape's folder, with a configuration for each way of running it."""
    place = folder / size
    if not (place / "config.yaml").exists():
        subprocess.run([*FUELMAP, "init", place, "--size", size], check=True, stdout=sys.stderr)
    config = yaml.safe_load((place / "config.yaml").read_text(encoding="utf-8"))
    for name, settings in (("given", {"downscale": False}), ("downscaled", {})):
        text = yaml.safe_dump(config | settings | {"report": False, "output": name})
        (place / f"{name}.yaml").write_text(text, encoding="utf-8")
    return place


def year_of(output: Path) -> Path:
    return max(output.glob("[12]*"))


def forest_pixels(output: Path) -> int:
    manifest = json.loads((output / "manifest.json").read_text(encoding="utf-8"))
    return manifest["years"][year_of(output).name]["layers"]["total_fuel"]["statistics"]["pixels"]


def require_same_maps(ours: Path, theirs: Path, *layers: str) -> None:
    """A baseline that makes other maps is no baseline."""
    for name in ("foliage", "litter", *layers):
        with (
            rasterio.open(year_of(ours) / f"{name}.tif") as own,
            rasterio.open(year_of(theirs) / f"{name}.tif") as other,
        ):
            # A pixel whose centre lies on a polygon's edge may fall either way.
            if np.mean(~np.isclose(own.read(1), other.read(1), rtol=1e-3)) > 1e-4:
                sys.exit(f"{theirs}: {name} differs from fuelmap's.")


def given_turn(place: Path) -> dict[str, Cost]:
    plain, other = (sys.executable, HERE / "plain.py", place), place / "baseline"
    costs = {"given": fresh(place / "given", *FUELMAP, "run", place / "given.yaml")}
    costs["plain"] = fresh(other, *plain, other)
    require_same_maps(place / "given", other, "total_fuel")
    if shutil.which("gdal_calc.py"):
        costs["gdal"] = fresh(other, sys.executable, HERE / "gdal_calc_chain.py", place, other)
        require_same_maps(place / "given", other, "snags")  # It leaves young stands' logs alone.
    floor = [sys.executable, HERE / "floor.py", place, year_of(place / "given")]
    costs["floor"] = Cost(sum(json.loads(subprocess.check_output(floor)).values()), np.nan)
    return costs


def downscaled_turn(place: Path) -> dict[str, Cost]:
    plain, other = (sys.executable, HERE / "plain.py", place), place / "baseline"
    downscaled = (*FUELMAP, "run", place / "downscaled.yaml")
    costs = {"downscaled": fresh(place / "downscaled", *downscaled)}
    costs["unchanged"] = measure(*downscaled)
    costs["plain downscaled"] = fresh(other, *plain, other, "--downscale")
    return costs


# The work, its cost, and the cost that it is held against.
ROWS = (
    ("Soil map given: plain script", "plain", "plain"),
    ("Soil map given: gdal_calc.py chain", "gdal", "plain"),
    ("Soil map given: **fuelmap**", "given", "plain"),
    ("Soil map given: the floor", "floor", "plain"),
    ("With downscaling: plain script", "plain downscaled", "plain downscaled"),
    ("With downscaling: **fuelmap**", "downscaled", "plain downscaled"),
    ("Unchanged re-run, against that first run", "unchanged", "downscaled"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--country", action="store_true", help="also run all Russia, once")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--long-repeats", type=int, default=3, help="turns with downscaling")
    args = parser.parse_args()
    demo, district = landscape(args.folder, "demo"), landscape(args.folder, "district")
    fresh(demo / "downscaled", *FUELMAP, "run", demo / "downscaled.yaml")  # Compiles the kernels.
    fresh(district / "given", *FUELMAP, "run", district / "given.yaml")
    turns = [given_turn(district) for _ in range(args.repeats)]
    turns += [downscaled_turn(district) for _ in range(args.long_repeats)]
    costs = {name: [own[name] for own in turns if name in own] for turn in turns for name in turn}
    seconds = {name: [cost.seconds for cost in own] for name, own in costs.items()}
    median = {name: statistics.median(own) for name, own in seconds.items()}
    pixels = forest_pixels(district / "given")
    print(f"The district, {pixels:,} forest pixels:\n")
    print("| Work | Seconds | Range | Ratio | Peak memory |\n|---|---|---|---|---|")
    for label, name, baseline in (row for row in ROWS if row[1] in median):
        peak = max(cost.peak_gb for cost in costs[name])
        cells = (
            f"{median[name]:.2f} | {min(seconds[name]):.2f}–{max(seconds[name]):.2f}",
            "1" if name == baseline else f"{median[name] / median[baseline]:.3f}",
            "" if name in ("gdal", "floor") else f"{peak:.2f} GB",
        )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
    if args.country:
        country = landscape(args.folder, "country")
        cost = fresh(country / "downscaled", *FUELMAP, "run", country / "downscaled.yaml")
        count = forest_pixels(country / "downscaled")
        ratio = (cost.seconds / count) / (median["downscaled"] / pixels)
        size = sum(path.stat().st_size for path in (country / "downscaled").rglob("*"))
        print(
            f"\nThe country with downscaling, {count:,} forest pixels: {cost.seconds:.0f} s, peak "
            f"memory {cost.peak_gb:.2f} GB, {size / 1e9:.1f} GB written. Time per forest pixel is "
            f"{ratio:.2f} of the district's."
        )


if __name__ == "__main__":
    main()
