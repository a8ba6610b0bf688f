"""Synthetic plots whose loads follow known coefficients. They describe no real forest."""

import numpy as np

from fuelmap.io.table_writer import write_table

FOLIAGE = (2.0, -1.1, -0.6, -0.4, 0.005, 0.2)
UNDERSTORY = (0.05, 0.4, 0.9, -0.5, 0.0, 0.0)
SNAGS = (-4.0, 0.6, -0.5, 0.0)


def true_loads(age, site_code, stocking, growing_stock):
    """By the papers' equations, written out apart from the product's kernels."""
    height = 51 - 44.5 / 12 * site_code
    terms = np.array([age**0, np.log(age), np.log(height), np.log(stocking), age, stocking])
    c0, c1, c2, c3, _, _ = UNDERSTORY
    return {
        "foliage": growing_stock / (1 + np.exp(-np.dot(FOLIAGE, terms))),
        "understory": c0 * age**c1 * site_code**c2 * stocking**c3,
        "snags": growing_stock / (1 + np.exp(-np.dot(SNAGS, terms[[0, 1, 2, 4]]))),
    }


def make_plots(count=120, noise=0.0, publications=4, seed=0, fractions=("foliage",)):
    """Columns of pine plots; `noise` is the standard deviation of each load's logarithm."""
    random = np.random.default_rng(seed)
    inputs = {
        "age": 10.0 * random.integers(2, 17, count),
        "site_code": 1.0 * random.integers(5, 12, count),
        "stocking": random.integers(3, 13, count) / 10,
        "growing_stock": 1.0 * random.integers(40, 400, count),
    }
    loads = true_loads(**inputs)
    return {
        "species": ["pine"] * count,
        "publication": [f"study {index % publications}" for index in range(count)],
        **inputs,
        **{
            name: np.round(loads[name] * random.lognormal(-(noise**2) / 2, noise, count), 4)
            for name in fractions
        },
    }


def write_plots(path, columns):
    write_table(path, list(columns), zip(*columns.values(), strict=True))
    return path
