"""The plots of a survey, and the strata that they stand for."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fuelmap.accounts.columns import (
    PLACE_COLUMNS,
    Spellings,
    group_rows,
    is_total,
    label_at,
    labels,
    quantities,
    read_rows,
    refuse_blanks,
    refuse_duplicates,
    refuse_rows,
    years,
)
from fuelmap.accounts.inventory.strata import REPORTING_UNITS, match_strata, refuse_unsampled
from fuelmap.core.arrays import Floats, Positions
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, Problems
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import code_text, site_code_of_class, standard_name
from fuelmap.io.tables import Table

log = logging.getLogger(__name__)

# These may stand in the table of trees, of plots or of strata.
SITE_COLUMNS = {
    "stratum": ("страта", "номер страты"),
    **PLACE_COLUMNS,
    "site_code": (),
    "site_class": (),
    "stocking": (),
}
PLOT_COLUMNS = {
    "plot": ("plot_id", "пробная площадь", "номер пробной площади", "ППП", "номер ППП", "№ ППП"),
    "cluster": ("cluster_id", "кластер", "номер кластера"),
    "year": ("год закладки", "год измерения"),
    "age": (),
    **SITE_COLUMNS,
}

# Beside a tree these would be the tree's own, so only a table of plots gives them for the stand.
_STAND_COLUMNS = ("age", "height", "basal_area")
_MOST_PLOTS_IN_CLUSTER = 8  # Filipchuk 2024


@dataclass(frozen=True)
class Plots:
    """Arrays over the plots, in the units of `layers.INPUTS`; NaN or "" is not given."""

    where: Callable[[int], str]
    stratum: Positions  # a row of `strata`
    cluster: Positions
    classes: dict[str, Classes]  # those of `PLACE_COLUMNS`
    numbers: dict[str, Floats]  # year, site_code, stocking, age, height, basal_area
    strata: Table
    of_strata: dict[str, Classes]  # the name and the places of each
    stratum_area: Floats  # ha
    is_synthetic: bool

    def __len__(self) -> int:
        return self.stratum.size


@dataclass(frozen=True)
class _Source:
    """A table that says something of plots, and the plot of each of its rows."""

    table: Table
    plot: Positions


def read_plots(trees: Table, plots_path: Path | None, strata_path: Path) -> tuple[Plots, Positions]:
    """The plots, and the plot of each row of `trees`."""
    sources, names = _sources(trees, plots_path)
    strata = read_rows(
        strata_path, {**SITE_COLUMNS, "area_ha": ("area", "площадь страты")}, ("stratum", "area_ha")
    )
    _, first_row = group_rows(sources[0].plot)

    def where(plot: int) -> str:
        return f"{sources[0].table.where(first_row[plot])} (plot {names[plot]})"

    own, of_strata, numbers = {}, {}, {}
    problems = Problems()
    for column in ("stratum", "cluster", *PLACE_COLUMNS):
        with problems.collect():
            own[column], of_strata[column] = _classes(column, sources, strata, names)
    for column in ("year", "site_code", "stocking", *_STAND_COLUMNS):
        telling = sources[:-1] if column in _STAND_COLUMNS else sources
        with problems.collect():
            values = [_numbers(source.table, column) for source in telling]
            numbers[column] = _one_per_plot(column, telling, values, names)
    with problems.collect():
        area = quantities(strata, "area_ha")
        refuse_blanks(strata, "area_ha", np.isnan(area))
    problems.raise_any()

    stratum = match_strata(own, of_strata, strata, where)
    refuse_unsampled(strata, area, stratum)
    classes = {}
    for column in PLACE_COLUMNS:
        index = np.where(own[column].index, own[column].index, of_strata[column].index[stratum])
        classes[column] = Classes(index, own[column].labels)
    for column in ("site_code", "stocking"):
        given = numbers[column]
        numbers[column] = np.where(np.isnan(given), _numbers(strata, column)[stratum], given)
    for column in REPORTING_UNITS:
        _check_unit(column, classes[column], where)
    refuse_rows(
        where,
        classes["forest_zone"].where(is_total),
        lambda _: "the forest_zone is a word for totals. Give its name.",
    )
    cluster = _clusters(own["cluster"], stratum)
    is_synthetic = strata.is_synthetic or any(source.table.is_synthetic for source in sources)
    plots = Plots(where, stratum, cluster, classes, numbers, strata, of_strata, area, is_synthetic)
    return plots, sources[-1].plot


def _sources(trees: Table, plots_path: Path | None) -> tuple[list[_Source], Sequence[str]]:
    """The table of plots, if any, then that of trees; and the plots' names."""
    tables = [trees]
    if plots_path:
        columns = dict.fromkeys(_STAND_COLUMNS, ()) | PLOT_COLUMNS
        tables.insert(0, read_rows(plots_path, columns, ["plot"]))
    plot, parts = _joined(tables, "plot", code_text)
    sources = [
        _Source(table, part.astype(np.intp) - 1) for table, part in zip(tables, parts, strict=True)
    ]
    for source in sources:
        refuse_blanks(source.table, "plot", source.plot < 0)
    if plots_path:
        refuse_duplicates(tables[0], "plot", sources[0].plot)
        refuse_rows(
            trees.where,
            sources[1].plot >= len(tables[0]),
            lambda row: f"plot '{trees.text('plot')[row]}' is not in {plots_path}. Add it there.",
        )
    return sources, plot.labels[1:]


