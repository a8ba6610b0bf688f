"""The dominant species of a forester's composition formula, such as 7С3Б."""

import re
from collections import Counter

from fuelmap.core.species import species_name
from fuelmap.core.spelling import fold

# Ages in brackets, and the species too rare for a share: 6Е(120)4Б+Ос, 10С ед.Б.
_ASIDES = re.compile(r"\([^()]*\)|\+.*|ед[.\s].*|[\s.,;]+", re.IGNORECASE)
_SHARE = re.compile(r"(\d{1,3})([^\W\d_]+)")
_WHOLES = (10, 100)
_LONGEST = 200


def leading_species(formula: str) -> list[str]:
    """The species of the largest share, or those that tie for it, in the order written.

    Empty if the text is no formula, or its shares do not add up to 10 or 100.
    """
    plain = _ASIDES.sub("", formula[:_LONGEST])
    if _SHARE.sub("", plain):
        return []
    shares: Counter[str] = Counter()
    names: dict[str, str] = {}
    for share, letters in _SHARE.findall(plain):
        shares[fold(letters)] += int(share)
        names[fold(letters)] = species_name(letters) or letters
    if shares.total() not in _WHOLES:
        return []
    largest = max(shares.values())
    return list(dict.fromkeys(names[key] for key, share in shares.items() if share == largest))
