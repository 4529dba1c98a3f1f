"""Draws a stratified random sample of a map's pixels."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from ...errors import S2DLError
from ...image.plane import STRIP_ROWS, Plane
from ...image.window import Window, position_keys
from ...legend.classes import listed
from ...numerics.groups import ranks_in_groups
from ...numerics.hashing import scrambled
from ...runtime.progress import Progress
from ...settings import RANGES
from .estimates import Z_95

# Without a size, the sample gives overall accuracy to this margin if it is about that high.
TARGET_MARGIN, EXPECTED_ACCURACY = 0.04, 0.8
LEAST_PER_STRATUM = 2
RARE_SHARE = 0.05


def allocation(
    pixels: np.ndarray, count: int | None, minimum: int, progress: Progress
) -> np.ndarray:
    """The points for strata of so many ``pixels``: by their sizes, but at least ``minimum``."""
    least = np.minimum(pixels, minimum)
    if count is None:
        needed = EXPECTED_ACCURACY * (1 - EXPECTED_ACCURACY) * (Z_95 / TARGET_MARGIN) ** 2
        sizes = np.clip(np.ceil(needed * pixels / pixels.sum()).astype(np.int64), least, pixels)
        if sizes.sum() > RANGES["sample_size"].high:
            raise S2DLError(f"That would be {sizes.sum():,} points: lower MINIMUM, or set COUNT.")
        progress.note(
            f"{sizes.sum():,} points give the overall accuracy to ±{100 * TARGET_MARGIN:g} "
            f"percentage points or better, with 95 % confidence, if it is about "
            f"{100 * EXPECTED_ACCURACY:g} %."
        )
        return sizes
    if count < np.minimum(pixels, LEAST_PER_STRATUM).sum():
        raise S2DLError(
            f"COUNT is {count}, but each of the map's {len(pixels)} classes needs "
            f"{LEAST_PER_STRATUM} points for an interval: raise it, or leave it empty."
        )
    if count < least.sum():
        progress.warn(
            f"COUNT, {count:,}, is too few for {minimum:,} points in every class, so they are "
            f"shared equally. Raise it to {least.sum():,}, or lower MINIMUM."
        )
        return _shared(count, np.ones(len(pixels)), np.zeros_like(least), least)
    return _shared(min(count, int(pixels.sum())), pixels / pixels.sum(), least, pixels)


def log_sizes(
    names: Sequence[str], pixels: np.ndarray, sizes: np.ndarray, progress: Progress
) -> None:
    counts = [f"{size:,} in “{name}”" for name, size in zip(names, sizes.tolist())]
    progress.note(f"Points: {listed(counts, 50)}.")
    if whole := [counts[at] for at in np.flatnonzero(sizes == pixels)]:
        progress.warn(
            f"These classes have too few pixels, and give all of them: {listed(whole, 10)}."
        )


def rare_strata(pixels: np.ndarray) -> np.ndarray:
    """Which strata of so many ``pixels`` get a buffer. The largest never does."""
    return np.asarray((pixels < RARE_SHARE * pixels.sum()) & (pixels < pixels.max()))


def with_buffer(strata: Plane, rare: np.ndarray, radius: int, progress: Progress) -> Plane:
    """The pixels within ``radius`` rows and columns of a ``rare`` stratum as a further one.

    Strata are labelled from 1. The rare ones and no-data, which is 0, stay as they are. Most of
    what a map omits of a class lies beside what it has found (Olofsson et al. 2020).
    """
    label, is_rare = len(rare) + 1, np.insert(rare, 0, False)
    buffered, whole = Plane(strata.shape, np.min_scalar_type(label)), Window.whole(strata.shape)
    for strip in whole.tiles(STRIP_ROWS, strata.shape[1]):
        progress.step(strip.top / strata.shape[0])
        around = strip.grown(radius, whole)
        labels = strata.read(around).astype(buffered.dtype)
        found = is_rare[labels]
        labels[ndimage.maximum_filter(found, 2 * radius + 1) & ~found & (labels > 0)] = label
        buffered.write(strip, labels[strip.within(around)])
    return buffered


def draw(
    blocks: Iterable[tuple[Window, np.ndarray]],
    shape: tuple[int, int],
    sizes: np.ndarray,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The row-major keys and the strata of ``sizes`` pixels of each. Blocks have −1 for no stratum.

    Every pixel gets a random number from its place and the seed, and the lowest are taken. So a
    larger sample with the same seed contains the smaller one.
    """
    keys, strata, luck = np.zeros(0, np.int64), np.zeros(0, np.intp), np.zeros(0)
    limits = np.append(np.ones(len(sizes)), -1)
    for window, block in blocks:
        places = position_keys(window, Window.whole(shape))
        numbers = scrambled(places, seed)
        new = numbers < limits[block]
        keys, strata = np.append(keys, places[new]), np.append(strata, block[new])
        luck = np.append(luck, numbers[new])
        ranks = ranks_in_groups(-luck, strata)
        last = ranks == sizes[strata] - 1
        limits[strata[last]] = luck[last]
        kept = ranks < sizes[strata]
        keys, strata, luck = keys[kept], strata[kept], luck[kept]
    return keys, strata


def turns(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Random numbers by which points are ordered, from their keys and the map's values there.

    They do not depend on the seed, so the order of a sample shows which map it was drawn from.
    """
    mixed = (scrambled(keys, 2**31) * 2**52).astype(np.int64)
    return scrambled(mixed + values % 2**32)


def _shared(count: int, weights: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Whole numbers within these limits that sum to ``count``, and else follow the weights."""
    low, high = 0.0, float((most / weights).max())
    for _ in range(200):
        middle = (low + high) / 2
        is_short = np.clip(middle * weights, least, most).sum() < count
        low, high = (middle, high) if is_short else (low, middle)
    exact = np.clip(low * weights, least, most)
    sizes = np.floor(exact).astype(np.int64)
    remainders = np.where(sizes < most, exact - sizes, -math.inf)
    sizes[np.argsort(-remainders, kind="stable")[: count - sizes.sum()]] += 1
    return sizes
