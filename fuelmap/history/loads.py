"""Every layer of stands of which some have a legacy: today's stand, plus what events left."""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.layers import LOADS, Reason, split_statistic
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.specs import UNCERTAINTY
from fuelmap.fuel.stands import Stands
from fuelmap.fuel.summary import DISTURBED
from fuelmap.history.coefficients import FELLING
from fuelmap.history.events import HistoryModel, take_gaps
from fuelmap.history.legacy import Legacy

_DEAD_WOOD = ("snags", "logs")
_BURN_IN_LAND_USE = re.compile("burn|гар[ьи]|пожар", re.IGNORECASE)


class DisturbedLoads(Loads):
    """`legacy` is by position among the stands; here it is brought to `year`.

    A stand without trees that has a legacy is `cleared`: it has the surface fuel that the models
    give the earlier species with no stock, and no crown.
    """

    def __init__(self, model: HistoryModel, stands: Stands, legacy: Legacy, year: float) -> None:
        super().__init__(model.fuel, stands)
        self.today, self._at = Loads(model.fuel, stands), legacy["at"].astype(np.intp)
        is_cleared = ~stands.treed[self._at]
        legacy = legacy.with_doubtful_wood(is_cleared)
        self.legacy = legacy = legacy.aged(year, model.table, stands.zone, stands.region)
        self.cleared = self._at[is_cleared]
        self._model = model
        is_counted = stands.land_use.take(self._at).where(_BURN_IN_LAND_USE.search)
        self._litter_lost = np.where(is_counted, 0.0, legacy["litter_lost"])
        self.relative_errors = _relative_errors(model, stands, legacy)
        stands.known_history = np.zeros(len(stands))
        stands.known_history[self._at] = legacy["struck"]
        for reason, own in (
            (Reason.CLEARED, is_cleared),
            (Reason.TYPICAL_EARLIER_STAND, legacy["is_typical"]),
            (Reason.KIND_ASSUMED, legacy["is_kind_assumed"]),
        ):
            stands.flag(reason, self._marked(self._at[own]))

    @property
    def species(self) -> Classes:
        own = self.stands.species
        index = own.index.copy()
        index[self.cleared] = len(own.labels)
        return Classes(index, [*own.labels, DISTURBED])

    def __getitem__(self, name: str) -> Floats:
        layer, statistic = split_statistic(name)
        values, parts, at = self._of_today(name), LOADS[layer].parts, self._at
        if not {*_DEAD_WOOD, "litter"} & set(parts):
            return values
        wood = sum((self.legacy[part] for part in _DEAD_WOOD if part in parts), np.zeros(at.size))
        if parts == ("litter",):
            values[at] *= 1 - self._litter_lost
            return values
        before = self._of_today(layer)[at]
        lost = self._of_today("litter")[at] * self._litter_lost if "litter" in parts else 0.0
        mean = before + wood - lost
        # The legacy errs independently of today's stand, whose errors shrink with a burned floor.
        kept = np.divide(before - lost, before, out=np.ones(at.size), where=before > 0)
        if statistic is None:
            values[at] = mean
        elif statistic == "sd":
            values[at] = np.hypot(values[at] * kept, wood * self.relative_errors["cv"])
        else:
            ratio = self.relative_errors[f"{statistic}_ratio"]
            reach = np.hypot((values[at] - before) * kept, wood * (ratio - 1))
            values[at] = np.maximum(mean + (reach if statistic == "p95" else -reach), 0.0)
        return values

    def shared_errors(self, layer: str) -> dict[str, Floats]:
        """The legacy's error is taken as shared with that of today's snags and logs."""
        errors = {name: own.copy() for name, own in self.today.shared_errors(layer).items()}
        if self.cleared.size:
            for name, own in self._clearing.shared_errors(layer).items():
                errors[name][self.cleared] = own
        for part in errors.keys() & _DEAD_WOOD:
            errors[part][self._at] += self.legacy[part] * self.relative_errors["mean_rse"]
        if "litter" in errors:
            errors["litter"][self._at] *= 1 - self._litter_lost
        return errors

    def input_shifts(self, layer: str) -> list[Floats]:
        is_cleared = self._marked(self.cleared)
        return [np.where(is_cleared, 0.0, own) for own in self.today.input_shifts(layer)]

    @cached_property
    def _clearing(self) -> Loads:
        species = self.legacy.take(~self.stands.treed[self._at]).species
        no_stock = np.zeros(self.cleared.size)
        return self._model.stand_in(self.stands, self.cleared, species, growing_stock=no_stock)

    def _of_today(self, name: str) -> Floats:
        values, stands = self.today[name].copy(), self.stands
        if self.cleared.size and "_bcef" not in name:
            values[self.cleared] = self._clearing[name]
            take_gaps(stands, self._clearing.stands, self.cleared, "earlier_")
            if (missing := stands.reasons.pop(Reason.MISSING, None)) is not None:
                stands.flag(Reason.MISSING, missing & ~self._marked(self.cleared))
        return values

    def _marked(self, at: NDArray[np.intp]) -> Mask:
        marked = np.zeros(len(self.stands), np.bool_)
        marked[at] = True
        return marked


def _relative_errors(model: HistoryModel, stands: Stands, legacy: Legacy) -> dict[str, Floats]:
    """Each of `UNCERTAINTY` for each record, from the row that its amount rests on."""
    strata = legacy.strata(stands.zone, stands.region)
    residue, typical, known = (
        model.table.uncertainty(quantity, strata).T
        for quantity in ("felling_residue", "typical_growing_stock", "wood_left")
    )
    natural = np.where(legacy["is_typical"], typical, known)
    chosen = np.where(legacy.kinds.where(FELLING.__eq__), residue, natural)
    return dict(zip(UNCERTAINTY, chosen, strict=True))
