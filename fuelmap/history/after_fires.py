"""A block's legacy after a year's fires, which burn the very shares that the emissions count."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.sums import Sums
from fuelmap.fire.burned import Burned
from fuelmap.fire.burns import SURFACE
from fuelmap.fire.combustion import FUELS
from fuelmap.fuel.forest_inputs import Block
from fuelmap.fuel.loads import Loads
from fuelmap.history.coefficients import FIRE, KINDS
from fuelmap.history.equations import killed_share
from fuelmap.history.events import HistoryModel
from fuelmap.history.killing import Wood, left_dead
from fuelmap.history.legacy import NO_LEGACY, Legacy
from fuelmap.history.loads import DisturbedLoads

# Its totals are the hectares of forest that fires struck, and those that the next map shows dead.
STRUCK = "struck"

_SNAGS, _LOGS, _LITTER = (FUELS.index(name) for name in ("snags", "logs", "litter"))


def legacy_after(
    model: HistoryModel,
    before: Block,
    burned: Burned,
    after: Block | None,
    years: tuple[int, int],
    sums: Sums,
) -> Legacy:
    """New records for the burned pixels. `years` are those of the fuel and of the fires.

    A fire of any type burns its share of an older legacy. One that kills the stand adds to it.
    """
    loads, stands, (fuel_year, fire_year) = before.loads, before.stands, years
    old = loads.legacy if isinstance(loads, DisturbedLoads) else NO_LEGACY
    today = loads.today if isinstance(loads, DisturbedLoads) else loads
    kills = burned.kinds != SURFACE
    has_record = np.isin(burned.at, old["at"])
    at = np.unique(burned.at[has_record | (kills & stands.treed[burned.at])])

    def over_pieces(values: Floats | float, chosen: Mask | bool = True) -> Floats:
        return np.bincount(burned.at, values * burned.shares * chosen, len(stands))[at]

    struck = over_pieces(1.0, kills)
    by_all = np.array([over_pieces(share) for share in burned.completeness.share])
    by_killing = np.array([over_pieces(share, kills) for share in burned.completeness.share])
    is_killing, treed = struck > 0, stands.treed[at]
    is_new = is_killing & treed
    # A record keeps its species, kind and date until a stand on it is killed.
    fresh = Legacy.of(stands.species.take(at), at=at, kind=KINDS.index(FIRE), event_year=fire_year)
    base = Legacy.joined(old.take(np.isin(old["at"], at)), fresh.take(is_new))

    share_burned = by_killing / np.where(is_killing, struck, 1.0)
    dead, lacks_input = np.zeros((2, at.size)), np.zeros(at.size, np.bool_)
    dead[:, is_new], lacks_input[is_new] = _dead_if_killed(
        model, today, fresh.take(is_new), share_burned[:, is_new]
    )
    stock = "biomass" if "biomass" in stands.given else "growing_stock"
    volume = getattr(stands, stock)[at]
    killed = killed_share(volume, _stock_after(after, stock, before.pixels[at]), struck)
    killed = np.where(np.isnan(killed), struck, killed)
    hectares = before.areas_ha[at] * is_new
    sums.add((STRUCK,), [float(struck @ hectares), float(killed @ hectares)])

    litter_kept = (1 - old.found_at(at, "litter_lost")) * (1 - np.nan_to_num(by_killing[_LITTER]))
    return base.changed(
        at=before.pixels[at],
        year=fire_year,
        snags=old.found_at(at, "snags") * (1 - by_all[_SNAGS]) + killed * dead[0],
        logs=old.found_at(at, "logs") * (1 - by_all[_LOGS]) + killed * dead[1],
        doubtful_snags=(struck - killed) * dead[0],
        doubtful_logs=(struck - killed) * dead[1],
        litter_lost=1 - litter_kept,
        struck=1 - (1 - old.found_at(at, "struck")) * (1 - struck * ((killed > 0) | ~treed)),
        # An event of the inputs in the year of a killing fire was put off until after it.
        counted_until=fuel_year - (is_killing & (fire_year == fuel_year)),
        is_typical=lacks_input | (old.found_at(at, "is_typical") > 0),
    )


def _dead_if_killed(
    model: HistoryModel, today: Loads, struck: Legacy, share_burned: Floats
) -> tuple[Floats, Mask]:
    """Rows of snags and logs in t/ha, and which stands lack an input and so take a stand-in."""
    stands, at = today.stands, struck["at"]
    strata = struck.strata(stands.zone, stands.region)
    wood = np.array(Wood.of(today, at))
    lacks_input = np.isnan(wood.sum(axis=0))
    if (own := np.flatnonzero(lacks_input)).size:
        known = stands.growing_stock[at]
        stock = np.where(known >= 0, known, model.table.values("typical_growing_stock", strata))
        species = struck.species.take(own)
        wood[:, own] = Wood.of(model.stand_in(stands, at[own], species, growing_stock=stock[own]))
    wood_left = model.table.values("wood_left", strata)
    return np.array(left_dead(Wood(*wood), share_burned, wood_left)), lacks_input


def _stock_after(after: Block | None, stock: str, pixels: NDArray[np.intp]) -> Floats:
    """What the next map shows alive; non-forest has nothing."""
    if after is None:
        return np.zeros(pixels.size)
    whole = np.zeros(after.window.size)
    whole[after.pixels] = np.where(after.stands.treed, getattr(after.stands, stock), 0.0)
    return whole[pixels]
