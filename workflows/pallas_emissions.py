"""Burn all of Pallas with each type of fire, and print the carbon emitted per hectare.

Usage: python workflows/pallas_emissions.py

Needs the rasters that configs/pallas.yaml names.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml

import fuelmap
from fuelmap.core.carbon import LITTER_CARBON_FRACTION

CONFIGS = Path(__file__).resolve().parents[1] / "configs"


def main() -> None:
    text = (CONFIGS / "pallas.yaml").read_text(encoding="utf-8")
    config = yaml.safe_load(text.replace("path: ../", f"path: {CONFIGS.parent.as_posix()}/"))
    config |= {"output": "out", "report": False}
    print("| Fire | t C/ha | Standard error | Litter's share |\n|---|---|---|---|")
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        for fire_type in ("surface", "crown"):
            config["inputs"]["burned"] = {"value": fire_type}
            path.write_text(yaml.safe_dump(config), encoding="utf-8")
            whole = pd.read_csv(fuelmap.run(path) / "emissions.csv").iloc[0]
            hectares = whole.burned_ha - whole.no_load_ha
            print(
                f"| {fire_type} | {whole.carbon_t / hectares:.1f} | "
                f"{whole.carbon_se_t / hectares:.1f} | "
                f"{100 * whole.litter_t * LITTER_CARBON_FRACTION / whole.carbon_t:.0f} % |"
            )


if __name__ == "__main__":
    main()
