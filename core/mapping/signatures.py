"""Mean and spread of every band under each label."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..image.overview import Overview
from ..image.plane import Plane
from ..image.scene import BLOCK_BYTES, Scene
from ..image.source import Band
from ..image.window import Window
from ..legend.classes import listed
from ..numerics.groups import group_sums
from ..runtime.progress import Progress
from ..runtime.workers import Workers

DRIVING_SHARE = 0.2


@dataclass(frozen=True)
class Signatures:
    """Per label (row 0 is label 1) and used band: mean and standard deviation in image units."""

    pixels: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray


def signatures(
    scene: Scene, labels: Plane, count: int, workers: Workers, progress: Progress
) -> Signatures:
    """Statistics for the labels 1..count, in the image's units. NaN for a label with no pixels."""
    bands = len(scene.used)
    workers.budget.require(
        32 * count * bands,
        f"Statistics of {bands} bands in {count:,} regions",
        "use fewer regions or BANDS",
    )
    # Sums are taken in units of each band's half range, so that squares keep their digits.
    middle, half = scene.low / 2 + scene.high / 2, scene.high / 2 - scene.low / 2
    half = np.where(half > 0, half, 1)

    def block_sums(block: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        values, valid = scene.read(block)
        owners = labels.read(block)
        inside = valid & (owners > 0)
        present, groups = np.unique(owners[inside], return_inverse=True)
        scaled = values[inside] - middle
        scaled /= half
        sums = group_sums(scaled, groups, len(present))
        squares = group_sums(np.square(scaled, out=scaled), groups, len(present))
        return present.astype(np.intp) - 1, np.bincount(groups), sums, squares

    pixels = np.zeros(count, np.int64)
    sums, squares = np.zeros((count, bands)), np.zeros((count, bands))
    for rows, *parts in workers.map(block_sums, scene.blocks(), progress, BLOCK_BYTES):
        for total, part in zip((pixels, sums, squares), parts):
            total[rows] += part
    sizes = np.where(pixels > 0, pixels, np.nan)[:, None]
    mean = sums / sizes
    deviation = np.sqrt(np.maximum(squares / sizes - mean**2, 0))
    return Signatures(pixels, mean * half + middle, deviation * half)


def sampled_signatures(overview: Overview, labels: Plane, pixels: np.ndarray) -> Signatures:
    """The same from a large scene's overview, for labels that have so many ``pixels``.

    A label that none of its single pixels falls on goes by the means around its points.
    """
    count, bands = len(pixels), overview.pixels.values.shape[1]
    mean, deviation = np.full((2, count + 1, bands), np.nan)
    for samples in (overview.pixels, overview.means, overview.extremes):
        lacking = np.isnan(mean[:, 0])
        if lacking[1:].any():
            owners = labels.at(*samples.places.T)
            for label in np.unique(owners[lacking[owners]]).tolist():
                own = samples.values[owners == label].astype(float)
                mean[label], deviation[label] = own.mean(axis=0), own.std(axis=0)
    return Signatures(pixels * ~np.isnan(mean[1:, 0]), mean[1:], deviation[1:])


def explained_shares(signatures: Signatures) -> np.ndarray:
    """Per band, the share of its variance that lies between the labels."""
    present = signatures.pixels > 0
    weights = signatures.pixels[present, None] / signatures.pixels.sum()
    mean, deviation = signatures.mean[present], signatures.deviation[present]
    unit = np.maximum(np.abs(mean).max(axis=0) + deviation.max(axis=0), np.finfo(float).tiny)
    between = (weights * ((mean - (weights * mean).sum(axis=0)) / unit) ** 2).sum(axis=0)
    within = (weights * (deviation / unit) ** 2).sum(axis=0)
    return between / np.maximum(between + within, np.finfo(float).tiny)


def log_influence(
    signatures: Signatures, bands: Sequence[Band], others: Sequence[Band], progress: Progress
) -> None:
    """Say how far the clusters follow the ``others`` among the bands, which are not spectra."""
    shares = dict(zip((band.number for band in bands), explained_shares(signatures).tolist()))
    own = {
        f"{b.number} ({b.name or 'added'})": shares.pop(b.number)
        for b in others
        if b.number in shares
    }
    if not own or not shares:
        return
    each = [f"{100 * share:.0f} % in band {title}" for title, share in own.items()]
    said = (
        f"Of the variance, the clusters explain {100 * np.mean([*shares.values()]):.0f} % in the "
        f"spectral bands, {listed(each, 10)}."
    )
    if max(own.values()) > DRIVING_SHARE:
        progress.warn(
            f"{said} So bands that are not spectra, such as terrain, drive the clusters. If you "
            "want land cover alone, leave them out."
        )
    else:
        progress.note(said)
