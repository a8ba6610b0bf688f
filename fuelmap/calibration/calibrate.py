"""Fitting every fraction that a table of plots holds."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from fuelmap.calibration.cross_validation import Validated, cross_validate
from fuelmap.calibration.dead_wood import with_dead_wood_divided
from fuelmap.calibration.fit import BASE_SITE_CODE, exposure
from fuelmap.calibration.forms import FORM_OF, GROUP_OF
from fuelmap.calibration.plots import Plots, with_derived_inputs
from fuelmap.calibration.uncertainty import Errors, Uncertainty, in_place
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import SPECIES
from fuelmap.fuel import specs
from fuelmap.fuel.coefficients import FuelModel

log = logging.getLogger(__name__)

LEAST_PLOTS = 10
LEAST_PLOTS_OF_SPECIES = 5
LEAST_PUBLICATIONS = 3


@dataclass(frozen=True)
class Calibration:
    """A fitted fraction. `species` get new rows; `rows` marks its plots among all the plots.

    `method` names what made the fit, in the tables' column `source`.
    """

    validated: Validated
    species: tuple[str, ...]
    rows: Mask
    by_publication: bool
    method: str = "fuelmap calibrate"

    @property
    def fraction(self) -> str:
        return self.validated.fit.fraction

    @property
    def errors(self) -> Errors:
        validated = self.validated
        pooled = "species" not in validated.fit.terms
        return Errors(validated.plots, validated.observed, validated.predicted, pooled)

    def uncertainty(self, species: str, zone: str, region: str) -> Uncertainty:
        """That of a row. One for any place errs as it does on plots whose place is not told."""
        plots, unplaced = self.validated.plots, self.validated.unplaced
        if zone or region:
            return self.errors.uncertainty(species, in_place(plots, zone, region))
        if unplaced is None:
            return self.errors.uncertainty(species)
        return self.errors._replace(predicted=unplaced).uncertainty(species)


def calibrate(
    recorded: Plots, model: FuelModel, fractions: tuple[str, ...] = tuple(FORM_OF), seed: int = 0
) -> list[Calibration]:
    """Fit each fraction that has plots enough. `model` gives the site tables; `seed` the folds."""
    plots = with_dead_wood_divided(with_derived_inputs(recorded, model))
    curves = (model.curve(specs.SITE_HEIGHT, species) for species in SPECIES)
    base_heights = np.array(
        [np.interp(BASE_SITE_CODE, codes, heights) for codes, heights in curves]
    )
    # The database is scored on its recorded inputs alone, which others can repeat.
    for_scoring = recorded if plots.from_database else plots
    fitted = (_calibrate(plots, for_scoring, name, base_heights, seed) for name in fractions)
    calibrations = [calibration for calibration in fitted if calibration]
    if not calibrations:
        raise InputError(
            f"{plots.path}: nothing to fit. A fraction needs at least {LEAST_PLOTS} plots, "
            f"{LEAST_PLOTS_OF_SPECIES} or more of each species, with its load in dry t/ha and, "
            "unless it is understory or ground_cover, growing_stock. Name the columns of loads: "
            f"{listing(FORM_OF, 20)}."
        )
    return calibrations


def _calibrate(
    plots: Plots, for_scoring: Plots, fraction: str, base_heights: Floats, seed: int
) -> Calibration | None:
    measured = np.isfinite(plots.loads[fraction])
    if not measured.any():
        return None
    rows = measured & (exposure(plots, fraction) > 0)
    species = _species_to_fit(plots, rows, fraction)
    rows &= np.isin(plots.species, species)
    own, scored = plots[rows], np.ones(rows.sum(), np.bool_)
    for name in ("age", "site_code", "stocking")[: 3 if FORM_OF[fraction].uses_stocking else 2]:
        known = np.isfinite(getattr(for_scoring, name)[rows])
        if 2 * known.sum() > known.size:
            scored &= known
        elif rows.any():
            log.warning("%s: most plots have no %s, so it is fitted without.", fraction, name)
            own = own.without(name)
    # A fit that saw only zeros predicts next to nothing, and its relative errors are unbounded.
    loaded = scored & (own.loads[fraction] > 0)
    if loaded.sum() < LEAST_PLOTS:
        log.warning(
            "%s is not fitted: of %d plots with it, %d are usable and above zero. It needs %d.",
            *(fraction, measured.sum(), loaded.sum(), LEAST_PLOTS),
        )
        return None
    _refuse_wrong_unit(own, fraction)
    by_publication = np.unique(own.publication[loaded]).size >= LEAST_PUBLICATIONS
    if not by_publication:
        log.warning(
            "%s: fewer than %d publications or sites in the column 'publication' have it, so "
            "single plots are left out instead. Errors at a new site will be larger than stated.",
            *(fraction, LEAST_PUBLICATIONS),
        )
        own = replace(own, publication=np.arange(len(own)).astype(str))
    validated = cross_validate(own, fraction, scored, base_heights, seed)
    return Calibration(validated, species, rows, by_publication)


def _species_to_fit(plots: Plots, rows: Mask, fraction: str) -> tuple[str, ...]:
    """Plots of every group of species can stand for all; others only for their own species."""
    if {GROUP_OF[name] for name in plots.species} == set(GROUP_OF.values()):
        return SPECIES
    counts = {name: int(np.sum(plots.species[rows] == name)) for name in SPECIES}
    if few := [name for name in SPECIES if 0 < counts[name] < LEAST_PLOTS_OF_SPECIES]:
        log.warning(
            "%s: the shipped rows are kept for %s, with fewer than %d plots.",
            *(fraction, listing(few, 13), LEAST_PLOTS_OF_SPECIES),
        )
    return tuple(name for name in SPECIES if counts[name] >= LEAST_PLOTS_OF_SPECIES)


def _refuse_wrong_unit(plots: Plots, fraction: str) -> None:
    ratio = plots.loads[fraction].sum() / exposure(plots, fraction).sum()
    if FORM_OF[fraction].link == "logistic" and ratio >= 1:
        raise InputError(
            f"{plots.path}: {fraction} averages {ratio:.3g} t per m3 of growing stock, and the "
            "model cannot reach 1. Give loads in dry t/ha and growing_stock in m3/ha."
        )
