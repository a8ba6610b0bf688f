"""Judging what the soil carbon job read, before any of its maps is written."""

import logging
from collections.abc import Iterator

from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.sums import Sums
from fuelmap.soil.carbon.job import NO_DENSITY, SoilCarbonJob
from fuelmap.soil.carbon.summary import UNITS
from fuelmap.sources.base import Source
from fuelmap.sources.meaning import UNLISTED
from fuelmap.sources.value_checks import (
    CLASSES,
    IMPOSSIBLE,
    impossible_fault,
    overlap_warnings,
    require_plausible,
)

log = logging.getLogger(__name__)


def judge_soil_carbon(job: SoilCarbonJob, sums: Sums, soil_map: Source) -> None:
    """Refuse inputs that cannot be right, naming the file and the fix; warn of lesser faults.

    `soil_map` is the user's own, which is the one to correct even where the job read it downscaled.
    """
    details = [source for detail in job.details for source in detail.sources.values()]
    soils = [soil_map, *(s for s in details if s.meaning.kind.is_class)]
    problems = Problems()
    with problems.collect():
        require_plausible({**job.inputs.sources, **{s.meaning.name: s for s in soils}}, sums)
    for warning in overlap_warnings({s.meaning.name: s for s in details if s not in soils}, sums):
        log.warning("%s", warning)
    for source in soils:
        problems.add(*_unknown_soils(job, source, sums))
    for source in details:
        problems.add(*_impossible_values(source, sums))
    problems.raise_any()
    if not any(key[0] for source in soils for key, _ in sums.under(CLASSES, source.meaning.name)):
        raise InputError(
            f"{soil_map.meaning.origin}: no pixel's centre has a soil. Check its `field` and "
            "`nodata`, or give a finer `grid.resolution`."
        )
    for (name,), entry in sums.under(NO_DENSITY):
        if count := entry.totals[0]:
            log.warning(
                "'%s': %s pixel(s) lie on no soil with a density function, and are left out. "
                "Give `density` to use them.",
                *(name, f"{count:,.0f}"),
            )
    _warn_of_units(job, sorted(code for (code,), _ in sums.under(UNITS)))


def _unknown_soils(job: SoilCarbonJob, source: Source, sums: Sums) -> Iterator[str]:
    units = job.model.units
    if unknown := [
        f"'{code}' ({entry.totals[0]:,.0f} pixels)"
        for (code,), entry in sorted(sums.under(CLASSES, source.meaning.name))
        if code and code not in units and not code.startswith(UNLISTED)
    ]:
        yield (
            f"{source.meaning.origin}: the soil {listing(unknown)} has no stock in {units.label}. "
            "Check the `field`; or give its code of the national legend in `classes` (null for "
            "no soil), usable profiles of it in `soil_carbon.profiles`, or a row in a copy of "
            "the table (`fuelmap parameters DIR`)."
        )


def _impossible_values(source: Source, sums: Sums) -> Iterator[str]:
    name = source.meaning.name
    origin = f"{source.meaning.origin} ({name})"
    if fault := impossible_fault(source, sums):
        peat = " Peat soils cannot be surveyed as humus." * (source.meaning.kind.name == "humus")
        yield f"{origin}: {fault}{peat}"
    elif count := sums.count(IMPOSSIBLE, name):
        log.warning("%s: %s impossible pixel(s) are left out.", origin, f"{count:,}")


def _warn_of_units(job: SoilCarbonJob, mapped: list[str]) -> None:
    units = job.model.units
    if not job.model.has_forest and (bare := [*filter(job.model.lacks_litter, mapped)]):
        log.warning(
            "Soil %s: no profile measures litter and litter_soil.csv has no row, so the maps "
            "give it none, and flag it.",
            listing(bare),
        )
    parts = {part for code in mapped for part, _ in units.components(code)}
    if blank := sorted(part for part in parts if not units.soils[part].relative_error >= 0):
        log.warning(
            "Soil %s: its table gives no relative_error, so its errors are left blank.",
            listing(blank),
        )
    sampled = {stock.soil for stock in units.profiles if not stock.left_out}
    if absent := sorted(sampled - parts - set(mapped)):
        log.warning("Soil %s has profiles, but is not on the map.", listing(absent))
