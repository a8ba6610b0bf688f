"""Totals by district, with their error under both denominators (Ershov et al. 2023, Table 2)."""

import logging
import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from fuelmap.compare.maps import Quantity, RunYear
from fuelmap.compare.result import Comparison, Row, ratio
from fuelmap.core.errors import InputError, listing
from fuelmap.fuel import summary
from fuelmap.project.tables import summary_rows

log = logging.getLogger(__name__)

MEAN, MEAN_ABSOLUTE = "(mean of districts)", "(mean absolute)"

_ERRORS = (
    *("error_pct_of_map", "error_pct_of_reference"),
    *("area_error_pct_of_map", "area_error_pct_of_reference"),
)
_COLUMNS = (
    *("district", "layer", "map", "map_t", "reference_t", "map_se_t", "reference_se_t"),
    *("map_area_ha", "reference_area_ha", "map_t_ha", "reference_t_ha", *_ERRORS, "note"),
)
_SHOWN = {
    "district": "district",
    "map_t": "map, t",
    "reference_t": "reference, t",
    "map_t_ha": "map, t/ha",
    "reference_t_ha": "ref., t/ha",
    "error_pct_of_map": "% of map",
    "error_pct_of_reference": "% of ref.",
    "area_error_pct_of_reference": "area, % of ref.",
}
_UNLIKE_AREAS = 0.25


class Total(NamedTuple):
    """A district's stock; NaN is unknown. `stated_t_ha` is a mean that a table gives itself."""

    tonnes: float
    area_ha: float = math.nan
    se_tonnes: float = math.nan
    stated_t_ha: float = math.nan
    note: str = ""

    @property
    def t_ha(self) -> float:
        return (
            ratio(self.tonnes, self.area_ha) if math.isnan(self.stated_t_ha) else self.stated_t_ha
        )


_UNKNOWN = Total(math.nan)


def mapped_totals(run: RunYear, quantity: Quantity) -> dict[str, Total]:
    """Each district's total, as summary.csv has it."""
    layers = run.layers_of(quantity)
    if run.project.config.inputs.district is None:
        raise InputError(
            f"{run.project.path}: has no `inputs.district`. Add the districts' polygons, or "
            "`district: {value: NAME}` if the maps cover one, and run `fuelmap run` again."
        )
    parts: dict[str, list[list[float]]] = {}
    for cells in summary_rows(run.project, run.year, run.folder):
        row = dict(zip(summary.COLUMNS, cells, strict=True))
        if row["layer"] in layers and row["species"] == summary.ALL != row["district"]:
            numbers = (row[name] for name in ("total_t", "area_ha", "total_se_t"))
            own = [number if isinstance(number, float) else math.nan for number in numbers]
            parts.setdefault(str(row["district"]), []).append(own)
    totals = {}
    for district, own_parts in parts.items():
        tonnes, areas, errors = zip(*own_parts, strict=True)
        note = "" if math.isclose(min(areas), max(areas)) else "the layers cover unequal areas"
        # The errors of several layers are correlated, and the summary does not say how.
        error = errors[0] if len(errors) == 1 else math.nan
        totals[district] = Total(sum(tonnes), max(areas), error, note=note)
    return totals


def compare_districts(
    mapped: Mapping[str, Total],
    reference: Mapping[str, Total],
    *,
    origin: object,
    layer: str = "",
    label: str = "",
) -> Comparison:
    """A row for each district, then `all`, `MEAN` and `MEAN_ABSOLUTE` of those that both have."""
    pairs = {
        name: (mapped.get(name, _UNKNOWN), reference.get(name, _UNKNOWN))
        for name in {**reference, **mapped}
    }
    both = {name: pair for name, pair in pairs.items() if pair[0].tonnes + pair[1].tonnes >= 0}
    if not both:
        raise InputError(
            f"{origin}: has a total for none of the maps' districts ({listing(mapped)}). It names "
            f"{listing(reference)}. Use the same names in both, and fill in the values."
        )
    rows = [_row(name, *pair) for name, pair in both.items()]
    sums = [_sum(side) for side in zip(*both.values(), strict=True)]
    ends = [_row(summary.ALL, *sums), *_means(rows)]
    rest = [_row(name, *pair) for name, pair in pairs.items() if name not in both]
    remarks = [
        "% of map is (map - reference) / map, as in Ershov et al. 2023; % of ref. is "
        "(map - reference) / reference.",
        f"The last three rows cover the {len(both):,} district(s) that both sides have.",
    ]
    for side, place in enumerate(("the maps", "the reference")):
        if absent := [name for name, pair in pairs.items() if math.isnan(pair[side].tonnes)]:
            remarks.append(f"No total in {place} for {len(absent):,}: {listing(absent, 5)}.")
    if unlike := [name for name, (own, other) in both.items() if _differ_in_area(own, other)]:
        log.warning(
            "The mapped area of %s is over %.0f %% from the reference's, so the totals are not of "
            "the same forest. Compare the means per hectare.",
            *(listing(unlike, 5), 100 * _UNLIKE_AREAS),
        )
    title = f"{layer or 'Totals'} by district: {f'the maps of {label} against ' * bool(label)}"
    labelled = [row | {"layer": layer, "map": label} for row in (*rows, *rest, *ends)]
    return Comparison(f"{title}{origin}", _COLUMNS, labelled, _SHOWN, remarks, _is_compared)


def _is_compared(row: Row) -> bool:
    return "no total" not in str(row.get("note"))


def _differ_in_area(mapped: Total, reference: Total) -> bool:
    return abs(ratio(mapped.area_ha, reference.area_ha) - 1) > _UNLIKE_AREAS


def _sum(totals: Sequence[Total]) -> Total:
    """Without a standard error, since the districts' errors are not independent."""
    tonnes, area = sum(own.tonnes for own in totals), sum(own.area_ha for own in totals)
    return totals[0]._replace(note="") if len(totals) == 1 else Total(tonnes, area)


def _row(district: str, mapped: Total, reference: Total) -> Row:
    row: Row = {"district": district}
    notes = []
    for side, total in (("map", mapped), ("reference", reference)):
        row |= {f"{side}_t": total.tonnes, f"{side}_se_t": total.se_tonnes}
        row |= {f"{side}_area_ha": total.area_ha, f"{side}_t_ha": total.t_ha}
        row[f"error_pct_of_{side}"] = 100 * ratio(mapped.tonnes - reference.tonnes, total.tonnes)
        row[f"area_error_pct_of_{side}"] = 100 * ratio(
            mapped.area_ha - reference.area_ha, total.area_ha
        )
        notes += [f"no total in the {side}"] * math.isnan(total.tonnes) + [total.note]
    return row | {"note": "; ".join(filter(None, notes))}


def _means(rows: Sequence[Row]) -> list[Row]:
    signed: Row = {"district": MEAN}
    absolute: Row = {"district": MEAN_ABSOLUTE}
    for name in _ERRORS:
        if errors := [e for row in rows if isinstance(e := row[name], float) and not math.isnan(e)]:
            signed[name], absolute[name] = fmean(errors), fmean(map(abs, errors))
    return [signed, absolute]
