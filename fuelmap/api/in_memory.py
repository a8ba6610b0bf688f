"""The fuel models on stands held in an xarray Dataset or a pandas DataFrame."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (adds `.rio`)
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from fuelmap.config.base import LAST_YEAR
from fuelmap.config.model import InputsConfig, layer_names
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import DEFAULT_LAYERS, FIRE_LAYERS, FLAGS, LAYERS, NO_FLAGS
from fuelmap.core.sums import Sums
from fuelmap.fuel import layer_inputs
from fuelmap.fuel.attributes import (
    CLASS_INPUTS,
    ERROR_INPUTS,
    QUANTITY_INPUTS,
    possible_models,
    without_spares,
)
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.loads import fractions_of
from fuelmap.fuel.model_choice import warn_of_unused_tables
from fuelmap.history.events import EARLIER_STOCKS, EVENT_INPUTS, TIME_INPUTS
from fuelmap.history.forest import with_events
from fuelmap.io.grid import Grid
from fuelmap.io.sheets import cell_text
from fuelmap.sources.array import ArraySource
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.value_checks import NUMBERS, require_plausible
from fuelmap.stand_table.added_columns import stand_loads

_CHUNK_CELLS = 1 << 20
# Fewer stands than this, in one chunk of many, are no evidence of a wrong unit.
_LEAST_JUDGED = 1000


def fuel_table(
    stands: pd.DataFrame,
    *,
    layers: Iterable[str] | None = None,
    parameters: str | PathLike[str] | None = None,
    fill_gaps: bool = False,
) -> pd.DataFrame:
    """What `fuelmap stands` does: a copy of `stands` with the layers, `flags` and `reason`.

    `layers` are by default the default loads (t/ha; litter carbon in t C/ha), each with its
    `_sd`, `_p05` and `_p95`. `parameters` is a folder of your own tables. With `fill_gaps`, a row
    that lacks age, site class or stocking takes the model that does without.
    """
    wanted = None if layers is None else _layers(layers)
    return stand_loads(stands, _folder(parameters), wanted, fill_gaps)


def fuel_dataset(
    stands: xr.Dataset,
    *,
    layers: Iterable[str] | None = None,
    parameters: str | PathLike[str] | None = None,
    classes: Mapping[str, Mapping[Any, Any]] | None = None,
    fill_gaps: bool = False,
) -> xr.Dataset:
    """A lazy Dataset of fuel layers, with units, on the coordinates and CRS of `stands`.

    The variables of `stands` are named like a configuration's inputs, and are broadcast against
    each other. `classes` maps a variable's stored values to names, such as
    `{"species": {1: "pine", 0: None}}`. A fault in the values raises `InputError` on computing.
    `fill_gaps` is the configuration's key.
    """
    wanted = DEFAULT_LAYERS if layers is None else _layers(layers)
    inputs: tuple[str, ...] = (*CLASS_INPUTS, "forest_type", *QUANTITY_INPUTS, *ERROR_INPUTS)
    inputs += EVENT_INPUTS if stands.variables.keys() & TIME_INPUTS else ()
    stands = _with_years_since(stands)
    names = without_spares(name for name in inputs if name in stands.variables)
    if strangers := (classes or {}).keys() - set(names):
        raise InputError(f"`classes` names {listing(strangers)}, not among: {listing(names, 20)}.")
    if {"site_code", "site_class"} <= set(names):
        raise InputError("The Dataset has both `site_code` and `site_class`. Keep one.")
    meanings = [_meaning(name, stands[name], (classes or {}).get(name)) for name in names]
    given = InputsConfig.model_validate({name: {"value": "given"} for name in names})
    evaluated, model = (
        layer_inputs.evaluated_layers(wanted),
        FuelModel(_folder(parameters), fill_gaps),
    )
    layer_inputs.require_inputs(evaluated, given, "The Dataset")
    warn_of_unused_tables(model, fractions_of(evaluated), possible_models(names, fill_gaps))
    crs, stands = _crs(stands, names), _chunked(stands[names])
    is_whole = all(len(sizes) == 1 for sizes in stands.chunksizes.values())
    results = xr.apply_ufunc(
        _Evaluation(model, meanings, wanted, is_whole),
        *(stands[name].variable for name in names),
        dask="parallelized",
        output_core_dims=[()] * len(wanted),
        output_dtypes=[_blank(name).dtype for name in wanted],
        keep_attrs=False,
    )
    variables = dict(zip(wanted, results if len(wanted) > 1 else [results], strict=True))
    for name, variable in variables.items():
        variable.attrs = {"units": LAYERS[name].unit, "long_name": LAYERS[name].meaning}
        variable.attrs |= {"_FillValue": _blank(name)} if name == FLAGS.name else {}
    dataset = xr.Dataset(variables, stands.coords)
    return dataset.rio.write_crs(crs) if crs else dataset


@dataclass(frozen=True)
class _Evaluation:
    """One chunk's layers, by the reader and the models that the maps use."""

    model: FuelModel
    meanings: list[Meaning]
    layers: tuple[str, ...]
    is_whole: bool

    def __call__(self, *chunks: NDArray[Any]) -> NDArray[Any] | tuple[NDArray[Any], ...]:
        arrays = np.broadcast_arrays(*chunks)
        sources = {
            meaning.name: ArraySource(meaning, array.reshape(1, -1))
            for meaning, array in zip(self.meanings, arrays, strict=True)
        }
        row, sums = Grid("", Affine.identity(), 1, arrays[0].size), Sums()
        results = {name: np.full(arrays[0].shape, _blank(name)) for name in self.layers}
        if block := with_events(ForestInputs(row, self.model, sources), 0).read(row.window, sums):
            found: dict[str, NDArray[Any]] = {
                name: block.loads[name] for name in layer_inputs.evaluated_layers(self.layers)
            }
            found[FLAGS.name] = block.stands.flags()
            for name, result in results.items():
                result.put(block.pixels, found[name])
            block.stands.count_gaps(sums)
            if not self.is_whole and block.pixels.size < _LEAST_JUDGED:
                sums.entries = {key: e for key, e in sums.entries.items() if key[0] != NUMBERS}
            require_plausible(sources, sums, warn=False)
        return tuple(results.values()) if len(results) > 1 else results[self.layers[0]]


