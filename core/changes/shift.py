"""How far one date is displaced against the other, by phase correlation."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

LEAST_SIDE, MOST_SHIFT = 24, 20
# Frequencies above this, in cycles per pixel, hold mostly noise and aliasing.
BANDWIDTH = 0.2
# A peak counts if it stands so many standard deviations above the other correlations.
LEAST_PEAK = 7.0
LEAST_AGREEING, MOST_MISFIT = 1 / 3, 0.95


def common_shift(windows: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray | None:
    """The rows and columns by which things lie further on at the later date, if that can be told.

    Each window has the two dates' (rows, columns) brightness and its valid pixels. The result is
    the median of their shifts, if enough of them agree on it to within a pixel.
    """
    usable = [each for each in windows if min(each[2].shape) >= LEAST_SIDE and each[2].mean() > 0.5]
    found = [shift for window in usable if (shift := _shift(*window)) is not None]
    if not found:
        return None
    median: np.ndarray = np.median(found, axis=0)
    agreeing = np.count_nonzero(np.abs(found - median).max(axis=1) <= 1)
    return median if agreeing >= LEAST_AGREEING * len(usable) else None


def _shift(before: np.ndarray, after: np.ndarray, valid: np.ndarray) -> np.ndarray | None:
    taper = np.outer(np.hanning(len(valid)), np.hanning(valid.shape[1])) * valid
    earlier, later = (np.fft.fft2((each - each[valid].mean()) * taper) for each in (before, after))
    down, across = (np.fft.fftfreq(length, 1) for length in valid.shape)
    passed = np.exp(-np.add.outer(down**2, across**2) / (2 * BANDWIDTH**2))
    cross = later * earlier.conj()
    surface = np.fft.ifft2(passed * cross / (np.abs(cross) + 1e-30)).real
    peak = np.array(np.unravel_index(surface.argmax(), surface.shape))
    if not surface.max() > LEAST_PEAK * surface.std():
        return None
    shape = np.array(valid.shape)
    shift = ((peak + shape // 2) % shape - shape // 2).astype(float)
    for axis, step in enumerate(np.eye(2, dtype=int)):
        # The filter makes the peak a Gaussian, whose logarithm is a parabola.
        heights = [surface[tuple((peak + side * step) % shape)] for side in (-1, 0, 1)]
        left, top, right = np.log(np.maximum(heights, 0.01 * heights[1]))
        shift[axis] += (right - left) / (2 * (2 * top - left - right) or 1)

    def misfit(by: np.ndarray) -> float:
        gaps = (ndimage.shift(after, -by, order=1, mode="nearest") - before)[valid]
        return float(np.abs(gaps - np.median(gaps)).mean())

    if np.abs(shift).max() > MOST_SHIFT:
        return None
    # The edges of a change can give a false peak. A true shift fits better than its opposite.
    return shift if misfit(shift) < MOST_MISFIT * misfit(-shift) else np.zeros(2)
