"""Which column a heading names, and whether the rest of it allows that: `Запас, м3/га`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import LOADS
from fuelmap.core.names import COLUMN_ALIASES, fold, shapefile_names

Columns = Mapping[str, Sequence[str]] | Sequence[str]

# Joins the headings that stand one above another.
STACKED = " | "

_LONGEST = 200
_UNIT = re.compile(r"\s*[(\[,].*", re.DOTALL)
_MULTIPLIER = r"тыс|\bдес|млн|\bсот|thous|mill|\b[kM](ha|m|t)|km|км|acre|\bft|\b10+\b"
_PER_HECTARE_COLUMNS = r"(earlier_)?(growing_stock|biomass)(_sd)?|basal_area"
# Patterns of a column's name, and of units that it is never read in.
_FOREIGN_UNITS = {
    r"height(_m)?": r"\b([дсм]м|[dcm]m)\b",
    r"(felling_)?age": r"\bкл|class|групп|group",
    r"area|.*(?<!_m2)(?<!_m3)(?<!_t)_ha": r"\b(м\^?2|m\^?2|кв|sq)\b",
    "|".join((*LOADS, "biomass")): r"\b(кг|kg|г|g|ц)\b",
}
_PER_HECTARE = r"(?<![^\W\d_m3м])(га|ha)(?![^\W\d_])|гектар|hectare"
_WHOLE_STAND = r"выдел|участ|\bобщ|всего|итого|вс[её][йм]|\bвсю|total|whole|(per|of|the) stand"
_WHOLE_UNIT = r"\b([мm]\^?3|куб|кбм|cubic|[тt]\b|тонн|tonne)"
_STAND_COLUMNS = r"species|composition|age|height|stocking|growing_stock|biomass"
_NOT_THE_STAND = (
    r"подрост|подлес|сухост|захламл|валеж|редин|единичн|undergrowth|understor|\bdead|snag"
)
_UNIT_WORDS = (
    r"лет|годы|years?|yrs?|га|ha|гектаре?|hectares?|[дсмк]?м|[dcmk]?m|куб|кбм|кв|тонн|t|кг|"
    r"kg|%|ед|доли|класс|тыс|дес|выдел[еау]|общий|whole|подрост|подлесок|"
    r"сухостой"
)
# 80 лет is a value, and T1 a plot.
_VALUE_OR_LABEL = re.compile(r"(?!1\s*(га|ha))\d.*|(?![MМ]3)[A-ZА-Я][\W_]?\d*")
_LINKS = {"на", "по", "в", "с", "т", "per", "of", "the", "c"}


class Match(NamedTuple):
    """`rank` is lowest for the surest; `rest` is what the heading says besides the name."""

    column: str
    rank: int
    rest: str


class Spellings:
    """The ways to head each of some columns."""

    def __init__(self, columns: Columns) -> None:
        own = columns if isinstance(columns, Mapping) else {}
        wholes = [(way, name) for name in columns for way in (name, *COLUMN_ALIASES.get(name, ()))]
        # Cut short, growing_stock_sd is growing_stock too: the shortest whole name has it.
        self._known = {
            fold(cut): (name, 1)
            for whole, name in sorted(wholes, key=lambda pair: -len(pair[0]))
            for cut in shapefile_names(whole)
        }
        for name in columns:
            aliases = (*COLUMN_ALIASES.get(name, ()), *own.get(name, ()))
            self._known |= {fold(alias): (name, 1) for alias in aliases}
        self._known |= {fold(name): (name, 0) for name in columns}
        self.match = cache(self._match)

    def _match(self, heading: str) -> Match | None:
        heading = heading[: _LONGEST * (1 + heading.count(STACKED))]
        if exact := self._known.get(fold(heading)):
            return Match(*exact, "")
        parts = heading.split(STACKED)
        # A name may be broken over two rows, and the lowest row is the most particular.
        names = [*map(STACKED.join, pairwise(parts)), *reversed(parts)]
        bare = (_UNIT.sub("", name) for name in names)
        if not (known := [name for name in bare if fold(name) in self._known]):
            return None
        name = min(known, key=is_qualifier)
        column, rank = self._known[fold(name)]
        if re.fullmatch(_STAND_COLUMNS, column) and _says(_NOT_THE_STAND, heading):
            return None
        return Match(column, rank + 2, heading.replace(name, "", 1))


def is_qualifier(cell: str) -> bool:
    """Whether a cell only qualifies a heading, as `лет`, `m3/ha` and `на выделе` do."""
    plain = unicodedata.normalize("NFKC", cell[:_LONGEST]).lower()
    words = set(re.findall(r"[^\W\d_]+|%", plain)) - _LINKS
    if re.fullmatch(r"(на|per|of|whole)( the)? (выдел|stand)", plain):
        return True
    is_unit = bool(words) and all(re.fullmatch(_UNIT_WORDS, word) for word in words)
    return is_unit and not _VALUE_OR_LABEL.fullmatch(cell)


def match_columns(
    path: Path | str, header: Sequence[str], columns: Columns, required: Iterable[str] = ()
) -> dict[str, int]:
    """The position in `header` of each of `columns` that it holds."""
    spellings = Spellings(columns)
    has_area = any(map(Spellings(["area", "area_ha"]).match, header))
    candidates: dict[str, list[tuple[int, int, int, str]]] = {}
    for position, heading in enumerate(header):
        if match := spellings.match(heading):
            fault = _fault(heading, match, has_area)
            is_sure = not fault and (match.rank == 0 or _is_per_hectare(heading, match.column))
            # Beside `Запас | на выделе`, `Запас | ликвидный` is no volume per hectare either.
            is_doubtful = not is_sure and STACKED in heading and _is_density(match.column)
            standing = 0 if is_sure else 2 if fault else 3 if is_doubtful else 1
            candidate = standing, match.rank, position, fault
            candidates.setdefault(match.column, []).append(candidate)
    positions = {}
    for name, ranked in candidates.items():
        (standing, rank, position, fault), *others = sorted(ranked)
        if fault:
            raise InputError(f"{path}: the column '{header[position]}' {fault} and name it {name}.")
        if others and others[0][:2] == (standing, rank):
            raise InputError(
                f"{path}: the columns '{header[position]}' and '{header[others[0][2]]}' both "
                f"mean {name}. Rename or remove one."
            )
        positions[name] = position
    if missing := [name for name in required if name not in positions]:
        raise InputError(
            f"{path}: no column {listing(missing)}. Its columns are: {listing(header, 30)}. "
            "Add or rename the column."
        )
    return positions


def _fault(heading: str, match: Match, has_area: bool) -> str:
    """Why a heading's values cannot be read as its column's, and the fix; "" if they can."""
    foreign = [units for name, units in _FOREIGN_UNITS.items() if re.fullmatch(name, match.column)]
    if any(_says(units, match.rest) for units in (_MULTIPLIER, *foreign)):
        return "seems to be in another unit. Convert it to plain units (years, m, ha, m3, t/ha)"
    if _is_density(match.column) and not _says(_PER_HECTARE, heading):
        # In a plain table that gives no areas, a bare m3 is usually short for m3/ha.
        is_unit_meant = has_area or STACKED in heading
        if _says(_WHOLE_STAND, match.rest) or (is_unit_meant and _says(_WHOLE_UNIT, match.rest)):
            return (
                "seems to be for the whole stand, not per hectare (m3/ha, t/ha). Divide it by "
                "the area, if that is so,"
            )
    return ""


def _is_per_hectare(heading: str, column: str) -> bool:
    return _is_density(column) and _says(_PER_HECTARE, heading)


def _is_density(column: str) -> bool:
    return bool(re.fullmatch(_PER_HECTARE_COLUMNS, column))


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, unicodedata.normalize("NFKC", text), re.IGNORECASE))
