"""The shipped tables of the family of models. They follow from those of `fuel_tables`."""

from pathlib import Path

from fuelmap.calibration.calibrate import calibrate
from fuelmap.calibration.family_tables import fit_family, write_family_tables
from fuelmap.calibration.plot_database import CREDIT
from fuelmap.calibration.plots import read_plots
from fuelmap.calibration.species_mix import species_mixes
from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.io.table_writer import write_table
from tables.fuel_tables import PLOT_DATABASE


def build_tables(sources: Path, destination: Path) -> None:
    """Write family.csv, model_skill.csv and forest_types.csv beside the paper's tables."""
    plots = read_plots(sources / PLOT_DATABASE)
    paper = calibrate(plots, FuelModel(destination), TREE_FRACTIONS)  # For its scores.
    write_family_tables(fit_family(plots), paper, plots, destination)
    source = f"shares of the {CREDIT}, in model-labelled regions"
    notes = {"mixed": ("assumption", f"half conifers and half broadleaves; within each, {source}")}
    write_table(
        destination / "forest_types.csv",
        ("forest_type", "region", "species", "share", "basis", "source"),
        (
            (name, region, species, round(share, 4), *notes.get(name, ("fitted", source)))
            for (name, region), shares in species_mixes(plots).items()
            for species, share in shares.items()
        ),
    )
