"""Writing fitted rows as tree.csv, understory.csv and dead_wood.csv."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fuelmap.calibration.calibrate import Calibration
from fuelmap.calibration.fit import usable_plots
from fuelmap.calibration.forms import DEAD_WOOD, FORMS, GROUP_OF, UNDERSTORY, Form
from fuelmap.calibration.plot_database import CREDIT
from fuelmap.calibration.plots import Plots
from fuelmap.calibration.uncertainty import in_place
from fuelmap.fuel import specs
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from fuelmap.parameters.table import SHIPPED

Cells = dict[str, object]


def write_regression_tables(calibrations: Sequence[Calibration], folder: Path) -> None:
    """Write the three tables whole: what was not fitted keeps its shipped rows."""
    by_fraction = {calibration.fraction: calibration for calibration in calibrations}
    for form in FORMS:
        limits = specs.LIMITS if form.uses_stocking else specs.LIMITS[:2]
        header = (*form.spec.keys, *form.spec.numbers, *limits, "n_plots", *specs.UNCERTAINTY)
        header += ("basis", "source")
        shipped = read_table(SHIPPED / f"{form.spec.name}.csv", header)
        kept: list[Cells] = [
            dict(zip(header, row, strict=True))
            for row in zip(*map(shipped.text, header), strict=True)
        ]
        rows: list[Cells] = []
        for fraction in form.fractions:
            new = by_fraction.get(fraction)
            rows += _fitted_rows(form, new) if new else []
            rows += [
                row
                for row in kept
                if row["fraction"] == fraction and not (new and row["species"] in new.species)
            ]
        path = folder / f"{form.spec.name}.csv"
        write_table(path, header, ([row[column] for column in header] for row in rows))


def _fitted_rows(form: Form, calibration: Calibration) -> Iterator[Cells]:
    fit, plots = calibration.validated.fit, calibration.validated.plots
    plots = plots[usable_plots(plots, fit.fraction, fit.terms)]
    for (species, zone, region), row in fit.rows.items():
        if species not in calibration.species:
            continue
        numbers = [row.coefficients[place] for place in form.places]
        if form is UNDERSTORY:
            numbers[0] = math.exp(numbers[0])
        if form is DEAD_WOOD:
            numbers.append(1.0)  # The density of coefficients that are fitted to mass.
        count = int(np.sum((plots.species == species) & in_place(plots, zone, region)))
        uncertainty = calibration.uncertainty(species, zone, region)
        yield {
            **dict(zip(form.spec.keys, (fit.fraction, species, zone, region), strict=True)),
            **{
                name: float(f"{value:.6g}") + 0.0
                for name, value in zip(form.spec.numbers, numbers, strict=True)
            },
            **dict(zip(specs.LIMITS, row.limits, strict=True)),
            "n_plots": count,
            **{name: round(value, 3) for name, value in uncertainty._asdict().items()},
            "basis": "fitted" if count else "assumption",
            "source": _source(calibration, plots, species, count),
        }


def _source(calibration: Calibration, plots: Plots, species: str, count: int) -> str:
    name = CREDIT if plots.from_database else f"plots of {plots.path.name}"
    notes = [f"{calibration.method} on {len(plots)} {name}"]
    if "species" not in calibration.validated.fit.terms:
        notes.append("one fit for all their species")
    elif species not in plots.species and calibration.method == Calibration.method:
        notes.append(f"taken from the model-labelled group '{GROUP_OF[species]}'")
    if not count:
        notes.append("no plots of this row")
    if not calibration.by_publication:
        notes.append("errors from plots left out, not publications")
    return "; ".join(notes)
