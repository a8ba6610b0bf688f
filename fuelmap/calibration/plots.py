"""Field plots, read from a user's table or from the plot database."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.calibration import plot_database
from fuelmap.calibration.forms import FORM_OF
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError, Problems, listing, suggestion
from fuelmap.core.layers import INPUTS
from fuelmap.core.names import FOREST_TYPES, SPECIES, fold, site_code_of_class, standard_name
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.stands import Stands, build_stands
from fuelmap.io.numbers import BLANKS
from fuelmap.io.tables import Table, read_table

log = logging.getLogger(__name__)

Texts = NDArray[np.str_]

MOST_LOAD = 2000.0  # t/ha; tells kg/ha or a fill value from a forest
MOST_BYTES = 100_000_000

_QUANTITIES = ("age", "site_code", "stocking", "growing_stock", "height", "basal_area", "biomass")
_LOADS = (*FORM_OF, "litter", "snags_and_logs")
_HEADINGS = {
    **dict.fromkeys(("species", "forest_type", *_QUANTITIES, "site_class", "zone", "region"), ()),
    "publication": ("study", "публикация", "источник", "автор"),
    "foliage": ("хвоя", "листва", "листья", "хвоя и листва", "листва и хвоя", "хвоя/листва"),
    "branches": ("ветви", "ветки"),
    "stem": ("stems", "ствол", "стволы", "стволы в коре"),
    "roots": ("корни",),
    "understory": ("understorey", "подрост и подлесок"),
    "undergrowth": ("подрост",),
    "bushes": ("подлесок",),
    "ground_cover": ("напочвенный покров", "живой напочвенный покров", "жнп"),
    "snags": ("сухостой",),
    "logs": ("валеж", "валёж", "валежник"),
    "snags_and_logs": ("snags & logs", "сухостой и валеж", "сухостой и валёж"),
    "dead_branches": ("сухие ветви", "отмершие ветви"),
    "stumps": ("пни",),
    "litter": ("подстилка",),
}
_COLUMNS = {
    name: (*_HEADINGS.get(name, ()), *plot_database.HEADINGS.get(name, ()))
    for name in (*_HEADINGS, *plot_database.HEADINGS)
}


@dataclass(frozen=True)
class Plots:
    """One value a plot, in the units of `layers.INPUTS`; loads in dry t/ha; NaN if unknown.

    `site_height` is H in m, which `with_derived_inputs` fills in. `species` holds the forest
    type of a plot that has none.
    """

    path: Path
    from_database: bool
    species: Texts
    zone: Texts
    region: Texts
    publication: Texts
    age: Floats
    site_code: Floats
    site_height: Floats
    stocking: Floats
    growing_stock: Floats
    height: Floats
    basal_area: Floats
    biomass: Floats
    loads: dict[str, Floats]

    def __len__(self) -> int:
        return self.species.size

    def __getitem__(self, chosen: Mask) -> "Plots":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: value[chosen] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        return replace(self, loads={k: load[chosen] for k, load in self.loads.items()}, **arrays)

    def without(self, *inputs: str) -> "Plots":
        """The same plots with these inputs unknown."""
        unknown: dict[str, Any] = {name: np.full(len(self), np.nan) for name in inputs}
        return replace(self, **unknown)


def read_plots(path: Path) -> Plots:
    """The plots of a table; of the plot database, its Russian plots."""
    table = read_table(path, _COLUMNS, most_bytes=MOST_BYTES)
    if "species" not in table and "forest_type" not in table:
        raise InputError(
            f"{path}: no column species (or forest_type). Its columns are: "
            f"{listing(table.header, 30)}. Add or rename the column."
        )
    from_database = plot_database.is_database(table)
    problems = Problems()
    species = np.array(
        plot_database.russian_species(table) if from_database else _species(table, problems), str
    )
    kept = species != ""
    ranges = {name: INPUTS[name].limits for name in _QUANTITIES}
    ranges |= dict.fromkeys((*_LOADS, "undergrowth", "bushes"), (0, MOST_LOAD))
    numbers = {}
    for name, valid in ranges.items():
        with problems.collect():
            # The database gives some ages as text, such as 80-200.
            lenient = from_database and name == "age"
            values = table.numbers_and_faults(name)[0] if lenient else table.numbers(name)
            numbers[name] = _within(table, name, np.where(kept, values, np.nan), valid)
    problems.raise_any()
    if not from_database:
        _name_unread_columns(table)
    numbers["site_code"] = _site_codes(table, numbers["site_code"])
    numbers["biomass"] = _either(numbers["biomass"], numbers["stem"] + numbers["branches"])
    numbers["understory"] = _either(
        numbers["understory"], numbers["undergrowth"] + numbers["bushes"]
    )
    zone, region = (
        [standard_name(name, cell) for cell in table.text(name)] for name in ("zone", "region")
    )
    if from_database:
        places = map(
            plot_database.zone_and_region, table.numbers("latitude"), table.numbers("longitude")
        )
        zone, region = np.array(list(places), str).reshape(-1, 2).T
        stems = np.pi * (table.numbers("dbh") / 200) ** 2 * table.numbers("tree_number")
        numbers["basal_area"] = _either(numbers["basal_area"], stems)
    plots = Plots(
        path,
        from_database,
        species,
        np.array(zone, str),
        np.array(region, str),
        np.array([fold(cell) for cell in table.text("publication")], str),
        site_height=np.full(len(table), np.nan),
        loads={name: numbers[name] for name in _LOADS},
        **{name: numbers[name] for name in _QUANTITIES},
    )
    log.info("%s: %d of %d rows are plots to fit.", path, kept.sum(), len(table))
    return plots[kept]


def with_derived_inputs(plots: Plots, model: FuelModel) -> Plots:
    """Fill gaps in site code and stocking from height and basal area, as a run derives them."""
    measured = {name: getattr(plots, name) for name in ("age", "height", "basal_area")}
    derived = build_stands(model, {"species": Classes.of(plots.species.tolist())}, measured)
    plots = replace(
        plots,
        site_code=_either(plots.site_code, np.where(plots.height >= 0, derived.site_code, np.nan)),
        stocking=_either(plots.stocking, derived.stocking),
    )
    heights, _ = as_stands(plots, model).along_curve(model, specs.SITE_HEIGHT, plots.site_code)
    return replace(plots, site_height=heights)


def as_stands(plots: Plots, model: FuelModel) -> Stands:
    """The plots as the engine that makes the maps takes them."""
    names = ("species", "zone", "region") if plots.from_database else ("species",)
    return build_stands(
        model,
        {name: Classes.of(getattr(plots, name).tolist()) for name in names},
        {name: getattr(plots, name) for name in ("age", "site_code", "stocking", "growing_stock")},
    )


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def _name_unread_columns(table: Table) -> None:
    """A load under a mistyped name would keep its shipped rows without a word."""
    read = set(table.positions.values())
    if unread := [name for place, name in enumerate(table.header) if name and place not in read]:
        log.warning("%s: these columns are not used: %s.", table.path, listing(unread, 30))


def _species(table: Table, problems: Problems) -> Sequence[str]:
    """The species of each row, or else its forest type; blank for a row to leave out."""
    names, unknown = [""] * len(table), {}
    is_skipped = table.total_rows()
    for column, choices in (("species", SPECIES), ("forest_type", FOREST_TYPES)):
        for row, cell in enumerate(table.text(column)):
            if not names[row] and not is_skipped[row] and cell.lower() not in BLANKS:
                names[row] = standard_name(column, cell)
                if names[row] not in choices and cell not in unknown:
                    advice = suggestion(cell, choices)
                    unknown[cell] = f"{table.where(row)}: unknown {column} '{cell}'. {advice}"
    problems.add(*list(unknown.values())[:10])
    if blank := [table.row_numbers[row] for row, name in enumerate(names) if not name]:
        log.warning("%s: rows with no species are left out: %s.", table.path, listing(blank))
    return names


def _within(table: Table, name: str, values: Floats, valid: tuple[float, float]) -> Floats:
    outside = (values < valid[0]) | (values > valid[1])
    if outside.any():
        row = int(outside.argmax())
        unit = INPUTS[name].unit if name in INPUTS else "dry t/ha"
        raise InputError(
            f"{table.where(row)}: {name} is {values[row]:g}, but must be from {valid[0]:g} to "
            f"{valid[1]:g} ({unit}). Check the unit, and leave unknown values blank."
        )
    return values


def _site_codes(table: Table, codes: Floats) -> Floats:
    """The recorded codes, with the gaps filled from a column of site classes."""
    if np.isfinite(codes).any() and np.nanmax(codes) <= 5 and np.isfinite(codes).sum() >= 5:
        raise InputError(
            f"{table.path}: every site_code is 5 or less, though class I is code 6. If these are "
            "classes I to V, name the column site_class."
        )
    of_class = np.full(len(table), np.nan)
    for row, cell in enumerate(table.text("site_class")):
        if (code := site_code_of_class(cell)) is not None:
            of_class[row] = code
        elif cell.lower() not in BLANKS:
            raise InputError(
                f"{table.where(row)}: '{cell}' is not a site class such as Ia, II or 5б. If the "
                "column holds ordinal codes (6 is class I), name it site_code."
            )
    return _either(codes, of_class)
