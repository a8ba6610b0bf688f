"""Running a configuration, and opening what it wrote."""

from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import rioxarray
import xarray as xr

from fuelmap.config.load import load_config
from fuelmap.core.errors import InputError
from fuelmap.core.layers import FLAGS, LAYERS, SOIL_CONFIDENCE, SOIL_TYPE, Layer
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.manifest import read_manifest
from fuelmap.project.output_names import SOIL
from fuelmap.report.reported_run import finished_run

_CHUNK = 2048


def run(
    config: str | PathLike[str],
    *,
    years: Iterable[int] | int | None = None,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
) -> Path:
    """Do what `fuelmap run` does with the YAML file `config`, and return the output folder.

    The keywords are the command's options. Bad input raises `InputError`; messages go to the
    logger `fuelmap`.
    """
    path = Path(config)
    folder = None if output is None else Path(output)
    settings = load_config(path, output=folder, workers=workers, scheduler=scheduler)
    chosen = (
        [years] if isinstance(years, int | np.integer | str) else () if years is None else years
    )
    project = FuelProject(settings, path, map(int, chosen))
    with finished_run(project, force):
        return project.output


def open_run(output: str | PathLike[str]) -> xr.Dataset:
    """A finished run's layers as one lazy Dataset over (year, y, x), with its CRS and units.

    Loads are NaN outside forest. The downscaled soil, which serves all years, is over (y, x).
    Close the Dataset before running into the same folder again.
    """
    folder = Path(output).absolute()
    manifest = read_manifest(folder)
    variables = {}
    with ExitStack() as files:
        for name, layer in LAYERS.items():
            by_year = {
                int(year): files.enter_context(_open(folder / made["layers"][name]["file"], layer))
                for year, made in manifest["years"].items()
                if name in made["layers"]
            }
            if by_year:
                variables[name] = _stack(by_year, sorted(map(int, manifest["years"])))
        for layer in (SOIL_TYPE, SOIL_CONFIDENCE) if manifest["soil"] else ():
            path = folder / SOIL / f"{layer.name}.tif"
            variables[layer.name] = files.enter_context(_open(path, layer))
        provenance = {
            "source": f"fuelmap {manifest['versions']['fuelmap']}",
            "synthetic": "yes" if manifest["synthetic"] else "no",
        }
        dataset = xr.Dataset(variables, attrs=provenance)
        dataset.set_close(files.pop_all().close)
    return dataset


def _open(path: Path, layer: Layer) -> xr.DataArray:
    if not path.is_file():
        raise InputError(f"{path}: is missing. Run `fuelmap run` into this folder again.")
    holds_codes = layer in (FLAGS, SOIL_TYPE)
    opened: Any = rioxarray.open_rasterio(path, masked=not holds_codes, cache=False)
    array = opened.squeeze("band", drop=True).chunk(_CHUNK)
    array.attrs = {"units": layer.unit, "long_name": layer.meaning}
    if holds_codes:
        array.attrs["_FillValue"] = opened.rio.nodata
    array.encoding = {"grid_mapping": opened.rio.grid_mapping}
    array.set_close(opened.close)
    return array


def _stack(by_year: dict[int, xr.DataArray], years: list[int]) -> xr.DataArray:
    """A year that lacks the layer, as the first may lack emissions, is nodata."""
    some = next(iter(by_year.values()))
    blank = xr.full_like(some, some.attrs.get("_FillValue", np.nan))
    stacked = xr.concat([by_year.get(year, blank) for year in years], "year", join="exact")
    stacked.encoding = dict(some.encoding)
    return stacked.assign_coords(year=years)
