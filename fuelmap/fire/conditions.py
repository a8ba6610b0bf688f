"""The optional inputs that belong to a year's fires: the Buildup Index and the depth of peat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats
from fuelmap.core.errors import InputError, listing
from fuelmap.core.sums import Sums
from fuelmap.fire.buildup import BUILDUP, DailyMaps, DailyTable, open_series
from fuelmap.fire.yearly_fires import YearlyFires
from fuelmap.io.grid import Window
from fuelmap.sources.base import Source
from fuelmap.sources.value_checks import count_numbers, require_plausible

Index = NDArray[np.intp]

PEAT_DEPTH = "peat_burn_depth"
NAMES = (BUILDUP, PEAT_DEPTH)


@dataclass(frozen=True)
class Conditions:
    """Those that are `given`, by name, and a fact for each of `NAMES`."""

    given: dict[str, Source | DailyTable | DailyMaps]
    facts: dict[str, str]

    @classmethod
    def of(cls, fires: YearlyFires, year: int) -> "Conditions":
        sources = fires.sources
        if sources.given.peat_burn_depth and not sources.given.soil:
            raise InputError(f"`inputs.{PEAT_DEPTH}` needs `inputs.soil` to find the peat. Add it.")
        found = cls({}, {f"input {name}": "none" for name in NAMES})
        for name in filter(lambda name: getattr(sources.given, name), NAMES):
            config = getattr(sources.given, name).used_as(name, year)
            series = name == BUILDUP and open_series(config, sources.opener, sources.grid, year)
            if series and not series.years & {year, *fires.years}:
                raise InputError(
                    f"{config.path}: has no day in {listing(fires.years)}, only in "
                    f"{listing(sorted(series.years)) or 'no year'}. Give the years of the fires."
                )
            found.given[name] = series or sources.opener.open(name, config, sources.grid)
            found.facts[f"input {name}"] = sources.fingerprint(config, found.given[name])
        return found

    def read(
        self, name: str, window: Window, pixels: Index, days: Index, sums: Sums
    ) -> Floats | None:
        """An input at these pixels on these days, if it is given. NaN is missing or impossible."""
        if (source := self.given.get(name)) is None:
            return None
        if not pixels.size:
            return np.empty(0)
        if isinstance(source, Source):
            values = np.array(source.numbers(window, pixels))
        else:
            values = source.at(window, pixels, days)
        if judged := self._judged.get(name):
            count_numbers(sums, name, judged, values)
        return values

    @property
    def _judged(self) -> dict[str, Source]:
        """The sources whose values are counted; a table was checked when it was read."""
        return {
            name: source.first_day if isinstance(source, DailyMaps) else source
            for name, source in self.given.items()
            if not isinstance(source, DailyTable)
        }

    def require_plausible(self, sums: Sums) -> None:
        require_plausible(self._judged, sums, warn=False)

    def describe(self) -> Iterator[str]:
        """Lines for `fuelmap check`."""
        for name, source in self.given.items():
            yield f"  {name}: {source.files[0] if source.files else ''}"
            yield from (f"      {line}" for line in source.describe())
