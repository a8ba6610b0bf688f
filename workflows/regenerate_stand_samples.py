"""Write synthetic stands, plots and totals for the sample landscape. They describe no real forest.

python workflows/regenerate_stand_samples.py sample_data/stands
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from fuelmap.config.load import load_config
from fuelmap.core.sums import Sums
from fuelmap.io.crs import transform_points
from fuelmap.io.table_writer import write_table
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.stand_table.added_columns import stand_loads

CONFIG = Path(__file__).resolve().parents[1] / "configs" / "cfd.yaml"
SEED, YEAR = 2023, 2019
STANDS_A_DISTRICT, PLOTS = 12, 40
SITE_CLASSES = dict(enumerate(("Ib", "Ia", "I", "II", "III", "IV", "V", "Va", "Vb"), start=4))
MEASURED = ("foliage", "logs", "litter")


def forest_pixels() -> pd.DataFrame:
    """A row for each forest pixel of the sample that has every attribute."""
    project = FuelProject(load_config(CONFIG), CONFIG)
    grid = project.grid
    block = project.forest(YEAR).inputs().read(grid.window, Sums())
    assert block is not None
    rows, cols = np.divmod(block.pixels, grid.width)
    lon, lat = transform_points(grid.crs, "EPSG:4326", *grid.coordinates(cols + 0.5, rows + 0.5))
    stands = block.stands
    classes = {"district": block.districts, "zone": stands.zone, "species": stands.species}
    names = {name: np.array(own.labels)[own.index] for name, own in classes.items()}
    places = {"lon": lon, "lat": lat, "area_ha": block.areas_ha}
    return pd.DataFrame(names | block.quantities | places).replace("", None).dropna()


def stands_of(pixels: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A few pixels that share out each district's area, with a made-up error in their volume."""
    districts = pixels.groupby("district")
    drawn = districts.sample(STANDS_A_DISTRICT, random_state=random)
    return drawn[["district", "zone", "species"]].assign(
        stand=[f"{number:04}" for number in range(1, len(drawn) + 1)],
        area_ha=(drawn.district.map(districts.area_ha.sum()) / STANDS_A_DISTRICT).round(),
        age=drawn.age,
        site_class=drawn.site_code.map(SITE_CLASSES),
        stocking=drawn.stocking.round(1),
        growing_stock=(drawn.growing_stock * random.lognormal(-0.1, 0.2, len(drawn))).round(-1),
    )


def plots_of(pixels: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """The models' own loads with made-up noise; the last plot lies off the map."""
    drawn = stand_loads(pixels.sample(PLOTS, random_state=random), layers=MEASURED)
    plots = drawn[["lon", "lat"]].round(5)
    plots.insert(0, "plot", [f"synthetic {number}" for number in range(1, PLOTS + 1)])
    plots.loc[plots.index[-1], "lon"] += 10
    noisy = {name: (drawn[name] * random.lognormal(0, 0.3, PLOTS)).round(1) for name in MEASURED}
    return plots.assign(**noisy)


def totals_of(pixels: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Made-up stocks of litter carbon."""
    areas = pixels.groupby("district").area_ha.sum() / 1000
    stocks = areas * random.uniform(5, 10, areas.size)
    return pd.DataFrame({"total_ktC": stocks, "forest_kha": areas}).round(1).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the synthetic stands, plots and totals.")
    parser.add_argument("folder", type=Path)
    folder, pixels = parser.parse_args().folder, forest_pixels()
    for name, make in (("stands", stands_of), ("plots", plots_of), ("totals", totals_of)):
        frame = make(pixels, np.random.default_rng(SEED))
        write_table(folder / f"synthetic_{name}.csv", list(frame), frame.itertuples(index=False))


if __name__ == "__main__":
    main()
