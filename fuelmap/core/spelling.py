"""Matching words however they are typed."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

_LOOK_ALIKES = str.maketrans("авсеёнкмортхуіѕ", "abceehkmoptxyis")


@lru_cache(maxsize=65536)
def fold(text: str) -> str:
    """A key that ignores case, spacing, punctuation and Cyrillic or Latin look-alike letters."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_LOOK_ALIKES)
    return re.sub(r"[\W_]+", "", plain)


def by_spelling(spellings: Mapping[str, str]) -> dict[str, str]:
    """Each name by its folded spellings, from its other spellings between commas."""
    return {
        fold(spelling): name
        for name, others in spellings.items()
        for spelling in (name, *others.split(","))
    }
