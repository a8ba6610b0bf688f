"""The layers of a table of stands, as columns. No file is read or written here."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask
from fuelmap.core.classes import Classes, combine
from fuelmap.core.errors import InputError, listing, suggestion
from fuelmap.core.layers import (
    DEFAULT_LAYERS,
    FLAGS,
    LOADS,
    STATISTICS,
    Flag,
    Reason,
    split_statistic,
)
from fuelmap.core.names import fold
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads, fractions_of
from fuelmap.fuel.model_choice import warn_of_unused_tables
from fuelmap.fuel.stands import Stands, build_stands
from fuelmap.history.events import HistoryModel
from fuelmap.io.sheets import cell_text
from fuelmap.io.tables import Table, match_columns
from fuelmap.stand_table.columns import COLUMNS, StandColumns

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Rows = NDArray[np.intp]

REASON = "reason"

# Each unknown name costs a mask as long as its batch, so batches keep the work in proportion.
_BATCH = 8192
_DEFAULT = "default"
_FRAME = "The table of stands"
_NAMED_BY_COLUMN = (Reason.MISSING, Reason.IMPOSSIBLE)


def stand_loads(
    frame: "pd.DataFrame",
    parameters: Path | str | None = None,
    layers: Sequence[str] | None = None,
    fill_gaps: bool = False,
) -> "pd.DataFrame":
    """A copy of a frame of stands with each layer, its _sd, _p05 and _p95, `flags` and `reason`.

    Columns are named like the inputs of a run, in English or Russian. `parameters` is a folder of
    tables that replace the shipped ones. Loads are in t/ha (carbon in t C/ha, conversion factors
    in t/m3), and NaN where `reason` says why. A column that is wrong as a whole is an InputError.
    """
    model = FuelModel(None if parameters is None else Path(parameters), fill_gaps)
    table = _frame_table(frame)
    added = stand_layers(table, model, layer_columns(layers))
    result = frame.copy()
    for name, values in zip(free_names(table.header, list(added)), added.values(), strict=True):
        result[name] = values
    return result


def layer_columns(layers: Sequence[str] | None = None) -> list[str]:
    """The columns for these layers; `default` is the default ones. A load brings its statistics."""
    words = re.findall(r"[^\s,]+", layers if isinstance(layers, str) else " ".join(layers or ()))
    asked = [word.lower() for word in words] or [_DEFAULT]
    names = []
    for name in (own for word in asked for own in (DEFAULT_LAYERS if word == _DEFAULT else [word])):
        load, statistic = split_statistic(name)
        if load in LOADS:
            names += [name] if statistic else [name, *(f"{name}_{own}" for own in STATISTICS)]
        elif name != FLAGS.name:
            raise InputError(f"Stands have no layer '{name}'. {suggestion(name, LOADS)}")
    if not names:
        raise InputError("`flags` describes other layers. Name at least one of them.")
    return list(dict.fromkeys(names))


def stand_layers(table: Table, model: FuelModel, layers: Sequence[str]) -> dict[str, NDArray[Any]]:
    """For each row: `layers` in their units (NaN if not computable), `flags` and `reason`.

    The table's `positions` are those of `columns.COLUMNS`.
    """
    columns = StandColumns(table, model.fill_gaps)
    results = {name: np.full(len(table), np.nan) for name in layers}
    optional = [name for name in columns.classes if name != "species"]
    unknown = {name: np.zeros(len(table), np.bool_) for name in optional}
    models: set[str] = set()
    history = HistoryModel(model) if columns.events.has_event.any() else None
    for rows, stands in _batches(columns, model):
        models.update(stands.models.labels)
        loads = columns.events.loads(history, stands, rows) if history else Loads(model, stands)
        for name in layers:
            results[name][rows] = loads[name]
        for reason, where in stands.reasons.items():
            if reason not in _NAMED_BY_COLUMN:
                columns.remarks.add(rows[where], reason.flag, reason.text)
        explained = np.zeros(rows.size, np.bool_)
        for message, where in stands.gaps.items():
            if (kind := message.partition(" ")[0]) in unknown:
                unknown[kind][rows[where]] = True
            # An unknown species is in none of the tables, and one of them is enough to name.
            columns.remarks.add(rows[where & ~explained], Flag.INPUT_MISSING, message)
            explained |= where & kind.endswith("species")
    for name in layers:
        if {"snags", "logs", "litter"} & set(LOADS[split_statistic(name)[0]].parts):
            results[name][columns.events.is_unreadable] = np.nan
    for name, where in unknown.items():
        _refuse_if_all_unknown(columns, name, where)
    warn_of_unused_tables(model, fractions_of(layers), models)
    if any(name not in LOADS for name in layers):
        _warn_of_missing_uncertainty(columns, model, layers, models)
    return {**results, FLAGS.name: columns.remarks.flags, REASON: columns.remarks.reasons}


def free_names(header: Sequence[str], added: Sequence[str]) -> list[str]:
    """Names for added columns that are not in `header`: `litter_fuelmap` beside a `litter`."""
    taken, names = {fold(heading) for heading in header}, []
    for name in added:
        free, attempt = name, 1
        while fold(free) in taken:
            free, attempt = f"{name}_fuelmap{attempt if attempt > 1 else ''}", attempt + 1
        names.append(free)
    if renamed := [free for free, name in zip(names, added, strict=True) if free != name]:
        log.warning("Your columns keep their names, so the new ones are %s.", listing(renamed))
    return names


def _frame_table(frame: "pd.DataFrame") -> Table:
    """The columns that the models read, as the text that a file would hold."""
    header = [str(name) for name in frame.columns]
    positions = match_columns(_FRAME, header, COLUMNS)
    cells: list[Sequence[str]] = [()] * len(header)
    for position in positions.values():
        index, distinct = frame.iloc[:, position].factorize()
        values = np.asarray(distinct)
        if values.dtype == np.float32:  # As a float64, the float32 0.7 would be 0.699999988.
            values = values.astype(str).astype(np.float64)
        # A missing value has the index -1.
        cells[position] = np.array([*map(cell_text, values.tolist()), ""], object)[index].tolist()
    return Table(_FRAME, header, cells, range(1, len(frame) + 1), positions)


def _batches(columns: StandColumns, model: FuelModel) -> Iterator[tuple[Rows, Stands]]:
    """The rows that a map would show, in groups that have the same inputs."""
    mapped = columns.treed | columns.events.has_event
    if land_use := columns.classes.get("land_use"):
        mapped = mapped | land_use.where(lambda label: label not in ("", "forest"))
    for alike, names in columns.groups:
        group = np.flatnonzero(mapped & alike)
        for start in range(0, group.size, _BATCH):
            rows = group[start : start + _BATCH]
            classes = {name: _present(own.take(rows)) for name, own in columns.classes.items()}
            quantities = {
                name: own[rows] for name, own in columns.quantities.items() if name in names
            }
            yield rows, build_stands(model, classes, quantities)


def _present(classes: Classes) -> Classes:
    index, labels = combine(classes)
    return Classes(index, [label for (label,) in labels])


def _refuse_if_all_unknown(columns: StandColumns, name: str, unknown: Mask) -> None:
    """Such a column means something else, as `region` does where it names provinces."""
    named = columns.classes[name].where(bool) & columns.treed
    if named.sum() > 1 and unknown[named].all():
        raise InputError(
            f"{columns.cells.origin(name)}: no parameter table has a {name} of any of its names "
            f"({listing(filter(None, columns.classes[name].counts()), 4)}). Use the tables' names "
            "(`fuelmap parameters DIR` copies them out), or rename the column to leave it unread."
        )


def _warn_of_missing_uncertainty(
    columns: StandColumns, model: FuelModel, layers: Sequence[str], models: set[str]
) -> None:
    soil = columns.classes.get("soil")
    has_soil = np.unique(soil.where(bool)).tolist() if soil else [False]
    fractions = fractions_of(layers)
    found = {
        label for s in has_soil for label in model.tables_without_uncertainty(fractions, s, models)
    }
    for label in sorted(found):
        log.warning("%s gives no uncertainty, so _sd, _p05 and _p95 are blank for its rows.", label)
