"""The fine superpixels of the training pixels: what the runs cluster, and how they see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..image.basis import DARKNESS, DIMENSIONS, Basis, mapped, noise_whitening
from ..image.training import TrainingPatches
from ..image.window import Window
from ..mapping.discriminants import Brightness
from ..mapping.fine import GUIDE_FEATURES, FineTile
from ..numerics.linalg import product, squared_norms
from .design import SHAPE, SPECTRUM
from .detail import leak_for, smoothing_steps
from .flats import flat_areas

# Half way to equal noise in every direction. All the way would play up smooth haze.
WHITENING_POWER = 0.5
FEATURES = 20
# With fewer changes between neighbours than this share, every change is an edge.
LEAST_CHANGING_SHARE = 0.2
NO_NOISE = 1e-3
LEAST_SCALE = 1e-6
SAMPLED_PAIRS = 50_000


@dataclass(frozen=True)
class Superpixels:
    """Row ``i`` of each array is superpixel ``i`` of the ``tile``.

    The tile's features are the training features times ``whitening``. ``spectra`` are the mean
    training features, and ``views`` the points that the runs cluster. ``areas`` are in training
    pixels, and ``weights`` in the pixels of the scene that those stand for.
    """

    tile: FineTile
    whitening: np.ndarray
    edge: float
    contrast: float
    steps: float
    walk: sparse.csr_matrix
    brightness: Brightness
    areas: np.ndarray
    weights: np.ndarray
    places: np.ndarray
    spectra: np.ndarray
    views: dict[str, np.ndarray]


def cut_superpixels(
    training: TrainingPatches, basis: Basis, detail: str, steps: float | None
) -> Superpixels:
    """Without ``steps``, the ``detail`` and the scene decide how far to smooth."""
    textured = flat_areas(training) == 0
    first, second = training.pairs()
    pairs = np.stack([first, second])[:, textured[first] & textured[second]]
    pairs = pairs[:, :: pairs.shape[1] // SAMPLED_PAIRS + 1]
    whitening = _half_whitening(training.features, pairs, FEATURES)
    features = mapped(training.features, whitening)

    guide = features[:, :GUIDE_FEATURES]
    changes = np.abs(guide[pairs[0]] - guide[pairs[1]]).sum(axis=1)
    noisy = np.count_nonzero(changes) > LEAST_CHANGING_SHARE * len(changes)
    edge = max(float(np.median(changes[changes > 0])), LEAST_SCALE) if noisy else NO_NOISE
    whole = Window.whole(training.valid.shape)
    tile = FineTile(training.image(features), training.valid, edge, whole, whole)

    gaps = tile.neighbours[1]
    gaps = gaps[gaps > (NO_NOISE * edge) ** 2]
    usual_gap = float(np.median(gaps)) if noisy and gaps.size else 0
    contrast = max(usual_gap, LEAST_SCALE)
    areas, spectra = np.bincount(tile.superpixels), tile.means(training.features)
    shapes = _shapes(training.features, basis)
    views = {
        SPECTRUM: spectra[:, :DIMENSIONS],
        SHAPE: mapped(tile.means(shapes), _half_whitening(shapes, pairs, DIMENSIONS)),
    }
    if steps is None:
        steps = smoothing_steps(training, features, detail)
    return Superpixels(
        tile,
        whitening,
        edge,
        contrast,
        steps,
        tile.walk(contrast, leak_for(steps)),
        _brightness(basis, spectra, tile.spectra),
        areas,
        np.bincount(tile.superpixels, training.weights),
        tile.means((training.coordinates - training.coordinates.min(axis=0)).astype(float)),
        spectra[:, :DIMENSIONS],
        views,
    )


def standardised(points: np.ndarray) -> np.ndarray:
    """Centred, and with a total variance of 1 where they vary at all."""
    points = points - points.mean(axis=0, dtype=float).astype(points.dtype)
    return points / (float(squared_norms(points).mean()) ** 0.5 or 1.0)


def _half_whitening(values: np.ndarray, pairs: np.ndarray, count: int) -> np.ndarray:
    """The noise is what differs between the ``pairs`` of neighbours. The total variance is 1."""
    some = values[:: len(values) // SAMPLED_PAIRS + 1].astype(float)
    centred, noise = some - some.mean(axis=0), values[pairs[0]] - values[pairs[1]]
    matrix = noise_whitening(centred, noise.astype(float), WHITENING_POWER, count)
    return matrix / (float(squared_norms(product(centred, matrix)).mean()) ** 0.5 or 1.0)


def _shapes(features: np.ndarray, basis: Basis) -> np.ndarray:
    """The spectra with their brightness divided out."""
    beyond = np.full((len(features), 1), basis.beyond**0.5, np.float32)
    spectra = np.hstack([features - basis.black.astype(np.float32), beyond])
    return spectra / (np.sqrt(squared_norms(spectra)) + DARKNESS)[:, None]


def _brightness(basis: Basis, spectra: np.ndarray, features: np.ndarray) -> Brightness:
    """The linear function of the ``features`` that is closest to the length of the spectra."""
    lengths = np.sqrt(squared_norms(spectra - basis.black) + basis.beyond) + DARKNESS
    terms = np.column_stack([features, np.ones(len(features))])
    normal = product(terms.T, terms) / len(terms) + NO_NOISE**2 * np.eye(terms.shape[1])
    fitted = np.linalg.solve(normal, product(terms.T, lengths[:, None])[:, 0] / len(terms))
    return Brightness(fitted[:-1], float(fitted[-1]))
