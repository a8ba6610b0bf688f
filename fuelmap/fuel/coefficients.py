"""The fuel tables of one run, resolved to the numbers that the kernels take."""

import logging
import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.errors import InputError, Problems, listing
from fuelmap.core.names import FOREST_TYPES, REGIONS, ZONES
from fuelmap.fuel import family, specs
from fuelmap.fuel.forest_types import Shares, forest_type_row, species_shares
from fuelmap.fuel.litter import find_litter
from fuelmap.fuel.regression import pack_row
from fuelmap.fuel.rows import NO_ROW, Row, uncertainty_of
from fuelmap.parameters.table import (
    NoCoefficients,
    ParameterTable,
    TableSpec,
    load_table,
    user_tables,
)

log = logging.getLogger(__name__)


# These add to the snags layer where a table has them.
OPTIONAL_FRACTIONS = ("dead_branches", "stumps")
# Twice the most that Chernova 2021 maps.
_LIKELY_MOST_LITTER_KG_M2 = 7.2
_ORDERED_COLUMNS = [(f"{name}_min", f"{name}_max") for name in (*family.REFERENCE, "c")]
_NOTHING = Row(0.0, (0.0, 1.0, 1.0, 0.0))
_NO_TERMS = family.NO_TERM * len(family.REFERENCE)
NO_FAMILY_ROW = Row(packed=_NO_TERMS)


