"""The fuel tables of one run, resolved to the numbers that the kernels take."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.errors import InputError, Problems
from fuelmap.core.names import REGIONS, ZONES
from fuelmap.fuel import specs
from fuelmap.fuel.litter import find_litter
from fuelmap.fuel.regression import BLANK_ROW, pack_row
from fuelmap.parameters.table import NoCoefficients, ParameterTable, TableSpec, load_table

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

# These add to the snags layer where a table has them.
OPTIONAL_FRACTIONS = ("dead_branches", "stumps")
# Twice the most that Chernova 2021 maps.
_LIKELY_MOST_LITTER_KG_M2 = 7.2
_ORDERED_COLUMNS = (("age_min", "age_max"), ("stocking_min", "stocking_max"), ("c_min", "c_max"))


@dataclass(frozen=True)
class Row:
    """What applies to one class of stands: a multiplier, relative errors and any coefficients."""

    factor: float = math.nan
    uncertainty: tuple[float, ...] = (math.nan,) * len(specs.UNCERTAINTY)
    packed: tuple[float, ...] = BLANK_ROW


NO_ROW = Row()
_NOTHING = Row(0.0, (0.0, 1.0, 1.0, 0.0))


class FuelModel:
    """The tables of a user's folder, with the shipped ones for the rest."""

    def __init__(self, folder: Path | None = None) -> None:
        self.tables: dict[str, ParameterTable] = {}
        self._rows: dict[tuple[str, ...], Row] = {}
        self._correlations: dict[tuple[str, str], float] = {}
        problems = Problems()
        for spec in specs.FUEL_TABLES:
            with problems.collect():
                self.tables[spec.name] = load_table(spec, folder)
                _check_order(spec, self.tables[spec.name])
        problems.raise_any()
        soils = self.tables[specs.LITTER_SOIL.name]
        if (usual := np.median(soils["c_max"])) > _LIKELY_MOST_LITTER_KG_M2:
            log.warning(
                "%s: c_max is about %g. It must be in kg C/m2, not t/ha.", soils.label, usual
            )
        listed = self.tables[specs.DEAD_WOOD.name].text["fraction"]
        self.absent_fractions = () if "" in listed else tuple(set(OPTIONAL_FRACTIONS) - set(listed))

    def row(self, fraction: str, stratum: tuple[str, ...]) -> Row:
        """The row of a fraction for (species, zone, region), with (soil, land use) for litter."""
        key = (fraction, *stratum)
        if key not in self._rows:
            self._check_place("zone", stratum[1])
            self._check_place("region", stratum[2])
            is_litter = fraction == "litter"
            self._rows[key] = self._litter(*stratum) if is_litter else self._regression(*key)
        return self._rows[key]

    def curve(self, spec: TableSpec, species: str) -> list[Floats]:
        """The number columns of a species' rows, sorted along the table's axes."""
        table = self.tables[spec.name]
        rows = table.find_all(species=species)
        if not rows:
            raise NoCoefficients(table, species=species)
        rows = sorted(rows, key=lambda row: [table[axis][row] for axis in spec.axes])
        return [table[column][rows] for column in spec.numbers]

    def site_curves(self, species: str) -> tuple[Floats, Floats, Floats]:
        """Ages, site codes, and the height in m at each pair of them."""
        age, code, height = self.curve(specs.SITE_CURVES, species)
        ages, codes = np.unique(age), np.unique(code)
        is_grid = height.size == ages.size * codes.size
        if not is_grid or (np.diff(height.reshape(ages.size, -1)) >= 0).any():
            raise InputError(
                f"{self.tables['site_curves'].label}: {species} needs a height for every pair of "
                "its ages and site codes, falling as the code rises. Complete its rows."
            )
        return ages, codes, height.reshape(ages.size, -1)

    def correlation(self, fraction: str, other: str) -> float:
        """The correlation of two fractions' errors; 0 where the table gives none."""
        if (fraction, other) not in self._correlations:
            self._correlations[fraction, other] = self._find_correlation(fraction, other)
        return self._correlations[fraction, other]

    def _find_correlation(self, fraction: str, other: str) -> float:
        if fraction == other:
            return 1.0
        table = self.tables[specs.ERROR_CORRELATION.name]
        for first, second in ((fraction, other), (other, fraction)):
            if (row := table.find(fraction=first, other_fraction=second)) is not None:
                return float(table["r"][row])
        return 0.0

    def tables_without_uncertainty(self, fractions: Iterable[str], soil: bool) -> list[str]:
        """The labels of the tables that leave some error of these fractions blank."""
        litter = specs.LITTER_SOIL if soil else specs.LITTER_MEAN
        used = {specs.REGRESSION_OF.get(fraction, litter).name for fraction in fractions}
        return [
            self.tables[name].label
            for name in sorted(used)
            if any(np.isnan(self.tables[name][column]).any() for column in specs.UNCERTAINTY)
        ]

    def _regression(self, fraction: str, species: str, zone: str, region: str) -> Row:
        if not species:
            return NO_ROW
        spec = specs.REGRESSION_OF[fraction]
        table = self.tables[spec.name]
        row = table.find(fraction=fraction, species=species, zone=zone, region=region)
        if row is None:
            if fraction in OPTIONAL_FRACTIONS:
                return _NOTHING
            own = {"species": species}
            if species in table.text["species"]:
                own |= {"zone": zone, "region": region, "fraction": fraction}
            raise NoCoefficients(table, **own)
        limits = [float(table[column][row]) for column in specs.LIMITS]
        given = [float(table[column][row]) for column in spec.numbers]
        if spec is specs.UNDERSTORY:  # c0 * A^c1 * S^c2 * RS^c3 * exp(c4 A + c5 RS), t/ha
            c0, c1, c2, c3, c4, c5 = given
            factor, terms = c0, [0.0, c1, c2, c3, c4, c5]
        elif spec is specs.DEAD_WOOD:  # density * logistic(a0 + a1 ln A + a2 ln H + a3 A), t/m3
            a0, a1, a2, a3, density = given
            factor, terms = density, [a0, a1, a2, 0.0, a3, 0.0]
            limits[2:] = math.nan, math.nan
        else:  # logistic(a0 + a1 ln A + a2 ln H + a3 ln RS + a4 A + a5 RS), t/m3
            factor, terms = 1.0, given
        return Row(factor, _uncertainty(table, row), pack_row(terms, limits))

    def _litter(self, species: str, zone: str, region: str, soil: str, land_use: str) -> Row:
        """The factor is the load of dry litter, in t/ha."""
        if not species and not soil:
            return NO_ROW
        carbon, table, row = find_litter(self.tables, species, zone, region, soil, land_use)
        return Row(carbon / LITTER_CARBON_FRACTION, _uncertainty(table, row))

    def _check_place(self, kind: str, name: str) -> None:
        """Refuse a zone or region that no table names: blank rows would hide the misspelling."""
        keyed = [table for table in self.tables.values() if kind in table.spec.keys]
        if not name or any(table.mentions(kind, name) for table in keyed):
            return
        regions = self.tables[specs.LITTER_REGION.name]
        # A user with names of their own may well leave some of them to the blank rows.
        named = {own for table in keyed for own in table.text[kind]}
        if "" not in regions.text[kind] and named <= {"", *ZONES, *REGIONS}:
            raise NoCoefficients(regions, **{kind: name})


def _uncertainty(table: ParameterTable, row: int) -> tuple[float, ...]:
    return tuple(float(table[column][row]) for column in specs.UNCERTAINTY)


def _check_order(spec: TableSpec, table: ParameterTable) -> None:
    for low, high in _ORDERED_COLUMNS:
        if low in {**spec.numbers, **spec.optional} and (table[low] > table[high]).any():
            row = int(np.argmax(table[low] > table[high]))
            raise InputError(f"{table.where(row)}: {low} is above {high}. Swap them.")
