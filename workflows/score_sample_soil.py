"""Score the synthetic sample's soil maps against the true soil that it was drawn from.

Usage: python workflows/score_sample_soil.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import yaml
from numpy.typing import NDArray

import fuelmap

REPOSITORY = Path(__file__).resolve().parents[1]
SAMPLE = REPOSITORY / "sample_data"


def read(path: Path) -> NDArray[np.integer]:
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).filled(0)


def main() -> None:
    text = (REPOSITORY / "configs" / "cfd.yaml").read_text(encoding="utf-8")
    config = yaml.safe_load(text.replace("../sample_data", SAMPLE.as_posix()))
    config |= {"output": "out", "years": [2018], "layers": ["litter"], "report": False}
    forest = read(SAMPLE / "2018" / "species.tif") > 0
    truth = read(SAMPLE / "true_soil.tif")[forest]
    print("| Soil map | Forest pixels with the true soil |\n|---|---|")
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        for label, layer, nearby_km in (
            ("Coarse source map", "soil_source", None),
            ("Downscaled, without `nearby_km`", "soil_type", None),
            ("Downscaled, `nearby_km: 15`", "soil_type", 15),
            ("Downscaled, `nearby_km: 5`", "soil_type", 5),
            ("Downscaled, `nearby_km: 2`", "soil_type", 2),
        ):
            config["downscale"]["nearby_km"] = nearby_km
            path.write_text(yaml.safe_dump(config), encoding="utf-8")
            soil = read(fuelmap.run(path) / "soil" / f"{layer}.tif")[forest]
            print(f"| {label} | {np.mean(soil == truth):.3f} |")


if __name__ == "__main__":
    main()
