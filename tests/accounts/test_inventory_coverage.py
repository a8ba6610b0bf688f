"""Many surveys of a synthetic forest whose stock is known. `pytest -s` prints the figures."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import t as student

from fuelmap.accounts.inventory.estimator import Design
from fuelmap.accounts.inventory.stock import take_inventory
from fuelmap.io.table_writer import write_table

SURVEYS = 2000
AREAS = np.array([50_000.0, 30_000.0, 8000.0])
CLUSTERS = (20, 12, 8)
STEMS_PER_HA = (250, 400, 150)
# Six sizes of tree: diameter (cm), volume (m3), share of the stems, and the circle (ha) for each.
DIAMETER = np.array([8, 12, 16, 20, 30, 44])
VOLUME = np.array([0.02, 0.07, 0.15, 0.28, 0.75, 1.8])
SHARE = np.array([0.1, 0.1, 0.2, 0.3, 0.2, 0.1])
CIRCLE = np.array([0.0025, 0.0025, 0.01, 0.05, 0.05, 0.05])
TREELESS_SHARE = 0.1
TRUTH = AREAS @ STEMS_PER_HA * (1 - TREELESS_SHARE) * (SHARE @ VOLUME)


def survey(random, sizes, stratum):
    """The trees of each size on each plot. Plots of a cluster share how dense the forest is."""
    density = np.repeat(random.gamma(8, 1 / 8, sizes.size), sizes)
    density *= random.gamma(10, 1 / 10, density.size) * np.take(STEMS_PER_HA, stratum)
    density *= random.random(density.size) > TREELESS_SHARE
    return random.poisson(np.outer(density, SHARE * CIRCLE))


def layout(random, clustered):
    clusters = np.array(CLUSTERS)
    sizes = random.integers(5, 9, clusters.sum()) if clustered else np.ones(clusters.sum(), int)
    stratum = np.repeat(np.repeat(np.arange(3), clusters), sizes)
    return sizes, stratum, np.repeat(np.arange(sizes.size), sizes)


def simulate(random, sizes, stratum, cluster):
    """The estimate, standard error and half-width of each of many surveys, one to a column."""
    stock = np.transpose(
        [survey(random, sizes, stratum) @ (VOLUME / CIRCLE) for _ in range(SURVEYS)]
    )
    design, values = Design(stratum, cluster, AREAS), csr_array(stock)
    se = design.standard_error(values)
    return design.weight @ stock, se, se * design.multiplier_95(values)


@pytest.mark.parametrize("kind", ["single plots", "clusters", "clusters across strata"])
def test_the_estimate_is_unbiased_and_its_interval_covers(kind):
    random = np.random.default_rng(7)
    sizes, stratum, cluster = layout(random, kind != "single plots")
    if kind == "clusters across strata":
        stratum = random.permutation(stratum)
    total, se, half_width = simulate(random, sizes, stratum, cluster)
    coverage = np.mean(np.abs(total - TRUTH) <= half_width)
    print(f"\n{kind}: bias {total.mean() / TRUTH - 1:+.2%}, coverage {coverage:.1%}")
    assert abs(total.mean() - TRUTH) < 3 * total.std() / np.sqrt(SURVEYS)
    assert np.sqrt(np.mean(se**2)) == pytest.approx(total.std(), rel=0.05)
    assert 0.93 <= coverage <= 0.97


def test_ignoring_the_clusters_would_not_cover():
    random = np.random.default_rng(7)
    sizes, stratum, _ = layout(random, True)
    total, _, half_width = simulate(random, sizes, stratum, np.arange(stratum.size))
    coverage = np.mean(np.abs(total - TRUTH) <= half_width)
    print(f"\nclusters taken as single plots: coverage {coverage:.1%}")
    assert coverage < 0.9


def test_tables_of_trees_give_the_textbook_estimate(tmp_path):
    """Ties the simulations to the command, and both to the ratio estimator written out."""
    random = np.random.default_rng(3)
    sizes, stratum, cluster = layout(random, True)
    counts = survey(random, sizes, stratum)
    trees = [
        (plot, "pine", DIAMETER[size], VOLUME[size])
        for (plot, size), count in np.ndenumerate(counts)
        for _ in range(count)
    ]
    plots = [(plot, *place, 60) for plot, place in enumerate(zip(stratum, cluster, strict=True))]
    paths = {}
    for name, header, rows in (
        ("trees", "plot species diameter_cm volume_m3", trees),
        ("plots", "plot stratum cluster age", plots),
        ("strata", "stratum area_ha", enumerate(AREAS)),
        ("factors", "species bcef root_ratio", [("pine", 0.6, 0.25)]),
    ):
        paths[name] = tmp_path / f"{name}.csv"
        write_table(paths[name], header.split(), rows)
    row = take_inventory(**paths).rows()[1]

    stock, total, variances = counts @ (VOLUME / CIRCLE), 0.0, []
    for index, (area, m) in enumerate(zip(AREAS, CLUSTERS, strict=True)):
        own = [stock[cluster == name] for name in set(cluster[stratum == index])]
        n = sum(map(len, own))
        mean = sum(map(sum, own)) / n
        squares = sum((plots.sum() - mean * len(plots)) ** 2 for plots in own)
        total += area * mean
        variances.append(area**2 * m / (m - 1) * squares / n**2)
    freedom = sum(variances) ** 2 / sum(np.square(variances) / np.subtract(CLUSTERS, 1))
    se = np.sqrt(sum(variances))
    assert (row.total, row.se) == pytest.approx((total, se))
    assert row.half_width_95 == pytest.approx(se * student.ppf(0.975, freedom))
