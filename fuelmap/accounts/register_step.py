"""The forest register of a year, straight from its rasters, as `fuelmap budget` reads it."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fuelmap.accounts.age_groups import (
    AGE_GROUPS,
    FELLING_AGES,
    felling_age_row,
    group_of_age,
    limits_of_row,
)
from fuelmap.core.classes import Classes, combine
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.engine.step import Made, Step, Workbench
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.fuel.layer_inputs import PLACE_INPUTS
from fuelmap.fuel.summary import district_label
from fuelmap.fuel.year_forest import YearForest
from fuelmap.io.grid import Grid, Window
from fuelmap.io.tiles import RasterFormat
from fuelmap.parameters.table import ParameterTable
from fuelmap.sources.value_checks import require_plausible

log = logging.getLogger(__name__)

REGISTER = "register"
COLUMNS = ("year", "district", "zone", "region", "species", "age_group", "area_ha", "volume_m3")

_INPUTS = (*PLACE_INPUTS, "district", "age", "growing_stock")


@dataclass(frozen=True)
class RegisterJob:
    """Sums area and volume. Forest without an age or a volume has the age group ""."""

    inputs: ForestInputs
    felling_ages: ParameterTable
    formats: Mapping[str, RasterFormat] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    def block(self, window: Window, sums: Sums) -> list[Painted]:
        if (block := self.inputs.read(window, sums)) is None:
            return []
        stands = block.stands
        # A block may also hold treeless burns and cuts, which are no part of a register's forest.
        treed = np.flatnonzero(stands.species.where(bool))
        if not treed.size:
            return []
        district, zone, region, species = (
            column.take(treed)
            for column in (block.districts, stands.zone, stands.region, stands.species)
        )
        age, stock, area = stands.age[treed], stands.growing_stock[treed], block.areas_ha[treed]
        index, strata = combine(species, zone, region)
        rows = [
            felling_age_row(self.felling_ages, species=s, zone=z, region=r) for s, z, r in strata
        ]
        limits = np.array([limits_of_row(self.felling_ages, row) for row in rows])
        group = 1 + group_of_age(age, limits[index]).astype(np.int32)
        group[np.isnan(age + stock)] = 0
        groups = Classes(group, ("", *AGE_GROUPS))
        index, keys = combine(district, zone, region, species, groups)
        totals = [np.bincount(index, area), np.bincount(index, area * np.nan_to_num(stock))]
        for key, area_and_volume in zip(keys, np.transpose(totals).tolist(), strict=True):
            sums.add((REGISTER, *key), area_and_volume)
        return []


class RegisterStep(Step):
    """Keeps only sums; the run writes them as one table for all years."""

    def __init__(self, forest: YearForest) -> None:
        self.forest, self.facts = forest, forest.facts(_INPUTS, [FELLING_AGES])
        self.products = {REGISTER: list(self.facts)}

    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        inputs = self.forest.inputs(_INPUTS)
        felling_ages = self.forest.parameters.load(FELLING_AGES)
        sums = self.compute(RegisterJob(inputs, felling_ages), bench, REGISTER).sums
        require_plausible(inputs.sources, sums, warn=False)
        if unknown := sum(entry.totals[0] for key, entry in sums.under(REGISTER) if not key[-1]):
            log.warning(
                "%d: the register leaves out %.0f ha without age or volume.",
                self.forest.year,
                unknown,
            )
        yield Made(REGISTER, [], sums.branch(REGISTER))


def register_rows(year: int, sums: Sums) -> Iterator[list[object]]:
    """Rows of `COLUMNS`."""
    for (district, *rest), entry in sorted(sums.entries.items()):
        if rest[-1]:
            yield [year, district_label(district), *rest, *entry.totals]
