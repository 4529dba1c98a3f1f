"""Suggesting and classifying on made-up scenes."""

import numpy as np
import pytest
from scipy import ndimage

from s2dl.core.guided import classifier
from s2dl.core.guided.answers import MOST_PIXELS, draw_answers
from s2dl.core.guided.suggesting import suggest
from s2dl.core.mapping import tiles
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import Resources
from support.guided import WORKERS, answered, classified, corrected, marks_of, scene_of


def squares(side=48, noise=0.05, bands=6):
    """Squares of 16 pixels in four materials, and their labels."""
    random = np.random.default_rng(0)
    rows, columns = np.indices((side, side)) // 16
    truth = (rows * 2 + columns) % 4 + 1
    cube = random.uniform(1, 2, (5, bands))[truth] + random.normal(0, noise, (side, side, bands))
    return cube, truth


def test_a_few_points_lie_inside_every_material_and_give_the_map():
    cube, truth = squares()
    pixels = suggest(scene_of(cube), 8, WORKERS, Progress())
    inside = ndimage.minimum_filter(truth, 5) == ndimage.maximum_filter(truth, 5)
    assert set(truth[pixels][:4]) == {1, 2, 3, 4}
    assert inside[pixels].all()
    assert (classified(cube, answered(truth, pixels)).labels.read() == truth).mean() > 0.99


@pytest.mark.parametrize("noise", [0, 0.05])
def test_many_points_still_keep_off_the_edges(noise):
    cube, truth = squares(64, noise)
    pixels = suggest(scene_of(cube), 50, WORKERS, Progress())
    padded = np.pad(truth, 1)
    inside = ndimage.minimum_filter(padded, 3) == ndimage.maximum_filter(padded, 3)
    assert inside[1:-1, 1:-1][pixels].all()


def test_regions_are_used_where_single_pixels_are_too_noisy():
    cube, truth = squares(noise=0.5)
    pixels = suggest(scene_of(cube), 30, WORKERS, Progress())
    means = np.array([cube[truth == number].mean(axis=0) for number in range(1, 5)])
    best_by_pixel = ((cube[:, :, None] - means) ** 2).sum(axis=3).argmin(axis=2) + 1
    result = classified(cube, answered(truth, pixels))
    right, confidence = result.labels.read() == truth, result.confidence.read()
    assert right.mean() > (best_by_pixel == truth).mean() + 0.1
    assert confidence[right].mean() > confidence[~right].mean() + 0.1


def test_the_next_points_go_where_the_map_is_unsure():
    cube, truth = squares()
    numbers = answered(truth, np.s_[4::8, 4::8]) * (truth < 4)
    scene, marks = scene_of(cube), marks_of(numbers)
    answers = draw_answers(scene, marks, WORKERS, Progress())
    assert (truth[suggest(scene, 2, WORKERS, Progress(), None, marks, answers)] == 4).all()


def test_tiles_and_threads_do_not_change_the_map(monkeypatch):
    cube, truth = squares(80, noise=0.2)
    numbers = answered(truth, np.s_[8::16, 8::16])
    whole = classified(cube, numbers).labels.read()
    monkeypatch.setattr(classifier, "TILE", 28)
    one, three = (classified(cube, numbers, Workers(Resources(threads=n))) for n in (1, 3))
    assert (one.labels.read() == whole).mean() > 0.99
    assert (one.confidence.read() == three.confidence.read()).all()


def test_a_frame_of_no_data_changes_nothing():
    cube, truth = squares(noise=0.3)
    cube[10:20, 5:30] = np.nan
    framed = np.pad(cube, ((3, 1), (7, 2), (0, 0)), constant_values=np.nan)
    pixels, moved = (suggest(scene_of(each), 12, WORKERS, Progress()) for each in (cube, framed))
    assert (np.subtract(moved, pixels).T == (3, 7)).all()
    numbers = answered(truth, pixels)
    labels = classified(cube, numbers).labels.read()
    assert ((labels > 0) == np.isfinite(cube[:, :, 0])).all()
    found = classified(framed, np.pad(numbers, ((3, 1), (7, 2)))).labels.read()
    assert (found == np.pad(labels, ((3, 1), (7, 2)))).all()


