"""Turns users' arrays and callbacks into the engine's image source and progress."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import S2DLError
from ..image.source import ArraySource, Band
from ..numerics.linalg import principal_axes, product
from ..runtime.progress import Listener, Progress

Callback = Callable[[float], object]
ROW_NAMES = ("y", "lat", "latitude", "row", "rows", "northing", "line", "downtrack")
COLUMN_NAMES = ("x", "lon", "longitude", "col", "column", "columns", "easting", "crosstrack")
BAND_NAMES = ("band", "bands", "wavelength", "wavelengths", "channel", "variable", "time")
# An axis that is no longer than this is likely to hold the bands.
FEW_BANDS = 16
# So many times more than along the other axes, the mean value changes along the bands.
BANDS_CONTRAST = 3
# Spectra are mixtures of about so many components. Rows and columns seldom are.
LEADING_COMPONENTS, LEAST_DETAIL_GAP = 4, 0.4
GLANCED_SIDE = 64


class _Calling(Listener):
    def __init__(self, callback: Callback) -> None:
        self._callback = callback

    def advanced(self, fraction: float) -> None:
        self._callback(fraction)


def progress_for(callback: Callback | None) -> Progress:
    """A progress bar that tells ``callback`` the fraction that is done."""
    if callback is not None and not callable(callback):
        raise S2DLError("progress must be a function of the fraction that is done, or None.")
    return Progress(None if callback is None else _Calling(callback))


def image_source(cube: Any, channel_axis: int | None, mask: Any, progress: Progress) -> ArraySource:
    """The image with its bands last, and without the pixels where ``mask`` is false."""
    bands = None
    if axes := _named_axes(cube):
        bands, values = _bands_of(cube, axes), _values_of(cube, axes)
    else:
        values = _bands_last(np.asanyarray(cube), channel_axis)
        if channel_axis == -1 and _seems_bands_first(values):
            message = (
                f"The image has shape {values.shape} and is read as (rows, columns, bands), but it "
                "looks as if its bands came first, as rasterio and GDAL give them. If so, pass "
                "channel_axis=0. If not, pass channel_axis=2 to silence this."
            )
            progress.warn(message)
            warnings.warn(message, stacklevel=3)
    source = ArraySource(values, bands)
    if mask is None:
        return source
    counted = mask_array(mask, cube, source.shape)
    left_out = np.broadcast_to(~counted[:, :, None], (*source.shape, len(source.bands)))
    return ArraySource(np.ma.array(values.reshape(left_out.shape), mask=left_out), bands)


def mask_array(mask: Any, image: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Which pixels count, of an ``image`` of this (rows, columns) shape."""
    return np.nan_to_num(_plane_array(mask, "mask", image, shape)) != 0


def class_array(
    values: Any, name: str, image: Any = None, shape: tuple[int, ...] | None = None
) -> np.ndarray:
    """The class number of each pixel of the ``image``. NaN and negative values become 0."""
    array = _plane_array(values, name, image, shape)
    array = np.where(array > 0, array, 0)
    if not (array < 2**31).all() or (array.dtype.kind == "f" and (array % 1).any()):
        raise S2DLError(f"{name} must hold whole class numbers below 2³¹, and 0 where it has none.")
    return array.astype(np.min_scalar_type(int(array.max(initial=0))))


def _plane_array(values: Any, name: str, image: Any, shape: tuple[int, ...] | None) -> np.ndarray:
    """One value per pixel, with 0 for masked ones. An axis of one band may come first."""
    if _named_axes(values):
        # Two DataArrays may list their dimensions in different orders.
        shared = (each for each in getattr(image, "dims", ()) if each in values.dims)
        values = values.transpose(..., *shared)
    if axes := _named_axes(values):
        values = np.moveaxis(_values_of(values, axes), -1, 0)
    array = np.ma.filled(np.asanyarray(values), 0)
    array = array[0] if array.ndim == 3 and len(array) == 1 else array
    if array.dtype.kind not in "biuf":
        raise S2DLError(f"{name} holds {array.dtype} values: pass numbers.")
    if shape is not None and array.shape != shape:
        raise S2DLError(
            f"{name} has shape {array.shape}, and must have {shape}: one value for each pixel."
        )
    return array


