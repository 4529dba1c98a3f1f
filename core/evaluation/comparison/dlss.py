"""DLSS: diffusion learning whose labels are checked against each pixel's window.

Murphy and Maggioni, "Unsupervised Clustering and Active Learning of Hyperspectral Images with
Nonlinear Diffusion", 2018, arXiv 1704.07961.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...diffusion.labelling import Peaks
from ...runtime.progress import Progress
from ...runtime.workers import Workers
from ...settings import ClusterSettings
from .forerunners import diffusion_outcome
from .pixelindex import ABSENT, PixelIndex, square
from .pixels import RankedPixels

WINDOW_RADIUS = 3
PIXELS_PER_STEP = 4096


def dlss(
    pixels: RankedPixels, settings: ClusterSettings, workers: Workers, progress: Progress
) -> np.ndarray:
    outcome = diffusion_outcome(pixels, workers, progress.part(0, 0.9), spatial=False)
    windows = windows_of(pixels.places, WINDOW_RADIUS)
    return two_passes(outcome.peaks, outcome.clusters, windows, progress.part(0.9, 1))


def windows_of(places: np.ndarray, radius: int) -> np.ndarray:
    """(pixels, offsets): the other pixels within this Euclidean distance, or `ABSENT`."""
    index = PixelIndex(places)
    disc = [offset for offset in square(radius) if 0 < np.hypot(*offset) <= radius]
    return np.column_stack([index.shifted(*offset) for offset in disc])


def two_passes(peaks: Peaks, clusters: int, windows: np.ndarray, progress: Progress) -> np.ndarray:
    """Each pixel's cluster, from 0. Pixels are in order of falling density.

    A pixel takes the label of its nearest denser pixel, unless more than half of its window has
    another. It then waits for the second pass, in which the window's majority comes first.
    """
    modes, parents = peaks.ranked[:clusters], peaks.parent.tolist()
    # 0 is no label yet. The last entry stays so, and is the one that ABSENT points to.
    labels = np.zeros(len(windows) + 1, np.intp)
    labels[modes] = np.arange(1, len(modes) + 1)
    halves = ((windows != ABSENT).sum(axis=1) / 2).tolist()

    def majority(pixel: int) -> int:
        counts = np.bincount(labels[windows[pixel]])
        counts[0] = 0
        label = int(counts.argmax())
        return label if counts[label] > halves[pixel] else 0

    for pixel in _unlabelled(labels, progress.part(0, 0.7)):
        spectral = labels[parents[pixel]]
        if spectral and majority(pixel) in (0, spectral):
            labels[pixel] = spectral
    for pixel in _unlabelled(labels, progress.part(0.7, 1)):
        labels[pixel] = majority(pixel) or labels[parents[pixel]]
    return labels[:-1] - 1


def _unlabelled(labels: np.ndarray, progress: Progress) -> Iterator[int]:
    waiting = np.flatnonzero(labels[:-1] == 0).tolist()
    for start in range(0, len(waiting), PIXELS_PER_STEP):
        progress.step(start / len(waiting))
        yield from waiting[start : start + PIXELS_PER_STEP]
