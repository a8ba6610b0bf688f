"""The columns of a stand table as the models' inputs: which of them each row is to use."""

import logging
import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, combine
from fuelmap.core.composition import leading_species
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import Flag
from fuelmap.core.names import DISTURBANCES, FOREST_TYPES, SPECIES, standard_name
from fuelmap.fuel.attributes import (
    CLASS_INPUTS,
    ERROR_INPUTS,
    QUANTITY_INPUTS,
    used_inputs,
    without_spares,
)
from fuelmap.fuel.family import STOCKS
from fuelmap.fuel.forest_types import unknown_type_message
from fuelmap.history.events import EVENT_INPUTS
from fuelmap.io.numbers import BLANKS
from fuelmap.io.tables import Table
from fuelmap.sources.quantities import AGE_CLASS_DOUBT, are_age_classes
from fuelmap.stand_table.cells import Cells
from fuelmap.stand_table.events import YEAR, EventColumns

log = logging.getLogger(__name__)

# What `read_table` and `match_columns` are to look for.
COLUMNS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*CLASS_INPUTS, *QUANTITY_INPUTS, "forest_type", *ERROR_INPUTS), ()),
    **dict.fromkeys((*EVENT_INPUTS, YEAR), ()),
    "soil": ("soil0",),
    "composition": ("состав", "формула состава", "породный состав", "состав насаждения"),
}
NO_SPECIES, TOTALS = "no species", "a row of totals"

_SITES = ["site_code", "site_class"]


