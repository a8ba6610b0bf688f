"""What the report shows of the emission tables."""

import math

from fuelmap.fuel.summary import ALL
from fuelmap.report.finished import FinishedRun, Row

_EVERY = f",{ALL},"
_YEAR_LENGTH = 4


class FireTables:
    """Each year's totals, and in detail the last year in which anything burned."""

    def __init__(self, run: FinishedRun) -> None:
        rows = run.rows("emissions.csv", _is_whole_area)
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
        self.months: dict[int, float] = {}
        if "emissions_monthly.csv" in run.manifest["tables"]:
            monthly = run.rows(
                "emissions_monthly.csv", lambda line: line.startswith(start) and _EVERY in line
            )
            # Month 0 holds the fires without a date.
            self.months = {
                0 if math.isnan(row["month"]) else int(row["month"]): row["carbon_t"]
                for row in monthly
                if row["district"] == ALL
            }


def _is_whole_area(line: str) -> bool:
    return line.startswith(_EVERY, _YEAR_LENGTH)


def _is_total(row: Row, *also: str) -> bool:
    return all(row[column] == ALL for column in ("species", "fire_type", *also))
