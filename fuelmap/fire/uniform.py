"""One type of fire over the whole grid: what would be emitted if everything burned."""

import numpy as np

from fuelmap.core.sums import Sums
from fuelmap.fire.burns import NO_DAY, UNBURNED, Burns, FireMap, kind_of
from fuelmap.io.grid import Window
from fuelmap.sources.meaning import Meaning


class UniformFire(FireMap):
    """`burned: {value: surface}`."""

    def __init__(self, meaning: Meaning, text: str, year: int) -> None:
        self.text, self.kind, self.year = text, kind_of(meaning, text), year

    def burns(self, window: Window, sums: Sums) -> Burns:
        count = 0 if self.kind == UNBURNED else window.size
        kinds, days = np.full(count, self.kind), np.full(count, NO_DAY)
        return Burns(np.arange(count), np.ones(count), kinds, days)

    def describe(self) -> list[str]:
        return [f"constant {self.text}"]