def _joined(
    tables: Sequence[Table], column: str, standard: Callable[[str], str]
) -> tuple[Classes, list[np.ndarray]]:
    """A column of several tables under one numbering, and each table's part of it."""
    whole = labels([cell for table in tables for cell in table.text(column)], standard)
    return whole, np.split(whole.index, np.cumsum([len(table) for table in tables[:-1]], dtype=int))


def _classes(
    column: str, sources: Sequence[_Source], strata: Table, names: Sequence[str]
) -> tuple[Classes, Classes]:
    """A column of text for the plots and for the strata, under the same labels."""
    sources = [source for source in sources if column in source.table]
    standard = partial(standard_name, column) if column in ("zone", "region") else Spellings()
    whole, parts = _joined([strata, *(source.table for source in sources)], column, standard)
    codes = [np.where(part, part, np.nan) for part in parts[1:]]
    index = np.nan_to_num(_one_per_plot(column, sources, codes, names)).astype(np.int32)
    return Classes(index, whole.labels), Classes(parts[0], whole.labels)


def _numbers(table: Table, column: str) -> Floats:
    if column == "site_code" and ("site_class" in table or "site_code" in table):
        return _site_codes(table)
    if column not in table:
        return np.full(len(table), np.nan)
    return years(table) if column == "year" else quantities(table, column, INPUTS[column].limits)


def _site_codes(table: Table) -> Floats:
    code = quantities(table, "site_code", INPUTS["site_code"].limits)
    if 0 < np.nan_to_num(code).max(initial=0) <= 5:
        raise InputError(
            f"{table.path}: no site_code is above 5, which is class Ia. If these are the classes "
            "I to V, name the column site_class; if not, write them there as Ia and Ib."
        )
    written = labels(table.text("site_class"), str)
    of_class = np.array([site_code_of_class(text) or np.nan for text in written.labels])
    refuse_rows(
        table.where,
        np.isnan(of_class[written.index]) & (written.index > 0),
        lambda row: f"'{label_at(written, row)}' is no site class. Write Ia, I, II ... Vb.",
    )
    return np.where(written.index > 0, of_class[written.index], code)


def _one_per_plot(
    column: str, sources: Sequence[_Source], values: Sequence[Floats], names: Sequence[str]
) -> Floats:
    """The value that the rows of each plot agree on, NaN where all are blank."""
    agreed = np.full(len(names), np.nan)
    for source, given in zip(sources, values, strict=True):
        rows = np.flatnonzero(~np.isnan(given) & np.isnan(agreed[source.plot]))
        plots, first = np.unique(source.plot[rows], return_index=True)
        agreed[plots] = given[rows[first]]
        refuse_rows(
            source.table.where,
            ~np.isnan(given) & (given != agreed[source.plot]),
            partial(_disagreement, column, source, names),
        )
    return agreed


def _disagreement(column: str, source: _Source, names: Sequence[str], row: int) -> str:
    return (
        f"plot {names[source.plot[row]]} already has another {column}. A plot has one: correct "
        "it, or give each plot a name of its own in the whole survey."
    )


def _check_unit(column: str, unit: Classes, where: Callable[[int], str]) -> None:
    refuse_rows(
        where,
        (unit.index == 0) & unit.index.any() | unit.where(is_total),
        lambda _: f"the {column} is blank, or is a word for totals. Give its name.",
    )


def _clusters(named: Classes, stratum: Positions) -> Positions:
    """A plot without a cluster is one of its own."""
    alone = np.where(named.index == 0, np.arange(stratum.size), -1)
    cluster, first = group_rows(named.index, alone)
    if (zeros := named.counts().get("0", 0)) > _MOST_PLOTS_IN_CLUSTER:
        log.warning("%d plots are taken as one cluster, 0. Leave a single plot's blank.", zeros)
    if straddling := np.unique(cluster[stratum != stratum[first[cluster]]]).size:
        log.warning(
            "%d clusters have plots in several strata, and each is taken as one cluster. If "
            "numbering starts again in each stratum, give every cluster a name of its own.",
            straddling,
        )
    return cluster
