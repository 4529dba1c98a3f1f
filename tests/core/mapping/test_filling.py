import numpy as np
import pytest
from scipy import ndimage

from s2dl.core.image.plane import Plane
from s2dl.core.mapping import filling
from s2dl.core.runtime.progress import Progress


@pytest.mark.parametrize("seed", range(8))
def test_filling_tile_by_tile_gives_the_patch_of_the_whole_array(seed, monkeypatch):
    monkeypatch.setattr(filling, "TILE", 7)
    random = np.random.default_rng(seed)
    # Near this density, patches are mazes that enter a tile many times.
    labels = (random.random((45, 52)) < 0.62).astype(np.uint8) + 1
    row, column = random.choice(np.argwhere(labels == 2)).tolist()
    pieces = ndimage.label(labels == 2)[0]
    patch, plane = pieces == pieces[row, column], Plane.of(labels)
    assert filling.fill_patch(plane, row, column, 2, Progress()) == 0
    assert filling.fill_patch(plane, row, column, 1, Progress()) == patch.sum()
    np.testing.assert_array_equal(plane.read(), np.where(patch, 1, labels))
