import numpy as np
from scipy import ndimage

from s2dl.core.evaluation.comparison.pixelindex import ABSENT, PixelIndex, square
from s2dl.core.evaluation.comparison.slic import slic, without_strays
from s2dl.core.runtime.progress import Progress
from support.engine import terrain


def test_the_lattice_finds_each_pixels_neighbours_in_any_order():
    random = np.random.default_rng(0)
    places = random.permutation(np.argwhere(random.random((6, 4)) < 0.7)) + 100_000
    index = {tuple(place): at for at, place in enumerate(places)}
    for offset in square(5):
        expected = [index.get(tuple(place + offset), ABSENT) for place in places]
        assert PixelIndex(places).shifted(*offset).tolist() == expected


def test_slic_matches_the_plain_procedure_and_is_connected():
    colors, places = 30 * terrain(24, 30).reshape(-1, 3), np.argwhere(np.ones((24, 30)))
    expected = places[:, 0] // 6 * 5 + places[:, 1] // 6
    for _ in range(10):
        costs = np.empty((len(places), 20))
        for label in range(20):
            steps = places - places[expected == label].mean(axis=0)
            unlike = ((colors - colors[expected == label].mean(axis=0)) ** 2).sum(axis=1)
            costs[:, label] = unlike + (steps**2).sum(axis=1) * (10 / 6) ** 2
            costs[np.abs(steps).max(axis=1) > 6, label] = np.inf
        expected = np.where(np.isfinite(costs.min(axis=1)), costs.argmin(axis=1), expected)
    labels = slic(colors, places, 20, 10, Progress())
    np.testing.assert_array_equal(labels, without_strays(expected, places))
    assert (labels != expected).any()
    assert [ndimage.label(labels.reshape(24, 30) == each)[1] for each in range(20)] == [1] * 20


def test_stray_pieces_join_a_neighbour_unless_no_data_cuts_them_off():
    row = np.array([0, 0, 0, 1, 1, 1, 0, 0, -1, 0])
    places = np.argwhere(row[None] >= 0)
    assert without_strays(row[row >= 0], places).tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 0]
