"""The family of models: its skill beside a tree ensemble, and Pallas mapped from fewer inputs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

from fuelmap import fuel_table
from fuelmap.calibration.dead_wood import with_dead_wood_divided
from fuelmap.calibration.family_fit import FamilyFit
from fuelmap.calibration.family_scores import FamilyScorer, HeldOut, Skill
from fuelmap.calibration.family_tables import Fits, fit_family
from fuelmap.calibration.plots import Plots, Texts, read_plots
from fuelmap.calibration.scores import r_squared
from fuelmap.fuel.forest_types import LEAF_TYPE_OF
from tables.fuel_tables import PLOT_DATABASE
from validation.markdown import Rows, span, table

# By (species or forest_type, model, fraction): the skill, then the R² of the ensemble.
Scores = dict[tuple[str, str, str], tuple[Skill, float]]

_SHOWN = ("", "+age", "+height", "+age+height", "+age+site_code+stocking")
_PALLAS_LAYERS = ("foliage", "fine_branches", "coarse_branches", "understory", "ground_cover")
_PALLAS_LAYERS += ("snags", "logs", "litter", "total_fuel", "tree_carbon")


def section(sources: Path) -> str:
    plots = read_plots(sources / PLOT_DATABASE)
    fits = fit_family(plots)
    scores = all_scores(fits)
    return f"""## The family of models

The [models for fewer inputs](models.md), on the Russian plots, in ten folds that hold whole
publications. A fold's coefficients, species mixes and intervals come from the other folds. The
ensemble is 50 extremely randomised trees with the same inputs and folds. Each row has the plots
that record its inputs, so rows compare only roughly. Biomass includes the branches, which flatters
their score. A species with growing stock, age, site class and stocking takes the paper's form, so
that row is only a comparison.

{table(main_models(scores))}

The range over every set of inputs. Stems are modelled on growing stock, and growing stock on
biomass.

{table(ranges(scores))}

With biomass and less or more known of the trees, and by the stand's size:

{table(by_knowledge(fits))}

### Understory, ground cover and dead wood

These rows average the paper's form, which was fitted to the same plots, so this is a check of the
averaging and **no cross-validation**. Each cell is the bias and the coverage of the 90 % intervals,
in per cent.

{table(surface(plots))}

### Pallas from fewer inputs

Means in t/ha (carbon in t C/ha), with the correlation of the pixels with the full run's. Volumes
alone are those of pine, spruce and birch. The leaf type is that of 75 % of the volume, else
`mixed`; the biomass is the full run's stems and branches. All three take the same zone, region and
soil map, not downscaled. This measures agreement between models, not with the forest.

