"""The date of a fire, as tables and attributes write it."""

import re
from datetime import date

_FORMS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)([T ].*)?",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})( .*)?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
)
ADVICE = "Write dates as 2021-07-31 or 31.07.2021"


def year_and_day(text: str) -> tuple[int, int] | None:
    """The year and the day of the year. None if the text is no date, or unclear as 03/04/2021."""
    for match in filter(None, (re.fullmatch(form, text) for form in _FORMS)):
        try:
            day = date(*(int(match[part]) for part in ("year", "month", "day")))
        except ValueError:
            break
        return day.year, day.timetuple().tm_yday
    return None
