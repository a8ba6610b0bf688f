"""Time fuelmap on 100 m land cover and biomass in degrees, beside rioxarray and a plain script.

Usage: python benchmarks/open_data.py FOLDER [--size demo] [--repeats N]

FOLDER keeps the synthetic landscape and products, which are made if absent; the district's take
some minutes. Each time is that of a whole process, mapping onto the landscape's 230 m grid.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import yaml
from run import FUELMAP, HERE, Cost, forest_pixels, fresh, landscape, year_of

from fuelmap.core.names import FOREST_TYPES, ZONES
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.io.grid import Grid
from fuelmap.synthetic.open_data import YEAR, write_open_data
from fuelmap.synthetic.sizes import SIZES, Size

FRACTIONS = {
    "biomass": ("growing_stock", "foliage", "branches"),
    "growing_stock": ("understory", "ground_cover", "snags", "dead_branches", "stumps", "logs"),
}
LABELS = {
    "plain": "`reproject_match` by mode and average, and the plain script",
    "nearest": "The same by the nearest pixel, its default",
    "fuelmap": "**fuelmap**",
    "with_sd": "fuelmap, reading the SD tiles too and writing `total_fuel_sd`",
}


def products(place: Path, size: Size) -> Path:
    """The products' folder, with the configurations and the baseline's coefficients."""
    folder = place.with_name(f"{place.name}_open_data")
    grid = Grid(size.crs, size.transform, size.height, size.width)
    if not (folder / "fuelmap.yaml").exists():
        west, south, east, north = grid.bounds_in("EPSG:4326") or size.land
        land = size.land  # Like the real tiles, the products leave out the open sea.
        bounds = (max(west, land[0] - 1), max(south, land[1] - 1))
        write_open_data(folder, size, (*bounds, min(east, land[2] + 1), min(north, land[3] + 1)))
    inputs = {
        "forest_type": {"path": "land_cover/*.tif", "legend": "cgls_lc100"},
        "biomass": "biomass/*.tif",
        "soil": {"path": str(place / "soils.gpkg"), "field": "SOIL0"},
        "zone": {"path": str(place / "zones.gpkg"), "field": "zone"},
        "region": {"value": "european_ural"},
        "district": {"path": str(place / "districts.gpkg"), "field": "name"},
    }
    config = {"years": [YEAR], "downscale": False, "report": False, "inputs": inputs}
    config["grid"] = {"crs": size.crs, "resolution": size.transform.a, "bounds": list(grid.bounds)}
    with_sd = {"inputs": inputs | {"biomass_sd": "biomass/*.tif"}}
    with_sd |= {"layers": ["default", "total_fuel_sd"]}
    for name, settings in (("fuelmap", {}), ("with_sd", with_sd)):
        text = yaml.safe_dump(config | settings | {"output": name})
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    soils = set(geopandas.read_file(place / "soils.gpkg")["SOIL0"])
    model = FuelModel()
    rows = {
        kind: {zone: coefficients(model, (kind, zone, "european_ural"), soils) for zone in ZONES}
        for kind in FOREST_TYPES
    }
    (folder / "coefficients.json").write_text(json.dumps(rows), encoding="utf-8")
    return folder


def coefficients(model: FuelModel, stratum: tuple[str, ...], soils: set[int]) -> dict[str, object]:
    """Each fraction's factor and its term of ln(stock / 100); and litter by soil code."""
    rows: dict[str, object] = {}
    for stock, fractions in FRACTIONS.items():
        for fraction in fractions:
            row = model.family_row(stock, fraction, stratum)
            exponent, curvature, low, high = row.packed[:4]
            rows[fraction] = [row.factor, exponent, curvature, low, high]
    rows["litter"] = [
        model.row("litter", (*stratum, str(code) if code in soils else "", "")).factor
        for code in range(max(soils) + 1)
    ]
    return rows


def require_comparable(ours: Path, theirs: Path) -> str:
    """The two resample differently, but must map much the same forest and loads."""
    found = []
    for name in ("foliage", "total_fuel"):
        with (
            rasterio.open(year_of(ours) / f"{name}.tif") as own_file,
            rasterio.open(year_of(theirs) / f"{name}.tif") as other_file,
        ):
            own, other = own_file.read(1, masked=True), other_file.read(1, masked=True)
        both = ~own.mask & ~other.mask
        shared = both.sum() / (~own.mask | ~other.mask).sum()
        ratios = other.data[both] / np.maximum(own.data[both], 1e-6)
        typical = float(np.median(np.abs(ratios - 1)))
        total = other.sum(dtype=float) / own.sum(dtype=float)
        found.append(
            f"`{name}`: {shared:.0%} of the forest is shared, the median pixel differs by "
            f"{typical:.1%}, and the baseline's total is {total:.3f} of fuelmap's."
        )
        if shared < 0.85 or typical > 0.05 or abs(total - 1) > 0.1:
            sys.exit(f"{theirs} is not comparable. {found[-1]}")
    return " ".join(found)


def turn(place: Path, folder: Path) -> dict[str, Cost]:
    costs = {}
    for name in ("fuelmap", "with_sd"):
        costs[name] = fresh(folder / name, *FUELMAP, "run", folder / f"{name}.yaml")
    for name, flags in (("plain", ()), ("nearest", ("--nearest",))):
        script = (sys.executable, HERE / "plain_open_data.py", place, folder, folder / name)
        costs[name] = fresh(folder / name, *script, *flags)
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", choices=("demo", "district"), default="district")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    place = landscape(args.folder.resolve(), args.size)
    folder = products(place, SIZES[args.size])
    fresh(folder / "with_sd", *FUELMAP, "run", folder / "with_sd.yaml")  # Compiles the kernels.
    turns = [turn(place, folder) for _ in range(args.repeats)]
    agreement = require_comparable(folder / "fuelmap", folder / "plain")
    seconds = {name: [costs[name].seconds for costs in turns] for name in LABELS}
    median = {name: statistics.median(own) for name, own in seconds.items()}
    print(f"The {args.size} from open data, {forest_pixels(folder / 'fuelmap'):,} forest pixels:\n")
    print("| Work | Seconds | Range | Times as fast | Peak memory |\n|---|---|---|---|---|")
    for name, label in LABELS.items():
        spread = f"{min(seconds[name]):.2f}–{max(seconds[name]):.2f}"
        peak = max(costs[name].peak_gb for costs in turns)
        ratio = median["plain"] / median[name]
        print(f"| {label} | {median[name]:.2f} | {spread} | {ratio:.2f} | {peak:.2f} GB |")
    print(f"\n{agreement}")


if __name__ == "__main__":
    main()
