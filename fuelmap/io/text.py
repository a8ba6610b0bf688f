"""Decoding text as Windows, Excel and old GIS programs save it."""

import codecs
import re
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EVIDENCE_BYTES = 200_000
_UTF8_LETTER = re.compile(rb"[\xc3\xd0\xd1][\x80-\xbf]")  # Accented Latin, or Cyrillic.


def read_text(path: Path, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, in `encoding` or the one that its bytes show."""
    return decode(read_bytes(path, most_bytes), path, encoding)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of the bytes of the file at `path`."""
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{path}: not readable as {encoding} ({error}). Save it as UTF-8."
        ) from None
    # DOS programs end a file with Ctrl-Z; joined files carry a mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path}: not a text file, or a damaged one. Save it again as UTF-8.")
    return text


def detect_encoding(data: bytes) -> str:
    """A Unicode encoding where the bytes are one, else the likeliest of three code pages.

    General detectors fail on what matters here: a few short Russian words or single letters.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = data[max(error.start - 1, 0) :][:_EVIDENCE_BYTES]
        before, after = (len(_UTF8_LETTER.findall(part)) for part in (data[: error.start], sample))
        if before > 3 or after > max(3, sample.decode("utf-8", "replace").count("\ufffd")):
            return "utf-8"  # UTF-8 with a damaged spot, not a code page.
        return max(("cp1251", "cp866", "cp1252"), key=lambda name: _plausibility(sample, name))
    return "utf-8"


def _plausibility(data: bytes, encoding: str) -> float:
    text = data.decode(encoding, errors="replace")

    def count(pattern: str) -> int:
        return len(re.findall(pattern, text))

    signs = count("[\xa0«»№°–—‘’“”…±×²³·−]")
    if encoding == "cp1252":
        return count("(?<=[A-Za-z])[À-ÿ]|[À-ÿ](?=[A-Za-z])") * 0.9 + signs * 0.6
    # Inside a Latin word only a look-alike letter, or the б of a site class, is believable.
    foreign = "[гджзийлпфцчшщъыьэюяёвкмнтБГДЖЗИЙЛПФЦЧШЩЪЫЬЭЮЯЁ]"
    stray = count(f"(?<=[A-Za-z]){foreign}|{foreign}(?=[A-Za-z])") + count("[а-я][А-Я]")
    # A no-break space of cp1251 is a letter in cp866.
    stray += count(r"(?<=\d)а(?=\d)|(?<=[A-Za-z]{2})а(?![A-Za-z])|(?<![\w])а(?![^\W\d])")
    return count("[А-яЁё]") - stray + signs * 0.5
