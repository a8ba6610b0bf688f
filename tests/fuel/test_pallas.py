"""The main job on real rasters, from the untouched files."""

from pathlib import Path

import numpy as np
from scenes import fuelmap, read_layer

CONFIG = Path(__file__).resolve().parents[2] / "configs" / "pallas.yaml"


def test_pallas_is_mapped_with_its_soil_downscaled(shared, tmp_path):
    age = np.loadtxt(shared("data/pallas/age.dat"), skiprows=6)
    assert fuelmap("run", CONFIG, "--output", tmp_path) == 0
    total = read_layer(tmp_path, "total_fuel")
    assert np.isfinite(total).sum() >= 15_000
    assert 0 < np.nanmin(total) < np.nanmax(total) < 150
    assert not (read_layer(tmp_path, "foliage")[age == 0] > 1).any()
    soil, source = (read_layer(tmp_path, name, "soil") for name in ("soil_type", "soil_source"))
    assert set(soil[np.isfinite(soil)]) == {56, 58, 165}
    assert 0.5 < np.mean((soil == source)[np.isfinite(total)]) < 1