def _bands_last(values: np.ndarray, channel_axis: int | None) -> np.ndarray:
    if values.ndim != 3:
        return values
    if channel_axis is None or channel_axis not in range(-3, 3):
        raise S2DLError(
            f"channel_axis must be the axis of the bands, from -3 to 2, not {channel_axis!r}."
        )
    return np.moveaxis(values, int(channel_axis), -1)


def _seems_bands_first(values: np.ndarray) -> bool:
    """The two axes of the ground behave alike, and that of the bands differs from both."""
    if values.ndim != 3 or values.dtype.kind not in "iuf" or min(values.shape[1:]) <= FEW_BANDS:
        return False
    steps = tuple(slice(None, None, -(-size // GLANCED_SIDE) or 1) for size in values.shape)
    glance = np.ma.masked_invalid(values[steps].astype(float))
    if not glance.count() or glance.min() == glance.max():
        return False
    glance = glance / np.abs(glance).max()
    glance = np.ma.filled(glance - glance.mean(), 0)
    # Bands differ more in their mean values than most rows or columns do.
    first, middle, last = (glance.mean(axis=axes).var() for axes in ((1, 2), (0, 2), (0, 1)))
    if len(values) <= FEW_BANDS:
        return not last > BANDS_CONTRAST * max(first, middle)
    details = [_detail_along(glance, axis) for axis in range(3)]
    for axis, others in ((2, details[:2]), (0, details[1:])):
        apart = min(abs(details[axis] - each) for each in others)
        if apart > max(2 * abs(others[0] - others[1]), LEAST_DETAIL_GAP):
            return axis == 0
    return bool(first > BANDS_CONTRAST * max(middle, last))


def _detail_along(values: np.ndarray, axis: int) -> float:
    """The log of the variance that the leading principal components along an axis leave."""
    vectors = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    variances = principal_axes(product(vectors.T, vectors), vectors.shape[1])[0]
    return float(np.log(variances[LEADING_COMPONENTS:].sum() + 1e-9 * variances.sum()))


def _named_axes(array: Any) -> list[int] | None:
    """The two axes of an xarray DataArray that span the ground, then the rest, if names tell."""
    if hasattr(array, "data_vars"):
        raise S2DLError("That is an xarray Dataset: pass one variable, or dataset.to_array().")
    names = [str(name).lower() for name in getattr(array, "dims", ())]
    rows, columns = (
        [at for at, name in enumerate(names) if name in known]
        for known in (ROW_NAMES, COLUMN_NAMES)
    )
    ground = sorted(rows + columns)
    if len(rows) != 1 or len(columns) != 1:
        ground = [at for at, name in enumerate(names) if name not in BAND_NAMES]
    if len(ground) != 2:
        return None
    return ground + [at for at in range(len(names)) if at not in ground]


def _values_of(array: Any, axes: list[int]) -> np.ndarray:
    """(rows, columns, bands), in which all further axes, such as time, are bands."""
    values = np.transpose(np.asarray(array), axes)
    values = values.reshape(*values.shape[:2], -1)
    fill = array.attrs.get("_FillValue", array.attrs.get("nodata"))
    return np.ma.masked_equal(values, fill) if isinstance(fill, (int, float, np.number)) else values


def _bands_of(array: Any, axes: list[int]) -> tuple[Band, ...] | None:
    """With the names and wavelengths that a DataArray's coordinates give along its bands."""
    if len(axes) != 3:
        return None
    dimension, count = array.dims[axes[2]], array.shape[axes[2]]
    names, lengths, unit = [""] * count, [None] * count, ""
    for title, coordinate in array.coords.items():
        values = np.asarray(coordinate)
        if coordinate.dims != (dimension,):
            continue
        if str(title).lower().startswith("wavelength") and values.dtype.kind in "iuf":
            lengths, unit = values.astype(float).tolist(), str(coordinate.attrs.get("units", ""))
        elif title == dimension and values.dtype.kind in "UO":
            names = list(map(str, values))
    return tuple(Band(at, *each, unit) for at, each in enumerate(zip(names, lengths), 1))
