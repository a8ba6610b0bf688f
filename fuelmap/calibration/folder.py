"""From a file of plots to a folder that a run can take as its `parameters`."""

import filecmp
import logging
from pathlib import Path

import numpy as np

from fuelmap.calibration.calibrate import LEAST_PLOTS as LEAST_FITTED
from fuelmap.calibration.calibrate import Calibration, calibrate
from fuelmap.calibration.family_tables import fit_family, write_family_tables
from fuelmap.calibration.figures import draw_observed_against_predicted
from fuelmap.calibration.forms import FORMS
from fuelmap.calibration.plots import as_stands, read_plots
from fuelmap.calibration.regression_tables import write_regression_tables
from fuelmap.calibration.scores import Score, Scorer, r_squared
from fuelmap.calibration.uncertainty import LEAST_PLOTS
from fuelmap.core.errors import InputError
from fuelmap.core.layers import LOADS
from fuelmap.core.names import SPECIES
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.io.files import make_folder, refuse_overwrite
from fuelmap.io.table_writer import write_table
from fuelmap.parameters.table import SHIPPED

log = logging.getLogger(__name__)

SCORES, FIGURE = "scores.csv", "observed_predicted.png"
_SITE_TABLES = (specs.SITE_HEIGHT, specs.SITE_CURVES, specs.NORMAL_BASAL_AREA)
_WRITTEN = (*(form.spec for form in FORMS), specs.FAMILY, specs.MODEL_SKILL)


def calibrate_to_folder(path: Path, folder: Path) -> tuple[list[Score], list[list[object]]]:
    """Fit the plots at `path`, and write the tables, the scores and the figure to `folder`.

    Returns the scores of the paper's form, and the rows of model_skill.csv.
    """
    for name in (SCORES, FIGURE, *(f"{spec.name}.csv" for spec in _WRITTEN)):
        refuse_overwrite(folder / name, [path])
    if folder.resolve() == SHIPPED.resolve():
        raise InputError(f"{folder}: this holds fuelmap's own tables. Choose another folder.")
    _refuse_to_replace_own_tables(folder)
    plots = read_plots(path)
    make_folder(folder)
    shipped = FuelModel()
    # The coefficients must be fitted with the site tables that will be used beside them.
    has_own = any(any(folder.glob(f"{spec.name}.*")) for spec in _SITE_TABLES)
    of_species = plots[np.isin(plots.species, SPECIES)]
    # The paper's form cannot be fitted to plots that know only a forest type, or only biomass.
    is_family_only = (len(plots) and not len(of_species)) or (
        np.isnan(of_species.growing_stock).all() and np.isfinite(of_species.biomass).any()
    )
    model = FuelModel(folder) if has_own else shipped
    calibrations = [] if is_family_only else calibrate(of_species, model)
    fits = fit_family(plots)
    if not calibrations and not fits:
        raise InputError(
            f"{path}: nothing to fit. Give at least {LEAST_FITTED} plots with growing_stock or "
            "biomass, and foliage, branches, stem or roots in dry t/ha."
        )
    scores = [score for fitted in calibrations for score in Scorer(fitted).all_scores()]
    for calibration in calibrations:
        _warn_if_weak(calibration, shipped)
    write_regression_tables(calibrations, folder)
    rounded = ([round(v, 3) if isinstance(v, float) else v for v in score] for score in scores)
    write_table(folder / SCORES, Score._fields, rounded)
    if calibrations:
        draw_observed_against_predicted(calibrations, folder / FIGURE)
    else:
        (folder / FIGURE).unlink(missing_ok=True)
    return scores, write_family_tables(fits, calibrations, plots, folder)


def _refuse_to_replace_own_tables(folder: Path) -> None:
    """A copy of a shipped table or an earlier calibration may be replaced, and nothing else."""
    for spec in _WRITTEN:
        shipped = SHIPPED / f"{spec.name}.csv"
        for path in folder.glob(f"{spec.name}.*"):
            if path.name != shipped.name or not (
                (folder / SCORES).is_file() or filecmp.cmp(path, shipped, shallow=False)
            ):
                raise InputError(f"{path}: your own table is in the way. Choose another folder.")


def _warn_if_weak(calibration: Calibration, shipped: FuelModel) -> None:
    errors, fraction = calibration.errors, calibration.fraction
    if errors.known.sum() < LEAST_PLOTS:
        log.warning(
            "%s: under %d plots give no uncertainty; it is left blank.", fraction, LEAST_PLOTS
        )
    is_a_layer = fraction in LOADS and LOADS[fraction].parts == (fraction,)
    if errors.plots.from_database or not is_a_layer:
        return
    before = Loads(shipped, as_stands(errors.plots, shipped))[fraction]
    both = errors.known & np.isfinite(before)
    if both.any():
        old, new = (r_squared(errors.observed[both], p[both]) for p in (before, errors.predicted))
        if old > new:
            log.warning(
                "%s: the shipped table predicts these plots better (R2 %.2f) than the new fit "
                "does when cross-validated (%.2f). Leave this column out to keep it.",
                *(fraction, old, new),
            )
