"""One value per pixel of a whole scene, held on disk when it is large."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..errors import S2DLError
from .window import Window

IN_MEMORY_BYTES = 32 << 20
STRIP_ROWS = 256
# The system may move fewer bytes than were asked for if those are very many.
MOST_RUN_BYTES = 1 << 28
# Fetching one value from a file takes as long as reading this many bytes in a row.
BYTES_PER_SEEK = 1 << 14


class Plane:
    """A (rows, columns) array that is read and written by windows. It starts as zeros.

    A large plane uses a temporary file and not a memory map, whose pages would count towards
    the memory of the process.
    """

    def __init__(self, shape: tuple[int, int], dtype: Any) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self._lock = threading.Lock()
        self._store: np.ndarray | IO[bytes]
        if shape[0] * shape[1] * self.dtype.itemsize <= IN_MEMORY_BYTES:
            self._store = np.zeros(shape, dtype)
        else:
            self._store = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed below
            weakref.finalize(self, self._store.close)

    @classmethod
    def of(cls, values: np.ndarray) -> Plane:
        plane = cls((values.shape[0], values.shape[1]), values.dtype)
        plane.write(Window.whole(values.shape), values)
        return plane

    def read(self, window: Window | None = None) -> np.ndarray:
        """A copy of a window, or of the whole plane."""
        window = window or Window.whole(self.shape)
        if isinstance(self._store, np.ndarray):
            return self._store[window.slices].copy()
        values = np.zeros(window.shape, self.dtype)
        with self._lock:
            for row, line in enumerate(self._runs(window, values), window.top):
                self._store.seek(self._offset(row, window.left))
                self._store.readinto(line.view(np.uint8))  # type: ignore[attr-defined]
        return values

    def write(self, window: Window, values: np.ndarray) -> None:
        if isinstance(self._store, np.ndarray):
            self._store[window.slices] = values
            return
        with self._lock:
            runs = self._runs(window, np.ascontiguousarray(values, self.dtype))
            for row, line in enumerate(runs, window.top):
                self._store.seek(self._offset(row, window.left))
                try:
                    complete = self._store.write(line.data) == line.nbytes
                except OSError:
                    complete = False
                if not complete:
                    raise S2DLError(
                        f"The temporary folder {tempfile.gettempdir()} is full: free some space, "
                        "or point TMPDIR (TEMP on Windows) to a larger disk."
                    )

    def strips(self) -> Iterator[tuple[Window, np.ndarray]]:
        """The plane from top to bottom, in full-width strips."""
        for window in Window.whole(self.shape).tiles(STRIP_ROWS, self.shape[1]):
            yield window, self.read(window)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The values at these pixels, read one by one or else in one pass."""
        if isinstance(self._store, np.ndarray):
            return self._store[rows, columns]
        if rows.size * BYTES_PER_SEEK < self._offset(self.shape[0], 0):
            pixels = zip(rows.ravel().tolist(), columns.ravel().tolist())
            single = [self.read(Window(row, at, row + 1, at + 1))[0, 0] for row, at in pixels]
            return np.array(single, self.dtype).reshape(rows.shape)
        order = np.argsort(rows, axis=None)
        down, across = rows.ravel()[order], columns.ravel()[order]
        found = np.zeros(rows.size, self.dtype)
        for strip in Window.whole(self.shape).tiles(STRIP_ROWS, self.shape[1]):
            inside = slice(*np.searchsorted(down, (strip.top, strip.bottom)))
            if inside.stop > inside.start:
                found[order[inside]] = self.read(strip)[down[inside] - strip.top, across[inside]]
        return found.reshape(rows.shape)

    def recoded(self, table: np.ndarray) -> Plane:
        """A new plane that holds ``table[value]`` for every value of this one."""
        plane = Plane(self.shape, table.dtype)
        for window, values in self.strips():
            plane.write(window, table.take(values))
        return plane

    def where_equal(self, one: Plane, other: Plane) -> Plane:
        """This plane, set to 0 wherever two others differ."""
        for window, values in self.strips():
            self.write(window, values * (one.read(window) == other.read(window)))
        return self

    def _runs(self, window: Window, values: np.ndarray) -> np.ndarray:
        """The rows that lie apart in the file. A strip of the full width is all one."""
        is_strip = window.shape[1] == self.shape[1] and values.nbytes <= MOST_RUN_BYTES
        return values.reshape(1, -1) if is_strip else values

    def _offset(self, row: int, column: int) -> int:
        return (row * self.shape[1] + column) * self.dtype.itemsize
