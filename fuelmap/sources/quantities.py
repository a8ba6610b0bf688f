"""The one parser of a quantity, and the signs of a wrong unit or coding, for maps and tables.

Each caller words its own remedy: a map takes `scale`, while a column has to be edited.
"""

from collections.abc import Sequence

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.layers import Input
from fuelmap.core.names import site_code_of_class
from fuelmap.io.numbers import BLANKS, DecimalMark, parse_numbers

AGE_CLASS_DOUBT = (
    "is nowhere above 20, though volumes are those of grown forest, so it seems to hold age "
    "classes. Turn them into years"
)


def parse_quantities(
    kind: Input, texts: Sequence[str], mark: DecimalMark
) -> tuple[Floats, dict[int, str]]:
    """Values in the catalogue's unit, NaN where blank and infinite where unreadable; and the
    reason for each text that is no number.
    """
    if kind.name == "site_class":
        codes = [
            np.nan if text.lower() in BLANKS else site_code_of_class(text) or np.inf
            for text in texts
        ]
        return np.array(codes, np.float64), {}
    values, faults = parse_numbers(texts, mark)
    values[list(faults)] = np.inf
    return values, faults


def allowed_values(kind: Input) -> str:
    """What an input may hold, to follow "is not" in a message."""
    if kind.name == "site_class":
        return "a class from Ib to Vb"
    return f"a number from {kind.limits[0]:g} to {kind.limits[1]:g} ({kind.unit})"


def stocking_unit(too_large: float) -> tuple[str, int] | None:
    """The unit that such a stocking seems to be in, and how many of it make 1."""
    if not 0 < too_large <= 200:
        return None
    return ("tenths", 10) if too_large <= 20 else ("per cent", 100)


def is_stocking_scaled_twice(largest: float) -> bool:
    """Whether a whole input of stocking is a fraction that was divided by 100."""
    return 0 < largest < 0.03


def count_site_codes(codes: Floats) -> list[int]:
    """For `are_site_classes`: the codes in all, those up to 5, and those up to 3."""
    return [int(np.count_nonzero(codes <= most)) for most in (np.inf, 5, 3)]


def are_site_classes(count: float, up_to_5: float, up_to_3: float) -> bool:
    """Whether site codes are really the classes I to V. Hardly a forest has a code under 4."""
    return up_to_3 > 0 if up_to_5 == count else up_to_5 > 0.7 * count and up_to_3 > 0.1 * count


def site_class_doubt(low: float, high: float) -> str:
    """What to say of site codes that may be classes."""
    return (
        f"holds codes {low:g} to {high:g}, most under 6, so `site_class` was probably meant: "
        "there 1 to 5 are classes I to V, while `site_code` counts class I as 6."
    )


def are_age_classes(youngest: float, oldest: float, largest_volume: float) -> bool:
    """Whether the ages of a whole input cannot be years, given its largest m3/ha."""
    return youngest < oldest <= 20 and largest_volume >= max(100, 12 * oldest)
