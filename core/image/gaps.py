"""Estimates the bands that a pixel lacks from those that it has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..numerics.hashing import scrambled
from ..numerics.linalg import product
from ..runtime.progress import Progress
from ..runtime.workers import Workers
from .scene import BLOCK_BYTES, LEAST_FILLED_SHARE, blocks_of
from .source import ImageSource
from .window import Window, position_keys

SAMPLE_VALUES, MOST_PIXELS = 2_000_000, 20_000
ROUNDS = 20
RIDGE = 1e-3
FENCE = 6.0


@dataclass(frozen=True)
class Imputer:
    """A Gaussian of the source's bands ``used``, each less its ``centre`` and over its ``scale``.

    ``low`` and ``high`` bound the estimates.
    """

    used: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    precision: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def filled(self, block: np.ndarray) -> np.ndarray:
        """A (rows, columns, bands) block with the expected values in its gaps."""
        if block.dtype.kind != "f":
            return block
        present = np.isfinite(block[:, :, self.used])
        rows, columns = np.nonzero(present.any(axis=2) & ~present.all(axis=2))
        if not rows.size:
            return block
        at, block = (rows[:, None], columns[:, None], self.used), block.copy()
        scores = _expected((block[at] - self.centre) / self.scale, self.precision)[0]
        estimates = np.clip(scores * self.scale + self.centre, self.low, self.high)
        block[at] = np.where(present[rows, columns], block[at], estimates)
        return block


def fit_imputer(
    source: ImageSource, bands: Sequence[int], workers: Workers, progress: Progress
) -> Imputer | None:
    """By expectation–maximisation on a sample. None if no pixel lacks some of these ``bands``."""
    about = min(SAMPLE_VALUES // len(bands), MOST_PIXELS)
    task, blocks = (
        partial(_sampled, source, list(bands), about),
        blocks_of(source, Window.whole(source.shape)),
    )
    values, luck, gappy = np.zeros((0, len(bands))), np.zeros(0), 0
    for more, theirs, count in workers.map_tiles(task, blocks, progress.part(0, 0.7), BLOCK_BYTES):
        luck, gappy = np.append(luck, theirs), gappy + count
        kept = np.argsort(luck)[:about]
        values, luck = np.vstack([values, more])[kept], luck[kept]
    values[~np.isfinite(values)] = np.nan
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    usable = (high > low) & (np.isfinite(values).sum(axis=0) >= LEAST_FILLED_SHARE * len(values))
    if not gappy or not usable.any():
        return None
    values = values[:, usable][np.isfinite(values[:, usable]).any(axis=1)]
    span = high[usable] - low[usable]
    centre, scale = (
        np.nanmean(values / span, axis=0) * span,
        np.nanstd(values / span, axis=0) * span,
    )
    scores, part = np.clip((values - centre) / scale, -FENCE, FENCE), progress.part(0.7, 1)
    mean, precision = np.zeros(len(centre)), np.eye(len(centre))
    for done in range(ROUNDS):
        part.step(done / ROUNDS)
        complete, doubt = _expected(scores - mean, precision)
        shift = complete.mean(axis=0)
        covariance = (product(complete.T, complete) + doubt) / len(scores) - np.outer(shift, shift)
        mean, precision = mean + shift, np.linalg.inv(covariance + RIDGE * np.eye(len(mean)))
    progress.note(f"{gappy:,} pixels lack some bands, which are estimated from their others.")
    used = np.array(bands)[usable]
    return Imputer(used, centre + mean * scale, scale, precision, low[usable], high[usable])


def _sampled(
    source: ImageSource, bands: list[int], about: int, block: Window
) -> tuple[np.ndarray, np.ndarray, int]:
    """Of the pixels with any value: some, their random numbers, and how many have gaps."""
    values = source.read(block)[:, :, bands]
    present = np.isfinite(values)
    some = present.any(axis=2)
    luck = scrambled(position_keys(block, Window.whole(source.shape))[some])
    kept = np.argpartition(luck, about)[:about] if len(luck) > about else slice(None)
    gappy = int(np.count_nonzero(some & ~present.all(axis=2)))
    return values[some][kept].astype(float), luck[kept], gappy


def _expected(scores: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centred rows with their gaps' conditional means, and their summed conditional covariance."""
    missing = ~np.isfinite(scores)
    complete, doubt = np.where(missing, 0, scores), np.zeros_like(precision)
    pulls = product(complete, precision)
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    patterns = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    order = np.argsort(patterns, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(patterns[order])) + 1):
        gaps = np.flatnonzero(missing[rows[0]])
        if gaps.size:
            covariance = np.linalg.inv(precision[gaps[:, None], gaps])
            complete[rows[:, None], gaps] = -product(pulls[rows[:, None], gaps], covariance)
            doubt[gaps[:, None], gaps] += len(rows) * covariance
    return complete, doubt
