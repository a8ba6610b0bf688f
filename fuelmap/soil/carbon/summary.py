"""The tables beside the soil carbon maps, and the sums that they are written from."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, combine
from fuelmap.core.sums import Key, Sums
from fuelmap.fuel.summary import ALL, district_label
from fuelmap.soil.carbon.stocks import Flag, Stocks
from fuelmap.soil.carbon.tables import POOLS
from fuelmap.soil.carbon.units import SoilUnits

Rows = Iterator[list[object]]

DISTRICTS, CHANGES, UNITS = "districts", "changes", "units"

DISTRICT_COLUMNS = (
    *("district", "area_ha", "total_t", "total_se_t", "mean"),
    *(f"{pool}_t" for pool in POOLS),
    *(f"{pool}_percent" for pool in POOLS),
    *("fallback_ha", "non_soil_ha", "unmapped_ha"),
)
CHANGE_COLUMNS = (
    *("district", "detail", "area_ha", "small_scale_total_t", "small_scale_mean"),
    *("detailed_total_t", "detailed_mean", "change_percent"),
)
UNIT_COLUMNS = (
    *("soil", "name", "area_ha", *POOLS),
    *("profiles", "relative_error", "fallback", "components", "basis", "source"),
)
PROFILE_COLUMNS = ("profile", "soil", *POOLS, "filled_cm", "left_out", "deeper_faults")


def add_sums(
    sums: Sums,
    areas_ha: Floats,
    stocks: Stocks,
    small_scale: Floats,
    classes: tuple[Classes, Classes, Classes],
) -> None:
    """Add places by district, soil and detail; `small_scale` is their total without detail."""
    district, soil, detail = classes
    known, pools = stocks.has_stock, np.nan_to_num(stocks.pools)
    no_soil = (stocks.flags & np.uint8(Flag.NO_SOIL)) > 0
    fallback = (stocks.flags & np.uint8(Flag.FALLBACK)) > 0
    error = np.where(known, stocks.error, 0.0)
    index, keys = combine(district, soil, detail)

    def by_key(per_hectare: Floats | Mask) -> Floats:
        return np.bincount(index, per_hectare * areas_ha, len(keys)).astype(np.float64)

    area, before = by_key(np.ones(index.size)), by_key(np.nan_to_num(small_scale))
    with_stock, non_soil = by_key(known), by_key(no_soil)
    carbon = np.array([by_key(pool) for pool in pools])
    unmapped = np.where(with_stock + non_soil > 0, 0.0, area)
    of_district = np.vstack(
        [with_stock, by_key(error), carbon, by_key(fallback), non_soil, unmapped]
    )
    for own, (place, code, source) in enumerate(keys):
        sums.add((DISTRICTS, place), of_district[:, own].tolist())
        if code:
            sums.add((UNITS, code), [float(area[own]), *carbon[:, own].tolist()])
        if source:
            change = (area[own], before[own], carbon[:, own].sum())
            sums.add((CHANGES, place, source), [*map(float, change)])


def district_rows(sums: Sums, districts: Sequence[str] | None) -> Rows:
    """The paper's Table 5. Each of `districts` has a row even without soil; None is none."""
    rolled, nothing = Sums(), [0.0] * (len(POOLS) + 5)
    for name in (ALL, *map(district_label, districts or ())):
        rolled.add((name,), nothing)
    for (district,), entry in sums.under(DISTRICTS):
        for name in _places(district, districts is not None):
            rolled.add((name,), entry.totals)
    for key in sorted(rolled.entries, key=_all_first):
        area, error, *pools, fallback, non_soil, unmapped = rolled.entries[key].totals
        total = sum(pools)
        shares = (100 * _ratio(pool, total) for pool in pools)
        numbers = (area, total, error, _ratio(total, area), *pools, *shares)
        yield [*key, *_rounded(*numbers, fallback, non_soil, unmapped)]


def change_rows(sums: Sums, details: Sequence[str], has_districts: bool) -> Rows:
    """The paper's Table 3: the land that each detail replaced, before and after."""
    rolled, order = Sums(), [ALL, *details]
    for name in order:
        rolled.add((ALL, name), [0.0] * 3)
    for (district, detail), entry in sums.under(CHANGES):
        for name in _places(district, has_districts):
            rolled.add((name, ALL), entry.totals)
            rolled.add((name, detail), entry.totals)
    for key in sorted(rolled.entries, key=lambda key: (_all_first(key), order.index(key[1]))):
        area, before, after = rolled.entries[key].totals
        means, change = (_ratio(before, area), _ratio(after, area)), _ratio(after - before, before)
        yield [*key, *_rounded(area, before, means[0], after, means[1], 100 * change)]


def unit_rows(sums: Sums, units: SoilUnits) -> Rows:
    """Each soil that gives a part of the map its stock. The pools are its means on the map."""
    for (code,), entry in sorted(sums.under(UNITS), key=lambda item: (len(item[0][0]), item[0])):
        area, *carbon = entry.totals
        row: list[object] = [code, units.name(code), *_rounded(area)]
        if (unit := units.unit(code)) is None:
            yield row + [None] * (len(UNIT_COLUMNS) - len(row))
            continue
        parts = [] if code in units.soils else units.components(code)
        yield [
            *row,
            *_rounded(*(_ratio(pool, area) for pool in carbon)),
            *(unit.profiles, round(unit.relative_error, 3), unit.fallback),
            " + ".join(f"{share:.4g} x {soil}" for soil, share in parts),
            *(unit.basis, unit.source),
        ]


def profile_rows(units: SoilUnits) -> Rows:
    """Each of the user's profiles, with its pools or the reason why it is left out."""
    for stock in units.profiles:
        numbers = (*(stock.pools.get(pool, math.nan) for pool in POOLS), stock.filled_cm)
        yield [stock.name, stock.soil, *_rounded(*numbers), stock.left_out, stock.deeper_faults]


def _places(district: str, has_districts: bool) -> list[str]:
    return [ALL, *[district_label(district)] * has_districts]


def _all_first(key: Key) -> tuple[bool, str]:
    return key[0] != ALL, key[0]


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _rounded(*numbers: float) -> list[float]:
    """To far below their errors, and far above what the order of summing can change."""
    return [float(f"{round(number, 6) + 0.0:.8g}") for number in numbers]
