"""`burned_areas.csv`: the forest that a run's maps show destroyed, as `fuelmap budget` reads it."""

from collections import defaultdict
from collections.abc import Mapping

from fuelmap.core.sums import Sums
from fuelmap.fire import emission_sums
from fuelmap.fuel.summary import DISTURBED, district_label
from fuelmap.io.table_writer import Rows

_BURNED, _FOREST = "satellite_burned_ha", "forest_ha"
_COLUMN_OF = {"fire": _BURNED, "felling": "felled_ha", "other": "other_ha"}


def destroyed_areas(
    registers: Mapping[int, Sums], fires: Mapping[int, Sums], events: Mapping[int, Sums]
) -> Rows:
    """A row for each year and district, from the sums of registers, emissions and disturbances.

    Fires come from the map of burned area if there is one, else from the events, which all kill.
    """
    columns = [*_COLUMN_OF.values(), _FOREST] if events else [_BURNED]
    shares = {} if fires else {"stand_replacing_share": 1.0}
    rows = []
    for year in fires or events:
        areas: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for (district, *_, age_group), entry in registers[year].entries.items():
            if age_group:
                areas[district][_FOREST] += entry.totals[0]
        for (district, species, _), own in emission_sums.groups(fires[year]) if fires else ():
            if species not in ("", DISTURBED):
                areas[district][_BURNED] += own.areas[0]
        for (district, kind, event_year), entry in events.get(year, Sums()).entries.items():
            if int(event_year) == year and not (fires and kind == "fire"):
                area, non_forest = entry.totals[:2]
                areas[district][_COLUMN_OF[kind]] += area
                areas[district][_FOREST] += non_forest
        for district, own_areas in sorted(areas.items()):
            own_areas[_FOREST] = max(own_areas.values())
            cells = (float(own_areas[column]) for column in columns)
            rows.append([year, district_label(district), *cells, *shares.values()])
    return ("year", "district", *columns, *shares), rows