def _with_years_since(stands: xr.Dataset) -> xr.Dataset:
    """With `years_since_disturbance` for a `disturbance_year`; none where that is still to come."""
    for first, second in (TIME_INPUTS, tuple(EARLIER_STOCKS)):
        if first in stands.variables and second in stands.variables:
            raise InputError(f"The Dataset has both `{first}` and `{second}`. Keep one.")
    if "disturbance_year" not in stands.variables:
        return stands
    if "year" not in stands.variables:
        raise InputError(
            "The Dataset has `disturbance_year` but no `year`. Add the year that it describes, or "
            "give `years_since_disturbance`."
        )
    years = xr.decode_cf(stands[["disturbance_year"]])["disturbance_year"]
    # A year that cannot be one stays impossible, for the usual check to find.
    since = (stands["year"] - years).where((years <= stands["year"]) | (years > LAST_YEAR))
    return stands.drop_vars("disturbance_year").assign(
        years_since_disturbance=since.where(years != 0)
    )


def _blank(layer: str) -> np.generic:
    return np.uint8(NO_FLAGS) if layer == FLAGS.name else np.float32("nan")


def _folder(parameters: str | PathLike[str] | None) -> Path | None:
    return None if parameters is None else Path(parameters)


def _layers(layers: Iterable[str]) -> tuple[str, ...]:
    names = layer_names(layers if isinstance(layers, str) else list(layers))
    if burned := [name for name in names if LAYERS[name] in FIRE_LAYERS]:
        raise InputError(f"{listing(burned)}: needs burned areas. Use `fuelmap.run`.")
    return names


def _meaning(name: str, array: xr.DataArray, classes: Mapping[Any, Any] | None) -> Meaning:
    """Attributes that xarray has not applied still say how the values are stored."""
    attrs = array.attrs
    fills = [float(attrs[key]) for key in ("_FillValue", "missing_value") if key in attrs]
    named = {cell_text(key): to if to is None else str(to) for key, to in (classes or {}).items()}
    config = SourceConfig(
        value="given",
        classes=named,
        nodata=tuple(filter(np.isfinite, fills)),
        scale=attrs.get("scale_factor"),
        offset=attrs.get("add_offset"),
    )
    return replace(Meaning.of(name, config), origin="The Dataset")


def _crs(stands: xr.Dataset, names: list[str]) -> Any:
    """A NetCDF file opened plainly holds it in a variable, which a selection would drop."""
    found = [stands[name].attrs.get("grid_mapping") for name in names]
    stands = stands.set_coords([name for name in found if name in stands.data_vars])
    return next(filter(None, (stands[name].rio.crs for name in names)), None)


def _chunked(stands: xr.Dataset) -> xr.Dataset:
    stands = stands.unify_chunks()
    side = round(_CHUNK_CELLS ** (1 / max(sum(size > 16 for size in stands.sizes.values()), 1)))
    return stands.chunk({dim: stands.chunksizes.get(dim, side) for dim in stands.dims})
