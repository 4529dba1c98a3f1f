"""A sample of a file's pixels, for telling what its metadata does not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.image.window import Window
from .raster import RasterFile

# No measurement is stored at or below this, so such a fill value counts in single bands.
SENTINEL = -999
WHOLE_SAMPLE_VALUES = 1 << 22
PATCH, PATCHES_ACROSS = 48, 5
OPAQUE_SHARE, OPAQUE_SHARE_IF_CHOSEN = 2 / 3, 0.99
OPAQUE_VALUES, NEARLY_ALL = (1, 255, 65535), 0.95


@dataclass(frozen=True)
class Sample:
    """``blocks`` are the ``windows`` of a file of this ``shape``, as stored but NaN if missing."""

    shape: tuple[int, int]
    windows: list[Window]
    blocks: list[np.ndarray]

    @classmethod
    def of(cls, file: RasterFile, across: int = PATCHES_ACROSS) -> Sample:
        unscaled = tuple(replace(band, scale=1.0, offset=0.0) for band in file.bands)
        # The cells of many bands would crowd the memory, unless the run keeps them anyway.
        has_cells = len(unscaled) == 1 or file.is_kept
        plain = replace(file, bands=unscaled, cell=file.cell if has_cells else None)
        windows = patches(file.grid.shape, len(file.bands), across)
        blocks = (plain.read(window) for window in windows)
        floats = [
            each.astype(np.result_type(each.dtype, np.float32), copy=False) for each in blocks
        ]
        return cls(file.grid.shape, windows, floats)

    @property
    def bands(self) -> int:
        return int(self.blocks[0].shape[2])

    def values(self, band: int) -> np.ndarray:
        """Those that a band has, counted from 0."""
        values = np.concatenate([block[:, :, band].ravel() for block in self.blocks])
        return values[np.isfinite(values)]

    def evenness(self, band: int) -> float:
        """How often a pixel equals the next. The commonest value may be fill, and is left out."""
        left, right = (
            np.concatenate([block[:, side, band].ravel() for block in self.blocks])
            for side in (np.s_[:-1], np.s_[1:])
        )
        values, counts = np.unique(left[np.isfinite(left)], return_counts=True)
        counted = np.isfinite(left) & (left != values[counts.argmax()] if values.size else True)
        return float(np.mean(left[counted] == right[counted])) if counted.any() else 1.0


def is_transparency(file: RasterFile, chosen: bool) -> bool:
    """Whether a file's one band is, where it is not 0, mostly at a single top value.

    Four bands of bytes are often saved with the near infrared tagged as alpha. A band that the
    user has ``chosen`` gets the benefit of the doubt.
    """
    seen = Sample.of(replace(file, fill=None), 10).values(0)
    seen, least = seen[seen > 0], OPAQUE_SHARE_IF_CHOSEN if chosen else OPAQUE_SHARE
    return not seen.size or bool(np.mean(seen == seen.max()) >= least)


def ends_in_transparency(file: RasterFile) -> bool:
    """Whether a file's last band is opaque, except for 0 where the others hold one fill value."""
    last, (rows, columns) = replace(file, bands=file.bands[-1:], fill=None), file.grid.shape
    last = replace(last, bands=(replace(last.bands[0], missing=()),))
    # A glance at the middle spares nearly all images the sample.
    middle = Window(rows // 2, columns // 2, rows // 2 + 1, min(columns // 2 + PATCH, columns))
    if np.isin(replace(last, cell=None).read_stored(middle), (0, *OPAQUE_VALUES)).mean() < 0.5:
        return False
    blocks = Sample.of(replace(file, bands=(*file.bands[:-1], *last.bands), fill=None), 10).blocks
    pixels = np.concatenate([block.reshape(-1, block.shape[2]) for block in blocks])
    alpha, outside = pixels[:, -1], pixels[pixels[:, -1] == 0, :-1]
    top = alpha.max()
    if top not in OPAQUE_VALUES or np.mean(alpha[alpha != 0] == top) < NEARLY_ALL:
        return False
    if not outside.size:
        # As in a tile from the middle of a mosaic. A band of 1 may be anything.
        return bool(top > 1)
    fills = np.nan_to_num(outside)
    return bool(np.unique(fills, return_counts=True)[1].max() >= NEARLY_ALL * fills.size)


def patches(shape: tuple[int, int], bands: int, across: int) -> list[Window]:
    """All of a small image; else ``across`` by ``across`` patches, corners included."""
    whole = Window.whole(shape)
    most = max(WHOLE_SAMPLE_VALUES // bands, (across * PATCH) ** 2)
    if across and whole.size <= most:
        return [whole]
    tops, lefts = (
        np.unique(np.linspace(0, max(length - PATCH, 0), across).astype(int)).tolist()
        for length in whole.shape
    )
    return [
        Window(top, left, top + PATCH, left + PATCH).grown(0, whole)
        for top in tops
        for left in lefts
    ]
