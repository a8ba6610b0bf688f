"""What the report shows of disturbances.csv."""

from typing import NamedTuple

from fuelmap.fuel.summary import ALL
from fuelmap.report.finished import FinishedRun, Row, is_whole_area
from fuelmap.report.loads import MOST_GROUPS
from fuelmap.report.maps import spread
from fuelmap.report.words import ratio

_MOST_YEARS = 8
_TOTALS = ("area_ha", "non_forest_ha", "typical_stand_ha", "snags_t", "logs_t")


class Event(NamedTuple):
    """All disturbances of one kind and year, with their row in each mapped year."""

    year: int
    kind: str
    rows: dict[int, Row]

    @property
    def area_ha(self) -> float:
        """At its largest; a later event can take some of it."""
        return max(row["area_ha"] for row in self.rows.values())

    def load(self, year: int, *layers: str) -> float:
        """The t/ha of these layers that it leaves on the map of a year."""
        row = self.rows[year]
        return ratio(sum(row[f"{layer}_t"] for layer in layers), row["area_ha"])


class DisturbanceTables:
    """The totals of each mapped year, and the largest events, followed over the `years`."""

    def __init__(self, run: FinishedRun) -> None:
        self.by_year: dict[int, dict[str, float]] = {}
        events: dict[tuple[int, str], Event] = {}
        for row in run.rows("disturbances.csv", is_whole_area):
            if row["district"] == ALL:
                year, key = int(row["year"]), (int(row["event_year"]), row["disturbance"])
                events.setdefault(key, Event(*key, {})).rows[year] = row
                totals = self.by_year.setdefault(year, dict.fromkeys(_TOTALS, 0.0))
                for name in _TOTALS:
                    totals[name] += row[name]
        self.years = spread(list(self.by_year), _MOST_YEARS)
        self.event_count = len(events)
        largest = sorted(events.values(), key=lambda event: -event.area_ha)[:MOST_GROUPS]
        self.events = sorted(largest, key=lambda event: event[:2])
        loads = (own.load(year, "snags", "logs") for own in largest for year in own.rows)
        self.greatest_load = max((load for load in loads if load > 0), default=0.0)
