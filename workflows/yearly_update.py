"""The yearly update: map what is new or reissued, and export it for the emission model.

Usage: python workflows/yearly_update.py CONFIG [--grid DEGREES]

Put the new year's rasters where the configuration's {year} paths expect them. With `years: all`,
nothing else needs editing. Years whose inputs are unchanged are not made again.
"""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--grid", default="0.25", help="degrees, or a raster whose grid to take")
    args = parser.parse_args()
    exported = args.config.with_suffix(".nc")
    for step in (
        ["run", args.config],
        ["export", args.config, "--grid", args.grid, "-o", exported],
    ):
        if status := subprocess.call([sys.executable, "-m", "fuelmap", *step]):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
