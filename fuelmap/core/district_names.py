"""Finding a table's districts among those of the maps."""

import re
import unicodedata
from collections.abc import Iterable

from fuelmap.core.names import code_text, fold, is_total

_KINDS = re.compile(
    r"\b(область|обл|край|республика|респ|район|р-н|лесничество|л-во|автономный округ|"
    r"автономная область|ао|oblast|krai|republic|region|district)\b",
    re.IGNORECASE,
)


def is_sum_row(name: str) -> bool:
    """Whether a row's name says that it adds up or averages the others."""
    return fold(name) == "all" or is_total(name)


class DistrictNames:
    """Ignores case, punctuation and words such as область, where that leaves only one match."""

    def __init__(self, mapped: Iterable[str]) -> None:
        self._by_key: dict[object, list[str]] = {}
        for name in mapped:
            for key in _keys(name):
                self._by_key.setdefault(key, []).append(name)

    def as_mapped(self, name: str) -> str:
        """The maps' spelling of a name, or the name itself if they have none."""
        name = unicodedata.normalize("NFC", name)  # A Mac may store й as two characters.
        for key in _keys(name):
            if found := self._by_key.get(key):
                # Тверской район is not Тверской край, although either may be plain Тверской.
                kinds = {_kind(name), _kind(found[0])} - {""}
                return found[0] if len(found) == 1 and len(kinds) < 2 else name
        return name


def _keys(name: str) -> list[object]:
    """From the strictest to the loosest. Numbers stay apart, since 1-1 is not 11."""
    numbers = tuple(digits.lstrip("0") for digits in re.findall(r"\d+", name))
    words = re.sub(r"\d+", " ", name)
    return [code_text(name), (1, fold(words), numbers), (2, fold(_KINDS.sub("", words)), numbers)]


def _kind(name: str) -> str:
    """The first letter of the kind of unit, which its abbreviation shares."""
    return match[0][0].lower() if (match := _KINDS.search(name)) else ""
