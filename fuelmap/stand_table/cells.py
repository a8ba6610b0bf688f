"""The cells of a stand table as values, with what is wrong in each row and in whole columns."""

import logging

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.source import SourceConfig
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.errors import Problems, listing
from fuelmap.core.layers import INPUTS, Flag
from fuelmap.io.numbers import BLANKS, parse_numbers
from fuelmap.io.tables import Table
from fuelmap.sources.meaning import Meaning
from fuelmap.sources.quantities import (
    allowed_values,
    are_site_classes,
    count_site_codes,
    is_stocking_scaled_twice,
    parse_quantities,
    site_class_doubt,
    stocking_unit,
)

log = logging.getLogger(__name__)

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


class Cells:
    """Reads a table's columns, noting rows' faults in `remarks` and columns' in `problems`."""

    def __init__(self, table: Table) -> None:
        self.table, self.remarks, self.problems = table, Remarks(len(table)), Problems()
        self._texts: dict[str, Classes] = {}

    def origin(self, name: str) -> str:
        """The file and the column as its owner sees it, for a message."""
        return f"{self.table.path}, column '{self.table.header[self.table.positions[name]]}'"

    def labels(self, name: str) -> Classes:
        return self.text(name).renamed(self.meaning(name).label)

    def meaning(self, name: str) -> Meaning:
        return Meaning.of(name, SourceConfig(value=name))

    def text(self, name: str) -> Classes:
        if name not in self.table:
            return Classes.constant("", len(self.table))
        if name not in self._texts:
            self._texts[name] = Classes.of(self.table.text(name))
        return self._texts[name]

    def filled(self, name: str) -> Mask:
        return self.text(name).where(lambda text: text.lower() not in BLANKS)

    def quantity(self, name: str, needed: Mask) -> Floats:
        """A column's possible values in the rows that need them, and NaN elsewhere."""
        if name not in self.table or not needed.any():
            return np.broadcast_to(np.nan, needed.size)
        kind, texts, filled = INPUTS[name], self.text(name), self.filled(name) & needed
        distinct, faults = parse_quantities(kind, texts.labels, self.table.decimal_mark)
        values, (low, high) = distinct.take(texts.index), kind.limits
        possible = filled & (values >= low) & (values <= high)
        wrong = np.flatnonzero(filled & ~possible)
        if filled.any() and (fault := self._column_fault(name, filled, values[filled])):
            examples = listing(map(_quoted, texts.take(wrong[:1000]).counts()), 4)
            self.problems.add(f"{self.origin(name)}: {fault}".replace("{examples}", examples))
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
        texts = self.text("site_class")
        numbers = parse_numbers(texts.labels, self.table.decimal_mark)[0].take(texts.index[filled])
        codes = np.count_nonzero((numbers >= 6) & (numbers <= 13))
        return bool(codes > np.count_nonzero(~np.isnan(classes) & ~(numbers >= 4)))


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
