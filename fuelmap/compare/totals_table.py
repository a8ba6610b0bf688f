"""A table of totals by district or region, with the units in its headings."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fuelmap.compare.districts import Total, compare_districts, mapped_totals
from fuelmap.compare.maps import Quantity, RunYear
from fuelmap.compare.measures import amounts
from fuelmap.compare.result import Comparison
from fuelmap.core.arrays import Floats
from fuelmap.core.district_names import DistrictNames, is_sum_row
from fuelmap.core.errors import InputError, listing
from fuelmap.fuel.summary import district_label
from fuelmap.io.tables import read_table

log = logging.getLogger(__name__)


_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_MASSES = {f"{prefix}t{of}": factor for prefix, factor in _PREFIXES.items() for of in ("", "C")}
_AREAS = {f"{prefix}ha": _PREFIXES[prefix] for prefix in ("", "k", "M")}
# The reader takes a name's first ten letters for the name, so longer ones must be aliases.
_COLUMNS: dict[str, tuple[str, ...]] = {
    "district": (),
    "region": ("субъект", "субъект РФ", "область"),
    **{f"total_{unit}": (f"inventory_{unit}", f"reference_{unit}") for unit in _MASSES},
    **{f"map_{unit}": (f"satellite_{unit}",) for unit in (*_MASSES, *_AREAS)},
    **{f"area_{u}": (f"forest_{u}", f"inventory_{u}", f"reference_{u}") for u in _AREAS},
    "total_se": (),
    "mean_t_ha": ("mean_tC_ha",),
}


def compare_totals(
    path: Path, run: RunYear | None, layer: str | None, encoding: str | None = None
) -> Comparison:
    """A table's totals against a run's, or without a run against the table's own `map_t`."""
    table = TotalsTable(path, encoding)
    if run is None:
        own, reference = table.map_totals(), table.reference_totals(DistrictNames(()))
        return compare_districts(own, reference, origin=path, layer=layer or "")
    if layer is None and not table.is_carbon:
        raise InputError(
            f"{path}: does not say what its tonnes are of. Name the layer, as in --layer "
            "foliage+branches."
        )
    quantity = Quantity.parse(layer or "tree_carbon")
    if table.is_carbon and not quantity.is_carbon:
        raise InputError(
            f"{path}: holds carbon, but {quantity.name} is dry matter. Choose tree_carbon or "
            "litter_carbon."
        )
    mapped = mapped_totals(run, quantity)
    reference = table.reference_totals(DistrictNames(mapped))
    return compare_districts(mapped, reference, origin=path, layer=quantity.name, label=run.label)


class TotalsTable:
    """Gives its totals in tonnes and hectares, whatever multiples the file has."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.table = read_table(path, _COLUMNS, encoding=encoding)
        self._key = "district" if "district" in self.table else "region"
        total = self._column("total", _MASSES)
        if self._key not in self.table or total is None:
            raise InputError(
                f"{path}: needs a column `district` (or `region`), and a total with its unit, such "
                f"as total_t, inventory_kt or total_MtC. It has: {listing(self.table.header, 30)}."
            )
        if not len(self.table):
            raise InputError(f"{path}: has a header but no rows. Add one for each {self._key}.")
        self.is_carbon = total.endswith("C")
        self._tonnes_per_unit = _MASSES[total.removeprefix("total_")]
        names = self.table.text(self._key)
        if sums := [name for name in names if is_sum_row(name)]:
            log.info("%s: left out, as made from the other rows: %s.", path, listing(sums))

    def reference_totals(self, names: DistrictNames) -> dict[str, Total]:
        return self._by_district(
            names,
            self._scaled("total", _MASSES),
            self._scaled("area", _AREAS),
            amounts(self.table, "total_se") * self._tonnes_per_unit,
            amounts(self.table, "mean_t_ha"),
        )

    def map_totals(self) -> dict[str, Total]:
        if (column := self._column("map", _MASSES)) is None:
            raise InputError(
                f"{self.table.path}: has no totals of a map, such as map_t or satellite_kt. Add "
                "them, or name a run's configuration before the table."
            )
        if column.endswith("C") != self.is_carbon:
            raise InputError(
                f"{self.table.path}: only one of its two totals is carbon. Give both as carbon, "
                "or both as dry matter."
            )
        totals = self._scaled("map", _MASSES), self._scaled("map", _AREAS)
        return self._by_district(DistrictNames(()), *totals)

    def _column(self, stem: str, units: Mapping[str, float]) -> str | None:
        found = [f"{stem}_{unit}" for unit in units if f"{stem}_{unit}" in self.table]
        if len(found) > 1:
            headings = [self.table.header[self.table.positions[name]] for name in found]
            raise InputError(f"{self.table.path}: {listing(headings)} say the same. Keep one.")
        return found[0] if found else None

    def _scaled(self, stem: str, units: Mapping[str, float]) -> Floats:
        if (column := self._column(stem, units)) is None:
            return np.full(len(self.table), np.nan)
        return amounts(self.table, column) * units[column.removeprefix(f"{stem}_")]

    def _by_district(self, names: DistrictNames, *columns: Floats) -> dict[str, Total]:
        totals: dict[str, Total] = {}
        numbers = np.column_stack(columns).tolist()
        for row, name in enumerate(self.table.text(self._key)):
            if is_sum_row(name) or np.isnan(numbers[row]).all():
                continue
            district = names.as_mapped(district_label(name))
            if not name or district in totals:
                fault = f"a second row for '{district}'" if name else f"no {self._key}"
                raise InputError(f"{self.table.where(row)}: {fault}. Give each one row, by name.")
            totals[district] = Total(*numbers[row])
        return totals
