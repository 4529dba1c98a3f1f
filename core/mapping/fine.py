"""The fine superpixels of a tile, and the random walk that smooths values between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ..ers import greedy
from ..image.features import Projection
from ..image.window import Window, position_keys
from ..numerics.groups import components, group_means
from ..numerics.linalg import squared_norms
from ..runtime.progress import Progress
from ..runtime.workers import Workers

# Saved models do not hold the constants of this file, so their maps would change with them.
GUIDE_FEATURES = 6
# With these, superpixels have about seven pixels: more where the image is flat, fewer along edges.
BALANCE_WEIGHT = 0.4
LEAST_GAIN = -0.7
# The weight of staying put, in links: a superpixel without like neighbours keeps its values.
STAYING = 1
# So many links at a time stay in the processor's cache.
CHUNK_LINKS = 4096


@dataclass(frozen=True)
class MappingSettings:
    """How a scene is cut into fine superpixels, and how far values are smoothed between them.

    Attributes
    ----------
    projection
        From a pixel's values to its features.
    edge
        The median L1 distance between neighbouring pixels, in the six leading features.
    contrast
        The median squared distance between the mean features of neighbouring superpixels.
    smoothing
        The number of steps of `Tile.walk`.
    leak
        The least weight of a link in that walk.
    quick
        Whether the superpixels are those of `QuickTile`, and not of ERS.
    """

    projection: Projection
    edge: float
    contrast: float
    smoothing: int
    leak: float = 0.0
    quick: bool = False

    def reordered(self, order: np.ndarray) -> MappingSettings:
        """For values whose bands come in this order."""
        return replace(self, projection=self.projection.reordered(order))


class Tile:
    """A window cut into ``count`` small superpixels.

    ``valid`` is the window's (rows, columns) mask. ``features`` is (valid pixels, features) in row
    order, and ``superpixels`` has each of those pixels' superpixel, from 0. Each superpixel has the
    key of one of its pixels among the ``anchors``: the same one in every tile that it reaches into.
    """

    window: Window
    valid: np.ndarray
    features: np.ndarray
    superpixels: np.ndarray
    anchors: np.ndarray
    count: int

    def means(self, values: np.ndarray) -> np.ndarray:
        """(superpixels, channels): the means of (valid pixels, channels) values."""
        return group_means(values, self.superpixels, self.count)

    @cached_property
    def spectra(self) -> np.ndarray:
        """(superpixels, features): each superpixel's mean features."""
        return self.means(self.features)

    @cached_property
    def neighbours(self) -> tuple[sparse.coo_matrix, np.ndarray]:
        """How many links between eight-neighbours each two superpixels share, as a symmetric
        matrix in row order; and for each entry, the squared distance between the two `spectra`.
        """
        raise NotImplementedError

    def walk(self, contrast: float, leak: float = 0.0, by_area: bool = False) -> sparse.csr_matrix:
        """The (superpixels, superpixels) transition matrix of an edge-preserving random walk.

        A move from i to j weighs n · max(exp(−d² / ``contrast``), ``leak``), where n and d² are
        their `neighbours`. Staying weighs 1, and ``by_area`` also as much as the links between the
        superpixel's own pixels, so that a large one changes more slowly. Each row sums to 1.
        """
        shared, distances = self.neighbours
        weights = shared.data * np.maximum(np.exp(-np.minimum(distances / contrast, 30)), leak)
        staying = STAYING + self._inner_links() if by_area else STAYING
        totals = (np.bincount(shared.row, weights, self.count) + staying).astype(np.float32)
        # The entries are in row order already, which spares SciPy's sorting.
        starts = np.append(0, np.cumsum(np.bincount(shared.row, minlength=self.count)))
        moves = sparse.csr_matrix((weights / totals[shared.row], shared.col, starts), shared.shape)
        own = np.arange(self.count + 1, dtype=np.int32)
        return moves + sparse.csr_matrix((staying / totals, own[:-1], own), shared.shape)

    def _inner_links(self) -> np.ndarray:
        """For each superpixel, how many of its pixels' eight neighbours are its own."""
        owners = np.zeros(self.valid.shape, np.int32)
        owners[self.valid] = self.superpixels + 1
        padded, (rows, columns) = np.pad(owners, 1), owners.shape
        same = np.zeros(owners.shape, np.uint8)
        for down, across in ((1, 2), (2, 0), (2, 1), (2, 2)):
            same += padded[down : down + rows, across : across + columns] == owners
        return 2 * np.bincount(self.superpixels, same[self.valid], self.count).astype(np.float32)

    def _shared(
        self, first: np.ndarray, second: np.ndarray, links: float = 1
    ) -> tuple[sparse.coo_matrix, np.ndarray]:
        """`neighbours`, from pairs of superpixels that each stand for so many ``links``."""
        shape = self.count, self.count
        edges = sparse.csr_matrix((np.full(len(first), links, np.float32), (first, second)), shape)
        shared, means = (edges + edges.T).tocoo(), self.spectra
        distances = np.empty(shared.nnz, means.dtype)
        for start in range(0, shared.nnz, CHUNK_LINKS):
            part = slice(start, start + CHUNK_LINKS)
            steps = means.take(shared.row[part], axis=0)
            steps -= means.take(shared.col[part], axis=0)
            distances[part] = squared_norms(steps)
        return shared, distances


