"""Time a synthetic season of hot spots over a synthetic landscape, and its daily exports.

Usage: python benchmarks/hot_spots.py FOLDER [--size country] [--spots 2000000] [--finn]

FOLDER keeps the landscapes, as for run.py. The fuel is mapped once, untimed, with the soil map as
it is. Each timed run then reads the hot spots and makes the fire layers and tables.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
import yaml
from pyproj import Transformer
from run import FUELMAP, Cost, landscape, measure

SPOTS_A_FIRE = 200
SPREAD_M = 1500


def write_season(path: Path, species: Path, year: int, count: int) -> None:
    """Fires that start in forest from April to September, and spread for some days."""
    random = np.random.default_rng(0)
    with rasterio.open(species) as file:
        step = max(file.shape) // 2000 + 1
        coarse = file.read(1, out_shape=(file.height // step, file.width // step), masked=True)
        rows, cols = np.nonzero(coarse.filled(0))
        starts = random.integers(rows.size, size=count // SPOTS_A_FIRE + 1)
        origins = np.array(
            file.transform * ((cols[starts] + 0.5) * step, (rows[starts] + 0.5) * step)
        )
        to_degrees = Transformer.from_crs(file.crs, 4326, always_xy=True)
    fire, offsets = random.integers(starts.size, size=count), random.normal(0, 1, (2, count))
    longitude, latitude = to_degrees.transform(*(origins[:, fire] + SPREAD_M * offsets))
    days = random.integers(90, 260, starts.size)[fire] + (3 * np.hypot(*offsets)).astype(int)
    is_modis = random.random(count) < 0.2
    viirs_confidence = random.choice(list("lnh"), count, p=[0.1, 0.8, 0.1])
    columns = {
        "latitude": latitude.round(5),
        "longitude": longitude.round(5),
        **{"brightness": 331.5, "scan": 0.41, "track": 0.37},
        "acq_date": np.datetime64(f"{year}-01-01") + days,
        "acq_time": "0412",
        "satellite": np.where(is_modis, "Terra", "N"),
        "instrument": np.where(is_modis, "MODIS", "VIIRS"),
        "confidence": np.where(
            is_modis, random.integers(0, 101, count).astype(str), viirs_confidence
        ),
        **{"version": 2, "bright_t31": 290.1, "frp": 5.3, "daynight": "D"},
        "type": 2 * (random.random(count) < 0.01),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def season_costs(place: Path, counts: list[int], with_finn: bool) -> dict[str, Cost]:
    """A run with each number of hot spots, and the exports of the last."""
    settings = yaml.safe_load((place / "given.yaml").read_text(encoding="utf-8"))
    year, config, inputs = settings["years"][-1], place / "hot_spots.yaml", settings["inputs"]
    settings |= {"years": [year], "output": "hot_spots", "layers": ["litter"], "history": False}
    shutil.rmtree(place / "hot_spots", ignore_errors=True)

    def run(burned: str | None) -> Cost:
        text = yaml.safe_dump(settings | {"inputs": inputs | {"burned": burned}})
        config.write_text(text, encoding="utf-8")
        return measure(*FUELMAP, "run", config)

    run(None)
    species, costs = place / inputs["species"]["path"].format(year=year), {}
    for count in counts:
        write_season(place / "hot_spots.csv", species, year, count)
        costs[f"Run, {count:,} hot spots"] = run("hot_spots.csv")
    export = (*FUELMAP, "export", config, "--format")
    costs["HEMCO at 0.1°"] = measure(*export, "hemco", "--grid", 0.1, "-o", place / "hemco.nc")
    if with_finn:
        costs["FINN"] = measure(*export, "finn", "-o", place / "finn.txt")
    return costs


def print_totals(place: Path, with_finn: bool) -> None:
    daily = pd.read_csv(place / "hot_spots" / "emissions_daily.csv").query("district == 'all'")
    with xr.open_dataset(place / "hemco.nc", engine="h5netcdf") as data:
        area = data.cell_area.to_numpy()
        flux = sum((data.co.sel(time=day).to_numpy() * area).sum() for day in daily.date)
    co_t = {"HEMCO": flux * 86_400 / 1e3}
    if with_finn:
        co_t["FINN"] = pd.read_csv(place / "finn.txt", usecols=["CO"]).CO.sum() * 28.01 / 1e6
    print(f"\n{daily.burned_ha.sum():,.0f} ha of forest burned.")
    for name, tonnes in co_t.items():
        print(f"{name}'s CO differs from the daily table's by {tonnes / daily.co_t.sum() - 1:.1e}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", default="country", choices=("demo", "district", "country"))
    parser.add_argument("--spots", type=int, default=2_000_000)
    parser.add_argument("--finn", action="store_true", help="also export in FINN's format")
    args = parser.parse_args()
    season_costs(landscape(args.folder, "demo"), [1000], with_finn=False)  # Compiles the kernels.
    place = landscape(args.folder, args.size)
    costs = season_costs(place, [args.spots // 2, args.spots], args.finn)
    print(f"Synthetic hot spots over the {args.size} landscape:\n")
    print("| Work | Seconds | Peak memory |\n|---|---|---|")
    for label, cost in costs.items():
        print(f"| {label} | {cost.seconds:.1f} | {cost.peak_gb:.2f} GB |")
    print_totals(place, args.finn)


if __name__ == "__main__":
    main()
