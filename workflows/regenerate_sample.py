"""Rewrite the synthetic maps in sample_data/ and configs/cfd.yaml.

Usage: python workflows/regenerate_sample.py
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from fuelmap.synthetic.config_text import config_text
from fuelmap.synthetic.landscape import landscape_files, write_landscape
from fuelmap.synthetic.open_data import write_open_data
from fuelmap.synthetic.sizes import SIZES

REPOSITORY = Path(__file__).resolve().parents[1]
OPEN_DATA_BOUNDS = (39.8, 57.4, 40.2, 57.6)  # Across the edge of both products' tiles.


def main() -> None:
    demo = SIZES["demo"]
    with TemporaryDirectory() as scratch:
        write_landscape(Path(scratch), demo)
        for name in landscape_files(demo):
            target = REPOSITORY / "sample_data" / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(Path(scratch, name), target)
    write_open_data(REPOSITORY / "sample_data" / "open_data", demo, OPEN_DATA_BOUNDS)
    config = config_text(demo, data="../sample_data/", output="../out/cfd")
    (REPOSITORY / "configs" / "cfd.yaml").write_text(config, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
