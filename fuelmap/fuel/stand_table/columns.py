"""The columns of a stand table as the models' inputs, with what is wrong in each row."""

import logging
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.classes import Classes, combine
from fuelmap.core.composition import leading_species
from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.layers import INPUTS, Flag
from fuelmap.fuel.stands import (
    CLASS_INPUTS,
    QUANTITY_INPUTS,
    Floats,
    Mask,
)
from fuelmap.io.numbers import BLANKS, parse_numbers
from fuelmap.io.tables import Table
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.quantities import (
    AGE_CLASS_DOUBT,
    allowed_values,
    are_age_classes,
    are_site_classes,
    count_site_codes,
    is_stocking_scaled_twice,
    parse_quantities,
    site_class_doubt,
    stocking_unit,
)

log = logging.getLogger(__name__)

# What `read_table` and `match_columns` are to look for.
COLUMNS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*CLASS_INPUTS, *QUANTITY_INPUTS), ()),
    "soil": ("soil0",),
    "composition": ("состав", "формула состава", "породный состав", "состав насаждения"),
}

# Too large a number in so many different ways is another unit, not a slip or a fill value.
_MANY_VALUES, _MANY_SHARE = 10, 0.02
_LONGEST_QUOTE = 40


class Remarks:
    """The bits of `layers.Flag` for each row, and the reasons in words."""

    def __init__(self, count: int) -> None:
        self.flags = np.zeros(count, np.uint8)
        self.reasons = np.full(count, "", object)

    def add(self, rows: Mask | NDArray[np.intp], flag: Flag, words: str | list[str]) -> None:
        """`words` is one text for all the rows, or one for each."""
        self.flags[rows] |= np.uint8(flag)
        earlier = self.reasons[rows]
        earlier[earlier != ""] += "; "
        self.reasons[rows] = earlier + np.array(words, object)


class StandColumns:
    """A table's inputs. A row takes its site from `height`, and its stocking from `basal_area`,
    only where it does not give them. A column that cannot be right as a whole is refused.
    """

    def __init__(self, table: Table) -> None:
        _require_columns(table)
        _warn_of_whole_stand_volume(table)
        self.table, self.remarks, self._problems = table, Remarks(len(table)), Problems()
        self._texts: dict[str, Classes] = {}
        self.classes = {name: self._labels(name) for name in CLASS_INPUTS if name in table}
        self.classes["species"] = self._species()
        self.treed = self.classes["species"].where(bool)
        self.remarks.add(~self.treed, Flag.INPUT_MISSING, "no species")
        self.derives_site = self._derives("site class", ["site_code", "site_class"], ["height"])
        self.derives_stocking = self._derives("stocking", ["stocking"], ["basal_area", "height"])
        self.quantities = {
            "age": self._quantity("age", self.treed),
            "growing_stock": self._quantity("growing_stock", self.treed),
            "site_code": self._site_code(self.treed & ~self.derives_site),
            "stocking": self._quantity("stocking", self.treed & ~self.derives_stocking),
            "height": self._quantity("height", self.derives_site | self.derives_stocking),
            "basal_area": self._quantity("basal_area", self.derives_stocking),
        }
        self._problems.raise_any()
        age, stock = (self.quantities[name] for name in ("age", "growing_stock"))
        known = np.isfinite(age + stock)
        if known.any() and are_age_classes(age[known].min(), age[known].max(), stock[known].max()):
            log.warning("%s: %s.", self.origin("age"), AGE_CLASS_DOUBT)

    def origin(self, name: str) -> str:
        """The file and the column as its owner sees it, for a message."""
        return f"{self.table.path}, column '{self.table.header[self.table.positions[name]]}'"

    def _labels(self, name: str) -> Classes:
        return self._text(name).renamed(self._meaning(name).label)

    def _meaning(self, name: str) -> Meaning:
        return Meaning.of(name, SourceConfig(value=name))

    def _text(self, name: str) -> Classes:
        if name not in self.table:
            return Classes.constant("", len(self.table))
        if name not in self._texts:
            self._texts[name] = Classes.of(self.table.text(name))
        return self._texts[name]

    def _filled(self, name: str) -> Mask:
        return self._text(name).where(lambda text: text.lower() not in BLANKS)

    def _species(self) -> Classes:
        own, formulas = self._text("species"), self._text("composition")
        index, pairs = combine(own, formulas)
        texts = Classes(index, [other if name.lower() in BLANKS else name for name, other in pairs])
        meaning = self._meaning("species")
        leaders = {text: leading_species(text) or [meaning.label(text)] for text in texts.labels}
        self.remarks.add(
            texts.where(lambda text: len(leaders[text]) > 1),
            Flag.FALLBACK_USED,
            "equal shares in the composition: the first species taken",
        )
        return texts.renamed(lambda text: leaders[text][0])

    def _derives(self, what: str, direct: list[str], sources: list[str]) -> Mask:
        if not any(name in self.table for name in direct):
            return self.treed
        rows = self.treed & ~np.any([self._filled(name) for name in direct], axis=0)
        if rows.any():
            rows &= np.all([self._filled(name) for name in sources], axis=0)
        self.remarks.add(rows, Flag.FALLBACK_USED, f"{what} derived from {' and '.join(sources)}")
        return rows

    def _site_code(self, needed: Mask) -> Floats:
        has_code, has_class = self._filled("site_code"), self._filled("site_class")
        lacking = needed & ~has_code & ~has_class
        self.remarks.add(lacking, Flag.INPUT_MISSING, "site class is missing")
        codes = self._quantity("site_code", needed & has_code)
        classes = self._quantity("site_class", needed & has_class)
        differ = np.abs(codes - classes) > 0.5
        self.remarks.add(differ, Flag.INPUT_MISSING, "site_code and site_class disagree")
        return np.where(differ, np.nan, np.where(np.isnan(codes), classes, codes))

    def _quantity(self, name: str, needed: Mask) -> Floats:
        """A column's possible values in the rows that need them, and NaN elsewhere."""
        if not needed.any():
            return np.full(needed.size, np.nan)
        kind, texts, filled = INPUTS[name], self._text(name), self._filled(name) & needed
        distinct, faults = parse_quantities(kind, texts.labels, self.table.decimal_mark)
        values, (low, high) = distinct.take(texts.index), kind.limits
        possible = filled & (values >= low) & (values <= high)
        wrong = np.flatnonzero(filled & ~possible)
        if filled.any() and (fault := self._column_fault(name, filled, values[filled])):
            examples = listing(map(_quoted, texts.take(wrong[:1000]).counts()), 4)
            self._problems.add(f"{self.origin(name)}: {fault}".replace("{examples}", examples))
        self.remarks.add(needed & ~filled, Flag.INPUT_MISSING, f"{name} is missing")
        allowed = allowed_values(kind)
        words = [
            f"{name} {faults.get(own) or f'{_quoted(texts.labels[own])} is not {allowed}'}"
            for own in texts.index[wrong].tolist()
        ]
        self.remarks.add(wrong, Flag.INPUT_MISSING, words)
        return np.where(possible, values, np.nan)

    def _column_fault(self, name: str, filled: Mask, values: Floats) -> str | None:
        """`values` are those of the `filled` cells."""
        values, allowed = np.where(np.isinf(values), np.nan, values), allowed_values(INPUTS[name])
        if name == "site_class" and self._are_ordinal_codes(filled, values):
            return (
                "{examples} are no site classes, so `site_code` was probably meant: there class I "
                "is 6. Rename the column site_code, or write the classes as Ia, I ... Vb."
            )
        if np.isnan(values).all() and values.size > 1:
            other = " Classes such as Ia or II go under `site_class`." * (name == "site_code")
            return f"no value is {allowed} ({{examples}}). Remove any unit.{other}"
        if fault := _unit_fault(name, values):
            return fault
        codes = values[values <= INPUTS[name].limits[1]]
        are_classes = are_site_classes(*count_site_codes(codes))
        if name == "site_code" and codes.size and (codes.max() <= 5 or are_classes):
            doubt = site_class_doubt(codes.min(), codes.max())
            if are_classes:
                return f"{doubt} Rename the column site_class."
            log.warning("%s: %s They are read as Ib and Ia.", self.origin(name), doubt)
        return None

    def _are_ordinal_codes(self, filled: Mask, classes: Floats) -> bool:
        """Of the column `site_class`. 4 and 5 could be either, so the rest decide."""
        texts = self._text("site_class")
        numbers = parse_numbers(texts.labels, self.table.decimal_mark)[0].take(texts.index[filled])
        codes = np.count_nonzero((numbers >= 6) & (numbers <= 13))
        return bool(codes > np.count_nonzero(~np.isnan(classes) & ~(numbers >= 4)))


