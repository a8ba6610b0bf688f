"""The report's words and numbers, in English or Russian."""

import math
import tomllib
from datetime import date
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.core.layers import Layer, Reason

LANGUAGES = ("en", "ru")
UNKNOWN = "–"

_MARKS = {"en": str.maketrans({"-": "−"}), "ru": str.maketrans({"-": "−", ",": "\xa0", ".": ","})}
_MOST_DECIMALS = 6
_LONGEST_TEXT = 300


def load_words() -> dict[str, dict[str, list[str]]]:
    """By group and key, a text in each of `LANGUAGES`."""
    return tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


class Words:
    """Everything returned is plain text, which the page escapes."""

    def __init__(self, language: str) -> None:
        if language not in LANGUAGES:
            raise InputError(f"There is no report in '{language}'. Choose en or ru.")
        self.language, self._position = language, LANGUAGES.index(language)
        self._groups = load_words()

    def __call__(self, key: str, /, **values: object) -> str:
        """The text `group.key`, with its blanks filled in."""
        group, _, own = key.partition(".")
        return self._groups[group][own][self._position].format(**values)

    def name(self, group: str, key: str) -> str:
        """The name of a species, a unit and so on; a user's own is kept."""
        texts = self._groups[group].get(key)
        return texts[self._position] if texts else shortened(key)

    def layer(self, layer: Layer) -> str:
        return (layer.meaning, layer.meaning_ru)[self._position]

    def reason(self, reason: Reason) -> str:
        return (reason.text, reason.text_ru)[self._position]

    def fixed(self, value: float, decimals: int = 0, signed: bool = False) -> str:
        """Rounded to `decimals` places; below zero, to tens, hundreds and so on."""
        if not math.isfinite(value):
            return UNKNOWN
        rounded = round(value, decimals) + 0.0  # Which is never minus zero.
        sign = "+" if signed and rounded else ""
        return f"{rounded:{sign},.{max(decimals, 0)}f}".translate(_MARKS[self.language])

    def number(self, value: float, digits: int = 3, signed: bool = False) -> str:
        """To significant digits, but with its whole part kept."""
        return self.fixed(value, max(_decimals_for(value, digits), 0), signed)

    def rough(self, value: float) -> str:
        """To three significant digits, however large."""
        return self.fixed(value, _decimals_for(value, 3))

    def exact(self, value: float) -> str:
        """A setting or a round number, without trailing zeros."""
        return f"{value:,.10g}".translate(_MARKS[self.language])

    def percent(self, share: float, signed: bool = False) -> str:
        if not math.isfinite(share):
            return UNKNOWN
        decimals = max(1, _decimals_for(100 * share, 1))  # A few pixels must not look like none.
        return self.fixed(100 * share, decimals, signed) + self("page.percent")

    def angle(self, seconds: int, is_longitude: bool) -> str:
        """Seconds of arc east or north, in degrees and whatever smaller units they need."""
        minutes, rest = divmod(abs(seconds), 60)
        text = f"{minutes // 60}°" + f"{minutes % 60:02}′" * bool(seconds % 3600)
        text += f"{rest:02}″" * bool(rest)
        if minutes // 60 == 180 or not seconds:
            return text
        sides = ("west", "east") if is_longitude else ("south", "north")
        return self(f"angle.{sides[seconds > 0]}", angle=text)

    def day(self, day: date) -> str:
        if self.language == "ru":
            return f"{day:%d.%m}"
        return f"{day.day} {self(f'short_month.{day.month}')}"

    def estimate(self, value: float, error: float) -> tuple[str, str]:
        """A value and its standard error, rounded alike; the error is blank if unknown."""
        if not error > 0:
            return self.number(value), ""
        decimals = max(_decimals_for(value, 3), _decimals_for(error, 1))
        return self.fixed(value, decimals), self.fixed(error, decimals)


def _decimals_for(value: float, digits: int) -> int:
    """The decimal places that show so many significant digits."""
    if not value or not math.isfinite(value):
        return 0
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return min(digits - 1 - exponent, _MOST_DECIMALS)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves `class III` alone."""
    return text[:1].upper() + text[1:]


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
