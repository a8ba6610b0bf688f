"""Keeping another program's PROJ database, such as QGIS's or PostGIS's, out of our libraries."""

import os
from importlib.util import find_spec
from pathlib import Path

VARIABLES = ("PROJ_DATA", "PROJ_LIB")


def variables_set() -> list[str]:
    """Those of `VARIABLES` that the environment holds."""
    return [name for name in VARIABLES if name in os.environ]


def prefer_bundled_database() -> None:
    """Call before rasterio is imported: it obeys the variables even if it has its own database.

    Without one, as under conda, the variables are how it finds any, so they stay.
    """
    spec = find_spec("rasterio") if variables_set() else None
    if spec and spec.origin and (Path(spec.origin).parent / "proj_data" / "proj.db").is_file():
        for name in variables_set():
            del os.environ[name]
