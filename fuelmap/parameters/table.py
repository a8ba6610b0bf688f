"""A parameter table: where it is found, what it must hold, and which row applies."""

import difflib
import logging
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError, Problems, listing, suggestion
from fuelmap.core.names import SPECIES, fold, standard_name, zone_fallback
from fuelmap.io.files import replacing
from fuelmap.io.tables import Table, read_table

log = logging.getLogger(__name__)

SHIPPED = Path(__file__).parent / "tables"
FORMAT_VERSION = 1
MOST_BYTES = 20_000_000

ANY = (-math.inf, math.inf)
NOT_NEGATIVE = (0.0, math.inf)
POSITIVE = (1e-12, math.inf)
SHARE = (0.0, 1.0)

_SUFFIXES = (".csv", ".xlsx", ".xls")
_PROVENANCE = ("basis", "source", "format_version")

Range = tuple[float, float]


@dataclass(frozen=True)
class TableSpec:
    """The columns of the table `name`.csv.

    `keys` choose a row, and a blank one matches anything; of those, `optional_keys` may be
    absent. `numbers` must be filled, and `optional` numbers may be blank or absent, each within
    its range. `texts` are free. Rows may share keys if they differ in the `axes` numbers.
    """

    name: str
    keys: tuple[str, ...]
    numbers: Mapping[str, Range]
    optional: Mapping[str, Range] = field(default_factory=dict)
    texts: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    optional_keys: tuple[str, ...] = ("zone", "region")


class NoCoefficients(Exception):
    """A table has no row for a class."""

    def __init__(self, table: "ParameterTable", **keys: str) -> None:
        named = ", ".join(f"{kind} '{name}'" for kind, name in keys.items() if name)
        super().__init__(f"{named or 'a stand of no zone or region'} has no row in {table.label}")


class ParameterTable:
    """A checked table. `table["a0"]` is a column of numbers, `table.text["source"]` of text."""

    def __init__(self, spec: TableSpec, source: Table) -> None:
        self.spec = spec
        self.path = Path(source.path)
        self.where = source.where
        self.text = {
            column: _each(partial(standard_name, column), source.text(column))
            for column in (*spec.keys, *spec.texts, *_PROVENANCE)
        }
        self._numbers: dict[str, Floats] = {}
        self._rows: dict[tuple[str, ...], list[int]] = {}
        problems = Problems()
        for column, allowed in (*spec.numbers.items(), *spec.optional.items()):
            with problems.collect():
                self._numbers[column] = _checked(source, column, allowed, column in spec.numbers)
        with problems.collect():
            self._check_choices()
        problems.raise_any()
        self._index_rows()

    def __getitem__(self, column: str) -> Floats:
        return self._numbers[column]

    def __len__(self) -> int:
        return len(self.text["source"])

    @property
    def is_shipped(self) -> bool:
        return self.path.parent == SHIPPED

    @property
    def label(self) -> str:
        """The table as a message names it."""
        return f"the shipped {self.path.name}" if self.is_shipped else str(self.path)

    def find(self, **keys: str) -> int | None:
        """The row that applies, if any. A key that is blank or left out matches only blanks."""
        rows = self.find_all(**keys)
        return rows[0] if rows else None

    def require(self, **keys: str) -> int:
        """`find`, raising `NoCoefficients` where no row applies."""
        if (row := self.find(**keys)) is None:
            raise NoCoefficients(self, **keys)
        return row

    def find_all(self, **keys: str) -> list[int]:
        """The rows, along the `axes`, of the matching keys that name most.

        Between keys that name as many, the earlier column wins: species, zone, region. A zone
        matches by its own name before it does by the shipped zone that holds it.
        """
        options = [[*_keys_of(column, keys.get(column, "")), ""] for column in self.spec.keys]
        matches = (match for match in product(*options) if match in self._rows)
        best = min(matches, key=lambda key: (key.count(""), [not k for k in key]), default=None)
        return [] if best is None else self._rows[best]

    def has_numbers_of(self, other: "ParameterTable") -> bool:
        """Whether two tables have the same rows and required numbers, however they were saved."""
        return self._rows == other._rows and all(
            np.allclose(self[column], other[column]) for column in self.spec.numbers
        )

    def mentions(self, column: str, name: str) -> bool:
        """Whether some row names this value of a key."""
        position, wanted = self.spec.keys.index(column), _keys_of(column, name)
        return any(key[position] in wanted for key in self._rows)

    def _check_choices(self) -> None:
        for column, choices in {"species": SPECIES, **self.spec.choices}.items():
            by_key = {fold(choice): choice for choice in choices} | {"": ""}
            for row, value in enumerate(self.text.get(column, [])):
                if fold(value) in by_key:
                    self.text[column][row] = by_key[fold(value)]
                elif column in self.spec.choices:
                    raise InputError(
                        f"{self.where(row)}: unknown {column} '{value}'. "
                        f"{suggestion(value, choices)}"
                    )
                elif near := difflib.get_close_matches(value.lower(), choices, 1, 0.8):
                    log.warning(
                        "%s: '%s' is taken as a species of your own. Did you mean '%s'?",
                        *(self.where(row), value, near[0]),
                    )

    def _index_rows(self) -> None:
        seen: dict[tuple[object, ...], int] = {}
        keys = [_each(_key, self.text[column]) for column in self.spec.keys]
        axes = [self[axis].tolist() for axis in self.spec.axes]
        for row, *place in zip(range(len(self)), *keys, *axes, strict=True):
            key, first = tuple(place[: len(keys)]), seen.setdefault(tuple(place), row)
            if first != row:
                raise InputError(
                    f"{self.where(row)}: the same {listing((*self.spec.keys, *self.spec.axes))} "
                    f"as {self.where(first)}. Keep one of the two rows."
                )
            self._rows.setdefault(key, []).append(row)


