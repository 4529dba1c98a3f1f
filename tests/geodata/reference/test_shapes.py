"""The pixels of lines, against walking along them in tiny steps."""

import numpy as np
import pytest
from osgeo import ogr

from s2dl.geodata.placement.grid import Grid
from s2dl.geodata.reference.shapes import crossed_pixels

GRID = Grid((9, 12), (100, 8, 6, 500, 6, -8), "")


def line_through(vertices):
    """From fractional rows and columns."""
    line, (rows, columns) = ogr.Geometry(ogr.wkbLineString), np.array(vertices, float).T
    for x, y in zip(*GRID.to_map(columns, rows)):
        line.AddPoint(x, y, 7)
    return line


@pytest.mark.parametrize("seed", range(20))
def test_a_line_has_every_pixel_that_it_passes_through(seed):
    vertices = np.random.default_rng(seed).uniform(-4, 15, (5, 2))
    walk = np.linspace(vertices[:-1], vertices[1:], 100_000, axis=1)
    inside = ((walk >= 0) & (walk < GRID.shape)).all(axis=2)
    pixels, outside = crossed_pixels(line_through(vertices), GRID)
    expected = np.unique(walk[inside].astype(int) @ [12, 1])
    assert (pixels @ [12, 1]).tolist() == expected.tolist()
    lengths = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
    assert outside == pytest.approx(lengths @ (1 - inside.mean(axis=1)), abs=0.01)


@pytest.mark.parametrize(
    ("vertices", "expected"),
    [
        ([(2.5, 3.5)], [[2, 3]]),
        ([(2.5, 3.5), (2.5, 3.5)], [[2, 3]]),
        ([(0.5, 0.5), (2.5, 2.5)], [[0, 0], [1, 1], [2, 2]]),
        ([(4.5, -1e12), (4.5, 1e12)], [[4, column] for column in range(12)]),
        ([(-5, -5), (-5, 40)], []),
    ],
    ids=["one vertex", "no length", "through corners", "very long", "beside the grid"],
)
def test_odd_lines(vertices, expected):
    assert crossed_pixels(line_through(vertices), GRID)[0].tolist() == expected
