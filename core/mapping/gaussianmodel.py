"""The model of a single run, and of every version 1 file: one Gaussian for each cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..image.plane import Plane
from ..image.scene import Scene
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .fine import Tile, diffused
from .model import ClusterModel, KnownSpectra
from .patches import without_small_patches
from .regions import Regions

# Saved models do not hold this, so their maps would change with it.
RESTART = 0.1


@dataclass(frozen=True)
class GaussianModel(ClusterModel):
    """Quadratic discriminant analysis of single pixels, smoothed over the fine superpixels."""

    @property
    def count(self) -> int:
        return len(self.gaussians.weights)

    @property
    def known(self) -> KnownSpectra:
        return KnownSpectra(self.mapping.projection, self.gaussians)

    def classify(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Averages the pixels' posteriors over each superpixel, and diffuses them."""
        posteriors, distances = self.gaussians.posteriors(tile.features)
        walk = tile.walk(self.mapping.contrast, by_area=True)
        smooth = diffused(tile.means(posteriors), walk, self.mapping.smoothing, RESTART)
        typical = self.known.typical(tile.means(distances[:, None])[:, 0])
        labels = smooth.argmax(axis=1)
        if self.classes is None:
            return labels, smooth.max(axis=1) * typical
        alike = self.classes == self.classes[labels, None]
        return labels, (smooth * alike).sum(axis=1) * typical

    def map(self, scene: Scene, workers: Workers, progress: Progress) -> Regions:
        classified_by = 0.75 if self.min_patch else 1
        regions = self.labelled(scene, workers, progress.part(0, classified_by))
        part, projection = progress.part(classified_by, 1), self.mapping.projection
        return without_small_patches(regions, self.min_patch, scene, projection, workers, part)

    def pooled(self, regions: Regions, larger: Plane, progress: Progress) -> Regions:
        return regions.pooled(larger, progress)
