"""Time a synthetic season of hot spots over a synthetic landscape, and its daily exports.

Usage: python benchmarks/hot_spots.py FOLDER [--size country] [--spots 2000000]

FOLDER keeps the landscapes, as for run.py. The fuel is mapped once, untimed, with the soil map as
it is. Each timed run then reads the hot spots and makes the fire layers and tables; the run of
1,000 shows what that costs whatever their number.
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
from run import FUELMAP, landscape, measure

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


def exported_co_t(hemco: Path, finn: Path, daily: pd.DataFrame) -> tuple[float, float]:
    with xr.open_dataset(hemco, engine="h5netcdf") as data:
        area = data.cell_area.to_numpy()
        flux = sum((data.co.sel(time=day).to_numpy() * area).sum() for day in daily.date)
    return flux * 86_400 / 1e3, pd.read_csv(finn, usecols=["CO"]).CO.sum() * 28.01 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", default="country", choices=("demo", "district", "country"))
    parser.add_argument("--spots", type=int, default=2_000_000)
    args = parser.parse_args()
    place = landscape(args.folder, args.size)
    settings = yaml.safe_load((place / "given.yaml").read_text(encoding="utf-8"))
    year, config, output = settings["years"][-1], place / "hot_spots.yaml", place / "hot_spots"
    settings |= {"years": [year], "output": output.name, "layers": ["litter"], "history": False}
    settings["inputs"]["burned"] = "hot_spots.csv"
    config.write_text(yaml.safe_dump(settings), encoding="utf-8")
    species = place / settings["inputs"]["species"]["path"].format(year=year)
    shutil.rmtree(output, ignore_errors=True)
    costs = {}
    for count in (999, 1000, args.spots // 2, args.spots):
        write_season(place / "hot_spots.csv", species, year, count)
        costs[f"Run, {count:,} hot spots"] = measure(*FUELMAP, "run", config)
    del costs["Run, 999 hot spots"]  # That one mapped the fuel and compiled the kernels.
    hemco, finn, export = place / "hemco.nc", place / "finn.txt", (*FUELMAP, "export", config)
    costs["HEMCO at 0.1°"] = measure(*export, "--format", "hemco", "--grid", 0.1, "-o", hemco)
    costs["FINN"] = measure(*export, "--format", "finn", "-o", finn)
    print(f"Synthetic hot spots over the {args.size} landscape:\n")
    print("| Work | Seconds | Peak memory |\n|---|---|---|")
    for label, cost in costs.items():
        print(f"| {label} | {cost.seconds:.1f} | {cost.peak_gb:.2f} GB |")
    daily = pd.read_csv(output / "emissions_daily.csv").query("district == 'all'")
    errors = np.divide(exported_co_t(hemco, finn, daily), daily.co_t.sum()) - 1
    print(f"\n{daily.burned_ha.sum():,.0f} ha burned. Against emissions_daily.csv, CO differs by")
    print(f"{errors[0]:.1e} in HEMCO's file and {errors[1]:.1e} in FINN's.")


if __name__ == "__main__":
    main()
