"""Folders for a job's own files, which are removed as soon as nothing holds them open.

QGIS closes a GeoPackage only later, on the main thread, and Windows cannot delete it until then.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication, QEvent

from ...geodata.writing.folders import new_folder, remove_folder

_left: set[Path] = set()


def discard(folder: Path) -> None:
    """Remove it now if that can be done, and else by `clear_leftovers`. This never fails."""
    remove_folder(folder)
    (_left.add if folder.exists() else _left.discard)(folder)


@contextmanager
def scratch(parent: Path | None = None) -> Iterator[Path]:
    folder = new_folder(parent)
    try:
        yield folder
    finally:
        discard(folder)


def close_files() -> None:
    """On the main thread: let QGIS close the files that it has finished with."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def clear_leftovers() -> None:
    """On the main thread."""
    if _left:
        close_files()
    for folder in list(_left):
        discard(folder)
