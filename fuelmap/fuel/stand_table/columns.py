"""The columns of a stand table as the models' inputs, with what is wrong in each row."""

import logging
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes, combine
from fuelmap.core.composition import leading_species
from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.layers import INPUTS, Flag
from fuelmap.core.names import site_code_of_class
from fuelmap.fuel.stands import (
    CLASS_INPUTS,
    QUANTITY_INPUTS,
    Floats,
    Mask,
)
from fuelmap.io.numbers import BLANKS, parse_numbers
from fuelmap.io.tables import Table
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.value_checks import (
    AGE_CLASS_DOUBT,
    LEAST_LARGEST_STOCKING,
    are_age_classes,
    are_site_classes,
    count_site_codes,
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
        meaning = Meaning(name, INPUTS[name], str(self.table.path), {}, (), None, None)
        return self._text(name).renamed(meaning.label)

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
        meaning = Meaning("species", INPUTS["species"], str(self.table.path), {}, (), None, None)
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
        texts, filled = self._text(name), self._filled(name) & needed
        distinct, faults = parse_numbers(texts.labels, self.table.decimal_mark)
        values = numbers = distinct.take(texts.index)
        if name == "site_class":
            faults = {}
            codes = [site_code_of_class(text) or np.nan for text in texts.labels]
            values = np.array(codes).take(texts.index)
        low, high = INPUTS[name].limits
        possible = filled & (values >= low) & (values <= high)
        wrong = np.flatnonzero(filled & ~possible)
        if filled.any() and (fault := self._column_fault(name, numbers[filled], values[filled])):
            examples = listing(map(_quoted, texts.take(wrong[:1000]).counts()), 4)
            self._problems.add(f"{self.origin(name)}: {fault}".replace("{examples}", examples))
        self.remarks.add(needed & ~filled, Flag.INPUT_MISSING, f"{name} is missing")
        words = [
            f"{name} {faults.get(own) or f'{_quoted(texts.labels[own])} is not {_allowed(name)}'}"
            for own in texts.index[wrong].tolist()
        ]
        self.remarks.add(wrong, Flag.INPUT_MISSING, words)
        return np.where(possible, values, np.nan)

    def _column_fault(self, name: str, numbers: Floats, values: Floats) -> str | None:
        """`numbers` are the filled cells read as plain numbers, and `values` as the input."""
        if name == "site_class" and _are_ordinal_codes(numbers, values):
            return (
                "{examples} are no site classes, so `site_code` was probably meant: there class I "
                "is 6. Rename the column site_code, or write the classes as Ia, I ... Vb."
            )
        if np.isnan(values).all() and values.size > 1:
            other = " Classes such as Ia or II go under `site_class`." * (name == "site_code")
            return f"no value is {_allowed(name)} ({{examples}}). Remove any unit.{other}"
        if fault := _unit_fault(name, values):
            return fault
        codes = values[values <= INPUTS[name].limits[1]]
        are_classes = are_site_classes(*count_site_codes(codes))
        if name == "site_code" and codes.size and (codes.max() <= 5 or are_classes):
            doubt = (
                f"holds codes {codes.min():g} to {codes.max():g}, most under 6, so `site_class` "
                "was probably meant: there 1 to 5 are classes I to V, while `site_code` counts "
                "class I as 6."
            )
            if are_classes:
                return f"{doubt} Rename the column site_class."
            log.warning("%s: %s They are read as Ib and Ia.", self.origin(name), doubt)
        return None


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


def _are_ordinal_codes(numbers: Floats, classes: Floats) -> bool:
    """4 and 5 could be either, so the rest decide."""
    codes = np.count_nonzero((numbers >= 6) & (numbers <= 13))
    return bool(codes > np.count_nonzero(~np.isnan(classes) & ~(numbers >= 4)))


def _unit_fault(name: str, values: Floats) -> str | None:
    kind = INPUTS[name]
    large = values[values > kind.limits[1]]
    is_varied = np.unique(large).size > _MANY_VALUES and large.size > _MANY_SHARE * values.size
    if large.size > np.count_nonzero(values > 0) / 2 or is_varied:
        fix = f"Convert the column to {kind.unit}, and leave a missing value blank."
        if name == "stocking" and (usual := np.median(large)) <= 200:
            unit, divisor = ("tenths", 10) if usual <= 15 else ("per cent", 100)
            fix = f"It seems to be in {unit}: divide it by {divisor}, to a fraction such as 0.7."
        return (
            f"{large.size:,} of {values.size:,} values ({{examples}}) are not {_allowed(name)}. "
            + fix
        )
    if name == "stocking" and 0 < (most := np.fmax.reduce(values)) < LEAST_LARGEST_STOCKING:
        return f"is nowhere above {most:g}. Multiply it by 100, to a fraction such as 0.7."
    return None


def _allowed(name: str) -> str:
    kind = INPUTS[name]
    if name == "site_class":
        return "a class from Ib to Vb"
    return f"a number from {kind.limits[0]:g} to {kind.limits[1]:g} ({kind.unit})"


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
