"""A brush that keeps to the image's edges, by the superpixels under it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image.features import principal_components
from ..image.window import Window
from ..numerics.linalg import squared_norms
from .filling import connected
from .fine import GUIDE_FEATURES
from .quick import QuickTile

# So many pixels around the brush help to tell the image's noise from its edges.
MARGIN = 4
# How far a superpixel may lie from the stroke's spectrum, in usual squared distances.
TOLERANCE = 3
SAMPLED_PIXELS = 4000
LARGEST_HOLE = 16


def within_edges(
    values: np.ndarray, valid: np.ndarray, brush: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    """The part of the ``brush`` that has the same cover as its ``centre`` line.

    ``values`` is (rows, columns, bands). The others and the result are (rows, columns) masks.

    The image under the brush is cut into fine superpixels. One is painted if its spectrum is near
    the median of those along the centre line, and if it is joined to that line. “Near” is measured
    by the larger of the usual step between neighbours and the spread along the line, so a stroke
    through a village takes its roofs and gardens alike.
    """
    near = valid & ndimage.maximum_filter(brush, 2 * MARGIN + 1)
    if not (near & centre).any():
        return np.zeros(brush.shape, bool)
    tile = _superpixels(values, near)
    owners = np.zeros(brush.shape, np.intp)
    owners[near] = tile.superpixels
    along = owners[near & centre]
    distances = squared_norms(tile.spectra - np.median(tile.spectra[along], axis=0))
    steps = tile.neighbours[1]
    usual = max(float(np.median(distances[along])), float(np.median(steps)) if steps.size else 0)
    painted = connected((distances <= TOLERANCE * usual)[owners] & brush & near, centre)
    holes = ndimage.label(ndimage.binary_fill_holes(painted) & ~painted)[0]
    is_speck = np.bincount(holes.ravel()) <= LARGEST_HOLE
    return painted | ((holes > 0) & is_speck[holes] & brush & near)


def _superpixels(values: np.ndarray, valid: np.ndarray) -> QuickTile:
    """On the leading principal components of the valid pixels' square roots."""
    pixels = values[valid].astype(np.float32)
    pixels = np.sqrt(pixels - np.minimum(pixels.min(axis=0), 0))
    projection = principal_components(pixels[:: len(pixels) // SAMPLED_PIXELS + 1])
    features = projection.leading(GUIDE_FEATURES)(pixels)
    image = np.zeros((*valid.shape, features.shape[1]), np.float32)
    image[valid] = features / (features.std() or 1)
    changes = np.abs(image[1:] - image[:-1]).sum(axis=2)[valid[1:] & valid[:-1]]
    edge = float(np.median(changes[changes > 0])) if changes.any() else 1.0
    whole = Window.whole(valid.shape)
    return QuickTile(image, valid, edge, whole, whole)
