"""The fuel models in plain float64, one stand at a time. It shares no code with fuelmap."""

import csv
import math
from functools import cache
from pathlib import Path

import numpy as np

SHIPPED = Path(__file__).resolve().parents[1] / "fuelmap" / "parameters" / "tables"
CONIFERS = ("pine", "spruce", "fir", "larch", "cedar", "dwarf_pine")


@cache
def table(name):
    with (SHIPPED / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@cache
def row_of(name, **keys):
    """The matching row that names most; between equals, that which names the earlier key."""
    rows = [r for r in table(name) if all(r[key] in ("", value) for key, value in keys.items())]
    return max(
        rows,
        key=lambda r: (sum(bool(r[key]) for key in keys), [bool(r[key]) for key in keys]),
        default=None,
    )


def held(value, row, name, least):
    low, high = row.get(f"{name}_min") or least, row.get(f"{name}_max") or math.inf
    return min(max(value, float(low)), float(high))


def logistic(x):
    return 1 / (1 + math.exp(-x))


def plain_layers(species, zone, region, soil, age, site_code, stocking, growing_stock):
    place = {"species": species, "zone": zone, "region": region}
    knots = [r for r in table("site_height") if r["species"] == species]
    height = np.interp(
        site_code, *([float(r[c]) for r in knots] for c in ("site_code", "height_m"))
    )
    ln, out = math.log, {}
    for name in ("foliage", "branches", "stem", "roots"):
        row = row_of("tree", fraction=name, **place)
        a = [float(row[f"a{i}"]) for i in range(6)]
        t, rs = held(age, row, "age", 1), held(stocking, row, "stocking", 0.01)
        eta = a[0] + a[1] * ln(t) + a[2] * ln(height) + a[3] * ln(rs) + a[4] * t + a[5] * rs
        out[f"{name}_bcef"], out[name] = logistic(eta), growing_stock * logistic(eta)
    out["coarse_branches"] = max(0.8125 * out["branches"] - 2.4323, 0)
    out["fine_branches"] = out["branches"] - out["coarse_branches"]
    out["crown_fuel"] = out["foliage"] + out["fine_branches"]
    trees = out["foliage"] + out["branches"] + out["stem"] + out["roots"]
    out["tree_carbon"] = trees * (0.5 if species in CONIFERS else 0.47)
    for name in ("understory", "ground_cover"):
        row = row_of("understory", fraction=name, **place)
        c = [float(row[f"c{i}"]) for i in range(6)]
        t, rs = held(age, row, "age", 1), held(stocking, row, "stocking", 0.01)
        out[name] = (
            c[0] * t ** c[1] * site_code ** c[2] * rs ** c[3] * math.exp(c[4] * t + c[5] * rs)
        )
    dead = {}
    for name in ("snags", "dead_branches", "stumps", "logs"):
        if row := row_of("dead_wood", fraction=name, **place):
            a, t = [float(row[f"a{i}"]) for i in range(4)], held(age, row, "age", 1)
            ratio = logistic(a[0] + a[1] * ln(t) + a[2] * ln(height) + a[3] * t)
            dead[name] = growing_stock * float(row["density"]) * ratio
    out["logs"] = dead.pop("logs")
    out["snags"] = sum(dead.values())
    if young := row_of("young_dead_wood", region=region):
        ages = [float(young[name]) for name in ("full_until_age", "gone_at_age")]
        least = np.interp(age, ages, [float(young["t_ha"]), 0])
        out["logs"] = max(out["logs"], least - out["snags"])
    out["litter_carbon"] = plain_litter_carbon(soil=soil, **place)
    out["litter"] = out["litter_carbon"] / 0.379
    parts = ("crown_fuel", "understory", "ground_cover", "snags", "logs", "litter")
    return out | {"total_fuel": sum(out[name] for name in parts)}


def plain_litter_carbon(species, zone, region, soil):
    if not soil:
        return float(
            row_of("litter_mean", species=species, zone=zone, region=region)["carbon_t_ha"]
        )
    own = row_of("litter_soil", soil=str(soil))
    here = row_of("litter_region", zone=zone, region=region)
    typical = row_of("litter_region", zone=own["typical_zone"], region=own["typical_region"])
    k_reg = float(here["k"]) / float(typical["k"]) if zone and typical else 1.0
    k_sp = float(row_of("litter_species", species=species, zone=zone, region=region)["k"])
    low, high = float(own["c_min"]), float(own["c_max"])
    return 10 * (low + (high - low) / 2 * k_reg * k_sp)
