"""What the sections share: the plots, and the shipped tables' loads and scores on them."""

from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from fuelmap.calibration.plots import as_stands, read_plots
from fuelmap.calibration.scores import Scorer
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands
from fuelmap.io.tables import Table, read_table
from tables.fuel_tables import PLOT_DATABASE, shipped_calibrations

DEALINGS = 5


class Shipped:
    """`recorded` is every Russian plot; `plots` those with every input, and `loads` ours there."""

    def __init__(self, sources: Path) -> None:
        self.sources, self.model = sources, FuelModel()
        self.recorded = recorded = read_plots(sources / PLOT_DATABASE)
        known = np.isfinite(recorded.age + recorded.site_code + recorded.stocking)
        self.plots = recorded[known & (recorded.growing_stock > 0)]
        self.loads = Loads(self.model, as_stands(self.plots, self.model))

    @cached_property
    def scorers(self) -> dict[str, list[Scorer]]:
        """By fraction, one for each dealing of the publications into folds. Takes minutes."""
        scorers: dict[str, list[Scorer]] = {}
        for seed in range(DEALINGS):
            for fitted in shipped_calibrations(self.sources, self.recorded, self.model, seed):
                scorers.setdefault(fitted.fraction, []).append(Scorer(fitted))
        return scorers

    @cached_property
    def national_areas(self) -> dict[str, float]:
        table = self.reference("ershov2023_table1_crown_by_species", "species", "area_Mha")
        return dict(zip(table.text("species"), table.numbers("area_Mha"), strict=True))

    def of(self, species: str) -> Mask:
        return self.plots.species == species

    def per_volume(self, loads: Floats, chosen: Mask) -> float:
        return float(loads[chosen].sum() / self.plots.growing_stock[chosen].sum())

    def reference(self, name: str, *columns: str) -> Table:
        return read_table(self.sources / "reference" / f"{name}.csv", columns, columns)

    def typical(
        self,
        species: Sequence[str],
        age: Sequence[float] | Floats,
        region: str = "",
        site_code: float = 8,
    ) -> Loads:
        """The loads of stands with a stocking of 0.7 and 1 m3/ha, so that wood is in t/m3."""
        ones = np.ones(len(species))
        classes = {"species": Classes.of(species), "region": Classes.constant(region, ones.size)}
        inputs = {"age": age, "site_code": site_code, "stocking": 0.7, "growing_stock": 1}
        quantities = {name: ones * np.asarray(value) for name, value in inputs.items()}
        return Loads(self.model, build_stands(self.model, classes, quantities))


@cache
def shipped_on(sources: Path) -> Shipped:
    return Shipped(sources)