def _each(change: Callable[[str], str], cells: Sequence[str]) -> list[str]:
    changed = {cell: change(cell) for cell in set(cells)}
    return [changed[cell] for cell in cells]


def _key(name: str) -> str:
    is_number = name[:1] in "+-0123456789"  # Folding would make -1 and 1, or 1.5 and 15, alike.
    return name.casefold() if is_number else fold(name) or name


def _keys_of(column: str, name: str) -> list[str]:
    """The keys under which a name may stand, the closest first."""
    name = standard_name(column, name)
    fallback = zone_fallback(name) if column == "zone" else None
    return [_key(option) for option in (name, fallback) if option]


def _checked(source: Table, column: str, allowed: Range, needed: bool) -> Floats:
    values = source.numbers(column)
    if needed and np.isnan(values).any():
        row = int(np.isnan(values).argmax())
        unused = ", with 0 if unused" * (allowed[0] <= 0 <= allowed[1])
        raise InputError(f"{source.where(row)}: {column} is blank. Fill it in{unused}.")
    outside = (values < allowed[0]) | (values > allowed[1])
    if outside.any():
        row = int(outside.argmax())
        low = "above 0" if allowed[0] == POSITIVE[0] else f"at least {allowed[0]:g}"
        high = f" and at most {allowed[1]:g}" if math.isfinite(allowed[1]) else ""
        raise InputError(
            f"{source.where(row)}: {column} is {values[row]:g}, but must be {low}{high}. "
            "Check the value and its unit."
        )
    return values


def user_tables(folder: Path | None) -> dict[str, Path]:
    """The tables in a user's folder, by the name of the shipped table that each replaces."""
    if folder is None:
        return {}
    if not folder.is_dir():
        raise InputError(
            f"{folder}: no such folder of parameter tables. `fuelmap parameters DIR` makes one."
        )
    shipped = [path.stem for path in SHIPPED.glob("*.csv")]
    tables: dict[str, Path] = {}
    others = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(("~$", ".")) or path.suffix.lower() not in (*_SUFFIXES, ".txt"):
            continue
        # Windows hides extensions, so tree.csv is easily saved as tree.csv.txt.
        name = path.name.lower().split(".")[0]
        if name in tables:
            raise InputError(f"{path} and {tables[name]} are the same table. Keep one.")
        if name in shipped:
            tables[name] = path
        elif near := difflib.get_close_matches(name, shipped, n=1, cutoff=0.85):
            raise InputError(
                f"{path}: no table has this name. Rename it {near[0]}{path.suffix}, or move it out."
            )
        else:
            others.append(path)
    for path in others:  # Such as `tree (1).csv`, which beside tree.csv is only a spare copy.
        meant = [name for name in shipped if re.match(rf"{name}[\W_\d]", path.name.lower())]
        if meant and not tables.keys() & meant:
            name = max(meant, key=len) + path.suffix
            raise InputError(f"{path}: no table has this name. Rename it {name}, or move it out.")
    if not tables:
        raise InputError(
            f"{folder}: holds no parameter table. Name each like the shipped table that it "
            f"replaces: {listing(sorted(shipped), 40)}."
        )
    return tables


def table_path(spec: TableSpec, folder: Path | None) -> Path:
    """The table in the user's `folder` if it is there, else the shipped one."""
    return user_tables(folder).get(spec.name, SHIPPED / f"{spec.name}.csv")


def load_table(spec: TableSpec, folder: Path | None = None) -> ParameterTable:
    """The table at `table_path`."""
    return read_parameter_table(spec, table_path(spec, folder))


def read_parameter_table(spec: TableSpec, path: Path) -> ParameterTable:
    """The table at `path`, checked against `spec`."""
    columns = (*spec.keys, *spec.numbers, *spec.optional, *spec.texts, *_PROVENANCE)
    required = [name for name in (*spec.keys, *spec.numbers) if name not in spec.optional_keys]
    source = read_table(path, columns, required, most_bytes=MOST_BYTES)
    _refuse_misspelt_columns(source, columns)
    if (source.numbers("format_version") > FORMAT_VERSION).any():
        raise InputError(f"{path}: written for a later fuelmap (format_version). Upgrade fuelmap.")
    return ParameterTable(spec, source)


def _refuse_misspelt_columns(source: Table, columns: tuple[str, ...]) -> None:
    """An optional column under a mistyped name would be dropped without a word."""
    absent = [name for name in columns if name not in source]
    for position, heading in enumerate(source.header):
        near = difflib.get_close_matches(heading[:80].lower(), absent, n=1, cutoff=0.85)
        if near and position not in source.positions.values():
            raise InputError(f"{source.path}: unknown column '{heading}'. Rename it {near[0]}.")


def copy_shipped_tables(folder: Path) -> int:
    """Copy every shipped table into a folder, but never over an edited one; returns how many."""
    tables = {folder / path.name: path.read_bytes() for path in sorted(SHIPPED.glob("*.csv"))}
    if edited := [p.name for p, data in tables.items() if p.is_file() and p.read_bytes() != data]:
        raise InputError(
            f"{folder}: already holds your own {listing(edited)}. Choose another folder."
        )
    for path, data in tables.items():
        with replacing(path) as temporary:
            temporary.write_bytes(data)
    return len(tables)
