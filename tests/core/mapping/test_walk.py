"""The walk between superpixels, against counting the links between pixels one by one."""

import numpy as np
import pytest

from s2dl.core.image.window import Window
from s2dl.core.mapping.fine import FineTile, diffused
from s2dl.core.runtime.workers import Workers
from s2dl.core.settings import Resources
from support.engine import terrain


@pytest.mark.parametrize(("leak", "by_area"), [(0, False), (0.3, False), (0, True)])
def test_a_move_weighs_the_shared_links_times_the_likeness(leak, by_area):
    image, valid = terrain(14, 17).astype(np.float32), np.ones((14, 17), bool)
    valid[4:7, 5:] = False
    whole = Window.whole(valid.shape)
    tile, pixels = FineTile(image, valid, 0.5, whole, whole), np.argwhere(valid)
    weights = np.eye(tile.count)
    for one, other in np.argwhere(np.abs(pixels[:, None] - pixels).max(axis=2) == 1):
        i, j = tile.superpixels[[one, other]]
        square = ((tile.spectra[i] - tile.spectra[j]) ** 2).sum()
        weights[i, j] += by_area if i == j else max(np.exp(-square / 0.7), leak)
    expected, walk = weights / weights.sum(axis=1, keepdims=True), tile.walk(0.7, leak, by_area)
    assert walk.toarray() == pytest.approx(expected, abs=1e-6)
    once = 0.8 * expected @ tile.spectra + 0.2 * tile.spectra
    twice = 0.8 * expected @ once + 0.2 * tile.spectra
    assert diffused(tile.spectra, walk, 2, 0.2) == pytest.approx(twice, abs=1e-5)


@pytest.mark.parametrize("gaps", [[], [0, 39], [9, 10, 25], list(range(1, 40, 2))])
def test_threads_give_the_same_superpixels(gaps):
    image, valid = terrain(40, 17).astype(np.float32), np.ones((40, 17), bool)
    valid[gaps] = False
    whole = Window.whole(valid.shape)
    alone = FineTile(image, valid, 0.5, whole, whole)
    shared = FineTile(image, valid, 0.5, whole, whole, workers=Workers(Resources(threads=3)))
    assert 1 < alone.count < valid.sum()
    assert np.array_equal(shared.superpixels, alone.superpixels)
