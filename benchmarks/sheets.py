"""Contact sheets: maps beside their images."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from measures import components

from s2dl.core.legend.palette import cluster_colors

ROWS_PER_SHEET = 5


def false_colour(cube):
    """The first three principal components, which show the most whatever the sensor."""
    points, valid = components(cube)
    points = points[:, np.arange(3) % points.shape[1]]
    low, high = np.percentile(points, [2, 98], axis=0)
    image = np.ones((*valid.shape, 3))
    image[valid] = ((points - low) / (high - low)).clip(0, 1)
    return image


def painted(labels, count):
    """Colours for labels from 1 to ``count``, and white for 0."""
    return np.array([(255, 255, 255), *cluster_colors(int(count))], np.uint8)[labels]


def draw(axis, title, picture):
    """Labels, or colours."""
    if picture.ndim == 2:
        picture = painted(picture, picture.max())
    axis.imshow(picture, interpolation="nearest")
    axis.set_title(title)
    axis.set_axis_off()


def write_sheets(rows, stem):
    """``rows`` are lists of (title, picture). Yields each file that is written."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    for number, start in enumerate(range(0, len(rows), ROWS_PER_SHEET), 1):
        some = rows[start : start + ROWS_PER_SHEET]
        columns = max(map(len, some))
        figure = Figure((4 * columns, 4 * len(some)), layout="constrained")
        for axes, row in zip(figure.subplots(len(some), columns, squeeze=False), some):
            for axis in axes:
                axis.set_axis_off()
            for axis, (title, picture) in zip(axes, row):
                draw(axis, title, picture)
        path = stem.with_name(f"{stem.name}_{number}.png")
        figure.savefig(path, dpi=80)
        yield path