def columns_read(table: Table) -> str:
    """The headings that were understood, each with the name that it was read as."""
    headings = ((name, table.header[position]) for name, position in table.positions.items())
    return ", ".join(name if name == own else f"{own} as {name}" for name, own in headings)


def _warn_of_whole_stand_volume(table: Table) -> None:
    heading = table.header[table.positions["growing_stock"]]
    if re.search(r"[(\[,]", heading) and not re.search("ha|га", heading, re.IGNORECASE):
        log.warning(
            "%s: the column '%s' is read as m3 per hectare. If it is each stand's whole volume, "
            "divide it by the area.",
            *(table.path, heading),
        )


def _unit_fault(name: str, values: Floats) -> str | None:
    kind = INPUTS[name]
    large = values[values > kind.limits[1]]
    is_varied = np.unique(large).size > _MANY_VALUES and large.size > _MANY_SHARE * values.size
    if large.size > np.count_nonzero(values > 0) / 2 or is_varied:
        fix = f"Convert the column to {kind.unit}, and leave a missing value blank."
        if name == "stocking" and (unit := stocking_unit(float(np.median(large)))):
            fix = f"It seems to be in {unit[0]}: divide it by {unit[1]}, to a fraction such as 0.7."
        count = f"{large.size:,} of {values.size:,}"
        return f"{count} values ({{examples}}) are not {allowed_values(kind)}. {fix}"
    if name == "stocking" and is_stocking_scaled_twice(most := np.fmax.reduce(values)):
        return f"is nowhere above {most:g}. Multiply it by 100, to a fraction such as 0.7."
    return None


def _quoted(cell: str) -> str:
    return f"'{cell[:_LONGEST_QUOTE]}'"


def _require_columns(table: Table) -> None:
    def has(names: Iterable[str]) -> bool:
        return any(name in table for name in names)

    ways = {
        "species (or composition)": has(["species", "composition"]),
        "age": "age" in table,
        "growing_stock": "growing_stock" in table,
        "site_class (or site_code, or height)": has(["site_class", "site_code", "height"]),
        "stocking (or basal_area with height)": "stocking" in table
        or ("basal_area" in table and "height" in table),
    }
    if absent := [way for way, is_there in ways.items() if not is_there]:
        raise InputError(
            f"{table.path}: has no column {listing(absent)}. Its columns are: "
            f"{listing(table.header, 30)}. Add or rename the column."
        )
    if not len(table):
        raise InputError(f"{table.path}: has a header but no stands. Add a row for each.")
