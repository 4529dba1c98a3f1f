"""What a sample changes follows from how the samples are laid out."""

import numpy as np
import pytest

from s2dl.core.guided import classifier
from support.guided import answered, classified, corrected

FIELD, FIELDS, COVERS = 12, 12, 4


def farmland(seed=0):
    """Square fields of four covers, of which no two that touch are alike, and their labels."""
    random = np.random.default_rng(seed)
    rows, columns = np.indices((FIELDS * FIELD,) * 2) // FIELD
    truth = rows % 2 * 2 + columns % 2 + 1
    spectra = 1 + np.vstack([np.zeros(6), np.eye(COVERS, 6)])
    own = random.normal(0, 0.02, (FIELDS, FIELDS, 6))[rows, columns]
    return spectra[truth] + own + random.normal(0, 0.05, (*truth.shape, 6)), truth


CUBE, TRUTH = farmland()


def field(row, column, margin=0):
    mask = np.zeros(TRUTH.shape, bool)
    mask[
        max(row * FIELD - margin, 0) : (row + 1) * FIELD + margin,
        max(column * FIELD - margin, 0) : (column + 1) * FIELD + margin,
    ] = True
    return mask


def clicks(number, *fields, offsets=((6, 6),)):
    numbers = np.zeros_like(TRUTH)
    for row, column in fields:
        for down, across in offsets:
            numbers[row * FIELD + down, column * FIELD + across] = number
    return numbers


SCATTERED = answered(TRUTH, np.s_[6::36, 6::36]) + answered(TRUTH, np.s_[30::36, 18::36])
FIVE = (2, 2), (2, 9), (6, 6), (9, 2), (9, 9)
LONE_CORRECTIONS = {
    "click": lambda number: clicks(number, (4, 4)),
    "five clicks": lambda number: clicks(number, (4, 4), offsets=FIVE),
    "polygon": lambda number: number * field(4, 4, -1),
}


@pytest.mark.parametrize("number", [2, 5], ids=["known class", "new class"])
@pytest.mark.parametrize("kind", LONE_CORRECTIONS)
def test_a_lone_correction_mends_its_field_and_no_other(kind, number):
    found = corrected(CUBE, TRUTH, LONE_CORRECTIONS[kind](number))
    assert (found[field(4, 4)] == number).mean() > 0.9
    assert (found == TRUTH)[~field(4, 4)].all()


@pytest.mark.parametrize("kind", ["five clicks", "polygon"])
def test_it_stays_local_after_many_answers_too(kind):
    found = corrected(CUBE, TRUTH, SCATTERED + LONE_CORRECTIONS[kind](2))
    assert (found[field(4, 4)] == 2).mean() > 0.9
    assert (found == TRUTH)[~field(4, 4)].all()


def test_clicks_that_the_other_answers_contradict_mend_their_field_without_a_start():
    found = classified(CUBE, SCATTERED + LONE_CORRECTIONS["five clicks"](2)).labels.read()
    assert (found[field(4, 4)] == 2).mean() > 0.9
    assert (found == TRUTH)[~field(4, 4)].mean() > 0.99


@pytest.mark.parametrize("taken_for", [2, 5], ids=["another class", "a class of its own"])
def test_the_same_correction_in_three_distant_places_spreads(taken_for):
    start = np.where(TRUTH == 1, taken_for, TRUTH)
    found = corrected(CUBE, start, clicks(1, (0, 0), (4, 10), (10, 4)))
    assert (found == TRUTH).mean() > 0.99


def test_the_same_correction_by_three_distant_polygons_spreads():
    numbers = sum(field(*each, -2) for each in ((0, 0), (4, 10), (10, 4)))
    assert (corrected(CUBE, np.where(TRUTH == 1, 2, TRUTH), numbers) == TRUTH).mean() > 0.99


def test_it_does_not_spread_where_other_answers_confirm_the_map():
    fields = (0, 0), (4, 10), (10, 4)
    found = corrected(CUBE, TRUTH, clicks(2, *fields) + clicks(1, (6, 6), (10, 10)))
    wrong = sum(field(*each) for each in fields)
    assert (found[wrong > 0] == 2).mean() > 0.9
    assert (found == TRUTH)[wrong == 0].all()


def test_one_answer_of_a_new_class_that_looks_unlike_all_others_spreads():
    start = np.where(TRUTH >= 3, 2, TRUTH)
    found = corrected(CUBE, start, clicks(3, (5, 4)))
    assert (found == np.where(TRUTH == 3, 3, start)).mean() > 0.99


def test_tiles_do_not_change_where_an_exception_holds(monkeypatch):
    numbers = clicks(2, (4, 4), offsets=((1, 1),))
    whole = corrected(CUBE, TRUTH, numbers)
    monkeypatch.setattr(classifier, "TILE", 52)
    assert 30 < (whole != TRUTH).sum() < FIELD**2
    assert (corrected(CUBE, TRUTH, numbers) != whole).sum() <= 3


def test_polygons_that_lie_together_teach_the_whole_image():
    cube = CUBE + np.random.default_rng(1).normal(0, 0.4, CUBE.shape)
    corners = {1: (0, 0), 2: (0, 9), 3: (9, 0), 4: (9, 9)}
    steps = (0, 0), (0, 2), (2, 0)
    numbers = sum(
        number * field(row + down, column + across, -1)
        for number, (row, column) in corners.items()
        for down, across in steps
    )
    result = classified(cube, numbers)
    assert (result.labels.read() == TRUTH).mean() > 0.9
    assert result.weights["nearby region"] < 0.2


