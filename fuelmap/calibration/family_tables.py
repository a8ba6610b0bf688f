"""Fitting every model of the family that a table of plots allows, and writing their tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fuelmap.calibration.calibrate import (
    LEAST_PLOTS,
    LEAST_PLOTS_OF_SPECIES,
    LEAST_PUBLICATIONS,
    Calibration,
)
from fuelmap.calibration.family_fit import FamilyFit, PowerLaw, cross_validate_family, observed_load
from fuelmap.calibration.family_scores import FamilyScorer, Skill
from fuelmap.calibration.family_surface import averaged_rows
from fuelmap.calibration.plots import Plots, with_derived_inputs
from fuelmap.calibration.scores import Scorer
from fuelmap.core.errors import InputError
from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.core.names import FOREST_TYPES, SPECIES
from fuelmap.fuel import family, specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from fuelmap.parameters.table import SHIPPED

Cells = dict[str, object]
# By model and fraction.
Fits = Mapping[tuple[str, str], FamilyFit]

# With biomass known, stems are what the branches leave.
FRACTIONS_OF = {
    "growing_stock": TREE_FRACTIONS,
    "biomass": ("foliage", "branches", "roots", "growing_stock"),
}
_HEADER = (*specs.FAMILY.keys, *specs.FAMILY.numbers, *specs.FAMILY.optional)
_HEADER += ("n_plots", "basis", "source")
_DATABASE = "plots of Schepaschenko et al. 2017"


def fit_family(plots: Plots) -> Fits:
    """A model has no term for an attribute that most plots lack, so such models share one fit."""
    fits: dict[tuple[str, str], FamilyFit] = {}
    for stock, fractions in FRACTIONS_OF.items():
        for fraction in fractions:
            own = _plots_to_fit(plots, fraction, stock)
            shared: dict[tuple[str, ...], FamilyFit | None] = {}
            for attributes in family.ATTRIBUTE_SETS:
                inputs = tuple(name for name in (stock, *attributes) if _has_term(own, name))
                if inputs not in shared:
                    shared[inputs] = _fit(own, fraction, stock, inputs)
                if fit := shared[inputs]:
                    fits["+".join((stock, *attributes)), fraction] = fit
    return fits


def _plots_to_fit(plots: Plots, fraction: str, stock: str) -> Plots:
    plots = plots[np.isfinite(observed_load(plots, fraction)) & (getattr(plots, stock) > 0)]
    names, counts = np.unique(plots.species, return_counts=True)
    least = 1 if plots.from_database else LEAST_PLOTS_OF_SPECIES
    return plots[np.isin(plots.species, names[counts >= least])]


def _has_term(plots: Plots, name: str) -> bool:
    known = getattr(plots, name)[getattr(plots, name) > 0]
    return bool(2 * known.size > len(plots) and np.ptp(known) > 0)


def _fit(plots: Plots, fraction: str, stock: str, inputs: tuple[str, ...]) -> FamilyFit | None:
    for name in inputs:
        plots = plots[getattr(plots, name) > 0]
    load = observed_load(plots, fraction)
    if np.sum(load > 0) < LEAST_PLOTS:
        return None
    ratio = load.sum() / getattr(plots, stock).sum()
    least, most = (0.5, 5.0) if fraction == "growing_stock" else (0.0, 2.0)
    if not least < ratio < most:
        raise InputError(
            f"{plots.path}: {fraction} averages {ratio:.3g} times the {stock}, which no forest "
            "does. Give loads and biomass in dry t/ha, and growing_stock in m3/ha."
        )
    if np.unique(plots.publication[load > 0]).size < LEAST_PUBLICATIONS:
        plots = replace(plots, publication=np.arange(len(plots)).astype(str))
    present = [name for name in (*SPECIES, *FOREST_TYPES) if name in plots.species]
    labels = SPECIES if plots.from_database else present
    return cross_validate_family(plots, fraction, stock, inputs, labels)


def write_family_tables(
    fits: Fits, calibrations: Sequence[Calibration], plots: Plots, folder: Path
) -> list[list[object]]:
    """Write family.csv whole, and model_skill.csv, whose rows are returned.

    `folder` holds the tables of `calibrations` already. What was not fitted keeps its shipped rows.
    """
    rows = [row for key, fit in fits.items() for row in _fitted_rows(*key, fit)]
    renewed = {own.fraction: own.species for own in calibrations}
    if plots.from_database:
        renewed = dict.fromkeys(specs.REGRESSION_OF, SPECIES)
    if surface := [name for name in renewed if name not in TREE_FRACTIONS]:
        model = FuelModel(folder)
        plots = with_derived_inputs(plots[np.isin(plots.species, SPECIES)], model)
        rows += (row for n in surface for row in _surface_rows(model, plots, n, renewed[n]))
    if not plots.from_database:
        rows += _shipped_rows(but={_key(row) for row in rows})
    write_table(folder / "family.csv", _HEADER, ([row.get(n) for n in _HEADER] for row in rows))
    skill = [*_paper_skill(calibrations), *_family_skill(fits)]
    source = f"ten folds of the {_source(plots)}"
    header = (*specs.MODEL_SKILL.keys, *Skill._fields, "basis", "source")
    write_table(folder / "model_skill.csv", header, ([*row, "fitted", source] for row in skill))
    return skill


def _key(row: Cells) -> tuple[object, ...]:
    """New rows replace all the shipped ones of their fraction, species and kind of stock."""
    return row["fraction"], row["species"], str(row["model"]).partition("+")[0]


def _shipped_rows(but: set[tuple[object, ...]]) -> list[Cells]:
    shipped = read_table(SHIPPED / "family.csv", _HEADER)
    cells = zip(*map(shipped.text, _HEADER), strict=True)
    rows: Iterable[Cells] = (dict(zip(_HEADER, row, strict=True)) for row in cells)
    return [row for row in rows if _key(row) not in but]


def _source(plots: Plots) -> str:
    return _DATABASE if plots.from_database else f"plots of {plots.path.name}"


def _fitted_rows(model: str, fraction: str, fit: FamilyFit) -> Iterator[Cells]:
    for species, row in fit.rows().items():
        count = int(np.sum(fit.plots.species == species))
        yield {
            **{"fraction": fraction, "species": species, "model": model, "n_plots": count},
            **_numbers(fit.laws[species], row.uncertainty),
            "error_exponent": row.error_exponent + 0.0,
            "basis": "fitted" if count else "assumption",
            "source": _source(fit.plots) + ("" if count else "; its model-labelled group"),
        }


def _surface_rows(
    model: FuelModel, plots: Plots, fraction: str, renewed: Sequence[str]
) -> Iterator[Cells]:
    table = model.tables[specs.REGRESSION_OF[fraction].name]
    for species in renewed:
        for row in averaged_rows(model, plots, fraction, species):
            keys = {
                "fraction": fraction,
                "species": species,
                "zone": row.zone,
                "region": row.region,
            }
            yield {
                **keys,
                **{"model": row.model, "n_plots": row.n_plots},
                **_numbers(row.law, row.uncertainty),
                "basis": table.text["basis"][table.require(**keys)],
                "source": f"{table.path.name} averaged over {_source(plots)}",
            }


def _numbers(law: PowerLaw, uncertainty: Sequence[float]) -> Cells:
    cells: Cells = {"b0": float(f"{law.b0:.5g}")}
    for number, name in enumerate(family.REFERENCE, start=1):
        exponent, _, low, high = law.terms.get(name, (0.0, 0.0, None, None))
        cells |= {f"b{number}": round(exponent, 4) + 0.0, f"{name}_min": low, f"{name}_max": high}
    cells["b6"] = round(law.terms["stock"][1], 5) + 0.0 if "stock" in law.terms else 0.0
    return cells | {n: round(v, 3) for n, v in zip(specs.UNCERTAINTY, uncertainty, strict=True)}


def _paper_skill(calibrations: Sequence[Calibration]) -> Iterator[list[object]]:
    for calibration in calibrations:
        if calibration.fraction in TREE_FRACTIONS:
            score = Scorer(calibration).score("all", SPECIES)
            skill = Skill(*(getattr(score, name) for name in Skill._fields))
            yield ["species", family.PAPER, calibration.fraction, *_rounded(skill)]


def _family_skill(fits: Fits) -> Iterator[list[object]]:
    scored = {id(fit): fit for fit in fits.values()}
    held_out = {key: list(FamilyScorer(fit).all_scored()) for key, fit in scored.items()}
    for (model, fraction), fit in fits.items():
        for stand, found in held_out[id(fit)]:
            yield [stand, model, fraction, *_rounded(found.skill())]
            if (fraction, fit.stock) == ("branches", "biomass"):
                yield [stand, model, "stem", *_rounded(found.rest_of(fit.plots.biomass).skill())]


def _rounded(skill: Skill) -> list[float]:
    return [skill.n_plots, round(skill.r2, 3), *(round(own, 1) + 0.0 for own in skill[2:])]
