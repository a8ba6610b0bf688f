"""The shipped tables of the fuel models, made from their sources."""

from pathlib import Path

import numpy as np

from fuelmap.calibration.calibrate import Calibration, calibrate
from fuelmap.calibration.plot_database import CREDIT
from fuelmap.calibration.plots import Plots, read_plots
from fuelmap.calibration.regression_tables import write_regression_tables
from fuelmap.calibration.uncertainty import error_correlations
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.io.table_writer import write_table
from tables.litter_tables import LitterMeans, write_litter_tables
from tables.logs import DeadWoodTable, weigh_logs
from tables.site_tables import write_site_tables

PLOT_DATABASE = Path("data", "plots", "Biomass_plot_DB.xlsx")


def shipped_calibrations(
    sources: Path, plots: Plots, model: FuelModel, seed: int = 0
) -> list[Calibration]:
    """What `fuelmap calibrate` gives, but that logs also draw on published tables."""
    return [
        weigh_logs(fitted, DeadWoodTable(sources)) if fitted.fraction == "logs" else fitted
        for fitted in calibrate(plots, model, seed=seed)
    ]


def build_tables(sources: Path, destination: Path) -> list[Calibration]:
    """Write the site, litter and regression tables, and the correlations of their errors."""
    plots = read_plots(sources / PLOT_DATABASE)
    write_site_tables(plots, destination)
    write_litter_tables(sources, plots, destination)
    calibrations = shipped_calibrations(sources, plots, FuelModel(destination))
    write_regression_tables(calibrations, destination)
    ratios = {}
    for calibration in calibrations:
        ratios[calibration.fraction] = np.full(len(plots), np.nan)
        ratios[calibration.fraction][calibration.rows] = calibration.errors.ratio
    ratios["litter"] = LitterMeans(sources).errors(plots).ratio
    write_table(
        destination / "error_correlation.csv",
        ("fraction", "other_fraction", "r", "basis", "source"),
        (
            (first, second, round(r, 3), "fitted", f"out-of-publication errors of {count} {CREDIT}")
            for first, second, r, count in error_correlations(ratios, plots.publication)
        ),
    )
    return calibrations
