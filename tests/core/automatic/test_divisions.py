"""Dividing the groups, against trying every division; and choosing K from the gains."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from s2dl.core.automatic.count import count_scores
from s2dl.core.automatic.divisions import BY_SPECTRA, LEAVES, Divisions, divide
from s2dl.core.automatic.evidence import Evidence, Gains
from s2dl.core.mapping.tree import Tree
from s2dl.core.numerics.gaussians import Moments


def evidence_of(means, sizes, votes):
    """Groups whose pixels have a spread of 1."""
    squares = sizes[:, None, None] * (means[:, :, None] * means[:, None] + np.eye(means.shape[1]))
    sums = means * sizes[:, None]
    pixels = Moments(sizes, sums, squares)
    return Evidence(votes @ votes.T, squareform(pdist(means)), sums, sizes, pixels, True)


def obvious_gain(side, means, sizes, votes):
    one, other = votes[side].sum(axis=0), votes[~side].sum(axis=0)
    cosine = one @ other / np.linalg.norm(one) / np.linalg.norm(other)
    centres = [np.average(means[half], axis=0, weights=sizes[half]) for half in (side, ~side)]
    size = 1 / (1 / sizes[side].sum() + 1 / sizes[~side].sum())
    return (1 - cosine) * np.linalg.norm(centres[0] - centres[1]) * size**0.5


@pytest.mark.parametrize("seed", range(8))
def test_the_first_division_is_the_best_of_all(seed):
    random = np.random.default_rng(seed)
    means, sizes = random.normal(size=(9, 2)), random.uniform(50, 500, 9)
    clusters = random.normal(size=(40, 2))
    votes = sizes[:, None] * np.exp(-((means[:, None] - clusters) ** 2).sum(axis=2))
    sides = [np.array([False, *rest]) for rest in itertools.product([False, True], repeat=8)][1:]
    best = max(sides, key=lambda side: obvious_gain(side, means, sizes, votes))
    found = divide(evidence_of(means, sizes, votes))
    assert found.gains[0] == pytest.approx(obvious_gain(best, means, sizes, votes))
    assert (found.tree.cut(2)[found.leaves] == 1).tolist() in (best.tolist(), (~best).tolist())
    assert sorted(found.leaves) == list(range(9))


def test_the_gains_after_moves_are_those_of_the_changed_sides():
    random = np.random.default_rng(0)
    means, sizes, votes = random.normal(size=(6, 3)), random.uniform(1, 9, 6), random.random((6, 8))
    sides = np.array([[1, 0, 1, 1, 0, 0], [0, 0, 1, 0, 0, 0]], bool)
    after = Gains(evidence_of(means, sizes, votes), np.arange(6)).after_moves(sides)
    for side, found in zip(sides, after):
        moved = side ^ np.eye(6, dtype=bool)
        expected = [obvious_gain(each, means, sizes, votes) if each.any() else -1 for each in moved]
        assert found == pytest.approx(expected)


@pytest.mark.parametrize(("pixels", "divided"), [(400, False), (40_000, True)])
def test_a_cluster_of_most_of_the_image_is_divided_before_small_ones_that_gain_more(
    pixels, divided
):
    """Halving the fields gains as much in both cases: a little less than parting two clouds."""
    step = 0.7 * (400 / pixels) ** 0.5
    means = np.append([0, step], 6 + np.arange(12.0))[:, None]
    sizes = np.append([pixels, pixels], np.full(12, 400.0))
    found = divide(evidence_of(means, sizes, np.diag(sizes)))
    clusters = found.tree.cut(11)[found.leaves]
    assert (clusters[0] != clusters[1]) == divided


def test_late_divisions_part_large_covers_that_look_alike():
    """The last two groups have one spectrum, and no run puts them together."""
    means = np.append(np.arange(80.0), [40, 40])[:, None]
    sizes = np.append(np.full(80, 100.0), [1000, 1000])
    votes = np.exp(-((means - np.arange(80)) ** 2) / 50)
    votes = sizes[:, None] * np.hstack([votes, 5 * np.eye(82)[:, 80:]])
    found = divide(evidence_of(means, sizes, votes))
    assert (len(found.tree), len(found.gains)) == (LEAVES, BY_SPECTRA)
    assert found.leaves[-1] != found.leaves[-2]


def test_clear_divisions_go_on_beyond_the_usual_number_and_give_k():
    means = np.repeat(30.0 * np.arange(26), 3)[:, None] + np.tile([0, 0.01, 0.02], 26)[:, None]
    sizes = np.full(78, 100.0)
    found = divide(evidence_of(means, sizes, 100 * np.eye(26).repeat(3, axis=0)))
    assert chosen(found.gains, found.separations) == 26
    assert np.ptp(found.tree.cut(26)[found.leaves].reshape(26, 3), axis=1).max() == 0


@pytest.mark.parametrize(("distance", "first"), [(40, True), (6, False)])
def test_a_speck_that_no_run_sees_goes_first_only_if_it_is_far_from_all(distance, first):
    means, sizes = np.array([[0.0], [2], [2 + distance]]), np.array([1e5, 1e5, 20])
    found = divide(evidence_of(means, sizes, sizes[:, None] * np.eye(2)[[0, 1, 1]]))
    assert (found.tree.cut(2)[found.leaves].tolist() == [0, 0, 1]) == first


def test_a_corrupt_pixel_neither_goes_first_nor_hides_a_rare_material():
    means, sizes = np.array([[0.0], [2], [42], [500]]), np.array([1e5, 1e5, 20, 1])
    found = divide(evidence_of(means, sizes, sizes[:, None] * np.eye(2)[[0, 1, 1, 1]]))
    assert found.tree.cut(2)[found.leaves].tolist() == [0, 0, 1, 0]


def chosen(gains, separations):
    leaves = np.arange(len(gains) + 1)
    scores = count_scores(Divisions(Tree(0 * leaves), leaves, gains, separations))
    return max(scores, key=scores.get)


def test_k_is_the_usual_number_unless_the_gains_fall_very_steeply():
    gains, close = 1 / np.arange(1.0, 40), np.full(39, 3.0)
    assert 11 <= chosen(gains, close) <= 14
    gains[3:] /= 20
    assert 11 <= chosen(gains, close) <= 14
    gains[3:] /= 5
    assert chosen(gains, close) == 4
    close[3] = 30
    assert chosen(gains, close) == 5
