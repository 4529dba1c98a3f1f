"""The features that tell leaves apart: of a superpixel's own spectrum, and of its surroundings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from ..numerics.groups import group_means
from ..numerics.linalg import product, whole_product
from .fine import diffused

LEAST_BRIGHTNESS = 0.1
# Added to the variance within leaves of every feature. The features' total variance is 1.
RIDGE = 1e-4


@dataclass(frozen=True)
class Brightness:
    """A spectrum's brightness b, from its features: ``features · slopes + level``.

    No model is fitted with this, but saved ones may have it, and must keep their maps.
    """

    slopes: np.ndarray
    level: float

    def terms(self, features: np.ndarray) -> np.ndarray:
        """(rows, 2 F + 1): the F features, the same over b, and 1 over b."""
        brightness = np.einsum("ij,j->i", features, self.slopes.astype(np.float32)) + self.level
        inverse = 1 / np.maximum(brightness, LEAST_BRIGHTNESS, dtype=np.float32)[:, None]
        return np.hstack([features, features * inverse, inverse])


@dataclass(frozen=True)
class Discriminants:
    """The map x A + Pˢ x B, where x is a superpixel's features less their ``centre``.

    A is ``own`` and B is ``around``, both (features, discriminants). P is the walk between
    superpixels, and s its ``steps``. With a ``brightness``, its terms stand in for the features.
    """

    centre: np.ndarray
    own: np.ndarray
    around: np.ndarray
    steps: int
    brightness: Brightness | None = None

    def __call__(self, features: np.ndarray, walk: sparse.csr_matrix | None = None) -> np.ndarray:
        """Without a ``walk``, each row is taken to lie among others like itself."""
        terms = self.brightness.terms(features) if self.brightness else features
        terms = terms - self.centre.astype(np.float32)
        around = whole_product(terms, self.around.astype(np.float32))
        if walk is not None:
            around = diffused(around, walk, self.steps)
        return whole_product(terms, self.own.astype(np.float32)) + around


def fit_discriminants(
    features: np.ndarray, walk: sparse.csr_matrix, steps: int, labels: np.ndarray, count: int
) -> Discriminants:
    """Fisher's ``count`` leading linear discriminants of the labels, with a variance of 1 within
    labels. They combine the (superpixels, features) and the same after the ``steps`` of the walk.
    """
    centre = features.mean(axis=0, dtype=float)
    both = np.hstack([features - centre, diffused(features - centre, walk, steps)])
    means = group_means(both, labels, labels.max() + 1)[labels]
    within = product((both - means).T, both - means) / len(both) + RIDGE * np.eye(both.shape[1])
    axes = eigh(product(means.T, means) / len(both), within)[1][:, ::-1][:, :count]
    return Discriminants(centre, axes[: len(centre)], axes[len(centre) :], steps)
