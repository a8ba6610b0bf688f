"""Fit the tree, understory and dead-wood tables, and the family of models, to field plots."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "plots",
        type=Path,
        metavar="PLOTS",
        help="CSV or Excel: a row a plot, with species (or forest_type), growing_stock (or "
        "biomass), age, site_class, stocking, height, publication, and loads in dry t/ha named "
        "foliage, branches, snags and so on",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the tables, scores and figure; a run takes it as `parameters`",
    )


def main(args: argparse.Namespace) -> None:
    from fuelmap.calibration.folder import FIGURE, SCORES, calibrate_to_folder
    from fuelmap.fuel.family import STOCKS

    scores, skill = calibrate_to_folder(_only_table_in(args.plots), args.output)
    if scores:
        print("The paper's form, cross-validated, all species together:")
        print(
            f"{'fraction':<14}{'plots':>6}{'R2':>7}{'pooled R2':>11}{'bias %':>8}{'error %':>9}"
            "  terms"
        )
    for score in (score for score in scores if score.species == "all"):
        print(
            f"{score.fraction:<14}{score.n_plots:>6}{score.r2:>7.2f}{score.pooled_r2:>11.2f}"
            f"{score.bias_percent:>8.1f}{score.median_error_percent:>9.0f}  {score.terms}"
        )
    if smallest := [row for row in skill if row[1] in STOCKS]:
        print("The family's smallest models (model_skill.csv has them all):")
        print(f"{'fraction':<14}{'plots':>6}{'R2':>7}{'bias %':>8}{'error %':>9}  inputs")
    for stand, stock, fraction, count, r2, bias, error, _ in smallest:
        print(f"{fraction:<14}{count:>6}{r2:>7.2f}{bias:>8.1f}{error:>9.0f}  {stand}, {stock}")
    figure = f" and {FIGURE}" if scores else ""
    print(f"Wrote the tables, {SCORES}{figure} to {args.output}")
    print("Fractions and species that were not fitted keep their shipped rows.")


def _only_table_in(path: Path) -> Path:
    """A folder that holds one table stands for that table."""
    files = (
        file for file in path.glob("[!~.]*") if file.suffix.lower() in (".csv", ".xlsx", ".xls")
    )
    tables = list(files) if path.is_dir() else []
    return tables[0] if len(tables) == 1 else path
