"""Where samples lie: which of them count as one, and how far their position counts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.groups import components, group_means
from ..numerics.linalg import squared_distances, squared_norms
from .kernel import ALIKE_DISTANCE, NEARBY, Views, likeness
from .views import DIAGONAL

# In gaps, the median distance from the ground to its nearest sample, and at most in diagonals.
JOINING_GAPS, MOST_JOINING = 0.6, 0.075
REACH_GAPS, MOST_REACH = 2.5, 0.15
# Only samples that plainly show different covers are kept apart by their looks.
LEAST_JOINING_LIKENESS = 0.01
# An exception holds up to this share of the diagonal away, within these limits in pixels.
EXCEPTION_REACH = 0.045
EXCEPTION_PIXELS = 3, 80
# Beyond this squared distance, in reaches, an exception's weight is under 2 %, and is left out.
FARTHEST = 6.0
CHUNK_ROWS = 1024


@dataclass(frozen=True)
class Coverage:
    """The (pixels, 2) ``positions`` of random valid pixels, in the unit of the nearby view; the
    size of one ``pixel`` in that unit; and the ``count`` of all the scene's valid pixels.
    """

    positions: np.ndarray
    pixel: float
    count: int


@dataclass(frozen=True)
class Places:
    """A place is a group of samples of one class that lie together and look alike. They tell
    little more than one sample would, and cannot check each other.

    ``of_pixels`` has the place of each answered pixel, from 0. ``reach`` is how far position
    counts, in the unit of the nearby view.
    """

    of_pixels: np.ndarray
    reach: float

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The pixels of each place."""
        ends = np.cumsum(np.bincount(self.of_pixels))
        return np.split(np.argsort(self.of_pixels, kind="stable"), ends)[:-1]

    @cached_property
    def first(self) -> np.ndarray:
        """The first pixel of each place."""
        return np.unique(self.of_pixels, return_index=True)[1]

    @cached_property
    def sizes(self) -> np.ndarray:
        """For each pixel, how many pixels its place has."""
        return np.bincount(self.of_pixels)[self.of_pixels]

    def means(self, values: np.ndarray) -> np.ndarray:
        """Each place's mean of the (pixels, columns) values."""
        return group_means(values, self.of_pixels, len(self.first))


def find_places(views: Views, labels: np.ndarray, samples: np.ndarray, ground: Coverage) -> Places:
    """Group answered pixels, which have these class ``labels`` and ``samples`` from 0.

    "Together" is measured against the gap: the median distance from the ground to its nearest
    sample. Samples that cover the scene evenly are about one gap apart and stay separate. Samples
    in a huddle are much closer to each other than to the ground that they must speak for.
    """
    if not len(views):
        return Places(samples, MOST_REACH * DIAGONAL)
    positions, count = views.positions.astype(float), int(samples.max()) + 1
    gap = float(np.sqrt(np.median(squared_distances(ground.positions, positions).min(axis=1))))
    gap = max(gap, ground.pixel)
    joining = min(JOINING_GAPS * gap, MOST_JOINING * DIAGONAL)
    squares, is_same = squared_distances(positions, positions), labels[:, None] == labels
    # Among other classes' samples, as in a dense survey of a city, neighbours are no huddle.
    to_rival = np.where(is_same, np.inf, squares).min(axis=1)
    is_near = (squares < joining**2) & (squares <= np.maximum.outer(to_rival, to_rival))
    first, second = (samples[ends] for ends in np.nonzero(is_near & is_same))
    looks = group_means(views.regions, samples, count)
    joined = likeness(looks, looks)[first, second] > LEAST_JOINING_LIKENESS
    places = components(count, first[joined], second[joined])
    return Places(places[samples], min(REACH_GAPS * gap, MOST_REACH * DIAGONAL))


@dataclass(frozen=True)
class Exceptions:
    """Answers that hold on the ground around them, and teach little about the rest of the scene.

    ``spots`` are answered pixels in the nearby view. The distance d to one counts looks in units of
    ``tolerance``, and positions in units of its entry in ``reaches``. Only the nearest spot counts:
    it draws the scores towards its entry in ``columns`` with the weight 0.5 ** d². An entry of -1
    marks an ordinary answer, which only keeps exceptions away from its own ground.
    """

    spots: np.ndarray
    columns: np.ndarray
    reaches: np.ndarray
    tolerance: float = ALIKE_DISTANCE

    @classmethod
    def among(
        cls, views: Views, columns: np.ndarray, shares: np.ndarray, ground: Coverage
    ) -> Exceptions | None:
        """Of answered pixels with these score ``columns`` and ``shares`` of the full reach. None if
        all columns are -1.
        """
        chosen = columns >= 0
        if not chosen.any():
            return None
        reach = np.clip(EXCEPTION_REACH * DIAGONAL, *np.multiply(EXCEPTION_PIXELS, ground.pixel))
        reaches = np.where(chosen, np.maximum(shares * reach, ground.pixel), reach)
        every = cls(views.arrays[NEARBY], columns, reaches)
        # An ordinary answer matters up to twice as far away as an exception holds.
        kept = every._distances(every.spots[chosen], slice(None)).min(axis=0) < 4 * FARTHEST
        return cls(every.spots[kept], columns[kept], reaches[kept])

    def pull(self, nearby: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows of the nearby view: the column that each is drawn to, and by what weight."""
        low, high, at = nearby[:, -2:].min(axis=0), nearby[:, -2:].max(axis=0), self.spots[:, -2:]
        is_near = squared_norms(at - at.clip(low, high)) < FARTHEST * self.reaches**2
        columns, weights = np.zeros(len(nearby), np.intp), np.zeros(len(nearby))
        if (self.columns[is_near] < 0).all():
            return columns, weights
        for first in range(0, len(nearby), CHUNK_ROWS):
            rows = slice(first, first + CHUNK_ROWS)
            distances = self._distances(nearby[rows], is_near)
            column, nearest = self.columns[is_near][distances.argmin(axis=1)], distances.min(axis=1)
            holds = (column >= 0) & (nearest < FARTHEST)
            columns[rows], weights[rows] = column.clip(0), holds * 0.5 ** (holds * nearest)
        return columns, weights

    def _distances(self, nearby: np.ndarray, chosen: np.ndarray | slice) -> np.ndarray:
        """d² from each row to each of the chosen spots."""
        rows, spots = nearby.astype(float), self.spots[chosen].astype(float)
        distances = squared_distances(rows[:, -2:], spots[:, -2:]) / self.reaches[chosen] ** 2
        return distances + squared_distances(rows[:, :-2], spots[:, :-2]) / self.tolerance**2
