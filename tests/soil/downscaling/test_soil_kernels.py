"""The compiled forest, terrain and neighbourhoods against plain implementations."""

import numpy as np
import pytest
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from fuelmap.core.errors import InputError
from fuelmap.io.grid import Window
from fuelmap.soil.downscaling.forest import Forest
from fuelmap.soil.downscaling.local_shares import LocalShares
from fuelmap.soil.downscaling.neighbourhood import Disc, is_interior, is_nearby
from fuelmap.soil.downscaling.terrain import in_classes, slope_and_aspect
from fuelmap.soil.downscaling.training import Recipe, Sample, grow
from fuelmap.soil.downscaling.voting import support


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
    codes, share = Forest.from_scikit_learn(fitted, fitted.classes_).predict(pixels)
    np.testing.assert_array_equal(codes, fitted.classes_[votes.argmax(axis=1)])
    np.testing.assert_array_equal(share, votes.max(axis=1) / 10)


def test_votes_go_to_their_soil_among_more_soils(fitted):
    pixels, votes = pixels_and_votes(fitted)
    forest = Forest.from_scikit_learn(fitted, np.array([7, 50, 60, 70, 80]))
    found = forest.votes(pixels, among=np.array([7, 50, 55, 60, 70, 80], np.uint16))
    np.testing.assert_array_equal(found[[1, 3, 4, 5]], votes.T)
    assert not found[[0, 2]].any()


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_labels_of_pure_chance_score_as_chance_out_of_bag(method):
    """A tree that had seen a pixel would know its label."""
    random = np.random.default_rng(4)
    features, codes = random.random((3000, 3), np.float32), random.choice([5, 9], 3000)
    sample = Sample(features, codes.astype(np.uint16), *np.divmod(np.arange(3000), 60))
    grown = grow(sample, Recipe("pine", method, trees=12, seed=0))
    scored = grown.predicted != 0
    assert scored.mean() > 0.98
    assert np.mean(grown.predicted[scored] == codes[scored]) == pytest.approx(0.5, abs=0.04)
    assert np.mean(grown.forest.predict(features)[0] == codes) > 0.58


def test_the_papers_trees_are_those_of_scikit_learns_defaults():
    random = np.random.default_rng(5)
    features, codes = random.random((500, 3), np.float32), np.repeat([5, 9], 250).astype(np.uint16)
    recipe = Recipe("pine", "paper", trees=5, seed=0)
    theirs = RandomForestClassifier(5, random_state=recipe.seed_for(0)).fit(features, codes)
    ours = grow(Sample(features, codes, *np.divmod(np.arange(500), 25)), recipe).forest
    np.testing.assert_array_equal(ours.nodes, Forest.from_scikit_learn(theirs, ours.codes).nodes)


@pytest.mark.parametrize("cell", [2, 5])
def test_local_shares_match_smoothing_and_interpolating_the_whole_map(cell):
    codes = np.random.default_rng(6).choice([3, 8], (120, 120)).astype(np.uint16)
    window = Window(37, 41, 30, 33)
    counts = (codes == 8).reshape(120 // cell, cell, -1, cell).mean(axis=(1, 3))
    smooth = ndimage.uniform_filter(ndimage.uniform_filter(counts, 3), 3)
    places = np.indices(window.shape).reshape(2, -1) + np.array([[window.row], [window.col]])
    expected = ndimage.map_coordinates(smooth, (places + 0.5) / cell - 0.5, order=1)

    def read(part):
        return codes[part.row : part.row + part.height, part.col : part.col + part.width]

    wanted = np.array([3, 4, 8], np.uint16)
    found = LocalShares(read, window, cell).weights(wanted, np.arange(window.size), floor=0.5)
    np.testing.assert_allclose(found - 0.5, [1 - expected, 0 * expected, expected], atol=1e-5)


def test_the_support_of_votes_by_hand():
    """exp(5 * (v - 0.75 u)) for 8 and 2 votes of 10, where 0.8 and 0.2 are usual: e and e^0.25."""
    found = support(np.array([[8], [2]], np.uint16), 10, np.array([0.8, 0.2]))
    np.testing.assert_allclose(found[:, 0], [2.71828, 1.28403], rtol=1e-5)


def test_a_stored_forest_is_plain_arrays_and_a_pickle_is_refused(fitted, tmp_path):
    forest, (pixels, _) = (
        Forest.from_scikit_learn(fitted, fitted.classes_),
        pixels_and_votes(fitted),
    )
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
