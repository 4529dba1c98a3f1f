"""The limits against known intervals, their coverage, and the plans for more points."""

import numpy as np
import pytest
from scipy import optimize, stats

from s2dl.core.evaluation.validation.drawing import rare_strata, with_buffer
from s2dl.core.evaluation.validation.estimates import Population, ValidationPoints, estimate
from s2dl.core.evaluation.validation.planning import further_points, half_width
from s2dl.core.image.plane import Plane
from s2dl.core.runtime.progress import Progress


def of_counts(pixels, counts):
    """With the map's classes as strata."""
    counts, pixels = np.array(counts), np.array(pixels)
    mapped, true = (each.ravel().repeat(counts.ravel()) for each in np.indices(counts.shape))
    points = ValidationPoints(mapped, mapped, true, np.ones(len(true)))
    return estimate(Population(np.diag(pixels), pixels), points)


def mid_p(right, count):
    def below(share):
        return stats.binom.cdf(right - 1, count, share) + stats.binom.pmf(right, count, share) / 2

    low = optimize.brentq(lambda share: below(share) - 0.975, 0, 1) if right else 0
    return low, optimize.brentq(lambda share: below(share) - 0.025, 0, 1) if right < count else 1


@pytest.mark.parametrize(("right", "count"), [(50, 50), (49, 50), (30, 60), (2, 20), (0, 20)])
def test_within_one_stratum_they_are_the_mid_p_interval(right, count):
    users = of_counts([10**6, 10**7], [[right, count - right], [5, 95]]).users[0]
    low, high = mid_p(right, count)
    assert (users.low, users.high) == pytest.approx((low, high), abs=0.04 * (high - low))


def test_with_many_errors_they_agree_with_the_margin():
    result = of_counts([3e6, 7e6], [[1500, 500], [400, 2600]])
    for each in (result.overall, *result.areas, *result.users, *result.producers):
        expected = each.value - each.margin, each.value + each.margin
        # A quantile of 5,000 draws has a standard error of 2 % of the margin.
        assert (each.low, each.high) == pytest.approx(expected, abs=0.08 * each.margin)


def test_without_an_error_they_allow_for_those_that_were_not_met():
    result = of_counts([10_000, 990_000], [[50, 0], [0, 300]])
    rare, found = result.areas[0], result.producers[0]
    assert (rare.margin, found.margin, found.high, result.overall.high) == (0, 0, 1, 1)
    # Up to 3 in 300 points of the large stratum, and 3 in 50 of the class's own.
    assert (rare.low, rare.high) == pytest.approx((10_000 * 0.942, 10_000 + 9840), rel=0.04)
    assert found.low == pytest.approx(10_000 / rare.high, rel=0.02)
    assert of_counts([10_000, 990_000], [[50, 0], [0, 300]]).areas[0] == rare


def test_a_stratum_that_is_answered_in_full_leaves_no_doubt():
    area = of_counts([5, 3], [[4, 1], [1, 2]]).areas[0]
    assert (area.low, area.high) == pytest.approx((5, 5))


def test_a_sliver_of_a_class_in_a_large_stratum_weighs_no_more_than_its_area():
    areas = np.array([[10_000, 0], [100, 989_900]])
    strata = np.repeat([0, 1], 50)
    points = ValidationPoints(strata, strata, strata, np.ones(100))
    assert estimate(Population(areas, areas.sum(axis=1)), points).users[0].low > 0.93


@pytest.mark.parametrize("omitted", [0.001, 0.004, 0.02])
def test_they_hold_the_area_of_a_rare_class(omitted):
    random, pixels, held = np.random.default_rng(0), [10_000, 990_000], []
    truth = 0.9 * pixels[0] + omitted * pixels[1]
    for own, other in random.binomial([50, 200], [0.9, omitted], (300, 2)):
        area = of_counts(pixels, [[own, 50 - own], [other, 200 - other]]).areas[0]
        held.append([area.low <= truth <= area.high, abs(area.value - truth) <= area.margin])
    by_limits, by_margin = np.mean(held, axis=0)
    assert by_limits > 0.92 and (by_margin < 0.6 or omitted > 0.01)


def test_the_plan_for_one_stratum_is_the_textbooks():
    share = of_counts([10**8, 1], [[80, 20], [0, 1]]).overall.share
    assert further_points(share, 0.02).tolist() == [pytest.approx(1537 - 100, rel=0.06), 0]
    assert not further_points(share, 0.2).any()
    assert further_points(share, 0.001) is None


def test_more_points_go_where_the_doubt_is():
    result = of_counts([5e6, 4e6, 1e6], [[25, 25, 0], [0, 50, 0], [0, 1, 49]])
    more = further_points(result.overall.share, 0.04)
    assert more[0] > 0.85 * more.sum() > 0
    # A rare class's omissions would lie in the large strata, although none was seen.
    share = result.areas[2].share
    more = further_points(share, half_width(share) / 2)
    assert more[:2].sum() > 3 * more[2]
    assert half_width(share.with_points(share.points + more)) <= half_width(share) / 2


@pytest.mark.parametrize("radius", [1, 3])
def test_the_buffer_holds_the_pixels_near_a_rare_class(radius):
    random = np.random.default_rng(0)
    strata = random.choice(4, (530, 30), p=[0.1, 0.6, 0.295, 0.005]).astype(np.uint8)
    rare = rare_strata(np.bincount(strata.ravel())[1:])
    expected = strata.copy()
    for row, column in np.argwhere(strata == 3):
        near = expected[
            max(row - radius, 0) : row + radius + 1, max(column - radius, 0) : column + radius + 1
        ]
        near[(near == 1) | (near == 2)] = 4
    assert rare.tolist() == [False, False, True]
    np.testing.assert_array_equal(
        with_buffer(Plane.of(strata), rare, radius, Progress()).read(), expected
    )
