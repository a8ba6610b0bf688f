"""The exact overlap of shapes with cells, against GEOS."""

import numpy as np
import pytest
import shapely

from fuelmap.io.coverage import ring_overlaps
from fuelmap.io.grid import Window


@pytest.mark.parametrize("seed", range(30))
def test_a_ring_covers_each_cell_by_its_intersection(seed):
    random, window = np.random.default_rng(seed), Window(3, -2, 6, 7)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)[:: random.choice([1, -1])]
    radii = random.uniform(0.2, 1, 9) * random.choice([0.3, 3, 12])
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, np.newaxis]
    points += random.uniform([-3, 2], [6, 10])
    if seed % 3 == 0 and shapely.Polygon(points.round()).is_valid:
        points = points.round()
    found = ring_overlaps(points, np.array([0]), np.array([9]), window)
    rows, cols = np.indices(window.shape).reshape(2, -1) + np.array([[3], [-2]])
    ring = shapely.Polygon(points)
    expected = shapely.area(shapely.intersection(ring, shapely.box(cols, rows, cols + 1, rows + 1)))
    np.testing.assert_allclose(np.bincount(found.cells, found.areas, 42), expected, atol=1e-9)
    assert found.shares.sum() == pytest.approx(expected.sum() / ring.area, abs=1e-9)
