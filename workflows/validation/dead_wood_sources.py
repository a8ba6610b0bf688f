"""The three sources for the dead wood of undisturbed stands, and how they are weighed."""

from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS
from fuelmap.calibration.calibrate import Calibration, calibrate
from fuelmap.calibration.cross_validation import evidence
from fuelmap.calibration.dead_wood import TOGETHER
from fuelmap.calibration.scores import Scorer, bias_percent, r_squared
from fuelmap.core.arrays import Floats
from fuelmap.core.names import SPECIES
from fuelmap.fuel.loads import Loads
from fuelmap.io.tables import read_table
from tables import logs
from validation.markdown import Rows, span, table
from validation.shipped import DEALINGS, Shipped, shipped_on

_REGIONS = {"west": "european_ural", "no region": "", "east": "east_siberia"}
_SPECIES_OF_GENUS = {"Pinus": "pine", "Picea": "spruce", "Populus": "aspen"}
_REGION_OF_COUNTRY = {"Finland": "european_ural", "Russia": "east_siberia", "Canada": ""}
_LEAST_AGE = 60  # Younger stands still hold much of the stand before them.


def section(sources: Path) -> str:
    shipped, published = shipped_on(sources), logs.DeadWoodTable(sources)
    return f"""
## Dead wood

This is the dead wood of a stand with no known disturbance. Its three sources disagree several-fold,
and ours matches none of them throughout. West is Europe, the Urals and West Siberia. Carbon is
taken as 0.5 of dry mass. Stumps have no plots and are left out.

| Source | What it is | Weakness | What we take |
|---|---|---|---|
| The plots | Weighed stands | Few have logs; none in Europe | Snags; the level of logs |
| Zamolodchikov et al. 2013, Table 3 | A model | No regions | Logs by species and age |
| Krankina et al. 2002 (Can. J. For. Res. 32:768) | Regional means | No species | West over east |

The two published patterns are not fitted to the plots, so the plots can test them. Logs on
publications left out; evidence is the fall in deviance from the first row, in standard errors:

{table(weighing(shipped, published))}

Together they predict best, so both are shipped. That choice was made on these plots, and the skill
for one stand is still about nil. **Give `region`:** the pattern alone does no better than one
ratio.

The 14 plots that record only a sum are divided between snags and logs as the plots that record
both. On measured sums alone, with nothing divided:

{table(measured_sums(shipped, published))}

Beside Table 3, in t C/m³ of snags, dead branches and logs. **Ours is lower for most conifers,
above all in the west, and higher where the table is least.** We keep the measured level, because
the table is a model and lies above the plots and above Krankina.

{table(beside_table(shipped, published))}

Beside Krankina, in dry t/ha. Their means are of whole regions, with their fellings and poor sites;
ours are of research plots, and include dead branches.

{table(beside_krankina(shipped))}

Stands of {_LEAST_AGE} years or more in ForC and GROA (Anderson-Teixeira et al. 2018,
doi 10.1002/ecy.2229; Cook-Patton et al. 2020, doi 10.5281/zenodo.3983644; CC BY 4.0), which nothing
here was fitted to. Their growing stock is derived from their live carbon. The Russian stands are
pine on the Yenisei, most with repeated surface fires. In t C/ha:

{table(other_stands(shipped))}
"""


def _dead_wood(loads: Loads) -> Floats:
    return loads["snags"] + loads["logs"]


def _fitted(shipped: Shipped, fraction: str) -> list[Calibration]:
    return [
        calibrate(shipped.recorded, shipped.model, (fraction,), seed)[0] for seed in range(DEALINGS)
    ]


def weighing(shipped: Shipped, published: logs.DeadWoodTable) -> Rows:
    alone = _fitted(shipped, "logs")
    yield "Logs from", "R²", "Bias", "Median error", "Coverage", "Evidence", "p95 over the mean"
    for label, dealt in (
        ("The plots alone: one ratio", alone),
        ("With Krankina's contrast", [logs.weigh_logs(own, None) for own in alone]),
        ("With the pattern of Table 3", [logs.weigh_logs(own, published, 1) for own in alone]),
        ("With both (shipped)", [logs.weigh_logs(own, published) for own in alone]),
    ):
        figures = []
        for old, new in zip(alone, dealt, strict=True):
            score, (plots, load, predicted, _) = Scorer(new).score("all", SPECIES), new.errors
            found = evidence(load, old.errors.predicted, predicted, plots.publication)
            errors = score.bias_percent, score.median_error_percent, score.coverage_percent
            figures.append([score.r2, *errors, found, new.errors.uncertainty("").p95_ratio])
        formats = ("{:.2f}", "{:+.0f} %", "{:.0f} %", "{:.0f} %", "{:+.1f}", "{:.1f}")
        yield label, *map(str.format, formats, np.mean(figures, axis=0))


