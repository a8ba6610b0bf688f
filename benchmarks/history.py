"""Ten years of the synthetic district with fires and their dead wood, and then an eleventh.

Usage: python benchmarks/history.py FOLDER

Each year, round fires kill 0.5 % of the land, which the next species map calls non-forest.
"""

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
import yaml
from rasterio.features import geometry_mask
from run import FUELMAP, Cost, fresh, landscape, measure

YEARS = range(2011, 2022)
FIRES_A_YEAR, BURNED_SHARE = 200, 0.005


def write_years(district: Path, place: Path) -> None:
    """A species map and fire perimeters for each year."""
    place.mkdir(exist_ok=True)
    with rasterio.open(next(district.glob("[12]*/species.tif"))) as file:
        species, profile, (left, bottom, right, top) = file.read(1), file.profile, file.bounds
    random = np.random.default_rng(0)
    radius = np.sqrt(BURNED_SHARE * (right - left) * (top - bottom) / FIRES_A_YEAR / np.pi)
    for year in YEARS:
        with rasterio.open(place / f"species_{year}.tif", "w", **profile) as file:
            file.write(species, 1)
        centres = random.uniform((left, bottom), (right, top), (FIRES_A_YEAR, 2))
        fires = shapely.buffer(shapely.points(centres), radius)
        kinds = random.choice(["stand_replacing", "crown"], FIRES_A_YEAR)
        frame = gpd.GeoDataFrame({"type": kinds}, geometry=fires, crs=profile["crs"])
        frame.assign(date=f"{year}-07-01").to_file(place / f"fires_{year}.gpkg")
        burned = geometry_mask(fires, species.shape, profile["transform"], invert=True)
        species[burned] = profile["nodata"]


def configuration(district: Path, count: int, history: bool) -> Path:
    text = (district / "given.yaml").read_text(encoding="utf-8")
    config = yaml.safe_load(text)
    config = yaml.safe_load(text.replace("{year}", str(config["years"][0])))
    config["inputs"]["species"]["path"] = "years/species_{year}.tif"
    config["inputs"]["burned"] = {"path": "years/fires_{year}.gpkg", "field": "type"}
    config |= {"years": list(YEARS[:count]), "history": history, "output": "decade"}
    (district / "decade.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return district / "decade.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    district = landscape(parser.parse_args().folder, "district")
    write_years(district, district / "years")

    def run(count: int, history: bool = True) -> Cost:
        return fresh(district / "decade", *FUELMAP, "run", configuration(district, count, history))

    run(2)  # Compiles the kernels.
    costs = {"Ten years, `history: false`": run(10, history=False), "Three years": run(3)}
    costs["Ten years"] = run(10)
    costs["Adding an eleventh"] = measure(*FUELMAP, "run", configuration(district, 11, True))
    print("| Work | Seconds | CPU seconds | Their ratio | Peak memory |\n|---|---|---|---|---|")
    for label, (seconds, peak, cpu) in costs.items():
        ratio = cpu / costs["Ten years"].cpu_seconds
        print(f"| {label} | {seconds:.1f} | {cpu:.1f} | {ratio:.2f} | {peak:.2f} GB |")


if __name__ == "__main__":
    main()
