"""Tells a file's format from its first bytes, and opens it. Nothing is ever unpickled."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat, netcdf_file, whosmat

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..files import holds_files
from .archive import Archive, Variable
from .companions import placing_raster, scales_path
from .multidim import open_multidimensional

_ZARR_FILES = (".zgroup", ".zarray", ".zmetadata", "zarr.json")
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
# The last four bytes of MATLAB's header, its version and byte order. The text before them is free.
_MATLAB_CLASSIC = (b"\0\1IM", b"\1\0MI")
_MATLAB_HDF5 = (b"\0\2IM", b"\2\0MI")


def open_archive(path: str, progress: Progress) -> Archive:
    path = os.path.dirname(os.path.abspath(path)) if Path(path).name in _ZARR_FILES else path
    if any(Path(path, name).is_file() for name in _ZARR_FILES):
        return open_multidimensional(path)
    if holds_files(path) or path.lower().endswith(".dim"):
        raise S2DLError(
            f"“{path}” holds several files. If they are rasters of bands, dates or tiles, run "
            "“Open satellite product” (s2dl:importproduct). If one is a cube, unpack it, and give "
            "that."
        )
    try:
        with open(path, "rb") as file:
            head = file.read(128)
    except OSError as error:
        raise S2DLError(f"Cannot read “{path}”: {error.strerror}. Check FILE.") from error
    if head.startswith(b"\x93NUMPY"):
        return _with_companions(path, progress)
    if head.startswith(b"PK"):
        raise S2DLError(f"“{path}” is a zip archive: unpack it, and import the file inside.")
    if head[124:] in _MATLAB_HDF5:
        stored = open_multidimensional(path).variables
        variables = [_as_in_matlab(each) for each in stored if not each.path.startswith("#")]
        return Archive(variables, matlab=True)
    # Version 4 has no header, and a file that is cut short may lack the end of it.
    is_named = head.startswith(b"MATLAB") or (path.lower().endswith(".mat") and head[1:4] != b"HDF")
    if head[124:] in _MATLAB_CLASSIC or is_named:
        return _open_classic_matlab(path)
    if head[:4] in (b"CDF\1", b"CDF\2"):
        # GDAL reads the missing end of a classic NetCDF file as zeros. SciPy notices it.
        with _explained(path, "a NetCDF file"):
            netcdf_file(path, mmap=True).close()
    return open_multidimensional(path)


def _with_companions(path: str, progress: Progress) -> Archive:
    """A NumPy file holds one array and nothing else, so its scales and place lie beside it."""
    array, scales_file = _numpy_array(path), scales_path(path)
    scales = _numpy_array(scales_file) if os.path.isfile(scales_file) else None
    if scales and not (scales.numeric and scales.shape in (array.shape, array.shape[:2])):
        progress.warn(
            f"“{scales_file}” is not used, because {scales} is not a scale for each pixel of "
            f"{array}. The values stay as they are stored."
        )
        scales = None
    elif scales:
        progress.note(f"Each pixel is multiplied by its scale in “{scales_file}”.")
    file, grid = placing_raster(path) or ("", None)
    sides = [array.shape[:2], array.shape[-2:]]
    if grid and grid.shape in sides:
        progress.note(f"The image is placed like “{file}”.")
    elif grid:
        progress.warn(f"“{file}” is not used to place the image, because it has another size.")
    elif scales:
        progress.warn(
            "The image has no georeferencing. If it came with a GeoTIFF of the same name, as "
            "Tessera's tiles do, put that beside it and import it again."
        )
    return Archive([array], scales=scales, grid=grid if grid and grid.shape in sides else None)


def _numpy_array(path: str) -> Variable:
    # Mapped anew for each block, so that the pages already copied do not stay in memory.
    def mapped() -> np.ndarray:
        with _explained(path, "a NumPy array of plain numbers (pickled objects are never loaded)"):
            return np.load(path, mmap_mode="r", allow_pickle=False)

    array = mapped()
    slowest = array.ndim - 1 if np.isfortran(array) else 0
    return Variable(
        Path(path).stem,
        array.shape,
        lambda part: np.array(mapped()[part]),
        numeric=array.dtype.kind in "biufc",
        chunk=tuple(1 if axis == slowest else length for axis, length in enumerate(array.shape)),
    )


def _open_classic_matlab(path: str) -> Archive:
    @cache
    def load(name: str) -> np.ndarray:
        with _explained(path, "a MATLAB file"):
            return np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])

    def read(name: str, part: tuple[slice, ...]) -> np.ndarray:
        return load(name)[part]

    with _explained(path, "a MATLAB file"):
        contents = whosmat(path, appendmat=False)
    variables = []
    for name, shape, kind in contents:
        if kind.startswith(_MATLAB_NUMBERS):
            variables.append(Variable(name, tuple(shape), partial(read, name)))
        elif kind in ("struct", "char"):
            variables.extend(_fields(name, load(name)))
    return Archive(variables, matlab=True)


def _fields(path: str, value: np.ndarray) -> Iterator[Variable]:
    """The arrays in a MATLAB structure, as ``structure/field``."""
    if not value.dtype.names:
        yield Variable.of(path, value)
    elif value.size == 1:
        for name in value.dtype.names:
            yield from _fields(f"{path}/{name}", np.asarray(value[name].item()))


def _as_in_matlab(stored: Variable) -> Variable:
    """Version 7.3 stores the axes in reverse, and text as numbers."""
    if stored.attributes.get("MATLAB_class") == "char":
        return Variable.of(stored.path, "".join(map(chr, stored.whole().ravel().tolist())))
    return replace(
        stored,
        shape=stored.shape[::-1],
        read=lambda part: stored.read(part[::-1]).T,
        dimensions=(),
        chunk=stored.chunk[::-1],
    )


@contextmanager
def _explained(path: str, expected: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise S2DLError(
            f"“{path}” does not fit in memory. Save it with -v7.3, which is read piece by piece."
        ) from error
    # A damaged file makes these parsers fail with nearly every kind of exception.
    except Exception as error:
        raise S2DLError(
            f"Cannot read “{path}” as {expected}: {error}. If it is incomplete, get it again."
        ) from error
