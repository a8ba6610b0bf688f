"""The unit that a column's heading states, as in `Запас, м3/га` or `litter (t/ha)`."""

import re
import unicodedata

from fuelmap.core.layers import LOADS

_UNIT = re.compile(r"\s*[(\[,].*", re.DOTALL)
_MULTIPLIER = r"тыс|дес|млн|сот|thous|mill|\b[kM](ha|m|t)|km|км|acre|\bft|\b10+\b"
# Patterns of a column's name, and of units that it is never read in.
_FOREIGN_UNITS = {
    r"height(_m)?": r"\b([дсм]м|[dcm]m)\b",
    r"(felling_)?age": r"\bкл|class|групп|group",
    r"area|.*(?<!_m2)(?<!_m3)(?<!_t)_ha": r"\b(м\^?2|m\^?2|кв|sq)\b",
    "|".join(LOADS): r"\b(кг|kg|г|g|ц)\b",
}


def without_unit(heading: str) -> str:
    return _UNIT.sub("", heading)


def states_another_unit(heading: str, column: str) -> bool:
    """Whether the heading's unit cannot be the one that `column` is read in."""
    unit = unicodedata.normalize("NFKC", heading.removeprefix(without_unit(heading)))
    foreign = [units for name, units in _FOREIGN_UNITS.items() if re.fullmatch(name, column)]
    return any(re.search(units, unit, re.IGNORECASE) for units in (_MULTIPLIER, *foreign))