@pytest.mark.parametrize(
    "cube",
    [
        np.ones((9, 9, 3)),
        np.arange(2.0).reshape(1, 2),
        np.arange(40.0).reshape(40, 1),
        squares(20, noise=0)[0],
        squares(20)[0] * 1e200,
        squares(20)[0] * -1e-200,
        np.where(np.indices((20, 20, 6))[:2].prod(axis=0) % 2, squares(20)[0], np.nan),
    ],
    ids=["flat", "two pixels", "one column", "noiseless", "huge", "tiny", "islands"],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_images_get_points_and_a_map(cube):
    pixels = suggest(scene_of(cube), 2, WORKERS, Progress())
    numbers = np.zeros(cube.shape[:2], int)
    numbers[pixels] = 1, 2
    result = classified(cube, numbers)
    valid = np.isfinite(np.atleast_3d(cube)[:, :, 0])
    assert result.labels.read()[pixels].tolist() == [1, 2]
    assert ((result.labels.read() > 0) == valid).all()
    assert (result.confidence.read()[valid] >= 0.5).all()


@pytest.mark.parametrize("seed", range(4))
def test_samples_are_the_patches_of_each_class_whatever_the_windows(seed):
    random = np.random.default_rng(seed)
    numbers = random.integers(0, 4, (9, 11)).repeat(2, axis=0).repeat(2, axis=1)
    cube = random.random(numbers.shape)
    cube[5:8, 3:9] = np.nan
    answers = draw_answers(scene_of(cube), marks_of(numbers, 5), WORKERS, Progress())
    numbers = numbers * np.isfinite(cube)
    assert sorted(answers.keys) == np.flatnonzero(numbers).tolist()
    for number in (1, 2, 3):
        patches, count = ndimage.label(numbers == number)
        own = answers.numbers == number
        assert answers.sample_counts[number] == count == len(set(answers.samples[own]))
        sizes = np.bincount(patches.ravel())[patches.flat[answers.keys[own]]]
        assert (answers.areas[answers.samples[own]] == sizes).all()
        assert len(set(zip(answers.samples[own], patches.flat[answers.keys[own]]))) == count


def test_one_point_is_kept_beside_a_huge_polygon_and_thousands_of_points():
    numbers = np.zeros((300, 300), int)
    numbers[:150], numbers[152::2, ::2], numbers[299, 299] = 1, 2, 3
    scene = scene_of(np.random.default_rng(0).random(numbers.shape))
    answers = draw_answers(scene, marks_of(numbers, 128), WORKERS, Progress())
    assert len(answers.keys) == MOST_PIXELS
    assert set(answers.numbers[:3]) == {1, 2, 3}
    assert answers.valid_pixels == np.count_nonzero(numbers)
    assert answers.sample_counts == {1: 1, 2: 74 * 150, 3: 1}


def test_a_lone_correction_spares_most_of_its_class():
    cube, truth = squares(64, noise=0.2)
    numbers = np.zeros_like(truth)
    numbers[8, 8] = 2
    found = corrected(cube, truth, numbers)
    assert found[8, 8] == 2
    assert (found == truth)[truth == 1].mean() > 0.75
    assert (found == truth)[truth > 1].all()


def test_many_answers_outweigh_a_start_that_is_wrong_throughout():
    cube, truth = squares(64, noise=0.2)
    found = corrected(cube, truth % 4 + 1, answered(truth, np.s_[4::8, 4::8]))
    assert (found == truth).mean() > 0.97


def test_tiles_do_not_change_a_corrected_map(monkeypatch):
    cube, truth = squares(80, noise=0.2)
    given = cube, np.minimum(truth, 3), answered(truth, np.s_[8::16, 8::16])
    whole = corrected(*given)
    monkeypatch.setattr(classifier, "TILE", 28)
    monkeypatch.setattr(tiles, "TILES_AT_ONCE", 4)
    assert (corrected(*given) == whole).mean() > 0.99
    assert (whole == truth).mean() > 0.97
