"""Outputs are written aside and moved into place together, or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ..calls import DISK_ADVICE
from ..files import same_file
from .database import check_takes_layers, replacing_layers
from .folders import new_folder, remove_abandoned, remove_folder
from .replacement import Replacement

# Files that describe an output and would be wrong for its successor, named after the whole
# name of the output or after its stem.
_AFTER_NAME = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg")
_AFTER_DATABASE = ("-wal", "-shm", "-journal")
_OF_GEOTIFF = (".tfw", ".tifw", ".tiffw", ".wld", ".aux", ".rrd", ".RPB")
_AFTER_STEM = {
    ".tif": _OF_GEOTIFF,
    ".tiff": _OF_GEOTIFF,
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".csv": (".csvt",),
}


@dataclass
class _Entry:
    """An output, and the hidden folder beside it in which it is written."""

    target: Path
    folder: Path
    layers: set[str] = field(default_factory=set)
    owns_style: bool = False

    @property
    def replacement(self) -> Replacement:
        return Replacement(self.folder)

    @property
    def staged(self) -> Path:
        return self.replacement.new / self.target.name


class Staging:
    """The output files of one run. Always `close` it; without `commit`, nothing has changed."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._inputs: list[tuple[Path, str]] = []
        self._entries: list[_Entry] = []

    def protect(self, files: Iterable[str], layer: str = "") -> None:
        """Note files that the run reads; with ``layer``, only that table of a database."""
        self._inputs += [(Path(file), layer.lower()) for file in files if not os.path.isdir(file)]

    def reserve(self, target: Path, layer: str = "") -> Path:
        """Check that ``target`` can be written, and return the path to write instead.

        With ``layer``, only that table of a database is replaced.
        """
        target, layer = target.absolute(), layer.lower()
        if self._is_input(target, layer) or (
            target.suffix.lower() == ".shp" and any(map(self._is_input, _sidecars(target)))
        ):
            raise S2DLError(f"“{target}” is also an input of this run: choose another file.")
        entry = next((old for old in self._entries if same_file(old.target, target)), None)
        if entry is None:
            for news in remove_abandoned(target.parent):
                self._progress.warn(news)
            entry = _Entry(target, _hidden_folder(target))
            self._entries.append(entry)
        elif not layer or entry.layers & {"", layer}:
            raise S2DLError(f"Two outputs go to “{target}”: give each a file of its own.")
        entry.layers.add(layer)
        if layer:
            check_takes_layers(target)
        else:
            self._check_replaceable(entry)
        return entry.staged

    def set_style(self, staged: Path, qml: str | None) -> None:
        """Put a style beside a staged output, or with None only remove that of its predecessor.

        QGIS looks for a style by the stem alone. Where files share one, an input keeps it, and
        a GeoTIFF comes before other outputs.
        """
        entry = next(entry for entry in self._entries if entry.staged == staged)
        rivals = [file for file, _ in self._inputs]
        if entry.target.suffix.lower() not in (".tif", ".tiff"):
            rivals += [other.target for other in self._entries if other is not entry]
            rivals += filter(Path.exists, map(entry.target.with_suffix, (".tif", ".tiff")))
        stem = entry.target.with_suffix("")
        if "" in entry.layers and not any(same_file(file.with_suffix(""), stem) for file in rivals):
            entry.owns_style = True
            if qml:
                staged.with_suffix(".qml").write_text(qml, "utf-8")

    def commit(self) -> None:
        """Move everything that was written into place. If that fails, `close` moves it all back."""
        written = [entry for entry in self._entries if any(entry.staged.parent.iterdir())]
        databases = list(filter(_joins_database, written))
        files = [entry for entry in written if entry not in databases]
        # The transactions end last, because they cannot be taken back after that.
        with ExitStack() as transactions:
            for entry in databases:
                copied = replacing_layers(entry.target, entry.staged, self._progress)
                transactions.enter_context(copied)
            for entry in files:
                entry.replacement.begin()
            self._progress.check()
            for entry in files:
                self._move_in(entry)
        for entry in files:
            entry.replacement.finish()

    def close(self) -> None:
        for entry in reversed(self._entries):
            if news := remove_folder(entry.folder):
                self._progress.warn(news)

    def _check_replaceable(self, entry: _Entry) -> None:
        """Windows moves no file that is open, as a loaded layer's is, although it may be written.

        Giving a file its own name changes nothing, and fails in the same way.
        """
        for file in (entry.target, *_sidecars(entry.target)):
            if file.is_file() and not self._is_input(file):
                with _replacing(entry.target):
                    os.rename(file, file)

    def _move_in(self, entry: _Entry) -> None:
        new = {entry.target.with_name(file.name): file for file in entry.staged.parent.iterdir()}
        stale = [file for file in _sidecars(entry.target) if not self._is_input(file)]
        if entry.owns_style:
            stale.append(entry.target.with_suffix(".qml"))
        old = [
            file for file in dict.fromkeys([entry.target, *new, *stale]) if os.path.lexists(file)
        ]
        with _replacing(entry.target):
            for file in (each for each in old if not each.is_dir()):
                os.replace(file, entry.replacement.old_place(file))
            for place, file in new.items():
                os.replace(file, place)

    def _is_input(self, target: Path, layer: str = "") -> bool:
        return any(
            same_file(file, target) and (not layer or used in ("", layer))
            for file, used in self._inputs
        )


@contextmanager
def _replacing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise S2DLError(
            f"“{target}” cannot be replaced ({error.strerror}). If it is loaded in QGIS, "
            "remove its layer; if it is open in another program, close it there. Or choose "
            "another file."
        ) from None


def _sidecars(target: Path) -> list[Path]:
    return [
        *(target.with_name(target.name + ending) for ending in _AFTER_NAME + _AFTER_DATABASE),
        *map(target.with_suffix, _AFTER_STEM.get(target.suffix.lower(), ())),
    ]


def _hidden_folder(target: Path) -> Path:
    """A new folder on the target's own disk, from where a move is one step."""
    try:
        if not target.parent.is_dir():
            reason = "its folder does not exist"
        elif target.exists() and not target.is_file():
            reason = "it is not a plain file"
        elif target.exists() and not os.access(target, os.W_OK):
            reason = "it is read-only"
        else:
            folder = new_folder(target.parent)
            Replacement(folder).new.mkdir()
            return folder
    except OSError as error:
        raise S2DLError(f"“{target}” cannot be written ({error.strerror}). {DISK_ADVICE}") from None
    raise S2DLError(f"“{target}” cannot be written ({reason}): choose another place.")


def _joins_database(entry: _Entry) -> bool:
    return "" not in entry.layers and entry.target.exists()
