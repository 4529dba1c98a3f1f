"""A model for a map that was made without one, as in the published mode."""

from __future__ import annotations

import numpy as np

from ..diffusion.parameters import RunParameters
from ..image.basis import DIMENSIONS
from ..image.features import Projection
from ..image.plane import Plane
from ..image.scene import Scene
from ..image.training import PATCH
from ..image.window import Window
from ..mapping.gaussianmodel import GaussianModel
from ..mapping.space import FULL, fit_space
from ..numerics.gaussians import Gaussians
from ..results import Clustering
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from ..settings import ClusterSettings

CLOSE_AGREEMENT = 0.95
SMOOTHING = 8


def fit_model(
    scene: Scene,
    result: Clustering,
    settings: ClusterSettings,
    workers: Workers,
    progress: Progress,
) -> GaussianModel:
    """A Gaussian for each cluster of the map. Logs how much of the map they reproduce."""
    space = fit_space(scene, FULL, DIMENSIONS, workers, progress.part(0, 0.25), roots=False)
    mapping = space.mapping(SMOOTHING)
    samples = [(space.tile.features, result.labels.at(*space.training.coordinates.T))]
    missed = np.setdiff1d(np.arange(1, result.count + 1), samples[0][1])
    samples += _samples_of(missed, scene, result.labels, mapping.projection, progress)
    pixels, labels = map(np.concatenate, zip(*samples))
    superpixels = RunParameters.of(settings, scene.pixels).superpixels
    model = GaussianModel(
        scene.bands,
        settings.min_patch,
        mapping,
        Gaussians.fit(pixels, labels.astype(np.intp) - 1),
        scene.pixels / superpixels,
        None,
    )
    again = model.predict(scene, workers, progress.part(0.3, 1))[0]
    _log_agreement(result.labels, again, scene.pixels, progress)
    return model


def _samples_of(
    missed: np.ndarray, scene: Scene, labels: Plane, projection: Projection, progress: Progress
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Features and labels of some pixels of each cluster that lies outside the training patches."""
    samples = []
    for window, strip in labels.strips():
        progress.check()
        for label in np.intersect1d(missed, strip) if missed.size else ():
            row, column = divmod(int((strip == label).argmax()), strip.shape[1])
            row += window.top
            patch = Window(row, column, row + 1, column + 1).grown(2 * PATCH, scene.window)
            features = projection.of_window(scene, patch)[0][labels.read(patch) == label]
            samples.append((features, np.full(len(features), label)))
            missed = missed[missed != label]
    return samples


def _log_agreement(labels: Plane, again: Plane, pixels: int, progress: Progress) -> None:
    changed = sum(np.count_nonzero(strip != again.read(at)) for at, strip in labels.strips())
    share = 1 - changed / pixels
    message = f"Applied to this image, the model reproduces {100 * share:.1f} % of the map."
    if share >= CLOSE_AGREEMENT:
        progress.note(message)
    else:
        progress.warn(
            f"{message} It knows spectra only, while the single run also tells clusters apart by "
            "where they lie. A model from automatic mode reproduces its map."
        )
