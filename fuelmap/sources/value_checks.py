"""Counting what the inputs hold as they are read, and judging whether it can be right."""

import logging
from collections.abc import Mapping

import numpy as np

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.compiler import kernel
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import REGIONS, ZONES
from fuelmap.core.sums import Entry, Sums
from fuelmap.io.grid import Window
from fuelmap.sources.base import ConstantSource, Pixels, Source
from fuelmap.sources.meaning import UNLISTED
from fuelmap.sources.polygons import PolygonSource
from fuelmap.sources.quantities import (
    AGE_CLASS_DOUBT,
    are_age_classes,
    are_site_classes,
    count_site_codes,
    is_stocking_scaled_twice,
    site_class_doubt,
    stocking_unit,
)
from fuelmap.sources.zeros import count_sea_level, zero_warnings

log = logging.getLogger(__name__)

CLASSES, NUMBERS, IMPOSSIBLE, GAPS = "classes", "numbers", "impossible", "gaps"
OVERLAPS = "overlaps"
REASONS = "reasons"
# Keyed by an input and some words, it counts the pixels that are odd, and all that could be.
DOUBTS = "doubts"
# More impossible pixels than both of these, or than half, are a wrong unit or a fill value.
FEW_PIXELS, FEW_SHARE = 10, 0.02

_NEEDED_SOMEWHERE = ("soil", "zone", "region")
_SITE_CODES = "site codes"
_BYTE_FILL = 255.0
_MANY_PIXELS = 1000


def read_classes(source: Source, window: Window, pixels: Pixels, sums: Sums) -> Classes:
    """`source.classes`, counting the pixels on which polygons overlap."""
    if not isinstance(source, PolygonSource):
        return source.classes(window, pixels)
    classes, contested = source.classes_and_overlap(window, pixels)
    sums.add((OVERLAPS, source.meaning.name), [contested])
    return classes


def read_numbers(source: Source, window: Window, pixels: Pixels, sums: Sums) -> Floats:
    """`source.numbers`, counting the pixels on which polygons overlap."""
    if not isinstance(source, PolygonSource):
        return np.ascontiguousarray(source.numbers(window, pixels))
    numbers, contested = source.numbers_and_overlap(window, pixels)
    sums.add((OVERLAPS, source.meaning.name), [contested])
    return numbers


def count_classes(sums: Sums, name: str, classes: Classes) -> None:
    for label, count in classes.counts().items():
        sums.add((CLASSES, name, label), [count])


def count_numbers(
    sums: Sums, name: str, source: Source, values: Floats, counted: Mask | None = None
) -> Mask:
    """Count the 1-D `values`, set the impossible ones to NaN, and return where those were."""
    wrong = source.is_impossible(values)
    impossible = wrong if counted is None else wrong & counted
    if impossible.any():
        found = values[impossible]
        # Unreadable text is infinite, which a checkpoint cannot hold.
        low, high = np.clip([found.min(), found.max()], -1e300, 1e300).tolist()
        sums.add((IMPOSSIBLE, name), [found.size], low, high)
    values[wrong] = np.nan
    seen = values if counted is None else values[counted]
    *totals, low, high = _describe(seen)
    sums.add((NUMBERS, name), [seen.size, *totals], low, high)
    if name == "site_code":
        sums.add((_SITE_CODES,), count_site_codes(seen))
    elif name == "elevation":
        count_sea_level(sums, seen)
    return impossible


@kernel
def _describe(values: Floats) -> tuple[int, int, int, float, float]:
    """The count of values, of those at 255 and of the ten below it; the least and the greatest."""
    count, at_fill, below_fill, low, high = 0, 0, 0, np.inf, -np.inf
    for value in values:
        count += value == value
        at_fill += value == _BYTE_FILL
        below_fill += (value >= _BYTE_FILL - 10) & (value < _BYTE_FILL)
        low, high = value if value < low else low, value if value > high else high
    return count, at_fill, below_fill, low, high


def require_plausible(sources: Mapping[str, Source], sums: Sums, warn: bool = True) -> None:
    """Refuse inputs that cannot be right, naming the file and the fix; warn of lesser faults."""
    problems, warnings = [], []
    for name, source in sources.items():
        origin = f"{source.meaning.origin} ({name})"
        if unlisted := [
            f"{label.removeprefix(UNLISTED)} ({entry.totals[0]:,.0f} pixels)"
            for (label,), entry in sums.under(CLASSES, name)
            if label.startswith(UNLISTED)
        ]:
            problems.append(
                f"{origin}: `classes` does not list the value {listing(unlisted)}, so no table has "
                "coefficients for it. Name it in `classes`, with null for none, or give it as "
                "`nodata`."
                + " If it has a `legend`, check that this is that product's layer of classes."
                * (name == "forest_type")
            )
        if numbers := sums.entries.get((NUMBERS, name)):
            wrong = sums.count(IMPOSSIBLE, name)
            if fault := impossible_fault(source, sums) or _miscoding_fault(source, numbers, sums):
                problems.append(f"{origin}: {fault}")
            elif wrong:
                warnings.append(
                    f"{origin}: {wrong:,} impossible pixel(s) are flagged and left out."
                )
            if absent := numbers.totals[0] - numbers.totals[1] - wrong:
                warnings.append(
                    f"{origin}: has no value at {absent:,.0f} forest pixel(s), which are flagged."
                )
    age = sums.entries.get((NUMBERS, "age"))
    # A tonne of wood is more than a cubic metre, so biomass errs on the safe side.
    stock = sums.entries.get((NUMBERS, "growing_stock")) or sums.entries.get((NUMBERS, "biomass"))
    if age and stock and are_age_classes(age.low, age.high, stock.high):
        doubt = f"{sources['age'].meaning.origin} (age): {AGE_CLASS_DOUBT} with `classes`."
        (problems if age.totals[1] >= _MANY_PIXELS else warnings).append(doubt)
    for (message,), entry in sums.under(GAPS):
        if UNLISTED not in message:
            source = sources.get(message.partition(" ")[0], next(iter(sources.values())))
            if known := {"zone": ZONES, "region": REGIONS}.get(source.meaning.name):
                message += f", whose shipped names are {listing(known)}"
            problems.append(
                f"{source.meaning.origin}: {message} ({entry.totals[0]:,.0f} pixels). Rename it "
                "with `classes`, or add the row to a copy of the table (`fuelmap parameters DIR`)."
            )
    if problems:
        raise InputError(*problems)
    warnings += [*zero_warnings(sources, sums), *overlap_warnings(sources, sums)]
    for (name, doubt), entry in sums.under(DOUBTS):
        if (count := entry.totals[0]) > (among := entry.totals[1]) / 2:
            origin = f"{sources[name].meaning.origin} ({name})"
            warnings.append(f"{origin}: at {count:,.0f} of {among:,.0f} pixels, {doubt}")
    for warning in warnings if warn else ():
        log.warning("%s", warning)


