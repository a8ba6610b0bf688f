"""Write the synthetic examples of the carbon accounts. They describe no real forest.

python workflows/regenerate_account_samples.py sample_data/accounts
"""

import argparse
import json
from itertools import product
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS, age_group_limits, group_lengths
from fuelmap.accounts.inventory.trees import circle_area
from fuelmap.io.files import write_text
from fuelmap.io.table_writer import write_table

SEED = 2024
ZONES = {"Synthetic North": "middle", "Synthetic South": "south"}
REGION = "european_ural"
# Made-up curves: the greatest growing stock, m3/ha, and the rate at which it is approached.
CURVES = {"pine": (380, 0.025), "spruce": (420, 0.022), "birch": (270, 0.04)}
# The species of each stratum, with their shares of its stock.
STRATA = {
    "conifer": {"pine": 0.5, "spruce": 0.35, "birch": 0.15},
    "broadleaf": {"birch": 0.8, "spruce": 0.2},
}
CLUSTERS, PLOTS_IN_CLUSTER = 5, 5


def growing_stock(species: str, age: float) -> float:
    greatest, rate = CURVES[species]
    return greatest * (1 - np.exp(-rate * age)) ** 2


def plot_trees(random: np.random.Generator, stratum: str, age: int) -> list[tuple[object, ...]]:
    """The species, diameter (cm) and volume (m3) of the trees that the circles catch."""
    trees: list[tuple[object, ...]] = []
    for species, share in STRATA[stratum].items():
        diameter = np.maximum(random.lognormal(np.log(3 + 0.23 * age), 0.25, 200), 6).round(1)
        volume = (1.1e-4 * diameter**2.6).round(4)
        per_hectare = share * growing_stock(species, age) / volume.mean()
        caught = random.poisson(per_hectare / diameter.size * circle_area(diameter))
        trees += [(species, diameter[i], volume[i]) for i in np.repeat(np.arange(200), caught)]
    return trees


def write_survey(folder: Path, random: np.random.Generator) -> None:
    strata, trees = [], []
    plots: list[tuple[object, ...]] = []
    for district, stratum in product(ZONES, STRATA):
        area = 1000 * random.integers(20, 90)
        strata.append((district, stratum, ZONES[district], REGION, area))
        for _ in range(CLUSTERS):
            cluster, year = len(plots) // PLOTS_IN_CLUSTER + 1, random.integers(2014, 2021)
            usual_age = random.integers(30, 130 if stratum == "conifer" else 80)
            for _ in range(PLOTS_IN_CLUSTER):
                plot, age = len(plots) + 1, usual_age + random.integers(-10, 11)
                site = random.choice(["I", "II", "III"]), random.integers(6, 10) / 10
                plots.append((plot, district, stratum, cluster, year, age, *site))
                caught = plot_trees(random, stratum, int(age)) if random.random() > 0.06 else []
                trees += [(plot, number, *tree) for number, tree in enumerate(caught, start=1)]
    growth = [
        (species, age, round(growing_stock(species, age)))
        for species, age in product(CURVES, range(10, 170, 10))
    ]
    losses = [
        (year, district, 1000 * random.integers(80, 200))
        for year, district in product(range(2015, 2021), ZONES)
    ]
    for name, header, rows in (
        ("strata", "district stratum zone region area_ha", strata),
        ("plots", "plot district stratum cluster year age site_class stocking", plots),
        ("trees", "plot tree species diameter_cm volume_m3", trees),
        ("growth", "species age growing_stock", growth),
        ("losses", "year district volume_m3", losses),
    ):
        write_table(folder / f"synthetic_{name}.csv", header.split(), rows, synthetic=True)


def write_register(folder: Path, random: np.random.Generator) -> None:
    register = []
    for (district, zone), species in product(ZONES.items(), CURVES):
        lengths = group_lengths(age_group_limits(species, zone, REGION, None))
        for group, age in zip(AGE_GROUPS, np.cumsum(lengths) - lengths / 2, strict=True):
            area = 100 * random.integers(20, 120)
            volume = round(area * 0.7 * growing_stock(species, age), -2)
            register.append((district, zone, REGION, species, group, area, volume))
    disturbances = [
        (year, district, 10 * random.integers(30, 60), round(random.lognormal(6, 1)))
        for year, district in product(range(2016, 2021), ZONES)
    ]
    more_losses = [
        (year, district, round(satellite * random.uniform(0.2, 0.45)), random.integers(10, 120))
        for year, district, _, satellite in disturbances
    ]
    for name, header, rows in (
        ("register", "district zone region species age_group area_ha volume_m3", register),
        ("disturbances", "year district felled_ha satellite_burned_ha", disturbances),
        ("official_losses", "year district burned_ha other_ha", more_losses),
    ):
        write_table(folder / f"synthetic_{name}.csv", header.split(), rows, synthetic=True)


def write_districts(folder: Path) -> None:
    """Two made-up outlines, in degrees."""
    border = [[36.0, 58.0], [36.5, 58.1], [37.0, 57.9]]
    rings = ([*border, [37.1, 58.3], [36.2, 58.45]], [*border[::-1], [36.1, 57.6], [36.8, 57.5]])
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
        }
        for name, ring in zip(ZONES, rings, strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    write_text(folder / "synthetic_districts.geojson", text + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the synthetic examples of the accounts.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    write_survey(folder, np.random.default_rng(SEED))
    write_register(folder, np.random.default_rng(SEED))
    write_districts(folder)


if __name__ == "__main__":
    main()