def test_a_class_of_one_point_holds_its_cover_beside_large_polygons():
    numbers = clicks(4, (5, 5)) + TRUTH * (field(0, 0) | field(0, 1) | field(1, 0))
    assert (classified(CUBE, numbers).labels.read() == TRUTH).mean() > 0.99


def gradient():
    """One cover turns into another from left to right."""
    ramp = np.tile(np.linspace(1, 2, 100), (40, 1))[:, :, None] * [1, -1, 0.5]
    return ramp + 3 + np.random.default_rng(0).normal(0, 0.01, ramp.shape)


def test_one_polygon_among_points_wins_no_close_calls():
    numbers = np.zeros((40, 100), int)
    numbers[1::4, 5], numbers[1::4, 94] = 1, 2
    before = (classified(gradient(), numbers).labels.read() == 1).mean()
    numbers[10:30, :3] = 1
    assert (classified(gradient(), numbers).labels.read() == 1).mean() < before + 0.02


def test_the_class_with_the_larger_polygons_wins_close_calls():
    def share_of_first(rows_of_first, rows_of_second):
        numbers = np.zeros((40, 100), int)
        numbers[rows_of_first, 4:7], numbers[rows_of_second, 93:96] = 1, 2
        return (classified(gradient(), numbers).labels.read() == 1).mean()

    large, small = slice(2, 38), slice(19, 21)
    assert 0.55 < share_of_first(large, small) < 0.75
    assert 0.25 < share_of_first(small, large) < 0.45


def test_neighbouring_samples_do_not_flatter_the_check():
    """The classes look the same, and only a sample's own neighbours would tell them apart."""
    fields = [(row, column) for row in range(0, FIELDS, 4) for column in range(0, FIELDS, 2)]
    order = np.random.default_rng(0).permutation(len(fields))
    close = (5, 5), (5, 7), (7, 6)
    numbers = sum(clicks(1 + at % 2, fields[each], offsets=close) for at, each in enumerate(order))
    check = classified(CUBE, numbers).check
    assert check.checkable.sum() == 3 * len(fields)
    assert check.agrees.mean() < 0.7


def test_a_dense_survey_of_one_corner_can_still_be_checked():
    wide = np.pad(CUBE, ((0, 0), (0, 3 * len(CUBE)), (0, 0)), "wrap")
    numbers = np.pad(answered(TRUTH, np.s_[6:60:12, 6:60:12]), ((0, 0), (0, 3 * len(CUBE))))
    check = classified(wide, numbers).check
    assert check.agrees.all()


def test_mistaken_answers_that_lie_together_do_not_vouch_for_each_other():
    result = classified(CUBE, SCATTERED + clicks(2, (4, 4), offsets=FIVE))
    doubted = result.check.doubted
    assert len(doubted) == 5
    assert field(4, 4)[result.rows[doubted], result.columns[doubted]].all()
    assert (result.check.predicted[doubted] == 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_named_map_finds_seven_wrong_answers_among_fifteen(seed):
    rows, columns = np.divmod(np.random.default_rng(seed).permutation(FIELDS**2)[:15], FIELDS)
    rows, columns = FIELD * rows + 6, FIELD * columns + 6
    numbers = answered(TRUTH, (rows, columns))
    numbers[rows[:7], columns[:7]] = TRUTH[rows[:7], columns[:7]] % COVERS + 1
    result = classified(CUBE, numbers, start=TRUTH)
    doubted = result.rows[result.check.doubted], result.columns[result.check.doubted]
    assert set(zip(*doubted)) == set(zip(rows[:7], columns[:7]))
    assert (result.check.predicted[result.check.doubted] == TRUTH[doubted]).all()


def test_a_correction_between_classes_that_look_alike_is_not_doubted():
    start = np.where((TRUTH == 1) & (np.indices(TRUTH.shape)[0] >= 10 * FIELD), 5, TRUTH)
    check = classified(CUBE, clicks(5, (2, 2)), start=start).check
    assert check.checkable.all()
    assert not len(check.doubted)


def test_a_cluster_without_a_name_contradicts_no_answer():
    """Class 2 has two looks. Most of one lies in cluster 6, and the answer in the rest of it."""
    start = np.where(TRUTH == 1, np.where(field(2, 2), 5, 6), TRUTH)
    given = CUBE, clicks(2, (2, 2))
    assert len(classified(*given, start=start, unnamed=(5,)).check.doubted) == 1
    check = classified(*given, start=start, unnamed=(5, 6)).check
    assert check.predicted.item() not in (5, 6)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.filterwarnings("error")
def test_any_samples_on_any_start_give_a_whole_map_that_keeps_them(seed):
    random = np.random.default_rng(seed)
    shape, count = random.integers(1, 40, 2), int(random.integers(1, 6))
    cube = CUBE[: shape[0], : shape[1], : random.integers(1, 7)].copy()
    cube[random.random(shape) < random.choice([0, 0.3])] = np.nan
    cube[0, 0] = 1
    # The start may say nothing about nearly all of the image.
    start = random.integers(1, count + 1, shape) * (
        random.random(shape) < random.choice([0.002, 1])
    )
    numbers = np.zeros(shape, int)
    for row, column, side in random.integers(0, [*shape, 9], (random.integers(0, 30), 3)):
        numbers[row : row + side + 1, column : column + side // 2 + 1] = random.integers(count) + 1
    numbers[0, 0] = count
    result = classified(cube, numbers, start=start)
    labels, valid = result.labels.read(), np.isfinite(cube[:, :, 0])
    assert ((labels > 0) == valid).all()
    assert (labels == numbers)[valid & (numbers > 0)].all()
    assert (result.confidence.read()[valid] >= 1 / count - 1e-6).all()
