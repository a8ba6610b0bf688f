"""The shipped soil tables."""

import re

import numpy as np
import pytest

from fuelmap.core.errors import InputError
from fuelmap.io.tables import read_table
from fuelmap.parameters.table import SHIPPED
from fuelmap.soil.carbon.equations import mineral_density
from fuelmap.soil.carbon.units import SoilUnits
from tables.soil_carbon_tables import build_tables
from tables.soil_density import Samples, cross_validate, fit_density


@pytest.fixture(scope="module")
def units():
    return SoilUnits()


def test_three_peats(units):
    stocks = [units.unit(code).peat for code in ("164", "165", "166")]
    assert stocks == pytest.approx([112.5, 139.9, 172.5], abs=0.05)


def test_hand_worked_complexes(units):
    assert units.unit("257").peat == pytest.approx(0.6 * 112.47 + 0.4 * 139.86, abs=0.01)
    assert units.components("277") == [("144", 0.34), ("155", 0.33), ("182", 0.33)]
    # Cracks take a quarter; transitional peat and tundra gley share the rest 60 to 40.
    polygons = units.unit("249")
    assert polygons.peat == pytest.approx(0.45 * 139.86)
    assert polygons.mineral == pytest.approx(0.30 * units.unit("8").mineral)
    assert "model-labelled" in polygons.source


def test_every_code_has_a_stock_or_is_no_soil(units):
    assert len(units.legend) == 294
    for code, colour in zip(units.legend.text["soil"], units.legend.text["colour"], strict=True):
        unit = units.unit(code)
        assert code in units
        assert re.fullmatch("#[0-9a-f]{6}", colour)
        assert (unit is None) == (int(code) >= 303)
        if unit:
            assert 0 < unit.without_litter < 300
            assert unit.relative_error > 0.1
            assert unit.profiles or unit.fallback or unit.peat


def test_shares_must_add_up(tmp_path):
    (tmp_path / "soil_complexes.csv").write_text("soil,component,share\n257,164,0.6\n257,165,0.6")
    with pytest.raises(InputError, match=r"complex 257 add up to 1\.2"):
        SoilUnits(tmp_path)


def synthetic_samples(offsets):
    rng = np.random.default_rng(0)
    profile = np.repeat(np.arange(20), 5)
    depth, humus = rng.uniform(1, 100, 100), rng.uniform(0, 14, 100)
    return Samples(
        profile, depth, humus, 1.2 - 4 / (depth + 12) + 2 / (humus + 4) + offsets[profile]
    )


def test_fit_recovers_a_known_function():
    coefficients = fit_density(synthetic_samples(np.zeros(20)))
    assert mineral_density(coefficients, 8.0, 6.0) == pytest.approx(1.2, abs=0.002)


def test_cross_validation_holds_a_whole_profile_out():
    samples = synthetic_samples(np.r_[0.5, np.zeros(19)])
    odd = samples.profile == 0
    errors = cross_validate(samples, odd)
    expected = 100 * np.mean(0.5 / samples.density[odd])
    assert errors["cv_mean_error_paper_soils"] == pytest.approx(expected, rel=0.01)


def test_shipped_tables_are_what_the_register_gives(shared, tmp_path):
    shared("data/soil_register/soil_data.xlsx")
    build_tables(shared(), tmp_path)
    for name in ("soil_legend.csv", "soil_complexes.csv", "soil_peat.csv"):
        assert (tmp_path / name).read_bytes() == (SHIPPED / name).read_bytes()
    columns = {
        "soil_carbon.csv": ["mineral", "peaty_horizons"],
        "soil_density.csv": ["cv_mean_error"],
    }
    for name, names in columns.items():
        built, shipped = (read_table(folder / name, names) for folder in (tmp_path, SHIPPED))
        for column in names:
            assert built.numbers(column) == pytest.approx(shipped.numbers(column), abs=0.21)


def test_names_follow_the_registers_russian():
    units = SoilUnits()
    assert units.name("308") == "Soils of frost cracks"
    assert units.name("16") == "Soils of bare spots, including saline"
    names = [units.name(str(code)) for code in range(1, 206)]
    assert len(set(names)) == len(names)
