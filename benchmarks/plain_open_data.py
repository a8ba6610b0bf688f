"""The baseline for open data: rioxarray's `reproject_match`, then the plain script's way.

Usage: python benchmarks/plain_open_data.py LANDSCAPE_DIR PRODUCTS_DIR OUTPUT_DIR [--nearest]

The landscape gives the grid, soils, zones and districts. `open_data.py` writes the products, and
beside them the coefficients of each forest type, so that this script need not mix species.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import rioxarray
from plain import HELD_TO_RANGE, INPUT_MISSING, NOT_FUEL, Array, Landscape, summarise
from rasterio.enums import Resampling
from rioxarray.merge import merge_arrays

# By the last digit of a forest's code.
TYPES = ("evergreen_needle", "broadleaf", "deciduous_needle", "mixed", "unknown")
TYPE_OF_DIGIT = np.array([-1, 0, 1, 2, 1, 3, 4])


def on_grid(land: Landscape, tiles: list[Path], nodata: int, method: Resampling) -> Array:
    opened: list[Any] = [rioxarray.open_rasterio(path) for path in tiles]
    merged = merge_arrays([tile.rio.write_nodata(nodata) for tile in opened])
    return merged.rio.reproject_match(land.grid, resampling=method).values[0]


def stratum_loads(biomass: Array, soil: Array, rows: dict[str, Any]) -> dict[str, Array]:
    """The loads in t/ha, and the flags, of pixels that share forest type and zone."""
    held = np.zeros(biomass.size, bool)

    def ratio(fraction: str, stock: Array) -> Array:
        factor, exponent, curvature, low, high = rows[fraction]
        x = np.log(np.maximum(stock, 0.01) / 100)
        held[:] |= (x < low) | (x > high)
        x = np.clip(x, low, high)
        return factor * np.exp((exponent + curvature * x) * x)

    volume = biomass * ratio("growing_stock", biomass)
    branches = biomass * ratio("branches", biomass)
    coarse = np.maximum(0.8125 * branches - 2.4323, 0)
    litter = np.array(rows["litter"], np.float32)[soil]
    loads = {
        "foliage": biomass * ratio("foliage", biomass),
        "fine_branches": branches - coarse,
        "coarse_branches": coarse,
        "understory": ratio("understory", volume),
        "ground_cover": ratio("ground_cover", volume),
        "snags": volume * sum(ratio(n, volume) for n in ("snags", "dead_branches", "stumps")),
        "logs": volume * ratio("logs", volume),
        "litter": litter,
        "litter_carbon": litter * 0.379,
    }
    total = np.sum([load for name, load in loads.items() if name not in NOT_FUEL], axis=0)
    flags = INPUT_MISSING * np.isnan(total) + HELD_TO_RANGE * held
    return loads | {"total_fuel": total, "flags": flags}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("landscape", "products", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--nearest", action="store_true", help="reproject_match's default method")
    args = parser.parse_args()
    mode, mean = [Resampling.nearest] * 2 if args.nearest else (Resampling.mode, Resampling.average)

    land = Landscape(args.landscape)
    cover = on_grid(land, sorted(args.products.glob("land_cover/*.tif")), 255, mode)
    land.forest = (cover > 110) & (cover < 127)
    biomass = on_grid(land, sorted(args.products.glob("biomass/*-AGB-*.tif")), 0, mean)
    types = pd.Categorical.from_codes(TYPE_OF_DIGIT[cover[land.forest] % 10], TYPES)
    stands = pd.DataFrame({"species": types} | {n: land.classes(n) for n in ("zone", "district")})
    biomass = biomass[land.forest].astype(np.float32)
    soils = geopandas.read_file(args.landscape / "soils.gpkg")
    soil = land.burn(soils, soils["SOIL0"])

    rows = json.loads((args.products / "coefficients.json").read_text(encoding="utf-8"))
    layers: dict[str, Array] = defaultdict(lambda: np.full(len(stands), np.nan, np.float32))
    for (name, zone), pixels in stands.groupby(["species", "zone"]).indices.items():
        for layer, values in stratum_loads(biomass[pixels], soil[pixels], rows[name][zone]).items():
            layers[layer][pixels] = values

    folder = args.output / str(land.year)
    flags = np.nan_to_num(layers.pop("flags"), nan=INPUT_MISSING).astype(np.uint8)
    land.write(folder / "flags.tif", flags, 255)
    for layer, values in layers.items():
        land.write(folder / f"{layer}.tif", values, -9999)
    pixel_ha = abs(np.prod(land.grid.rio.resolution())) / 1e4
    summarise(stands, layers, pixel_ha).to_csv(args.output / "summary.csv", index=False)


if __name__ == "__main__":
    main()
