"""Rewrite sample_data/ and configs/cfd.yaml from the generator of the synthetic landscape.

Usage: python workflows/regenerate_sample.py
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from fuelmap.synthetic.config_text import config_text
from fuelmap.synthetic.landscape import landscape_files, write_landscape
from fuelmap.synthetic.sizes import SIZES

REPOSITORY = Path(__file__).resolve().parents[1]


def main() -> None:
    demo = SIZES["demo"]
    with TemporaryDirectory() as scratch:
        write_landscape(Path(scratch), demo)
        for name in landscape_files(demo):
            target = REPOSITORY / "sample_data" / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(Path(scratch, name), target)
    text = config_text(demo, data="../sample_data/", output="../out/cfd")
    (REPOSITORY / "configs" / "cfd.yaml").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