class FuelModel:
    """The tables of a user's folder, with the shipped ones for the rest.

    With `fill_gaps`, a stand that lacks an attribute takes the model that does without it.
    """

    def __init__(self, folder: Path | None = None, fill_gaps: bool = False) -> None:
        self.folder, self.fill_gaps = folder, fill_gaps
        self.tables: dict[str, ParameterTable] = {}
        self._rows: dict[tuple[str, ...], Row] = {}
        self._curves: dict[tuple[str, str], list[Floats]] = {}
        self._correlations: dict[tuple[str, str], float] = {}
        problems = Problems()
        for spec in specs.FUEL_TABLES:
            with problems.collect():
                if spec is not specs.SITE_CURVES or spec.name in user_tables(folder):
                    self.tables[spec.name] = _load(spec, folder)
        problems.raise_any()
        soils = self.tables[specs.LITTER_SOIL.name]
        if (usual := np.median(soils["c_max"])) > _LIKELY_MOST_LITTER_KG_M2:
            log.warning(
                "%s: c_max is about %g. It must be in kg C/m2, not t/ha.", soils.label, usual
            )
        listed = self.tables[specs.DEAD_WOOD.name].text["fraction"]
        self.absent_fractions = () if "" in listed else tuple(set(OPTIONAL_FRACTIONS) - set(listed))
        self._warn_of_partial_fractions()

    @cached_property
    def family_table(self) -> ParameterTable:
        """Read when first needed, since a run with the five inputs never does."""
        return _load(specs.FAMILY, self.folder)

    @cached_property
    def _site_curve_table(self) -> ParameterTable:
        """The shipped one is long, and only a site class from height needs it."""
        return _load(specs.SITE_CURVES, self.folder)

    @cached_property
    def mix_table(self) -> ParameterTable:
        return _load(specs.FOREST_TYPE_MIX, self.folder)

    @cached_property
    def young_stand_table(self) -> ParameterTable | None:
        """None beside a user's own dead wood, which is to be the paper's equation exactly."""
        own, table = self.tables[specs.DEAD_WOOD.name], _load(specs.YOUNG_DEAD_WOOD, self.folder)
        is_ours = own.is_shipped or own.has_numbers_of(load_table(specs.DEAD_WOOD))
        return table if is_ours and len(table) else None

    def is_forest_type(self, label: str) -> bool:
        """A user's own tree.csv may have a species that is named like one."""
        return label in FOREST_TYPES and not self.tables["tree"].mentions("species", label)

    def species_mix(self, label: str, region: str) -> Shares:
        """The share of each species in a forest type; a species is all its own."""
        if not self.is_forest_type(label):
            return {label: 1.0}
        return species_shares(self.mix_table, label, region)

    def row(self, fraction: str, stratum: tuple[str, ...]) -> Row:
        """The row of a fraction for (species, zone, region), with (soil, land use) for litter."""
        key = (fraction, *stratum)
        if key not in self._rows:
            species, zone, region, *ground = stratum
            self._check_place(zone, region)
            if fraction != "litter":
                self._rows[key] = self._regression(*key)
            elif self._is_mixed(species, "litter_species" if ground[0] else "litter_mean"):
                self._rows[key] = self._mixed(partial(self.row, fraction), stratum)
            else:
                self._rows[key] = self._litter(*stratum)
        return self._rows[key]

    def family_row(self, model: str, fraction: str, stratum: tuple[str, ...]) -> Row:
        """The row of a model of the family for (species or forest type, zone, region)."""
        key = (model, fraction, *stratum)
        if key not in self._rows:
            species, zone, region = stratum
            self._check_place(zone, region)
            if self.is_forest_type(species) and self._own_family_row(*key) is None:
                self._rows[key] = self._mixed(partial(self.family_row, model, fraction), stratum)
            else:
                self._rows[key] = self._family(*key)
        return self._rows[key]

    def curve(self, spec: TableSpec, species: str) -> list[Floats]:
        """The number columns of a species' rows, sorted along the table's axes."""
        if (spec.name, species) not in self._curves:
            table = self._site_curve_table if spec is specs.SITE_CURVES else self.tables[spec.name]
            if not (rows := table.find_all(species=species)):
                raise NoCoefficients(table, species=species)
            rows = sorted(rows, key=lambda row: [table[axis][row] for axis in spec.axes])
            self._curves[spec.name, species] = [table[column][rows] for column in spec.numbers]
        return self._curves[spec.name, species]

    def site_curves(self, species: str) -> tuple[Floats, Floats, Floats]:
        """Ages, site codes, and the height in m at each pair of them."""
        age, code, height = self.curve(specs.SITE_CURVES, species)
        ages, codes = np.unique(age), np.unique(code)
        is_grid = height.size == ages.size * codes.size
        if not is_grid or (np.diff(height.reshape(ages.size, -1)) >= 0).any():
            raise InputError(
                f"{self._site_curve_table.label}: {species} needs a height for every pair of "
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

    def tables_without_uncertainty(
        self, fractions: Iterable[str], soil: bool, models: Collection[str]
    ) -> list[str]:
        """The labels of the tables that leave some error of these fractions blank."""
        litter = specs.LITTER_SOIL if soil else specs.LITTER_MEAN
        used = {specs.REGRESSION_OF.get(fraction, litter).name for fraction in fractions}
        tables = [self.tables[n] for n in sorted(used) if n != "tree" or family.PAPER in models]
        if used - {litter.name} and set(models) - {family.PAPER}:
            tables.append(self.family_table)
        return [
            table.label
            for table in tables
            if any(np.isnan(table[column]).any() for column in specs.UNCERTAINTY)
        ]

    def _warn_of_partial_fractions(self) -> None:
        """No row of dead branches or stumps is 0, which is a slip where other species have one."""
        table = self.tables[specs.DEAD_WOOD.name]
        rows = set(zip(table.text["fraction"], table.text["species"], strict=True))
        named = dict.fromkeys(table.text["species"])
        for fraction in (name for name in OPTIONAL_FRACTIONS if name not in self.absent_fractions):
            served = {species for own, species in rows if own in (fraction, "")}
            lacking = [name or "all other species" for name in named if name not in served]
            if lacking and "" not in served:
                log.warning(
                    "%s: has %s rows for some species, but none for %s, whose snags go without.",
                    *(table.label, fraction, listing(lacking, 13)),
                )

    def _is_mixed(self, label: str, table: str) -> bool:
        """A forest type is the mix of its species, unless the table names the type itself."""
        return self.is_forest_type(label) and not self.tables[table].mentions("species", label)

    def _mixed(self, find: Callable[[tuple[str, ...]], Row], stratum: tuple[str, ...]) -> Row:
        forest_type, *place = stratum
        shares_of = partial(self.species_mix, region=place[1])
        return forest_type_row(forest_type, shares_of, lambda species: find((species, *place)))

    def _own_family_row(self, model: str, fraction: str, *stratum: str) -> int | None:
        """That of the best model that the table has. A blank species matches no forest type."""
        table, keys = self.family_table, dict(zip(specs.STRATUM, stratum, strict=True))
        for name in family.with_smaller_models(model):
            row = table.find(fraction=fraction, model=name, **keys)
            if row is not None and (table.text["species"][row] or stratum[0] not in FOREST_TYPES):
                return row
        return None

    def _family(self, model: str, fraction: str, species: str, zone: str, region: str) -> Row:
        if not species:
            return NO_FAMILY_ROW
        if constant := self._constant(fraction, species, zone, region):
            return constant
        table, row = self.family_table, self._own_family_row(model, fraction, species, zone, region)
        if row is None:
            if fraction in OPTIONAL_FRACTIONS:
                return Row(_NOTHING.factor, _NOTHING.uncertainty, _NO_TERMS)
            is_named = species in table.text["species"]
            rest = {"fraction": fraction, "model": model} if is_named else {}
            raise NoCoefficients(table, species=species, **rest)
        b0, *exponents, b6 = (float(table[column][row]) for column in specs.FAMILY.numbers)
        terms: list[float] = []
        for name, exponent in zip(family.REFERENCE, exponents, strict=True):
            low, high = (float(table[f"{name}_{end}"][row]) for end in ("min", "max"))
            terms += family.pack_term(name, exponent, b6 if name == "stock" else 0.0, low, high)
        error_exponent = float(np.nan_to_num(table["error_exponent"][row]))
        return Row(b0, uncertainty_of(table, row), tuple(terms), error_exponent)

    def _constant(self, fraction: str, species: str, zone: str, region: str) -> Row | None:
        """A row of understory.csv or dead_wood.csv without terms needs no input: it serves all."""
        spec = specs.REGRESSION_OF.get(fraction, specs.TREE)
        if spec is specs.TREE or self.is_forest_type(species):
            return None
        row = self._regression(fraction, species, zone, region)
        intercept, *slopes = row.packed[:6]
        if any(slopes):
            return None
        ratio = 1.0 if spec is specs.UNDERSTORY else (1 + math.tanh(intercept / 2)) / 2  # logistic
        return Row(row.factor * ratio, row.uncertainty, _NO_TERMS)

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
        return Row(factor, uncertainty_of(table, row), pack_row(terms, limits))

    def _litter(self, species: str, zone: str, region: str, soil: str, land_use: str) -> Row:
        """The factor is the load of dry litter, in t/ha."""
        if not species and not soil:
            return NO_ROW
        carbon, table, row = find_litter(self.tables, species, zone, region, soil, land_use)
        return Row(carbon / LITTER_CARBON_FRACTION, uncertainty_of(table, row))

    def _check_place(self, zone: str, region: str) -> None:
        """Refuse a zone or region that no table names: blank rows would hide the misspelling."""
        for kind, name in (("zone", zone), ("region", region)):
            keyed = [table for table in self.tables.values() if kind in table.spec.keys]
            if not name or any(table.mentions(kind, name) for table in keyed):
                continue
            regions = self.tables[specs.LITTER_REGION.name]
            # A user with names of their own may well leave some of them to the blank rows.
            named = {own for table in keyed for own in table.text[kind]}
            if "" not in regions.text[kind] and named <= {"", *ZONES, *REGIONS}:
                raise NoCoefficients(regions, **{kind: name})


def _load(spec: TableSpec, folder: Path | None) -> ParameterTable:
    table = load_table(spec, folder)
    for low, high in _ORDERED_COLUMNS:
        if low in {**spec.numbers, **spec.optional} and (table[low] > table[high]).any():
            row = int(np.argmax(table[low] > table[high]))
            raise InputError(f"{table.where(row)}: {low} is above {high}. Swap them.")
    return table