class FineTile(Tile):
    """The fine superpixels of ERS, for a ``window`` of the scene's ``frame``.

    ``image`` is (rows, columns, features), and ``edge`` is as in `MappingSettings`. An image that
    is put together from several places has its pixels' ``keys`` in the frame. ``workers``
    share the parts of the image that lie between rows of no-data.
    """

    def __init__(
        self,
        image: np.ndarray,
        valid: np.ndarray,
        edge: float,
        window: Window,
        frame: Window,
        keys: np.ndarray | None = None,
        workers: Workers | None = None,
    ) -> None:
        guide = image[:, :, :GUIDE_FEATURES]
        self.window, self.valid, self.features = window, valid, image[valid]
        keys = position_keys(window, frame) if keys is None else keys
        self.lattice = lattice = greedy.Lattice(guide, valid, edge / guide.shape[2], keys)
        merged = partial(greedy.edges_above, lattice, BALANCE_WEIGHT, LEAST_GAIN)
        if workers and lattice.pixels:
            edges = np.hstack(list(workers.map(merged, _parts(valid, workers.threads), Progress())))
        else:
            edges = merged(range(lattice.pixels))
        self.superpixels = components(lattice.pixels, lattice.first[edges], lattice.second[edges])
        self.count = int(self.superpixels.max(initial=-1)) + 1
        # They are numbered by their first pixel, so that is where the running maximum rises.
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(self.superpixels), prepend=-1))
        self.anchors = self.lattice.keys[firsts]

    @cached_property
    def neighbours(self) -> tuple[sparse.coo_matrix, np.ndarray]:
        first, second = (
            self.superpixels.take(end) for end in (self.lattice.first, self.lattice.second)
        )
        between = np.flatnonzero(first != second)
        return self._shared(first.take(between), second.take(between))


def _parts(valid: np.ndarray, most: int) -> list[range]:
    """The valid pixels in row order, in at ``most`` so many runs that no row of pixels links."""
    counts = valid.sum(axis=1)
    gaps = np.hstack([0, np.cumsum(counts)[counts == 0], counts.sum()])
    even = np.linspace(0, gaps[-1], most + 1)
    ends = np.unique(gaps[np.abs(gaps[:, None] - even).argmin(axis=0)]).tolist()
    return list(map(range, ends, ends[1:]))


def diffused(
    values: np.ndarray, walk: sparse.csr_matrix, steps: int, restart: float = 0.0
) -> np.ndarray:
    """(superpixels, channels) values x after so many steps of y ← (1 − r) P y + r x, from y = x.

    P is the ``walk``. With a ``restart`` probability r, this is a random walk with restart, in
    which every superpixel keeps at least that share of its own values.
    """
    spread = values
    if restart:
        walk, kept = (1 - restart) * walk, restart * values
    for _ in range(steps):
        spread = walk @ spread
        if restart:
            spread += kept
    return spread
