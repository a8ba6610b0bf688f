"""The baseline: the script that a competent scientist would write, with everything in memory.

Usage: python benchmarks/plain.py LANDSCAPE_DIR OUTPUT_DIR [--downscale]

Maps the default layers for the last year of a folder made by `fuelmap init`, and sums them by
district and species. It shares only the coefficient tables with fuelmap. It checks no input,
estimates no uncertainty, and downscales without cross-validation or a distance limit.
"""

import argparse
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import rioxarray
import xarray as xr
import yaml
from numpy.typing import NDArray
from rasterio.features import rasterize

TABLES = Path(__file__).resolve().parents[1] / "fuelmap" / "parameters" / "tables"
STAND = ("age", "site_code", "stocking", "growing_stock")
NOT_FUEL = ("coarse_branches", "litter_carbon")
INPUT_MISSING, HELD_TO_RANGE = 1, 2

Array = NDArray[Any]


class Landscape:
    """Reads maps as the values at forest pixels, and writes such values as maps."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
        self.year = max(self.config["years"])
        self.grid = self.raster(f"{self.year}/species.tif")
        self.forest = self.grid.values != self.grid.rio.nodata

    def raster(self, name: str) -> xr.DataArray:
        opened: Any = rioxarray.open_rasterio(self.folder / name)
        return opened.squeeze("band", drop=True).load()

    def quantity(self, name: str) -> Array:
        raster = self.raster(f"{self.year}/{name}.tif")
        values = raster.values[self.forest]
        return np.where(values == raster.rio.nodata, np.float32("nan"), values)

    def burn(self, polygons: geopandas.GeoDataFrame, codes: Any) -> Array:
        shapes = zip(polygons.geometry, codes, strict=True)
        transform = self.grid.rio.transform()
        return rasterize(shapes, self.grid.shape, transform=transform, dtype="int16")[self.forest]

    def classes(self, name: str) -> pd.Categorical:
        source = self.config["inputs"][name]
        if "value" in source:
            codes, names = np.zeros(self.forest.sum(), np.int8), [source["value"]]
        else:
            polygons = geopandas.read_file(self.folder / source["path"])
            numbers, names = pd.factorize(polygons[source["field"]])
            codes = self.burn(polygons, numbers + 1) - 1
        return pd.Categorical.from_codes(codes, names)

    def write(self, path: Path, values: Array, nodata: float) -> None:
        pixels = np.full(self.grid.shape, nodata, values.dtype)
        pixels[self.forest] = np.where(np.isnan(values), nodata, values)
        path.parent.mkdir(parents=True, exist_ok=True)
        xr.DataArray(pixels, self.grid.coords, self.grid.dims).rio.write_nodata(
            nodata, inplace=True
        ).rio.to_raster(
            path,
            driver="COG",
            compress="DEFLATE",
            num_threads="ALL_CPUS",
            overview_resampling="average" if values.dtype.kind == "f" else "nearest",
        )


@cache
def table(name: str) -> pd.DataFrame:
    return pd.read_csv(TABLES / f"{name}.csv")


def find(name: str, **keys: str) -> dict[str, Any]:
    """The matching row that names most, or an empty one; a blank key matches anything."""
    named = table(name)[list(keys)]
    matching = named[(named.isna() | (named == pd.Series(keys))).all(axis=1)]
    if matching.empty:
        return {}
    blanks = matching.isna().assign(blanks=matching.isna().sum(axis=1))
    best = blanks.sort_values(["blanks", *keys]).index[0]
    return table(name).loc[[best]].dropna(axis=1).to_dict("records")[0]


def stratum_loads(stand: dict[str, Array], species: str, **place: str) -> dict[str, Array]:
    """The loads in t/ha, and the flags, of pixels that share species, zone and region."""
    heights = table("site_height").query("species == @species")
    height = np.interp(stand["site_code"], heights["site_code"], heights["height_m"])
    log_height, log_code = np.log(height, dtype=np.float32), np.log(stand["site_code"])
    held = np.zeros(height.size, bool)

    def hold(name: str, row: dict[str, Any], least: float) -> Array:
        low, high = max(row.get(f"{name}_min", 0), least), row.get(f"{name}_max", np.inf)
        held[:] |= (stand[name] < low) | (stand[name] > high)
        return np.clip(stand[name], low, high)

    def predictor(row: dict[str, Any], letter: str, log_site: Array) -> Array:
        k1, k2, k3, k4, k5 = (row[f"{letter}{n}"] for n in range(1, 6))
        age, stocking = hold("age", row, 1), hold("stocking", row, 0.01)
        return k1 * np.log(age) + k2 * log_site + k3 * np.log(stocking) + k4 * age + k5 * stocking

    def tree(fraction: str) -> Array:
        row = find("tree", fraction=fraction, species=species, **place)
        return stand["growing_stock"] / (1 + np.exp(-row["a0"] - predictor(row, "a", log_height)))

    def lower_layer(fraction: str) -> Array:
        row = find("understory", fraction=fraction, species=species, **place)
        return row["c0"] * np.exp(predictor(row, "c", log_code))

    def dead_wood(fraction: str) -> Array:
        row = find("dead_wood", fraction=fraction, species=species, **place)
        if not row:
            return np.zeros_like(log_height)
        age = hold("age", row, 1)
        logit = row["a0"] + row["a1"] * np.log(age) + row["a2"] * log_height + row["a3"] * age
        return stand["growing_stock"] * row["density"] / (1 + np.exp(-logit))

    branches = tree("branches")
    coarse = np.maximum(0.8125 * branches - 2.4323, 0)
    carbon = litter_carbon(species, **place)[stand["soil"]]
    loads = {
        "foliage": tree("foliage"),
        "fine_branches": branches - coarse,
        "coarse_branches": coarse,
        "understory": lower_layer("understory"),
        "ground_cover": lower_layer("ground_cover"),
        "snags": dead_wood("snags") + dead_wood("dead_branches") + dead_wood("stumps"),
        "logs": dead_wood("logs"),
        "litter": carbon / 0.379,
        "litter_carbon": carbon,
    }
    young = find("young_dead_wood", region=place["region"])
    ages = (young["full_until_age"], young["gone_at_age"])
    level = np.interp(stand["age"], ages, (young["t_ha"], 0)).astype(np.float32)
    loads["logs"] = np.maximum(loads["logs"], level - loads["snags"])
    total = np.sum([load for name, load in loads.items() if name not in NOT_FUEL], axis=0)
    flags = INPUT_MISSING * np.isnan(total) + HELD_TO_RANGE * held
    return loads | {"total_fuel": total, "flags": flags}


def litter_carbon(species: str, zone: str, region: str) -> Array:
    """t C/ha, indexed by soil code."""
    regions = table("litter_region")[["zone", "region", "k"]].add_prefix("typical_")
    soils = table("litter_soil").merge(regions).set_index("soil")
    k_region = find("litter_region", zone=zone, region=region)["k"] / soils["typical_k"]
    k_species = find("litter_species", species=species, zone=zone, region=region)["k"]
    kg_m2 = soils["c_min"] + (soils["c_max"] - soils["c_min"]) / 2 * k_region * k_species
    return 10 * kg_m2.reindex(range(soils.index.max() + 1)).to_numpy(np.float32)


def downscale(
    land: Landscape, stands: pd.DataFrame, soils: geopandas.GeoDataFrame
) -> tuple[Array, Array]:
    """Each forest pixel's soil, and the forest's probability for it."""
    from sklearn.ensemble import RandomForestClassifier

    options = land.config["downscale"]
    cores = soils.set_geometry(soils.buffer(-options["buffer_m"]))
    cores = cores[~cores.is_empty]
    labels = land.burn(cores, cores["SOIL0"])

    dem = land.raster("elevation.tif")
    elevation = np.where(dem.values == dem.rio.nodata, np.float32("nan"), dem.values)
    south, east = (rise[land.forest] for rise in np.gradient(elevation, dem.rio.resolution()[0]))
    slope, aspect = np.degrees(np.arctan(np.hypot(east, south))), np.arctan2(-east, south)
    relief = [elevation[land.forest], slope, np.sin(aspect), np.cos(aspect)]
    predictors = np.column_stack([*relief, land.quantity("crown_closure"), stands[list(STAND)]])
    predictors = np.nan_to_num(predictors, copy=False)  # no slope at the land's edge

    soil, confidence = np.zeros(len(stands), np.int16), np.zeros(len(stands), np.float32)
    random = np.random.default_rng(options["seed"])
    for pixels in stands.groupby("species").indices.values():
        training = random.permutation(pixels[labels[pixels] > 0])[: options["samples"]]
        forest = RandomForestClassifier(options["trees"], n_jobs=-1, random_state=options["seed"])
        forest.fit(predictors[training], labels[training])
        probability = forest.predict_proba(predictors[pixels])
        soil[pixels] = forest.classes_[probability.argmax(axis=1)]
        confidence[pixels] = probability.max(axis=1)
    return soil, confidence


def summarise(stands: pd.DataFrame, loads: dict[str, Array], pixel_ha: float) -> pd.DataFrame:
    """One pass over the pixels; the rows for all districts and species come from its groups."""
    groups = pd.DataFrame(loads, dtype=float).groupby([stands["district"], stands["species"]])
    parts = groups.agg(["count", "sum", "var", "min", "max"]).stack(0)
    parts = parts.rename_axis(["district", "species", "layer"]).reset_index()
    parts["squares"] = parts.eval("var * (count - 1)").fillna(0) + parts.eval("sum**2 / count")
    levels: list[list[str]] = [[], ["district"], ["species"], ["district", "species"]]
    parts = pd.concat(parts.assign(**dict.fromkeys(level, "all")) for level in levels)
    rules = {"count": "sum", "sum": "sum", "squares": "sum", "min": "min", "max": "max"}
    rows = parts.groupby(["district", "species", "layer"]).agg(rules)
    mean = rows["sum"] / rows["count"]
    return rows.assign(
        area_ha=rows["count"] * pixel_ha,
        mean=mean,
        sd=np.sqrt((rows["squares"] / rows["count"] - mean**2).clip(lower=0)),
        total_t=rows["sum"] * pixel_ha,
    )[["area_ha", "mean", "sd", "min", "max", "total_t"]].reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landscape", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--downscale", action="store_true")
    args = parser.parse_args()

    land = Landscape(args.landscape)
    names = land.config["inputs"]["species"]["classes"]
    species = pd.Categorical(land.grid.values[land.forest]).rename_categories(names)
    stands = pd.DataFrame(
        {"species": species}
        | {name: land.classes(name) for name in ("zone", "region", "district")}
        | {name: land.quantity(name) for name in STAND}
    )
    stands["stocking"] /= 100
    soils = geopandas.read_file(args.landscape / "soils.gpkg")
    if args.downscale:
        soil, confidence = downscale(land, stands, soils)
        land.write(args.output / "soil" / "soil_type.tif", soil, 0)
        land.write(args.output / "soil" / "soil_confidence.tif", confidence, -9999)
    else:
        soil = land.burn(soils, soils["SOIL0"])

    columns = {name: stands[name].to_numpy() for name in STAND} | {"soil": soil}
    layers: dict[str, Array] = defaultdict(lambda: np.full(len(stands), np.nan, np.float32))
    strata = stands.groupby(["species", "zone", "region"]).indices
    for (name, zone, region), pixels in strata.items():
        stand = {column: values[pixels] for column, values in columns.items()}
        for layer, values in stratum_loads(stand, name, zone=zone, region=region).items():
            layers[layer][pixels] = values

    folder = args.output / str(land.year)
    flags = np.nan_to_num(layers.pop("flags"), nan=INPUT_MISSING).astype(np.uint8)
    land.write(folder / "flags.tif", flags, 255)
    for layer, values in layers.items():
        land.write(folder / f"{layer}.tif", values, -9999)
    pixel_ha = abs(np.prod(land.grid.rio.resolution())) / 1e4  # the grid is equal-area
    summary = summarise(stands, layers, pixel_ha)
    summary.insert(0, "year", land.year)
    summary.to_csv(args.output / "summary.csv", index=False)


if __name__ == "__main__":
    main()
