"""The compiled forest, terrain and neighbourhoods against plain implementations."""

import numpy as np
import pytest
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from fuelmap.core.errors import InputError
from fuelmap.soil.downscaling.forest import Forest
from fuelmap.soil.downscaling.neighbourhood import Disc, is_interior, is_nearby
from fuelmap.soil.downscaling.terrain import in_classes, slope_and_aspect


@pytest.fixture(scope="module")
def fitted():
    random = np.random.default_rng(0)
    features = random.normal(size=(3000, 5)).round(1).astype(np.float32)
    codes = 10 * np.digitize(features[:, 0] + random.normal(size=3000), [-1, 0, 1]) + 50
    return RandomForestClassifier(10, random_state=0).fit(features, codes)


def pixels_and_votes(fitted):
    pixels = np.random.default_rng(1).normal(size=(5000, 5)).astype(np.float32)
    tree = fitted.estimators_[0].tree_
    pixels[:100, tree.feature[0]] = tree.threshold[0]
    votes = np.array([tree.predict(pixels) for tree in fitted.estimators_])
    return pixels, np.stack([(votes == n).sum(axis=0) for n in range(4)], axis=1)


def test_the_prediction_is_exactly_the_trees_majority_vote(fitted):
    pixels, votes = pixels_and_votes(fitted)
    codes, share = Forest.from_scikit_learn(fitted).predict(pixels)
    np.testing.assert_array_equal(codes, fitted.classes_[votes.argmax(axis=1)])
    np.testing.assert_array_equal(share, votes.max(axis=1) / 10)


def test_only_allowed_soils_are_voted_for(fitted):
    pixels, votes = pixels_and_votes(fitted)
    allowed = np.random.default_rng(2).random(votes.shape) < 0.5
    codes, share = Forest.from_scikit_learn(fitted).predict(pixels, allowed)
    np.testing.assert_array_equal(codes, fitted.classes_[(votes * allowed).argmax(axis=1)])
    np.testing.assert_array_equal(share, (votes * allowed).max(axis=1) / 10)


def test_a_stored_forest_is_plain_arrays_and_a_pickle_is_refused(fitted, tmp_path):
    forest, (pixels, _) = Forest.from_scikit_learn(fitted), pixels_and_votes(fitted)
    forest.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(
        Forest.load(tmp_path / "model.npz").predict(pixels), forest.predict(pixels)
    )
    np.savez(tmp_path / "model.npz", format_version=1, nodes=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="damaged"):
        Forest.load(tmp_path / "model.npz")


@pytest.mark.parametrize(("east", "north"), [(0.1, 0.0), (-0.03, 0.04), (0.0, 0.0)])
def test_slope_and_aspect_of_a_plane_on_sheared_pixels(east, north):
    axes = np.array([30.0, 0.0, 12.0, -20.0])
    rows, cols = np.indices((3, 3))
    plane = east * (cols * axes[0] + rows * axes[2]) + north * rows * axes[3]
    plane[0, 0] = np.nan
    _, slope, *aspect = slope_and_aspect(plane, np.zeros(1, np.intp), axes[:, np.newaxis])[:, 0]
    gradient = np.hypot(east, north)
    assert slope == pytest.approx(np.degrees(np.arctan(gradient)))
    assert aspect == pytest.approx([-east / gradient, -north / gradient] if gradient else [0, 0])


def test_slope_and_aspect_in_classes():
    terrain = np.array([[151.3, 20.0], [11.9, 0.0], [0.6, 0.0], [-0.8, 0.0]])
    np.testing.assert_array_equal(in_classes(terrain), [[151.3, 20], [10, 0], [0.5, 0], [-0.75, 0]])


@pytest.mark.parametrize("metres", [0, 95, 250])
def test_neighbourhoods_agree_with_a_distance_transform(metres):
    noise = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(80, 90)), 6)
    codes = np.digitize(noise, np.quantile(noise, [0.3, 0.7])).astype(np.uint16)
    disc = Disc.of(metres, np.array([30.0, 0.0, 0.0, -50.0]), 100)
    rows, cols = (index[10:-10, 10:-10].ravel() for index in np.indices(codes.shape))
    near = np.array(
        [ndimage.distance_transform_edt(codes != n, (50, 30)) <= metres for n in range(3)]
    )
    wanted = np.arange(3, dtype=np.uint16)
    np.testing.assert_array_equal(is_nearby(codes, wanted, rows, cols, disc), near[:, rows, cols])
    np.testing.assert_array_equal(
        is_interior(codes, rows, cols, disc), near.sum(0)[rows, cols] == 1
    )
