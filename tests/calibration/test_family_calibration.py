"""`fuelmap calibrate` fits the family too. The plots are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scenes import fuelmap, read_row, read_rows

from fuelmap import fuel_table
from fuelmap.calibration.family_scores import FamilyScorer
from fuelmap.calibration.family_tables import fit_family
from fuelmap.calibration.plots import read_plots
from fuelmap.parameters.table import SHIPPED


def foliage(biomass, age):
    return biomass * 0.12 * (biomass / 100) ** -0.4 * (age / 50) ** -0.3


def write_plots(folder, trees, noise, count=150):
    random = np.random.default_rng(0)
    plots = pd.DataFrame({"biomass": random.uniform(20, 250, count), **trees})
    plots = plots.assign(age=random.integers(20, 150, count), publication=np.arange(count) % 5)
    error = random.lognormal(-(noise**2) / 2, noise, count)
    plots.assign(foliage=foliage(plots.biomass, plots.age) * error).to_csv(
        folder / "p.csv", index=False
    )
    return folder / "p.csv"


@pytest.mark.parametrize("trees", [{"species": "pine"}, {"forest_type": "evergreen_needle"}])
def test_a_known_law_is_recovered_and_other_rows_are_kept(tmp_path, trees):
    assert fuelmap("calibrate", write_plots(tmp_path, trees, 0.01), "-o", tmp_path / "fit") == 0
    stands = pd.DataFrame([trees, {"species": "birch"}]).assign(biomass=150, age=80, height=20)
    found, shipped = fuel_table(stands, parameters=tmp_path / "fit"), fuel_table(stands)
    assert found.foliage[0] == pytest.approx(foliage(150, 80), rel=0.01)
    assert found.foliage[1] == shipped.foliage[1] and found.logs[0] == shipped.logs[0]
    skill = read_row(
        tmp_path / "fit" / "model_skill.csv", stand=next(iter(trees)), model="biomass+age"
    )
    assert float(skill["r2"]) > 0.98


def test_a_publication_is_predicted_without_itself(tmp_path):
    plots = read_plots(write_plots(tmp_path, {"species": "pine"}, 0.3))
    own = plots.publication == "0"
    before = FamilyScorer(fit_family(plots)["biomass", "foliage"]).by_species()
    plots.loads["foliage"][own] *= 3
    after = FamilyScorer(fit_family(plots)["biomass", "foliage"]).by_species()
    np.testing.assert_allclose(after.predicted[own], before.predicted[own])
    assert (after.predicted[~own] > before.predicted[~own]).all()


def test_the_shipped_rows_are_those_of_the_plots(shared):
    plots = read_plots(shared("data/plots/Biomass_plot_DB.xlsx"))
    plots = plots.without("age", "site_code", "stocking", "height", "growing_stock")
    fit = fit_family(plots)["biomass", "foliage"]
    for row in read_rows(SHIPPED / "family.csv", fraction="foliage", model="biomass"):
        assert float(row["b0"]) == pytest.approx(fit.laws[row["species"]].b0, rel=5e-3)
    skill = FamilyScorer(fit).by_leaf_type().skill()
    row = read_row(
        SHIPPED / "model_skill.csv", stand="forest_type", model="biomass", fraction="foliage"
    )
    assert skill == pytest.approx([float(row[name]) for name in skill._fields], abs=0.1, rel=1e-3)
    assert abs(skill.bias_percent) < 5 and 86 < skill.coverage_percent < 94
