"""The estimators against a worked example and the textbook, and their intervals in simulations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from s2dl.core.evaluation.validation.drawing import allocation, draw
from s2dl.core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from s2dl.core.evaluation.validation.limits import Share
from s2dl.core.image.window import Window
from s2dl.core.numerics.groups import cross_table
from s2dl.core.runtime.progress import Progress

QUICK = settings(max_examples=100, deadline=None, derandomize=True, database=None)


def of_counts(pixels, counts, area=1.0):
    """With the map's classes as strata."""
    counts, pixels = np.array(counts), np.array(pixels)
    mapped, true = (each.ravel().repeat(counts.ravel()) for each in np.indices(counts.shape))
    population = Population(np.diag(pixels * area), pixels)
    return estimate(population, ValidationPoints(mapped, mapped, true, np.full(len(true), area)))


def test_the_worked_example_of_olofsson_et_al():
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    result = of_counts([200_000, 150_000, 3_200_000, 6_450_000], counts, 0.09)
    areas = [(round(each.value), round(each.margin)) for each in result.areas]
    assert areas == [(21_158, 6158), (11_686, 3756), (285_770, 15_510), (581_386, 16_282)]
    assert (round(result.overall.value, 3), round(result.overall.margin, 3)) == (0.947, 0.018)
    assert result.matrix[0].round(4).tolist() == [0.0176, 0, 0.0013, 0.0011]


@QUICK
@given(st.integers(0, 10**6))
def test_accuracies_equal_the_textbook_formulas(seed):
    random = np.random.default_rng(seed)
    pixels, counts = random.integers(10**4, 10**6, 3), random.integers(1, 40, (3, 3))
    result, sizes = of_counts(pixels, counts), counts.sum(axis=1)
    shares = counts / sizes[:, None]
    spread = pixels[:, None] ** 2.0 * shares * (1 - shares) / (sizes[:, None] - 1)
    for k in range(3):
        total = (pixels * shares[:, k]).sum()
        found = pixels[k] * shares[k, k] / total
        variance = (1 - found) ** 2 * spread[k, k] + found**2 * (spread[:, k].sum() - spread[k, k])
        assert result.producers[k].value == pytest.approx(found)
        assert result.producers[k].margin == pytest.approx(1.96 * variance**0.5 / total)
        assert result.users[k].value == pytest.approx(shares[k, k])
        assert result.users[k].margin == pytest.approx(1.96 * spread[k, k] ** 0.5 / pixels[k])


def noisy(random, labels, wrong):
    others = random.choice(4, labels.shape, p=[0.4, 0.3, 0.2, 0.1])
    return np.where(random.random(labels.shape) < wrong, others, labels)


@pytest.mark.parametrize("later_map", [False, True])
@pytest.mark.parametrize("geographic", [False, True])
@pytest.mark.quality
def test_margins_cover_the_truth_where_errors_are_many(later_map, geographic, monkeypatch):
    """On a synthetic map. Far north, its pixels are smaller and its errors more."""
    # The limits have tests of their own, and would take a minute here.
    monkeypatch.setattr(Share, "limits", lambda _: (0.0, 1.0))
    random, whole = np.random.default_rng(0), Window(0, 0, 150, 150)
    north = np.linspace(0, 1, 150)[:, None].repeat(150, 1)
    areas = 1 - 0.6 * north * geographic
    true = random.choice(4, whole.shape, p=[0.45, 0.3, 0.15, 0.1])
    strata = noisy(random, true, 0.15 + 0.3 * north)
    mapped = np.where(random.random(whole.shape) < 0.25 * later_map, true, strata)
    crossed = cross_table(strata.ravel(), mapped.ravel(), areas.ravel())
    matrix = cross_table(mapped.ravel(), true.ravel(), areas.ravel())
    right = matrix.diagonal()
    truth = [
        right.sum() / matrix.sum(),
        *matrix.sum(0),
        *right / matrix.sum(1),
        *right / matrix.sum(0),
    ]
    population = Population(crossed, np.bincount(strata.ravel()))
    sizes, covered = allocation(population.pixels, 600, 100, Progress()), []
    for seed in range(1000):
        keys, drawn = draw([(whole, strata)], whole.shape, sizes, seed)
        result = estimate(
            population, ValidationPoints(drawn, *(m.flat[keys] for m in (mapped, true, areas)))
        )
        found = [result.overall, *result.areas, *result.users, *result.producers]
        covered.append([abs(each.value - real) <= each.margin for each, real in zip(found, truth)])
    coverage = np.mean(covered, axis=0)
    # The smallest class's producer's accuracy rests on about ten omitted points, which is too few
    # for a margin: it is covered in about 92 % of the draws.
    assert coverage[:-1].min() >= 0.92 and coverage.max() <= 0.98, coverage


def test_a_stratum_that_is_answered_in_full_has_no_error():
    assert of_counts([5, 3], [[4, 1], [1, 2]]).areas[0].margin == 0


def test_one_answer_gets_the_largest_variance():
    result = of_counts([9000, 1000], [[20, 0], [0, 1]])
    assert result.overall.margin == pytest.approx(1.96 * 0.1 * 0.5)
    assert [each.margin for each in result.users] == pytest.approx([0, 0.98])


def test_a_stratum_without_answers_is_left_out():
    result = of_counts([9000, 1000], [[9, 1], [0, 0]])
    assert (result.assessed, result.overall.value) == pytest.approx((9000, 0.9))
    assert result.areas[0].value == pytest.approx(8100)
    assert np.isnan([result.areas[1].value, result.users[1].value, result.producers[1].value]).all()


@QUICK
@given(
    st.lists(st.integers(1, 10**7), min_size=1, max_size=9),
    st.integers(18, 5000),
    st.integers(2, 99),
)
def test_the_allocation_has_the_count_and_keeps_its_limits(pixels, count, minimum):
    pixels = np.array(pixels)
    sizes, least = allocation(pixels, count, minimum, Progress()), np.minimum(pixels, minimum)
    assert sizes.sum() == min(count, pixels.sum())
    assert (sizes <= pixels).all() and (sizes >= np.minimum(pixels, 2)).all()
    assert count < least.sum() or (sizes >= least).all()


def test_without_a_count_the_target_is_met():
    pixels = np.array([700_000, 290_000, 10_000, 7])
    sizes = allocation(pixels, None, 50, Progress())
    assert sizes.tolist() == [269, 112, 50, 7]
    assert 1.96 * np.sqrt(np.sum((pixels / pixels.sum()) ** 2 * 0.16 / sizes)) <= 0.04


def test_every_pixel_of_a_stratum_is_as_likely_whatever_the_blocks():
    strata, sizes = np.arange(60).reshape(6, 10) % 3 - 1, np.array([5, 10])
    blocks = [(tile, strata[tile.slices]) for tile in Window(0, 0, 6, 10).tiles(4, 3)]
    drawn = np.zeros(60)
    for seed in range(400):
        keys = draw(blocks, (6, 10), sizes, seed)[0]
        assert set(keys) == set(draw([(Window(0, 0, 6, 10), strata)], (6, 10), sizes, seed)[0])
        assert set(keys) >= set(draw(blocks, (6, 10), sizes - 2, seed)[0])
        drawn[keys] += 1 / 400
    np.testing.assert_allclose(drawn, np.array([0, 0.25, 0.5])[strata.ravel() + 1], atol=0.085)
    assert not drawn[::3].any()
