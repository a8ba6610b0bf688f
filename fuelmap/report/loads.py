"""What the report shows of summary.csv."""

import math
from typing import NamedTuple

from fuelmap.core.layers import LOADS, Layer
from fuelmap.fire.combustion import FUELS
from fuelmap.fuel.summary import ALL, DISTURBED, NO_SPECIES
from fuelmap.report.finished import FinishedRun, Row, is_whole_area
from fuelmap.report.words import ratio

MOST_GROUPS = 25

_TONNES = {"Mt": 1e6, "kt": 1e3, "t": 1.0}


class Group(NamedTuple):
    """A species or a district: its mapped area in ha, and its row of each layer."""

    name: str
    area_ha: float
    rows: dict[str, Row]


class LoadTables:
    """The whole area in every year, and species and districts in the last. Rows gain `mean_se`."""

    def __init__(self, run: FinishedRun) -> None:
        self.years = list(run.years)
        self.year = self.years[-1]
        last, every = f"{self.year},", f",{ALL},"

        def may_keep(line: str) -> bool:
            return is_whole_area(line) or (line.startswith(last) and every in line)

        self._rows: dict[tuple[int, str, str], dict[str, Row]] = {}
        for row in run.rows("summary.csv", may_keep):
            if row["layer"] in LOADS:
                row["mean_se"] = ratio(row["total_se_t"], row["area_ha"])
                key = int(row["year"]), row["district"], row["species"]
                self._rows.setdefault(key, {})[row["layer"]] = row
        self.layers = [layer for layer in LOADS.values() if layer.name in self.whole(self.year)]
        self.fuels = [layer for layer in self.layers if layer.name in FUELS]
        current = [(key[1:], rows) for key, rows in self._rows.items() if key[0] == self.year]
        self.species = _by_area({s: rows for (d, s), rows in current if d == ALL != s})
        self.districts = _by_area({d: rows for (d, s), rows in current if s == ALL != d})

    @property
    def headline(self) -> Layer | None:
        """The layer that stands for the rest."""
        total = LOADS["total_fuel"]
        return total if total in self.layers else next(iter(self.layers), None)

    def whole(self, year: int) -> dict[str, Row]:
        return self._rows.get((year, ALL, ALL), {})

    def forest_ha(self, year: int) -> float:
        """The forest that has a value in the fullest layer; some are mapped beyond the forest."""
        treeless = [self._rows.get((year, ALL, label), {}) for label in (NO_SPECIES, DISTURBED)]
        areas = (
            row["area_ha"] - sum(own[name]["area_ha"] for own in treeless if name in own)
            for name, row in self.whole(year).items()
        )
        return max(areas, default=math.nan)

    @property
    def tonnes(self) -> tuple[str, float]:
        """The unit in which the totals read best, and its tonnes."""
        totals = [row["total_t"] for row in self.whole(self.year).values() if row["total_t"] > 0]
        largest = max(totals, default=0)
        return next(((u, size) for u, size in _TONNES.items() if largest >= 10 * size), ("t", 1.0))

    def fuel_means(self, group: Group) -> dict[str, float]:
        """The t/ha of each fuel class that a group has."""
        return {
            name: row["mean"] for name in FUELS if (row := group.rows.get(name)) and row["mean"] > 0
        }

    def trend(self, layer: Layer) -> list[tuple[float, float]]:
        """Each year's mean as a point in the unit square, from the least to the most."""
        means = {year: self.whole(year)[layer.name]["mean"] for year in self.years}
        means = {year: mean for year, mean in means.items() if not math.isnan(mean)}
        low, high = min(means.values(), default=0), max(means.values(), default=0)
        first, height = self.years[0], max(high - low, 0.01 * high) or 1  # Rounding is no trend.
        return [((y - first) / (self.year - first), (m - low) / height) for y, m in means.items()]


def _by_area(rows: dict[str, dict[str, Row]]) -> list[Group]:
    groups = (
        Group(name, max(row["area_ha"] for row in own.values()), own) for name, own in rows.items()
    )
    return sorted(groups, key=lambda group: (-group.area_ha, group.name))
