"""Band normalisation and principal components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics.linalg import principal_axes, product, whole_product
from .scene import Scene
from .window import Window

GUIDE_CHANNELS = 3
CHUNK_VALUES = 1 << 17
FEW_BANDS = 32
LEAST_SINGLE_SPAN = 0.01
# Components with less than this share of the first one's variance are rounding noise.
NEGLIGIBLE_VARIANCE = 1e-12


@dataclass(frozen=True)
class Projection:
    """A map from a pixel's values to features: ``(values - centre) @ weights``.

    Values are first clipped to ``limits``, the lowest and highest per band, where those are given.
    With an ``origin``, they are then replaced by the square root of their height above it.
    """

    centre: np.ndarray
    weights: np.ndarray
    limits: tuple[np.ndarray, np.ndarray] | None = None
    origin: np.ndarray | None = None

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Float32 features for (pixels, bands) values."""
        features = np.empty((len(values), self.weights.shape[1]), np.float32)
        if self._in_single_precision:
            for rows in chunks(values):
                features[rows] = self._of_roots(values[rows])
            return features
        for rows in chunks(values):
            block = values[rows].astype(float)
            if self.limits:
                np.maximum(block, self.limits[0], out=block)
                np.minimum(block, self.limits[1], out=block)
            if self.origin is not None:
                block -= self.origin
                np.sqrt(np.maximum(block, 0, out=block), out=block)
            block -= self.centre
            features[rows] = product(block, self.weights)
        return features

    @cached_property
    def _in_single_precision(self) -> bool:
        """Whether float32 holds the roots well: no band is huge, tiny or nearly constant."""
        if self.origin is None or not self.limits:
            return False
        sizes = np.abs([*self.limits, self.origin]).max(axis=0)
        spans = self.limits[1] / 2 - self.limits[0] / 2
        return bool(np.all((sizes < 1e15) & (spans > 1e-15) & (spans > LEAST_SINGLE_SPAN * sizes)))

    def _of_roots(self, values: np.ndarray) -> np.ndarray:
        (low, high), origin = self.ends, self.origin
        low, high, origin, centre = np.array([low, high, origin, self.centre], np.float32)[
            :, :, None
        ]
        # NumPy is slow along a short axis, so with few bands the pixels go last in memory.
        with np.errstate(over="ignore"):
            block = values.T.astype(np.float32, order="C" if len(low) < FEW_BANDS else "F")
        np.minimum(block, high, out=block)
        np.maximum(block, np.maximum(low, origin), out=block)
        block -= origin
        np.sqrt(block, out=block)
        block -= centre
        return whole_product(block.T, self.weights.astype(np.float32))

    def restored(self, features: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """About the values that give these leading features."""
        values = self.centre + product(features, loadings[: features.shape[1]])
        return values if self.origin is None else np.maximum(values, 0) ** 2 + self.origin

    @property
    def ends(self) -> np.ndarray:
        """(2, bands): the limits, which are infinite where there are none."""
        return np.array(self.limits or np.outer([-np.inf, np.inf], np.ones(len(self.centre))))

    def largest(self) -> np.ndarray:
        """A bound on the size of each feature, which the limits give; not finite without them."""
        ends = self.ends
        with np.errstate(over="ignore", invalid="ignore"):
            if self.origin is not None:
                ends = np.sqrt(np.maximum(ends - self.origin, 0))
            return product(np.abs(ends - self.centre).max(axis=0)[None], np.abs(self.weights))[0]

    def leading(self, count: int) -> Projection:
        return replace(self, weights=self.weights[:, :count])

    def beside(self, other: Projection) -> Projection:
        """Its own features and then those of another, which differs only in its weights."""
        return replace(self, weights=np.hstack([self.weights, other.weights]))

    def reordered(self, order: np.ndarray) -> Projection:
        """For values whose bands come in this order."""
        limits = self.limits and (self.limits[0][order], self.limits[1][order])
        origin = None if self.origin is None else self.origin[order]
        return Projection(self.centre[order], self.weights[order], limits, origin)

    def then(self, matrix: np.ndarray) -> Projection:
        """This projection, followed by a linear map of its features."""
        return replace(self, weights=product(self.weights, matrix))

    def of_window(self, scene: Scene, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The (rows, columns, features) of a window, 0 where not valid, and the valid pixels."""
        features = np.empty((*window.shape, self.weights.shape[1]), np.float32)
        valid = np.empty(window.shape, bool)
        for block in scene.blocks(window):
            values, usable = scene.read(block)
            with np.errstate(invalid="ignore", over="ignore"):
                projected = self(values.reshape(block.size, -1))
            features[block.within(window)] = projected.reshape(*block.shape, -1)
            valid[block.within(window)] = usable
        if not valid.all():
            features[~valid] = 0
        return features, valid


@dataclass(frozen=True)
class Guide:
    """The image that superpixels are cut from: leading features, stretched to 0..255."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def spanning(cls, features: np.ndarray) -> Guide:
        leading = features[:, :GUIDE_CHANNELS]
        return cls(leading.min(axis=0), leading.max(axis=0))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        span = np.where(self.high > self.low, self.high - self.low, 1)
        return np.rint((features[..., : len(self.low)] - self.low) / span * 255).clip(0, 255)


def principal_components(values: np.ndarray, pixels: int | None = None) -> Projection:
    """Divide each band by its L2 norm, then turn to the principal axes, which keeps distances.

    ``values`` is (pixels, bands); where it is a sample, ``pixels`` is the size of the whole.
    """
    # Dividing by the peak first keeps the squares of huge and tiny values finite.
    peak = np.maximum(np.abs(values.min(axis=0).astype(float)), values.max(axis=0).astype(float))
    peak[peak == 0] = 1
    mean = sum((values[rows] / peak).sum(axis=0) for rows in chunks(values)) / len(values)
    covariance = np.zeros((len(peak), len(peak)))
    for rows in chunks(values):
        centred = values[rows] / peak - mean
        covariance += product(centred.T, centred) / len(values)
    norm = np.sqrt((np.diag(covariance) + mean**2) * (pixels or len(values)))
    norm[norm == 0] = 1
    variances, axes = principal_axes(covariance / np.outer(norm, norm), len(peak))
    rank = max(int((variances > NEGLIGIBLE_VARIANCE * variances[0]).sum()), 1)
    return Projection(mean * peak, axes[:, :rank] / norm[:, None] / peak[:, None])


def chunks(values: np.ndarray) -> list[slice]:
    """Row ranges that are small enough to convert to float64 and stay in the cache."""
    step = max(CHUNK_VALUES // values.shape[1], 1)
    return [slice(start, start + step) for start in range(0, len(values), step)]
