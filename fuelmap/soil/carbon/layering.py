"""Turns a profile's rows into layers that cover its top 30 cm once, or says why they cannot."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

from fuelmap.soil.carbon import kinds
from fuelmap.soil.carbon.equations import DEPTH_CM, MOST_LITTER_CM
from fuelmap.soil.carbon.horizons import Horizon, Profile

# Assumptions: how much unmeasured mineral soil may be filled in, in all and from one side only.
MOST_FILLED_CM = 15.0
MOST_EXTENDED_CM = 5.0


class UnusableProfile(Exception):
    """The reason why a profile gives no stock."""


class Layering(NamedTuple):
    """Layers from the surface down, uncut, with depths from the top of any litter."""

    layers: list[Horizon]
    floor: float
    filled_cm: float


def surface_of(profile: Profile) -> float:
    """The depth of the surface: negative where depths are measured from below the litter."""
    return min([0.0, *(horizon.top for horizon in profile.horizons if horizon.top < 0)])


def fault_of(horizon: Horizon) -> str:
    """What is wrong with a row on its own, if anything."""
    if horizon.fault or kinds.is_rock(horizon):
        return horizon.fault
    if horizon.bottom <= horizon.top:
        return f"the horizon {horizon.top:g} to {horizon.bottom:g} cm is inverted or empty"
    if math.isnan(horizon.top + horizon.bottom) and not math.isnan(kinds.organic_matter(horizon)):
        return "a depth is missing"
    return ""


def sampled_layers(horizons: list[Horizon]) -> list[Horizon]:
    """Horizons by depth; one with several samples is divided midway between them."""
    layers = []
    ordered = sorted(horizons, key=lambda horizon: (horizon.top, horizon.bottom))
    for (top, bottom), rows in groupby(ordered, key=lambda horizon: (horizon.top, horizon.bottom)):
        samples = sorted(rows, key=lambda row: (row.sample_top, row.sample_bottom))
        cuts = [(upper.sample_bottom + lower.sample_top) / 2 for upper, lower in pairwise(samples)]
        edges = [top, *(min(max(cut, top), bottom) for cut in cuts), bottom]
        distinct = {sample.sample_top for sample in samples}
        if any(map(math.isnan, cuts)) or len(distinct) < len(samples):
            layers += samples  # Not samples of one horizon, but rivals for it: an overlap.
            continue
        layers += [
            sample._replace(top=upper, bottom=lower)
            for sample, (upper, lower) in zip(samples, pairwise(edges), strict=True)
            if lower > upper
        ]
    return layers


def arrange(profile: Profile, under_forest: bool) -> Layering:
    """The layers of a profile. Under forest, a gap at the top is litter that was not sampled."""
    surface = surface_of(profile)
    rock = [h.top for h in profile.horizons if kinds.is_rock(h) and not math.isnan(h.top)]
    floor = min([DEPTH_CM, *(depth - surface for depth in rock)])
    sound = []
    for horizon in profile.horizons:
        if fault := fault_of(horizon):
            # A fault matters unless the row surely lies below the layer that is counted.
            if not _shallowest(horizon) - surface >= floor:
                raise UnusableProfile(f"row {horizon.row}: {fault}")
        elif horizon.bottom > horizon.top and not kinds.is_rock(horizon):
            sound.append(horizon)
    layers = [
        layer._replace(top=layer.top - surface, bottom=layer.bottom - surface)
        for layer in sampled_layers(sound)
    ]
    _refuse_overlap(layers, floor, surface)
    if layers and layers[-1].bottom >= profile.bedrock - surface:
        floor = min(floor, layers[-1].bottom)
    known = [h for h in layers if kinds.is_organic(h) or not math.isnan(kinds.humus(h))]
    if not any(h.top < floor and not math.isnan(kinds.organic_matter(h)) for h in known):
        raise UnusableProfile(f"no carbon or humus is measured in the top {floor:g} cm")
    has_litter = under_forest or kinds.is_organic(layers[0])
    start = layers[0].top if has_litter and layers[0].top <= MOST_LITTER_CM else 0.0
    return _fill_gaps(known, start, floor)


def _shallowest(horizon: Horizon) -> float:
    """The least depth that a row may reach. The register's bottom of 0 is one not reached."""
    return min(horizon.top, horizon.bottom) if horizon.bottom > 0 else horizon.top


def _refuse_overlap(layers: list[Horizon], floor: float, surface: float) -> None:
    for upper, lower in pairwise(layers):
        if lower.top < min(upper.bottom, floor):
            first, second = (
                f"{layer.top + surface:g} to {layer.bottom + surface:g}" for layer in (upper, lower)
            )
            raise UnusableProfile(
                f"rows {upper.row} and {lower.row}: the horizons {first} and {second} cm overlap"
            )


def _fill_gaps(known: list[Horizon], start: float, floor: float) -> Layering:
    layers, filled = [], 0.0
    for above, below in pairwise([None, *known, None]):
        top, bottom = above.bottom if above else start, min(below.top, floor) if below else floor
        if bottom > top:
            sides = [side for side in (above, below) if side and not kinds.is_organic(side)]
            filled += bottom - top
            most = MOST_EXTENDED_CM if len(sides) == 1 else MOST_FILLED_CM
            if not sides or bottom - top > most or filled > MOST_FILLED_CM:
                raise UnusableProfile(f"no carbon or humus is measured at {top:g} to {bottom:g} cm")
            layers.append(_between(sides)._replace(top=top, bottom=bottom))
        if below and below.top < floor:
            layers.append(below)
    return Layering(layers, floor, start + filled)


def _between(sides: list[Horizon]) -> Horizon:
    """Humus falls off about exponentially with depth, so a gap takes the geometric mean."""
    upper, lower = sides[0], sides[-1]
    return lower._replace(
        symbol="",
        standard_symbol="",
        carbon=math.sqrt(upper.carbon * lower.carbon),
        humus=math.sqrt(kinds.humus(upper) * kinds.humus(lower)),
        density=(upper.density + lower.density) / 2,
        stones=(upper.stones + lower.stones) / 2,
    )
