"""D-VIC: diffusion learning that ranks pixels by both density and purity.

Polk, Cui, Chan, Coomes, Plemmons and Murphy, "Unsupervised Diffusion and Volume Maximization-Based
Clustering of Hyperspectral Images", Remote Sensing 15(4), 1053, 2023.
"""

from __future__ import annotations

import numpy as np

from ...runtime.progress import Progress
from ...runtime.workers import Workers
from ...settings import ClusterSettings
from .forerunners import diffusion_learning
from .pixels import Pixels, RankedPixels, require_memory
from .unmixing import abundances, largest_simplex, subspace_size

STARTS = 20
# A sweep over the corners costs their number squared for every pixel.
MOST_ENDMEMBERS = 40


def d_vic(
    pixels: RankedPixels, settings: ClusterSettings, workers: Workers, progress: Progress
) -> np.ndarray:
    require_memory(pixels.scene, pixels.values, workers, more_copies=3)
    ranks = quality(pixels.densities, purity(pixels, settings.seed, progress.part(0, 0.4)))
    ranked, part = pixels.ranked_by(ranks), progress.part(0.4, 1)
    labels = np.empty(len(ranks), np.intp)
    labels[np.argsort(-ranks, kind="stable")] = diffusion_learning(
        ranked, settings, workers, part, spatial=False
    )
    return labels


def purity(pixels: Pixels, seed: int, progress: Progress) -> np.ndarray:
    """Each pixel's largest abundance; 1 where the image has too few bands or spectra to unmix."""
    spectra = pixels.bands.astype(float)
    # Dividing by the peak first keeps the squares of huge and tiny values finite.
    spectra /= np.maximum(np.abs(spectra).max(axis=0), 1e-300)
    spectra /= np.maximum(np.linalg.norm(spectra, axis=0), 1)
    most = min(pixels.spectra.shape[1] + 1, spectra.shape[1], MOST_ENDMEMBERS)
    if most < 2 or not np.ptp(spectra, axis=0).any():
        progress.note("There is nothing to unmix, so pixels are ranked by density alone.")
        return np.ones(len(spectra))
    count = min(max(subspace_size(spectra), 2), most)
    progress.note(f"Purity comes from {count} endmembers.")
    random = np.random.default_rng(seed)
    corners = largest_simplex(spectra, count, STARTS, random, progress.part(0, 0.7))
    return abundances(spectra, spectra[corners], progress.part(0.7, 1)).max(axis=1)


def quality(densities: np.ndarray, purities: np.ndarray) -> np.ndarray:
    """The harmonic mean of density and purity, each as a share of its largest value."""
    dense, pure = densities / densities.max(), purities / purities.max()
    return 2 * dense * pure / (dense + pure)
