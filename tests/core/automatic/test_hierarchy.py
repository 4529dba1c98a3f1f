"""Dividing the groups, against trying every division; and choosing K from the gains."""

import itertools

import numpy as np
import pytest

from s2dl.core.automatic import constants
from s2dl.core.automatic.groups import Groups
from s2dl.core.automatic.hierarchy import Gains, count_scores, divide


def groups_of(means, sizes, votes):
    return Groups(sizes, means * sizes[:, None], votes @ votes.T)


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
    tree, leaves, gains = divide(groups_of(means, sizes, votes))
    assert gains[0] == pytest.approx(obvious_gain(best, means, sizes, votes))
    assert (tree.cut(2)[leaves] == 1).tolist() in (best.tolist(), (~best).tolist())
    assert sorted(leaves) == list(range(9))


def test_the_gains_after_moves_are_those_of_the_changed_sides():
    random = np.random.default_rng(0)
    means, sizes, votes = random.normal(size=(6, 3)), random.uniform(1, 9, 6), random.random((6, 8))
    sides = np.array([[1, 0, 1, 1, 0, 0], [0, 0, 1, 0, 0, 0]], bool)
    after = Gains(groups_of(means, sizes, votes), np.ones(6, bool), True).after_moves(sides)
    for side, found in zip(sides, after):
        moved = side ^ np.eye(6, dtype=bool)
        expected = [obvious_gain(each, means, sizes, votes) if each.any() else -1 for each in moved]
        assert found == pytest.approx(expected)


def test_late_divisions_part_large_covers_that_look_alike():
    """The last two groups have one spectrum, and no run puts them together."""
    means = np.append(np.arange(80.0), [40, 40])[:, None]
    sizes = np.append(np.full(80, 100.0), [1000, 1000])
    votes = np.exp(-((means - np.arange(80)) ** 2) / 50)
    votes = sizes[:, None] * np.hstack([votes, 5 * np.eye(82)[:, 80:]])
    tree, leaves, gains = divide(groups_of(means, sizes, votes))
    assert len(tree) == len(gains) + 1 == constants.BASE_CLUSTERS
    assert leaves[-1] != leaves[-2]


def test_clear_divisions_go_on_beyond_the_usual_number_and_give_k():
    means = 30 * np.eye(26).repeat(3, axis=0) + np.tile([0, 0.01, 0.02], 26)[:, None]
    sizes = np.full(78, 100.0)
    tree, leaves, gains = divide(groups_of(means, sizes, 100 * np.eye(26).repeat(3, axis=0)))
    assert chosen(gains) == 26
    assert np.ptp(tree.cut(26)[leaves].reshape(26, 3), axis=1).max() == 0


def chosen(gains):
    scores = count_scores(gains)
    return max(scores, key=scores.get)


def test_k_is_the_usual_number_unless_the_gains_fall_very_steeply():
    gains = 1 / np.arange(1.0, constants.BASE_CLUSTERS)
    assert 11 <= chosen(gains) <= 14
    gains[3:] /= 20
    assert 11 <= chosen(gains) <= 14
    gains[3:] /= 5
    assert chosen(gains) == 4
