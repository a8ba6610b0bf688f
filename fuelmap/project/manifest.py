"""manifest.json: the inputs, parameters, settings and versions behind an output folder."""

import json
import os
import platform
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pyproj
import rasterio

from fuelmap.core.errors import InputError
from fuelmap.core.layers import FLAGS, LAYERS
from fuelmap.core.version import __version__
from fuelmap.engine.blocks import PIXELS
from fuelmap.engine.store import Folder, Store
from fuelmap.io.files import write_json
from fuelmap.io.tables import read_table
from fuelmap.io.tiles import Statistics
from fuelmap.parameters.folder import TABLE_FACT
from fuelmap.parameters.table import SHIPPED, user_tables
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.output_names import MANIFEST, TABLES
from fuelmap.project.project import Project
from fuelmap.sources.value_checks import REASONS

FORMAT_VERSION = 1

_MOST_SOURCES = 5


def read_manifest(output: Path) -> dict[str, Any]:
    """The manifest of a finished run."""
    path = output / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        is_later = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is missing or damaged. Run `fuelmap run` into this folder."
        ) from None
    if is_later:
        raise InputError(f"{path}: was written by a later fuelmap. Upgrade fuelmap.")
    return manifest


def _previous(output: Path) -> dict[str, Any]:
    try:
        return read_manifest(output)
    except InputError:
        return {}


def previous_years(output: Path) -> list[int]:
    return [int(year) for year in _previous(output).get("years", ())]


def previous_tables(output: Path) -> list[str]:
    """The tables that the last run wrote, which a user's own files of those names are not."""
    return [name for name in _previous(output).get("tables", ()) if name in TABLES]


def build_manifest(
    project: FuelProject, years: Mapping[int, Folder], soil: Folder | None, tables: list[str]
) -> dict[str, Any]:
    products = [p for folder in (*years.values(), soil) if folder for p in folder.products.values()]
    labels = {label for product in products for label in product.depends}
    return {
        "format_version": FORMAT_VERSION,
        "synthetic": any(project.sources.is_synthetic(year) for year in years),
        **describe_setup(project, labels, unused={"soil_carbon"}),
        "model": project.model_description,
        "soil": soil and sorted(file for p in soil.products.values() for file in p.files),
        "tables": tables,
        "years": {str(year): _year(project, year, folder) for year, folder in years.items()},
    }


def describe_setup(project: Project, facts: Iterable[str], unused: set[str]) -> dict[str, Any]:
    """The versions, the settings but the `unused`, the grid, and the tables among the `facts`."""
    grid, labels = project.grid, sorted(facts)
    # How the work was divided changes no result.
    settings = project.config.model_dump(exclude={"compute", "output", *unused}, exclude_none=True)
    return {
        "versions": {
            "fuelmap": __version__,
            "python": platform.python_version(),
            **{module.__name__: module.__version__ for module in (np, numba, rasterio, pyproj)},
            "gdal": rasterio.__gdal_version__,
        },
        "settings": json.loads(json.dumps(settings, default=lambda path: _shown(project, path))),
        "grid": {
            "crs": grid.crs,
            "transform": list(grid.transform[:6]),
            "width": grid.width,
            "height": grid.height,
        },
        "parameters": {
            name: _table(project, name)
            for name in (
                label.removeprefix(TABLE_FACT) for label in labels if label.startswith(TABLE_FACT)
            )
        },
    }


def describe_inputs(project: Project, inputs: Mapping[str, Iterable[Path]]) -> dict[str, Any]:
    """The SHA-256 of each file of each input."""
    return {
        name: {_shown(project, file): project.fingerprints.of_file(file) for file in files}
        for name, files in inputs.items()
    }


def stage_manifest(manifest: dict[str, Any], store: Store, is_changed: bool) -> bool:
    """Stage the manifest, unless the run changed nothing; returns whether it was staged."""
    previous = _previous(store.output)
    previous.pop("created", None)
    if manifest == previous and not is_changed and not store.staged:
        return False
    write_manifest(store.staging, manifest)
    return True


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    write_json(folder / MANIFEST, manifest | {"created": created})


def _year(project: FuelProject, year: int, folder: Folder) -> dict[str, Any]:
    layers = {}
    for name in (name for name in LAYERS if name in folder.products):
        product = folder.products[name]
        found = Statistics.of(product.sums.entries.get((PIXELS,)))
        layers[name] = {
            "file": f"{year}/{name}.tif",
            "unit": LAYERS[name].unit,
            "statistics": found
            and dict(zip(("pixels", "mean", "sd", "min", "max"), found, strict=True)),
        }
    flags = folder.products.get(FLAGS.name)
    return {
        "fuel_year": project.fires.fuel_year(year),
        "from_hot_spots": bool(project.fires.fuel_year(year) and project.fires.of(year).caveat),
        "inputs": describe_inputs(project, project.input_files(year)),
        "layers": layers,
        "flagged_pixels": flags
        and {key[0].lower(): round(e.totals[0]) for key, e in sorted(flags.sums.under(REASONS))},
    }


def _table(project: Project, name: str) -> dict[str, Any]:
    """A parameter table's digest, and how many of its rows are published, fitted or assumed."""
    own = user_tables(project.config.parameters).get(name)
    path = own or SHIPPED / f"{name}.csv"
    table = read_table(path, ("basis", "source", "species", "fraction", "soil"))
    sources = Counter(filter(None, table.text("source")))
    return {
        "file": _shown(project, own) if own else "shipped",
        "sha256": project.fingerprints.of_file(path),
        "rows_by_basis": dict(Counter(basis or "not stated" for basis in table.text("basis"))),
        "sources": [source for source, _ in sources.most_common(_MOST_SOURCES)],
        "other_sources": max(len(sources) - _MOST_SOURCES, 0),
    }


def _shown(project: Project, path: Path) -> str:
    """Relative to the configuration, so that a published manifest shows no one's home folder."""
    try:
        return Path(os.path.relpath(path, project.path.absolute().parent)).as_posix()
    except ValueError:  # Another drive.
        return path.as_posix()
