import numpy as np
import pytest

from s2dl.core.mapping.brushing import within_edges
from support.landscapes import FOREST, SOIL, TOWN, WATER, rendered


def stroke(shape, column, radius):
    centre = np.zeros(shape, bool)
    centre[10:-10, column] = True
    brush = np.zeros(shape, bool)
    brush[8:-8, column - radius : column + radius + 1] = True
    return brush, centre


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("cover", "texture"), [(SOIL, 0.05), (TOWN, 0.25)], ids=["even", "rough"])
def test_a_brush_that_overlaps_a_border_stays_on_the_side_of_its_middle(cover, texture, seed):
    truth = np.ones((60, 60), int)
    truth[:, 30:] = 2
    cube = rendered(truth, [cover, WATER], np.random.default_rng(seed), [texture, 0.02])
    brush, centre = stroke(truth.shape, 25, 10)
    painted = within_edges(cube, np.ones(truth.shape, bool), brush, centre)
    assert not painted[~brush].any()
    assert painted[brush & (truth == 1)].mean() > 0.75
    assert painted[brush & (truth == 2)].mean() < 0.05


def test_like_ground_beyond_a_river_is_left_and_so_is_no_data():
    truth = np.ones((60, 60), int)
    truth[:, 30:34] = 2
    cube = rendered(truth, [FOREST, WATER], np.random.default_rng(0))
    valid = np.ones(truth.shape, bool)
    valid[20:23, 18:21] = False
    brush, centre = stroke(truth.shape, 25, 15)
    painted = within_edges(np.where(valid[:, :, None], cube, np.nan), valid, brush, centre)
    assert painted[8:-8, 10:28].mean() > 0.75
    assert not painted[:, 32:].any() and not painted[~valid].any()
    assert not within_edges(cube, valid & ~centre, brush, centre).any()


def test_on_ground_without_noise_the_whole_brush_paints():
    brush, centre = stroke((40, 40), 20, 5)
    painted = within_edges(
        np.full((40, 40, 3), 7, np.uint8), np.ones((40, 40), bool), brush, centre
    )
    np.testing.assert_array_equal(painted, brush)
