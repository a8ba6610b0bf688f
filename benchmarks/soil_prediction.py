"""fuelmap's forest predictor against scikit-learn's: the same trees and pixels, on one core.

Usage: python benchmarks/soil_prediction.py LANDSCAPE_DIR

Trains a forest of the commonest species by the paper's method, and classifies that species'
pixels block by block. Memory is that of the trees.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from fuelmap.config.load import load_config
from fuelmap.engine.workers import Workers
from fuelmap.io.grid import BLOCK
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.soil.downscaling.forest import Features, Forest
from fuelmap.soil.downscaling.sampling import Sampler


def seconds(predict: Callable[[Features], object], blocks: list[Features]) -> float:
    start = perf_counter()
    for block in blocks:
        predict(block)
    return perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landscape", type=Path)
    path = parser.parse_args().landscape / "config.yaml"
    project = FuelProject(load_config(path), path)
    downscaling = project.downscaling
    assert downscaling is not None
    inputs, options = downscaling.inputs(), downscaling.options
    found = filter(None, map(inputs.read, project.grid.window.tiles(BLOCK)))
    read = [(predictors.block, predictors.features()) for predictors in found]
    sampler, workers = Sampler(inputs, ()), Workers(project.config.compute)
    samples = sampler.draw(sampler.census(workers), options.samples, options.seed, workers)
    by_species = {
        name: [rows[block.stands.species.where(name.__eq__)] for block, rows in read]
        for name in samples
    }
    species = max(by_species, key=lambda name: sum(map(len, by_species[name])))
    complete = (rows[~np.isnan(rows).any(axis=1)] for rows in by_species[species])
    blocks = [rows for rows in complete if len(rows)]

    theirs = RandomForestClassifier(options.trees, random_state=0, n_jobs=-1)
    theirs.fit(samples[species].features, samples[species].codes).set_params(n_jobs=1)
    ours, largest = Forest.from_scikit_learn(theirs, theirs.classes_), max(blocks, key=len)
    votes = np.array([tree.predict(largest) for tree in theirs.estimators_], np.intp)
    majority = theirs.classes_[[np.bincount(own).argmax() for own in votes.T]]
    if not np.array_equal(ours.predict(largest)[0], majority):
        raise SystemExit("The predictor does not give the trees' majority vote.")

    states = [tree.tree_.__getstate__() for tree in theirs.estimators_]
    their_bytes = sum(state["nodes"].nbytes + state["values"].nbytes for state in states)
    times = [[seconds(own.predict, blocks) for own in (theirs, ours)] for _ in range(3)]
    pixels = sum(map(len, blocks))
    their_us, our_us = np.median(times, axis=0) / pixels * 1e6
    print(f"Soil prediction, {pixels:,} pixels of {species}, {theirs.n_classes_} soils:\n")
    print("| Predictor | µs a pixel | Trees in memory |\n|---|---|---|")
    print(f"| scikit-learn | {their_us:.2f} | {their_bytes / 1e6:.0f} MB |")
    print(f"| **fuelmap** | {our_us:.2f} | {ours.nodes.nbytes / 1e6:.0f} MB |")
    print(f"| Ratio | 1/{their_us / our_us:.1f} | 1/{their_bytes / ours.nodes.nbytes:.0f} |")


if __name__ == "__main__":
    main()
