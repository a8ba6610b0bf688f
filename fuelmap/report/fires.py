"""What the report shows of the emission tables."""

import math
from calendar import monthrange
from datetime import date
from typing import NamedTuple

from fuelmap.fuel.summary import ALL
from fuelmap.report.finished import FinishedRun, Row, is_whole_area
from fuelmap.report.pictures import round_step

_EVERY = f",{ALL},"


class FireTables:
    """Each year's totals, and in detail the last year in which anything burned."""

    def __init__(self, run: FinishedRun) -> None:
        rows = run.rows("emissions.csv", is_whole_area)
        self.by_year = {int(row["year"]): row for row in rows if _is_total(row, "district")}
        burned = [year for year, row in self.by_year.items() if row["burned_ha"] > 0]
        self.year = max(burned, default=None)
        start, end = f"{self.year},", f"{_EVERY}{ALL},"
        self.types = [
            row
            for row in rows
            if row["year"] == self.year and row["species"] == ALL != row["fire_type"]
        ]
        places = run.rows("emissions.csv", lambda line: line.startswith(start) and end in line)
        self.districts = {
            row["district"]: row
            for row in sorted(places, key=lambda row: -row["carbon_t"])
            if _is_total(row) and row["district"] != ALL
        }

        def whole_area(name: str) -> list[Row]:
            if not run.has_table(name):
                return []
            rows = run.rows(name, lambda line: line.startswith(start) and _EVERY in line)
            return [row for row in rows if row["district"] == ALL]

        # Month 0 holds the fires without a date.
        self.months = {
            0 if math.isnan(row["month"]) else int(row["month"]): row["carbon_t"]
            for row in whole_area("emissions_monthly.csv")
        }
        dated = [row for row in whole_area("emissions_daily.csv") if row["date"]]
        self.days = DailyChart(dated) if dated else None
        # 0.1.0 wrote no such column.
        self.on_peat = {y: row for y, row in self.by_year.items() if row.get("peat_ha", 0) > 0}


class Day(NamedTuple):
    """Tonnes of carbon from the forest's fuel and from peat; `position` counts days on a chart."""

    date: date
    position: int
    carbon: float
    peat_carbon: float

    @property
    def total(self) -> float:
        return self.carbon + self.peat_carbon


class DailyChart:
    """The whole months from a year's first day of fire to its last, from rows in that order."""

    def __init__(self, rows: list[Row]) -> None:
        dates = [date.fromisoformat(row["date"]) for row in rows]
        first, last = dates[0].replace(day=1), dates[-1]
        self.month_lengths = {
            month: monthrange(first.year, month)[1] for month in range(first.month, last.month + 1)
        }
        self.length = sum(self.month_lengths.values())
        self.days = [
            Day(day, (day - first).days, row["carbon_t"], _or_zero(row["peat_carbon_t"]))
            for day, row in zip(dates, rows, strict=True)
        ]
        self.peak = max(self.days, key=lambda day: day.total)
        tallest = self.peak.total or 1.0
        step = round_step(tallest / 10)
        self.top = step * math.ceil(tallest / step)
        self.has_peat = any(day.peat_carbon for day in self.days)


def _or_zero(tonnes: float) -> float:
    return 0.0 if math.isnan(tonnes) else tonnes


def _is_total(row: Row, *also: str) -> bool:
    return all(row[column] == ALL for column in ("species", "fire_type", *also))
