"""What every fitted model can do, and what the two kinds of cluster model share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..ers.segmentation import segment_scene
from ..image.features import Projection
from ..image.plane import Plane
from ..image.scene import Scene
from ..image.source import Band
from ..numerics.gaussians import Gaussians
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import SuperpixelSettings
from .discriminants import Discriminants
from .fine import MappingSettings, Tile
from .regions import Regions
from .tiles import MARGIN, label_superpixels

SameKind = TypeVar("SameKind", bound="Model")
SameClusters = TypeVar("SameClusters", bound="ClusterModel")


@dataclass(frozen=True)
class KnownSpectra:
    """The spectra that a model was learnt from, by which it tells how unfamiliar a pixel is.

    The ``gaussians`` are of the ``projection``'s features, or of their ``discriminants``.
    """

    projection: Projection
    gaussians: Gaussians
    discriminants: Discriminants | None = None

    def described(self, features: np.ndarray) -> np.ndarray:
        """(pixels, features) from the projection, as points in the space of the Gaussians."""
        return self.discriminants(features) if self.discriminants else features

    def typical(self, distances: np.ndarray) -> np.ndarray:
        """The share of confidence that is left at squared Mahalanobis distances d².

        It is 1 / (1 + (d² / 2r)²), where r is the Gaussians' reach. Posteriors sum to 1 however
        unlike every cluster a pixel is, so confidence has to fade by itself.
        """
        return 1 / (1 + (distances / (2 * self.gaussians.reach)) ** 2)


@dataclass(frozen=True)
class Model(ABC):
    """Anything that was learnt from one image, and can map any image with these ``bands``.

    Patches of under ``min_patch`` pixels join their most similar neighbour.
    """

    bands: tuple[Band, ...]
    min_patch: int | None

    @abstractmethod
    def predict(self, scene: Scene, workers: Workers, progress: Progress) -> tuple[Plane, Plane]:
        """The map and its confidence, for a scene whose used bands are the model's, in order.

        The map's labels count the entries of the model's legend from 1, and 0 is no-data.
        """

    @property
    @abstractmethod
    def known(self) -> KnownSpectra:
        """What the image that it was learnt from looked like."""

    @property
    @abstractmethod
    def has_classes(self) -> bool:
        """Whether it maps named classes, and not clusters."""

    @abstractmethod
    def reordered(self: SameKind, order: np.ndarray) -> SameKind:
        """The model for pixels whose band ``i`` is this one's band ``order[i]``."""

    @abstractmethod
    def relabelled(self: SameKind, labels: np.ndarray) -> SameKind:
        """The model that gives the class ``labels[i]``, from 1, where this one gives ``i + 1``."""

    def moved(self: SameKind, to_learnt: np.ndarray | None) -> SameKind:
        """The model for an image whose (row, column, 1) times the (3, 2) matrix ``to_learnt`` is
        the learnt image's row and column. With None, the image lies elsewhere.

        Only models that go by position as well as by spectrum change.
        """
        return self


@dataclass(frozen=True)
class ClusterModel(Model):
    """Labels the fine superpixels of a scene by the posteriors of its ``gaussians``.

    With ``superpixel_area``, the map is then pooled on ERS superpixels of that many pixels on
    average. Where ``classes`` puts each cluster in a class, from 0, the map shows the classes, and
    the confidence is that in the class.
    """

    mapping: MappingSettings
    gaussians: Gaussians
    superpixel_area: float | None
    classes: np.ndarray | None

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of clusters."""

    @abstractmethod
    def classify(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Each superpixel's label, from 0, and the confidence in it."""

    def labels(self, tile: Tile) -> np.ndarray:
        """The same labels alone."""
        return self.classify(tile)[0]

    @abstractmethod
    def map(self, scene: Scene, workers: Workers, progress: Progress) -> Regions:
        """The scene's superpixels, each with its cluster."""

    @abstractmethod
    def pooled(self, regions: Regions, larger: Plane, progress: Progress) -> Regions:
        """The labels from `classify`, carried over to the ``larger`` superpixels."""

    @property
    def margin(self) -> int:
        """How many pixels around a tile bear on its labels."""
        return MARGIN

    @property
    def has_classes(self) -> bool:
        return self.classes is not None

    def predict(self, scene: Scene, workers: Workers, progress: Progress) -> tuple[Plane, Plane]:
        regions = self.map(scene, workers, progress.part(0, 0.95))
        present = np.count_nonzero(regions.areas(self.count))
        progress.note(f"{present} of the model's {self.count} clusters occur in the image.")
        labels = 1 + (np.arange(self.count) if self.classes is None else self.classes)
        labels = labels.astype(np.min_scalar_type(labels.max()))
        return regions.planes(labels, progress.part(0.95, 1))

    def reordered(self: SameClusters, order: np.ndarray) -> SameClusters:
        bands = tuple(self.bands[index] for index in order)
        return replace(self, bands=bands, mapping=self.mapping.reordered(order))

    def relabelled(self: SameClusters, labels: np.ndarray) -> SameClusters:
        return replace(self, classes=(labels if self.classes is None else labels[self.classes]) - 1)

    def labelled(self, scene: Scene, workers: Workers, progress: Progress) -> Regions:
        """The scene's superpixels, each with its label from `classify`."""
        if self.superpixel_area is None:
            return label_superpixels(scene, self, workers, progress)
        regions = label_superpixels(scene, self, workers, progress.part(0, 0.4))
        cutting = SuperpixelSettings(max(round(scene.pixels / self.superpixel_area), 1))
        larger = segment_scene(scene, cutting, workers, progress.part(0.4, 0.9)).labels
        return self.pooled(regions, larger, progress.part(0.9, 1))
