"""Score a synthetic landscape's soil maps against the true soil that it was drawn from.

Usage: python workflows/score_sample_soil.py [LANDSCAPE_DIR]

By default the sample, with several values of `nearby_km`. A folder from `fuelmap init` is scored
with the value that it has.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
from numpy.typing import NDArray

from fuelmap.config.load import load_config
from fuelmap.engine.store import Store
from fuelmap.engine.workers import Workers
from fuelmap.project.fuel_maps import FuelProject

REPOSITORY = Path(__file__).resolve().parents[1]


def read(path: Path) -> NDArray[np.integer]:
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).filled(0)


def scores(path: Path, data: Path, settings: dict[str, object], store: Store) -> list[float]:
    """The share of forest with the true soil, on the source map and on the downscaled one."""
    config = load_config(path)
    assert config.downscale
    config = config.model_copy(update={"downscale": config.downscale.model_copy(update=settings)})
    project = FuelProject(config, path)
    forest = read(data / str(project.soil_year) / "species.tif") > 0
    truth = read(data / "true_soil.tif")[forest]
    soil = project.update_soil(store, Workers(config.compute))
    assert soil is not None
    maps = (read(soil.path / f"{name}.tif") for name in ("soil_source", "soil_type"))
    return [float(np.mean(own[forest] == truth)) for own in maps]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landscape", type=Path, nargs="?")
    cases: dict[str, dict[str, object]]
    if data := parser.parse_args().landscape:
        path, cases = data / "config.yaml", {"As configured": {}}
    else:
        path, data = REPOSITORY / "configs" / "cfd.yaml", REPOSITORY / "sample_data"
        cases = {f"`nearby_km: {km or 'null'}`": {"nearby_km": km} for km in (None, 15, 5, 2)}
    # One store for all, so that each method is trained once.
    with TemporaryDirectory() as scratch, Store(Path(scratch)).locked() as store:
        fast, paper = (
            [scores(path, data, own | {"method": method}, store) for own in cases.values()]
            for method in ("fast", "paper")
        )
    print("| Forest with the true soil | Source map | `fast` | `paper` |\n|---|---|---|---|")
    for label, (source, by_fast), (_, by_paper) in zip(cases, fast, paper, strict=True):
        print(f"| {label} | {source:.3f} | {by_fast:.3f} | {by_paper:.3f} |")


if __name__ == "__main__":
    main()
