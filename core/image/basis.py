"""Robust principal components, and views of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.hashing import scrambled
from ..numerics.linalg import principal_axes, product, squared_norms
from ..numerics.neighbors import copy_number
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .features import Projection, principal_components
from .sampling import random_pixels
from .scene import Scene

COMPONENTS = 20
ROOT_OFFSET = 0.01
SIGNED_SHARE = 0.25
DIMENSIONS = 10
SAMPLE_VALUES = 4_000_000
SAMPLE_LIMITS = (10_000, 50_000)
# A cloud or a saturated field counts as no more than this share of the sample.
MOST_COPIES = 0.002
FENCE_PERCENT = 0.5
FENCE_RANGES = 0.5
BANDS_PER_TASK = 16
LEAST_NOISE = 1e-4
# Saved classifiers do not hold these two, so their maps would change with them.
BRIGHTNESS_POWER = 0.8
DARKNESS = 0.1


@dataclass(frozen=True)
class Basis:
    """Leading principal components, scaled so that an average spectrum has length 1.

    ``black`` is where a spectrum of zeros lies in them, and ``beyond`` its squared distance from
    the space that they span.
    """

    projection: Projection
    black: np.ndarray
    beyond: float

    def shapes(self, features: np.ndarray) -> np.ndarray:
        """(pixels, components + 1): each spectrum x as x / (|x| + 0.1)^0.8.

        That divides out most of its brightness, which slope and shadow change.
        """
        spectra = np.column_stack([features - self.black, np.full(len(features), self.beyond**0.5)])
        brightness = np.sqrt(squared_norms(spectra)) + DARKNESS
        return (spectra / brightness[:, None] ** BRIGHTNESS_POWER).astype(np.float32)


def fit_basis(
    scene: Scene, workers: Workers, progress: Progress, roots: bool = True
) -> tuple[Basis, np.ndarray]:
    """Principal components that neither spikes nor large flat areas can take over.

    With ``roots`` they are those of the values' square roots, a variance-stabilising transform
    after which bright covers vary no more than dark ones. Also returns the (components, bands)
    loadings, which `Projection.restored` takes.
    """
    values, limits = fenced_sample(scene, workers, progress)
    # One array serves for every step: with many bands, this is the peak of the run's memory.
    origin, stable = _roots(values) if roots else (None, values.copy())
    full = replace(principal_components(stable, 1), limits=limits, origin=origin)
    full = replace(full, weights=full.weights / np.sqrt(len(full.centre)))
    black = -product(full.centre[None], full.weights)[0]
    beyond = float(np.sum(black[COMPONENTS:] ** 2))
    basis = Basis(full.leading(COMPONENTS), black[:COMPONENTS], beyond)
    features = basis.projection(values).astype(float)
    # The components are uncorrelated, so each one's regression stands by itself.
    squares = np.maximum(squared_norms(features.T), np.finfo(float).tiny)
    stable -= full.centre
    return basis, product(features.T, stable) / squares[:, None]


def _roots(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each band's origin, and √(value − origin) for the (pixels, bands) values."""
    zero, dips = np.zeros(values.shape[1]), values.min(axis=0) < 0
    if dips.any():
        zero[dips] = np.minimum(np.percentile(values[:, dips], FENCE_PERCENT, axis=0), 0)
    # The root is steep at 0, and would blow up the noise of the darkest pixels.
    # Decibels and components have no darkest value, and get a root that is nearly straight.
    is_signed = np.mean(values < 0, axis=0) > SIGNED_SHARE
    roots = values - zero
    origin = zero - np.where(is_signed, 1, ROOT_OFFSET) * np.abs(roots, out=roots).mean(axis=0)
    return origin, np.sqrt(
        np.maximum(np.subtract(values, origin, out=roots), 0, out=roots), out=roots
    )


def fenced_sample(
    scene: Scene, workers: Workers, progress: Progress
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Some pixels, clipped to a little beyond each band's usual range, and those limits."""
    about = int(np.clip(SAMPLE_VALUES // len(scene.used), *SAMPLE_LIMITS))
    if scene.overview:
        values = scene.overview.pixels.values
        values = values[scrambled(np.arange(len(values))) < about / len(values)]
    else:
        values = random_pixels(scene, about, workers, progress.part(0, 0.8)).values
    values = values[copy_number(values) <= MOST_COPIES * len(values)].astype(float)

    def fences(bands: np.ndarray) -> np.ndarray:
        return np.percentile(bands.T.copy(), [FENCE_PERCENT, 100 - FENCE_PERCENT], axis=1)

    parts = np.array_split(values, -(-values.shape[1] // BANDS_PER_TASK), axis=1)
    low, high = np.hstack(list(workers.map(fences, parts, progress.still())))
    reach = FENCE_RANGES * (high - low)
    # A band that hardly ever varies has no usual range to fence in.
    low = np.where(reach > 0, np.maximum(low - reach, scene.low), scene.low)
    high = np.where(reach > 0, np.minimum(high + reach, scene.high), scene.high)
    progress.check()
    # The fences themselves make sure that a band counts even if the sample missed its variation.
    return np.vstack([values.clip(low, high, out=values), low, high]), (low, high)


def mnf_transform(
    centred: np.ndarray, residuals: np.ndarray, power: float, count: int
) -> np.ndarray:
    """The minimum noise fraction transform (Green et al. 1988), as a (channels, count) matrix.

    ``centred`` is (pixels, channels), and the rows of ``residuals`` are samples of its noise. With
    N the noise's covariance, the matrix multiplies by N^(−power / 2), and then keeps the ``count``
    leading principal axes. A ``power`` of 1 gives the noise a variance of 1 in every direction,
    and 0 gives plain principal components.
    """
    total = product(centred.T, centred) / len(centred)
    scatter = product(residuals.T, residuals) / max(len(residuals), 1)
    noise, axes = principal_axes(scatter, len(total))
    noise += LEAST_NOISE * max(noise[0], 0.01 * np.trace(total)) or 1.0
    matrix = axes / noise ** (power / 2)
    return product(matrix, principal_axes(product(matrix.T, product(total, matrix)), count)[1])


def mapped(features: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """(pixels, channels) float32 features times a (channels, count) matrix."""
    return product(features, matrix.astype(np.float32))
