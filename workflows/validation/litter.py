"""Litter beside the plots and the published maps."""

from pathlib import Path

import numpy as np

from fuelmap.calibration.cross_validation import FOLDS, assign_folds
from fuelmap.calibration.scores import bias_percent, median_error_percent, r_squared
from fuelmap.calibration.uncertainty import Errors
from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.names import SPECIES
from tables.litter_tables import LitterMeans, read_profiles
from validation.markdown import Rows, span, table
from validation.shipped import Shipped, shipped_on

# The 24 soils of Ershov 2024 in the national legend, matched by name (model-labelled).
CFD_SOILS = (
    *(25, 36, 38, 39, 42, 43, 47, 48, 50, 52, 54, 56, 62, 84),
    *(103, 104, 115, 118, 119, 164, 166, 170, 178, 187),
)


def section(sources: Path) -> str:
    shipped = shipped_on(sources)
    return f"""
## Litter

All in t C/ha. Dry mass is taken to be 0.379 carbon, an assumption: Chernova et al. 2021 give that
figure for the organic matter of litter, and we apply it to the dry mass, ash included.

The table of means, which is used where no soil is known, against the plots with a
litter mass. Its means are not fitted to them; its intervals are, and coverage is cross-validated.

{table(on_plots(shipped))}

The Central Federal District, beside the two maps of Ershov et al. 2024 (doi
10.21046/2070-7401-2024-21-2-212-222), as mean (range). Our mean over the district's 24 soils is not
weighted by area, and their match to the national legend is model-labelled. Conifers and oak are
close to the maps; birch is well below both.

{table(in_cfd(shipped))}

All Russia, with species weighted by their area:

{table(national(shipped))}
"""


def on_plots(shipped: Shipped) -> Rows:
    errors = LitterMeans(shipped.sources).errors(shipped.recorded)
    fold = assign_folds(shipped.recorded.publication)
    inside = np.full(fold.size, np.nan)
    for held in (fold == number for number in range(FOLDS)):
        elsewhere = Errors(errors.plots, np.where(held, np.nan, errors.observed), errors.predicted)
        inside[held] = errors.covered(elsewhere, held)[held]
    yield (
        "Species",
        "Plots",
        "Measured",
        "Table of means",
        "R²",
        "Bias",
        "Median error",
        "Coverage",
    )
    for name in ("all", *SPECIES):
        own = errors.known & ((shipped.recorded.species == name) | (name == "all"))
        if own.any():
            pair = errors.observed[own], errors.predicted[own]
            yield (
                *(name, own.sum()),
                *(f"{loads.mean() * LITTER_CARBON_FRACTION:.1f}" for loads in pair),
                *(f"{r_squared(*pair):.2f}", f"{bias_percent(*pair):+.0f} %"),
                *(f"{median_error_percent(*pair):.0f} %", f"{100 * inside[own].mean():.0f} %"),
            )


def in_cfd(shipped: Shipped) -> Rows:
    columns = ("species", "map", "min_tC_ha", "max_tC_ha", "mean_tC_ha")
    rows = list(
        zip(*map(shipped.reference("ershov2024_litter_cfd", *columns).text, columns), strict=True)
    )
    published = {(name, grid): f"{mean} ({low}–{high})" for name, grid, low, high, mean in rows}
    yield (
        "Species",
        "Ours, 24 soils",
        "Ours, sod-podzolic",
        "Ours, no soil",
        "230 m map",
        "1 km map",
    )
    for species in dict.fromkeys(row[0] for row in rows):
        place = (species, "south", "european_ural")
        carbon = [_litter(shipped, *place, soil) for soil in CFD_SOILS]
        yield (
            species,
            f"{np.mean(carbon):.1f} ({span(np.array(carbon), 1)})",
            *(f"{_litter(shipped, *place, soil):.1f}" for soil in (42, "")),
            *(published[species, grid] for grid in ("230m", "1km")),
        )


def national(shipped: Shipped) -> Rows:
    areas, profiles = shipped.national_areas, read_profiles(shipped.sources)
    by_soil = [
        np.mean([_litter(shipped, name, p.zone, p.region, p.soil) for p in profiles])
        for name in areas
    ]
    by_species = [_litter(shipped, name, "", "", "") for name in areas]
    yield "", "t C/ha"
    for label, carbon in (
        (f"Ours, on the soils and at the places of {len(profiles)} profiles", by_soil),
        ("Ours, with no soil, zone or region", by_species),
    ):
        yield label, f"{np.average(carbon, weights=list(areas.values())):.1f}"
    yield "Schepaschenko et al. 2013", 9


def _litter(shipped: Shipped, species: str, zone: str, region: str, soil: object) -> float:
    row = shipped.model.row("litter", (species, zone, region, str(soil), ""))
    return row.factor * LITTER_CARBON_FRACTION