class StandColumns:
    """A table's inputs. A column that cannot be right as a whole is refused.

    A row takes its site from `height`, its stocking from `basal_area`, its forest type and its
    biomass only where it gives no site, stocking, species or growing stock. `groups` holds the
    rows that are alike in this, with the names of their quantities.
    """

    def __init__(self, table: Table, fill_gaps: bool = False) -> None:
        _require_columns(table)
        _warn_of_whole_stand_volume(table)
        self.table, self.cells, self._fill_gaps = table, Cells(table), fill_gaps
        self.remarks = self.cells.remarks
        self.events = EventColumns(self.cells)
        self.classes = {name: self.cells.labels(name) for name in CLASS_INPUTS[1:] if name in table}
        self.classes["species"], is_type = self._trees()
        self.treed = self.classes["species"].where(bool)
        self.groups = list(self._groups(is_type))
        names = dict.fromkeys(name for _, own in self.groups for name in own)
        self.quantities = {name: self._quantity(name) for name in names if name != "forest_type"}
        self.cells.problems.raise_any()
        self._warn_of_age_classes()
        for name, of in ERROR_INPUTS.items():
            if name in table and of not in table:
                log.warning("%s: is not used, since there is no %s.", self.cells.origin(name), of)

    def _trees(self) -> tuple[Classes, Mask]:
        """Each row's species or forest type, and where it is the latter."""
        species, types = self._species(), self.cells.labels("forest_type")
        totals, has_species = self.table.total_rows(), species.where(bool)
        is_type = ~has_species & ~totals & types.where(bool)
        is_known = types.where({*FOREST_TYPES, *SPECIES}.__contains__)
        if (unknown := is_type & ~is_known).any():
            messages = np.array([unknown_type_message(own) for own in types.labels], object)
            if "species" not in self.table and unknown.sum() > 1 and not is_known.any():
                first = messages[types.index[unknown.argmax()]]
                raise InputError(f"{self.cells.origin('forest_type')}: {first}.")
            self.remarks.add(unknown, Flag.INPUT_MISSING, messages[types.index[unknown]].tolist())
        self.remarks.add(totals, Flag.INPUT_MISSING, TOTALS)
        self.events.has_event &= ~totals & ~unknown
        is_bare = ~has_species & ~is_type & ~totals & ~self.events.has_event
        self.remarks.add(is_bare, Flag.INPUT_MISSING, NO_SPECIES)
        is_type &= is_known
        if "species" in self.table or "composition" in self.table:
            self.remarks.add(is_type, Flag.FALLBACK_USED, "no species: the forest type taken")
        index = np.where(is_type, types.index + len(species.labels), species.index)
        labels = [*species.labels, *types.labels, ""]
        index[totals] = len(labels) - 1
        trees = Classes(index, labels)
        return trees, is_type & trees.where(FOREST_TYPES.__contains__)

    def _species(self) -> Classes:
        own, formulas = self.cells.text("species"), self.cells.text("composition")
        index, pairs = combine(own, formulas)
        texts = Classes(index, [other if name.lower() in BLANKS else name for name, other in pairs])
        meaning = self.cells.meaning("species")
        leaders = {text: leading_species(text) or [meaning.label(text)] for text in texts.labels}
        self.remarks.add(
            texts.where(lambda text: len(leaders[text]) > 1),
            Flag.FALLBACK_USED,
            "equal shares in the composition: the first species taken",
        )
        # Inventories list a burn or a clear-cut where the species would stand.
        is_bare = {text: standard_name("disturbance", text) in DISTURBANCES[:2] for text in leaders}
        return texts.renamed(lambda text: "" if is_bare[text] else leaders[text][0])

    def _groups(self, is_type: Mask) -> Iterator[tuple[Mask, list[str]]]:
        # By input: the rows that do without it.
        instead = {
            "site_code": self._lacking(_SITES, ["height"], "site class derived from height"),
            "stocking": self._lacking(
                ["stocking"],
                ["basal_area", "height"],
                "stocking derived from basal_area and height",
                ~is_type,
            ),
            "growing_stock": self._lacking(
                ["growing_stock"], ["biomass"], "no growing_stock: biomass taken"
            ),
            "species": is_type,
        }
        columns = [name for name in (*QUANTITY_INPUTS, *ERROR_INPUTS) if name in self.table]
        columns = list(dict.fromkeys("site_code" if n in _SITES else n for n in columns))
        for choice in product((False, True), repeat=len(instead)):
            alike = [rows == lacks for rows, lacks in zip(instead.values(), choice, strict=True)]
            if (rows := np.all(alike, axis=0)).any():
                lacking = {name for name, lacks in zip(instead, choice, strict=True) if lacks}
                names = without_spares(name for name in columns if name not in lacking)
                yield rows, [*names, *["forest_type"] * ("species" in lacking)]

    def _lacking(
        self, direct: list[str], sources: list[str], remark: str, allowed: Mask | bool = True
    ) -> Mask:
        """The rows that leave a column blank, but have what stands in for it."""
        if not any(n in self.table for n in direct) or not all(n in self.table for n in sources):
            return np.zeros(len(self.table), np.bool_)
        rows: Mask = self.treed & allowed & ~np.any([self.cells.filled(n) for n in direct], axis=0)
        if rows.any():
            rows &= np.all([self.cells.filled(name) for name in sources], axis=0)
        self.remarks.add(rows, Flag.FALLBACK_USED, remark)
        return rows

    def _quantity(self, name: str) -> Floats:
        """A column's values in the rows that can use it. Those that must, but lack it, are told."""
        given, needed = np.zeros((2, len(self.table)), np.bool_)
        for rows, names in self.groups:
            if name in names:
                given |= rows & self.treed
                if name == "site_code" or name in used_inputs(names):
                    needed |= rows & self.treed
        columns = _SITES if name == "site_code" else [name]
        lacking = needed & ~np.any([self.cells.filled(own) for own in columns], axis=0)
        is_filled = self._fill_gaps and name not in STOCKS
        self.remarks.add(
            lacking,
            Flag.FALLBACK_USED if is_filled else Flag.INPUT_MISSING,
            f"{name.replace('site_code', 'site class')} is missing",
        )
        read = given if self._fill_gaps or name in ERROR_INPUTS else needed
        return self._site_code(read) if name == "site_code" else self.cells.quantity(name, read)

    def _site_code(self, read: Mask) -> Floats:
        codes, classes = (self.cells.quantity(name, read) for name in _SITES)
        differ = np.abs(codes - classes) > 0.5
        self.remarks.add(differ, Flag.INPUT_MISSING, "site_code and site_class disagree")
        return np.where(differ, np.nan, np.where(np.isnan(codes), classes, codes))

    def _warn_of_age_classes(self) -> None:
        stock = next((self.quantities[name] for name in STOCKS if name in self.quantities), None)
        if stock is not None and (age := self.quantities.get("age")) is not None:
            known = np.isfinite(age + stock)
            if known.any() and are_age_classes(
                age[known].min(), age[known].max(), stock[known].max()
            ):
                log.warning("%s: %s.", self.cells.origin("age"), AGE_CLASS_DOUBT)


def table_inputs(table: Table) -> list[str]:
    """The inputs of a row that fills every column."""
    return without_spares("species" if name == "composition" else name for name in table.positions)


def columns_read(table: Table) -> str:
    """The headings that were understood, each with the name that it was read as."""
    headings = ((name, table.header[position]) for name, position in table.positions.items())
    return ", ".join(name if name == own else f"{own} as {name}" for name, own in headings)


def _warn_of_whole_stand_volume(table: Table) -> None:
    if "growing_stock" not in table:
        return
    heading = table.header[table.positions["growing_stock"]]
    if re.search(r"[(\[,]", heading) and not re.search("ha|га", heading, re.IGNORECASE):
        log.warning(
            "%s: the column '%s' is read as m3 per hectare. If it is each stand's whole volume, "
            "divide it by the area.",
            *(table.path, heading),
        )


def _require_columns(table: Table) -> None:
    ways = {
        "species (or composition, or forest_type)": ("species", "composition", "forest_type"),
        "growing_stock (or biomass)": STOCKS,
    }
    if absent := [way for way, names in ways.items() if not any(n in table for n in names)]:
        raise InputError(
            f"{table.path}: has no column {listing(absent)}. Its columns are: "
            f"{listing(table.header, 30)}. Add or rename the column."
        )
    if not len(table):
        raise InputError(f"{table.path}: has a header but no stands. Add a row for each.")
