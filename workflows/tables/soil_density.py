"""Fits the density function of Chernova 2021 to measured mineral horizons."""

import math
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from fuelmap.core.arrays import Floats, Mask
from fuelmap.soil.carbon import kinds
from fuelmap.soil.carbon.equations import DEPTH_CM, DensityFunction, mineral_density
from fuelmap.soil.carbon.horizons import Profile
from fuelmap.soil.carbon.layering import fault_of, sampled_layers

FOLDS = 10
_START = (1.0, 3.0, 10.0, 3.0, 5.0)
# Density may only rise with depth and fall with humus, and the poles stay clear of the data.
_BOUNDS = ((-5.0, 0.0, 1.0, 0.0, 0.5), (5.0, 500.0, 300.0, 500.0, 100.0))


class Samples(NamedTuple):
    """Mineral horizons: mid-depth in cm, humus in per cent and density in g/cm3."""

    profile: Floats
    depth: Floats
    humus: Floats
    density: Floats

    def where(self, chosen: Mask) -> "Samples":
        return Samples(*(column[chosen] for column in self))


def density_samples(profiles: Iterable[Profile]) -> Samples:
    """Every sound mineral horizon in which both humus and density were measured."""
    rows = []
    for number, profile in enumerate(profiles):
        sound = [h for h in profile.horizons if not fault_of(h) and h.bottom > h.top]
        for layer in sampled_layers(sound):
            humus = kinds.humus(layer)
            if not kinds.is_organic(layer) and not math.isnan(humus + layer.density):
                rows.append((number, (layer.top + layer.bottom) / 2, humus, layer.density))
    return Samples(*np.array(rows, dtype=np.float64).reshape(-1, 4).T)


def fit_density(samples: Samples) -> DensityFunction:
    """a1 to a5, by least squares on density itself, which leaves stocks unbiased."""
    fit = least_squares(
        lambda a: (
            mineral_density(DensityFunction(*a), samples.depth, samples.humus) - samples.density
        ),
        _START,
        bounds=_BOUNDS,
        x_scale=_START,
    )
    return DensityFunction(*(round(value, 3) for value in fit.x.tolist()))


def cross_validate(samples: Samples, like_the_paper: Mask) -> dict[str, float]:
    """Errors in per cent of the measured density, each profile predicted without itself.

    `like_the_paper` marks the samples from the soils for which the paper gives its errors.
    """
    fold = np.unique(samples.profile, return_inverse=True)[1] % FOLDS
    predicted, constant = np.empty((2, len(fold)))
    for number in np.unique(fold):
        held_out = fold == number
        training, test = samples.where(~held_out), samples.where(held_out)
        predicted[held_out] = mineral_density(fit_density(training), test.depth, test.humus)
        constant[held_out] = training.density.mean()
    error = 100 * np.abs(predicted / samples.density - 1)
    return {
        "cv_mean_error": float(error.mean()),
        "cv_median_error": float(np.median(error)),
        "cv_mean_error_top_30_cm": float(error[samples.depth < DEPTH_CM].mean()),
        "cv_mean_error_paper_soils": fmean(error[like_the_paper].tolist() or [math.nan]),
        "cv_mean_error_of_constant": float(100 * np.abs(constant / samples.density - 1).mean()),
    }