def require_values(sources: Mapping[str, Source], sums: Sums) -> None:
    """Refuse an input that has no value on any of the forest tallied."""
    problems = []
    for name, source in sources.items():
        if numbers := sums.entries.get((NUMBERS, name)):
            pixels, has_value = numbers.totals[0], numbers.totals[1] or sums.count(IMPOSSIBLE, name)
        else:
            pixels = sums.count(CLASSES, name, "") * (name in _NEEDED_SOMEWHERE)
            has_value = any(label for (label,), _ in sums.under(CLASSES, name))
        if pixels and not has_value:
            problems.append(
                f"{source.meaning.origin} ({name}): has no value at any of the {pixels:,.0f} "
                "forest pixels. Check that it is the right file, and its `nodata`, `classes`, "
                "`band` or `field`, and `crs`."
            )
    if problems:
        raise InputError(*problems)


def overlap_warnings(sources: Mapping[str, Source], sums: Sums) -> list[str]:
    """One for each file, however many inputs it gives."""
    most: dict[str, int] = {}
    for name, source in sources.items():
        origin = source.meaning.origin
        most[origin] = max(most.get(origin, 0), sums.count(OVERLAPS, name))
    return [
        f"{origin}: polygons with different values overlap on about {count:,} pixel(s). Each "
        "counts once, for the smallest polygon."
        for origin, count in most.items()
        if count
    ]


def impossible_fault(source: Source, sums: Sums) -> str | None:
    """What is wrong and how to mend it, if more than a few of a source's values are impossible."""
    name, kind = source.meaning.name, source.meaning.kind
    if (impossible := sums.entries.get((IMPOSSIBLE, name))) is None:
        return None
    wrong = impossible.totals[0]
    given = wrong + sums.entries[NUMBERS, name].totals[1]
    if is_few(wrong, given):
        return None
    ends = dict.fromkeys(source.as_stored(np.inf if v >= 1e300 else v) for v in impossible[1:])
    low, high = kind.limits
    allowed = "I to V" if kind.name == "site_class" else f"{low:g} to {high:g} ({kind.unit})"
    return (
        f"{wrong:,.0f} of {given:,.0f} pixels hold impossible values ({' to '.join(ends)}), "
        f"outside {allowed}. {_remedy(source, impossible)}"
    )


def _miscoding_fault(source: Source, numbers: Entry, sums: Sums) -> str | None:
    """The same, where values are possible one by one but not as a whole."""
    name = source.meaning.kind.name
    _, possible, at_fill, below_fill = numbers.totals
    if isinstance(source, ConstantSource) or not possible:
        return None
    if (
        name == "site_code"
        and are_site_classes(*sums.entries[(_SITE_CODES,)].totals)
        and not source.meaning.classes
    ):
        return site_class_doubt(numbers.low, numbers.high)
    if name == "stocking" and is_stocking_scaled_twice(numbers.high):
        return f"is nowhere above {numbers.high:g}. It is a fraction already: remove `scale`."
    is_spike = at_fill > 10 * below_fill and numbers.high == _BYTE_FILL and numbers.low < _BYTE_FILL
    if is_spike and not is_few(at_fill, possible):
        return (
            f"{at_fill:,.0f} forest pixels hold 255, which looks like a fill. Give `nodata: 255`."
        )
    return None


def is_few(count: float, total: float) -> bool:
    return count <= total / 2 and (count <= FEW_PIXELS or count <= FEW_SHARE * total)


def _remedy(source: Source, impossible: Entry) -> str:
    name = source.meaning.kind.name
    if name == "site_class":
        return (
            "If they are ordinal codes (4 to 12), `site_code` was probably meant. Otherwise name "
            "them in `classes`, or give a fill as `nodata`."
        )
    if name == "stocking" and impossible.low > 0 and (found := stocking_unit(impossible.high)):
        unit, scale = found[0], 1 / found[1]
        return f"If they are in {unit}, give `scale: {scale}`; if a fill, give it as `nodata`."
    if name == "disturbance_year" and impossible.low >= 1 and impossible.high <= 99:
        return "If they count years from 2000, as maps of forest loss do, give `offset: 2000`."
    if impossible.low == impossible.high < 1e300:
        stored = source.as_stored(impossible.low)
        return f"If it is a fill, give `nodata: {stored}`; if another unit, `scale`."
    other_key = " Classes such as Ia or II go under `site_class`." * (name == "site_code")
    return f"Give `scale` for another unit, `nodata` for a fill, or `classes` for codes.{other_key}"