def measured_sums(shipped: Shipped, published: logs.DeadWoodTable) -> Rows:
    recorded = shipped.recorded
    apart = recorded.loads["snags"] + recorded.loads["logs"]
    measured = np.where(np.isnan(apart), recorded.loads[TOGETHER], apart)
    weighed = [logs.weigh_logs(own, published) for own in _fitted(shipped, "logs")]
    ours = np.zeros((DEALINGS, len(recorded)))
    for dealt in (_fitted(shipped, "snags"), weighed):
        for row, fitted in zip(ours, dealt, strict=True):
            row[fitted.rows] += fitted.errors.predicted
            row[~fitted.rows] = np.nan
    known = np.isfinite(measured + ours.sum(axis=0))
    plots = recorded[known]
    west = np.isin(plots.region, logs.WEST)
    regional = np.where(west, np.mean(logs.KRANKINA_WEST), np.mean(logs.KRANKINA_EAST))
    yield f"Snags and logs of {len(plots)} plots by", "R²", "Bias"
    for label, predictions in (
        ("Our model, without their publication", ours[:, known]),
        ("Table 3 as it stands", [published.of(plots)]),
        ("Krankina's mean of the region", [regional]),
    ):
        r2, bias = (
            np.mean([score(measured[known], row) for row in predictions])
            for score in (r_squared, bias_percent)
        )
        yield label, f"{r2:.2f}", f"{bias:+.0f} %"


def beside_table(shipped: Shipped, published: logs.DeadWoodTable) -> Rows:
    species, _, group = map(np.array, zip(*published.cells, strict=True))
    theirs = np.array(list(published.cells.values())) * logs.CARBON_FRACTION
    ages = [logs.middle_ages(s, zone)[AGE_GROUPS.index(g)] for s, zone, g in published.cells]
    ours = [
        _dead_wood(shipped.typical(species.tolist(), ages, region)) * logs.CARBON_FRACTION
        for region in _REGIONS.values()
    ]
    yield "Middle-aged", "Table 3", *(f"Ours, {name}" for name in _REGIONS)
    for name in ("pine", "spruce", "fir", "larch", "cedar", "oak", "birch", "aspen"):
        own = (species == name) & (group == "middle_aged")
        yield name, *(f"{values[own].mean():.3f}" for values in (theirs, *ours))
    apart = (np.mean(np.abs(np.log(values / theirs)) > np.log(1.5)) for values in ours)
    yield "All cells: over 1.5 times apart", "", *(f"{100 * share:.0f} %" for share in apart)


def beside_krankina(shipped: Shipped) -> Rows:
    west, ours = np.isin(shipped.plots.region, logs.WEST), _dead_wood(shipped.loads)
    yield "", "Krankina", "Ours", "At m³/ha", "Share of `total_fuel`"
    for label, chosen, theirs in (
        ("West", west, logs.KRANKINA_WEST),
        ("East", ~west, logs.KRANKINA_EAST),
    ):
        share = ours[chosen].sum() / shipped.loads["total_fuel"][chosen].sum()
        yield (
            *(label, span(np.array(theirs), 1), f"{ours[chosen].mean():.1f}"),
            *(f"{shipped.plots.growing_stock[chosen].mean():.0f}", f"{100 * share:.0f} %"),
        )


def other_stands(shipped: Shipped) -> Rows:
    numeric = (
        "years_since_disturbance",
        "live_above_tC_ha",
        "dead_wood_tC_ha",
        "snags_tC_ha",
        "logs_tC_ha",
    )
    columns = (*numeric, "country", "dominant_genus")
    stands = read_table(shipped.sources / "data/dead_wood/boreal_stands.csv", columns, columns)
    age, live, dead, snags, fallen = map(stands.numbers, numeric)
    dead = np.where(np.isnan(dead), snags + fallen, dead)
    species = np.array([_SPECIES_OF_GENUS.get(name, "") for name in stands.text("dominant_genus")])
    usable = (age >= _LEAST_AGE) & np.isfinite(live + dead) & (species != "")
    yield "Country", "Stands", "Measured", "Ours"
    for country, region in _REGION_OF_COUNTRY.items():
        own = usable & (np.array(stands.text("country")) == country)
        loads = shipped.typical(species[own].tolist(), age[own], region)
        # The fraction of carbon cancels: both live and dead wood are taken to have the same.
        ours = (
            live[own] * _dead_wood(loads) / (loads["stem"] + loads["branches"] + loads["foliage"])
        )
        yield country, own.sum(), f"{dead[own].mean():.1f}", f"{ours.mean():.1f}"