{table(pallas(sources / "data" / "pallas"))}
"""


def all_scores(fits: Fits) -> Scores:
    scores = {}
    for (model, fraction), fit in fits.items():
        for stand, held_out in FamilyScorer(fit).all_scored():
            labels = fit.plots.species if stand == "species" else leaf_types(fit.plots)
            scores[stand, model, fraction] = held_out.skill(), ensemble_r2(fit, labels)
    return scores


def leaf_types(plots: Plots) -> Texts:
    return np.array([LEAF_TYPE_OF.get(name, "") for name in plots.species])


def ensemble_r2(fit: FamilyFit, labels: Texts) -> float:
    scored, observed = labels != "", fit.errors.observed
    inputs = [getattr(fit.plots, name) for name in fit.inputs]
    features = np.column_stack(inputs + [labels == name for name in np.unique(labels[scored])])
    predicted = np.empty(observed.size)
    for number in np.unique(fit.fold):
        training, held = scored & (fit.fold != number), fit.fold == number
        trees = ExtraTreesRegressor(50, min_samples_leaf=5, max_features=0.7, random_state=0)
        predicted[held] = trees.fit(features[training], observed[training]).predict(features[held])
    return r_squared(observed[scored], predicted[scored])


def main_models(scores: Scores) -> Rows:
    columns = ("R²", "ensemble", "bias %", "cover %")
    yield "Known", "Plots", "Foliage: R²", *columns[1:], "Branches: R²", *columns[1:]
    for stand, stock in (
        ("species", "growing_stock"),
        ("species", "biomass"),
        ("forest_type", "growing_stock"),
        ("forest_type", "biomass"),
    ):
        for model in (stock + attributes for attributes in _SHOWN):
            found = [scores[stand, model, fraction] for fraction in ("foliage", "branches")]
            cells = [
                (f"{own.r2:.2f}", f"{r2:.2f}", f"{own.bias_percent:+.1f}", f"{own[-1]:.0f}")
                for own, r2 in found
            ]
            yield ", ".join([stand, *model.split("+")]), found[0][0].n_plots, *cells[0], *cells[1]


def ranges(scores: Scores) -> Rows:
    yield (
        "Fraction",
        "Models",
        "R²",
        "R² less the ensemble's",
        "Over 0.03 behind",
        "Bias %",
        "Cover %",
    )
    for fraction in dict.fromkeys(key[2] for key in scores):
        found = np.array([(*own, r2) for key, (own, r2) in scores.items() if key[2] == fraction])
        _, r2, bias, _, cover, ensemble = found.T
        lead = r2 - ensemble
        behind = int(np.sum(lead < -0.03))
        yield (
            fraction,
            lead.size,
            span(r2, 2),
            _signed(lead, 3),
            behind,
            _signed(bias, 1),
            span(cover, 1),
        )


def _signed(values: np.ndarray, digits: int) -> str:
    return f"{values.min():+.{digits}f} to {values.max():+.{digits}f}"


def by_knowledge(fits: Fits) -> Rows:
    yield "Known", "Foliage: R²", "bias %", "cover %", "Branches: R²", "bias %", "cover %"
    cells: dict[str, list[str]] = {}
    for fraction in ("foliage", "branches"):
        for name, held_out in _cases(fits["biomass", fraction]):
            _, r2, bias, _, cover = held_out.skill()
            cells.setdefault(name, []).extend([f"{r2:.2f}", f"{bias:+.1f}", f"{cover:.0f}"])
    yield from ((name, *own) for name, own in cells.items())


def _cases(fit: FamilyFit) -> Iterator[tuple[str, HeldOut]]:
    scorer, biomass = FamilyScorer(fit), fit.plots.biomass
    by_type = scorer.by_leaf_type()
    yield "leaf type", by_type
    yield "leaf type and region", scorer.by_leaf_type(by_region=True)
    yield "`unknown`", scorer.held_out(np.where(leaf_types(fit.plots) != "", "unknown", ""), False)
    for name, chosen in (
        ("under 30", biomass < 30),
        ("30 to 150", (biomass >= 30) & (biomass <= 150)),
        ("over 150", biomass > 150),
    ):
        predicted = np.where(chosen, by_type.predicted, np.nan)
        yield f"leaf type, {name} t/ha", by_type._replace(predicted=predicted)


def surface(plots: Plots) -> Rows:
    plots = with_dead_wood_divided(plots)
    place = {"zone": plots.zone, "region": plots.region}
    smallest = {"species": plots.species, "growing_stock": plots.growing_stock}
    cases = {
        "The paper's five": smallest
        | {n: getattr(plots, n) for n in ("age", "site_code", "stocking")},
        "Species, growing stock": smallest,
        "Leaf type, biomass": {"forest_type": leaf_types(plots), "biomass": plots.biomass},
    }
    observed = {name: plots.loads[name] for name in ("understory", "ground_cover", "logs")}
    observed["snags"] = plots.loads["snags"] + plots.loads["dead_branches"]
    found = [fuel_table(pd.DataFrame(own | place), layers=observed) for own in cases.values()]
    yield "Layer", "Plots", *cases
    for name, load in observed.items():
        known = np.isfinite(load + sum(own[name].to_numpy() for own in found))
        columns = [name, f"{name}_p05", f"{name}_p95"]
        skills = [HeldOut(load[known], *own[columns].to_numpy()[known].T).skill() for own in found]
        yield name, known.sum(), *(f"{own.bias_percent:+.0f}, {own[-1]:.0f}" for own in skills)


def pallas(folder: Path) -> Rows:
    """Through `fuel_table`, which gives a stand the loads of a pixel with its attributes."""
    files = {"pine": "p_vol", "spruce": "s_vol", "birch": "b_vol", "growing_stock": "vol"}
    files |= {"age": "age", "height": "hc", "basal_area": "ba", "soil": "soilclass"}
    grids = {name: np.loadtxt(folder / f"{file}.dat", skiprows=6) for name, file in files.items()}
    cells = pd.DataFrame({name: grid.ravel() for name, grid in grids.items()})
    cells = cells[(cells >= 0).all(axis=1) & (cells.pine + cells.spruce + cells.birch > 0)]
    volumes = cells[["pine", "spruce", "birch"]]
    total, species = volumes.sum(axis=1), volumes.idxmax(axis=1)
    soil = cells.soil.map({1: 56, 2: 58, 4: 165})

    def loads(**inputs: object) -> pd.DataFrame:
        stands = pd.DataFrame(inputs).assign(soil=soil, zone="north", region="european_ural")
        return fuel_table(stands, layers=[*_PALLAS_LAYERS, "stem", "branches"])

    full = loads(species=species, **cells[["growing_stock", "age", "height", "basal_area"]])
    broad = cells.birch / total
    types = np.select([broad <= 0.25, broad >= 0.75], ["evergreen_needle", "broadleaf"], "mixed")
    others = {
        "Species volumes alone": loads(species=species, growing_stock=total),
        "Leaf type and biomass": loads(forest_type=types, biomass=full.stem + full.branches),
    }
    yield f"{len(cells):,} pixels", "Full run", *others
    for name in _PALLAS_LAYERS:
        yield (
            name,
            f"{full[name].mean():.2f}",
            *(_beside(own[name], full[name]) for own in others.values()),
        )


def _beside(own: pd.Series, full: pd.Series) -> str:
    return f"{own.mean():.2f} ({own.mean() / full.mean() - 1:+.0%}, r {own.corr(full):.2f})"
