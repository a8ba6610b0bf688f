"""The litter equation of Ershov 2024, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scenes import read_layer, read_row, run, write_config, write_raster

from fuelmap import InputError, fuel_table
from fuelmap.fuel.litter import litter_carbon

PINE = {"species": "pine", "age": 80, "site_class": "II", "stocking": 0.7, "growing_stock": 250}
# The two regional factors are the paper's example, whose K_reg is 1.39 / 0.53 = 2.62.
TABLES = {
    "litter_soil": "soil,c_min,c_max,typical_zone,typical_region\n7,0.4,1.0,b,r\n",
    "litter_region": "zone,region,k\na,r,1.39\nb,r,0.53\n",
    "litter_species": "species,zone,region,k\npine,,,1.2\n",
    "litter_land_use": "land_use,k\nforest,1\nhayfield,0.25\n",
    "litter_mean": "species,zone,region,carbon_t_ha\npine,,,8\n",
}


def write_tables(folder, **changed):
    folder.mkdir(exist_ok=True)
    for name, text in (TABLES | changed).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def test_the_equation():
    # (0.4 + 0.3 * 2.62 * 1.2) * 0.6 = 0.80592 kg/m2.
    found = litter_carbon(c_min=0.4, c_max=1.0, k_region=2.62, k_species=1.2, k_land_use=0.6)
    assert found == pytest.approx(8.0592)


@pytest.mark.parametrize(
    ("place", "carbon"),
    [
        ({"soil": 7, "zone": "a", "region": "r"}, 13.4415),  # 10 (0.4 + 0.3 * 1.39 / 0.53 * 1.2)
        ({"soil": 7, "zone": "b", "region": "r"}, 7.6),  # Where the soil is typical, K_reg is 1.
        ({"soil": 7}, 7.6),  # So it is without a zone.
        ({"soil": 7, "land_use": "hayfield"}, 1.9),
        ({}, 8.0),  # Without a soil, the mean.
        ({"land_use": "hayfield"}, 2.0),
    ],
)
def test_each_factor_comes_from_its_table(tmp_path, place, carbon):
    row = fuel_table(pd.DataFrame([PINE | place]), parameters=write_tables(tmp_path)).iloc[0]
    assert row.litter_carbon == pytest.approx(carbon, abs=1e-4)
    assert row.litter == pytest.approx(carbon / 0.379, abs=1e-3)


def test_the_papers_litter_example_with_a_users_tables(tmp_path):
    write_tables(tmp_path / "own")
    inputs = {"species": np.array([[1, 0, 0]], np.uint8), "soil": 7, "zone": {"value": "a"}}
    inputs["region"] = {"value": "r"}
    write_raster(tmp_path / "use.tif", np.array([[1, 2, 3]], np.uint8))
    inputs["land_use"] = {"path": "use.tif", "classes": {1: "forest", 2: "hayfield", 3: None}}
    output = run(write_config(tmp_path, inputs, parameters="own"))
    k_reg = 1.39 / 0.53
    expected = [10 * (0.4 + 0.3 * k_reg * 1.2), 10 * (0.4 + 0.3 * k_reg) * 0.25, np.nan]
    np.testing.assert_allclose(read_layer(output, "litter_carbon")[0], expected, rtol=1e-6)
    assert np.isnan(read_layer(output, "foliage")[0]).tolist() == [False, True, True]
    row = read_row(output / "summary.csv", layer="litter", species="all")
    assert (float(row["area_ha"]), row["total_se_t"]) == (pytest.approx(2), "")


def test_a_missing_forest_row_is_named(tmp_path):
    write_tables(tmp_path, litter_land_use="land_use,k\nhayfield,0.25\n")
    with pytest.raises(
        InputError, match=r"litter_land_use\.csv: has no row for the land_use 'forest'"
    ):
        fuel_table(pd.DataFrame([PINE]), parameters=tmp_path)
