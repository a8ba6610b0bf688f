"""The whole numbers that stand for soils in the model and its maps."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.classes import Classes
from fuelmap.core.errors import InputError
from fuelmap.core.names import fold, standard_name
from fuelmap.sources.base import Source
from fuelmap.sources.meaning import UNLISTED
from fuelmap.sources.polygons import PolygonSource

Codes = NDArray[np.uint16]

NO_SOIL = 0
CODES = 1 << 16
FIRST_FOR_TEXT = 1001  # Well clear of the national legend.
MOST_NAMED_SOILS = 10_000


@dataclass(frozen=True)
class SoilCodes:
    """A soil given as a number keeps it. One given as text is numbered in alphabetical order.

    `names` has every soil of the map by its code, if any is text; otherwise it is empty.
    """

    origin: str
    names: dict[int, str]
    _by_text: dict[str, int]

    @classmethod
    def of(cls, source: Source) -> "SoilCodes":
        origin = source.meaning.origin
        listed = [standard_name("soil", name) for name in source.meaning.classes.values() if name]
        labels = source.labels if isinstance(source, PolygonSource) else listed
        soils = sorted(label for label in labels if label and not label.startswith(UNLISTED))
        numbered = {int(label): label for label in soils if _is_code(label)}
        texts = {_key(label): label for label in soils if not _is_code(label)}
        if len(texts) > MOST_NAMED_SOILS:
            raise InputError(
                f"{origin}: has {len(texts):,} soils given as text, over the limit of "
                f"{MOST_NAMED_SOILS:,}. Check that the field holds the soil, not a polygon's name."
            )
        free = (code for code in count(FIRST_FOR_TEXT) if code not in numbered)
        by_text = dict(zip(sorted(texts), free, strict=False))
        numbered.pop(NO_SOIL, None)
        names = numbered | {code: texts[key] for key, code in by_text.items()}
        return cls(origin, names if texts else {}, by_text)

    def find(self, label: str) -> int | None:
        """The code of a soil of the map, or of a row of the legend."""
        return int(label) if _is_code(label) else self._by_text.get(_key(label))

    def name(self, code: int) -> str:
        return self.names.get(code, str(code))

    def encode(self, soils: Classes) -> Codes:
        """With `NO_SOIL` where the map has none."""
        codes = [self.find(label) for label in soils.labels]
        for position, (label, code) in enumerate(zip(soils.labels, codes, strict=True)):
            is_unusable = code is None and label and not label.startswith(UNLISTED)
            if is_unusable and (soils.index == position).any():
                raise InputError(
                    f"{self.origin}: the soil '{label}' is not a code from 1 to 65535. Name it "
                    "in `classes` or as `nodata`, or set `downscale: false`."
                )
        return np.array([code or NO_SOIL for code in codes], np.uint16).take(soils.index)


def _is_code(label: str) -> bool:
    return label.isdecimal() and label.isascii() and len(label) < 19 and int(label) < CODES


def _key(label: str) -> str:
    """Spellings that the parameter tables take for one soil are one here too."""
    return fold(label) or label
