"""A saved folder: which of its files are ours, and replacing those all together or not at all."""

from __future__ import annotations

import json
import os
import shutil
import weakref
from contextlib import suppress
from itertools import count
from pathlib import Path

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ...geodata.writing.folders import new_folder
from ...geodata.writing.replacement import Replacement
from ..state.inputs import file_hash
from ..work.scratch import close_files, discard

WORK = Path("work")
LIST = WORK / "files.json"
# QGIS writes these beside whatever it opens, and they would be wrong for a new file.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")


def is_ours(folder: Path, key: str) -> bool:
    """Whether the work with this ``key`` was saved there."""
    return bool(key) and _listed(folder, key) is not None


class Staged:
    """Files that are written into ``new``, and will replace what was saved in the ``folder``.

    That folder must be new, or have been saved by the work of this ``key``. Files that anyone else
    has put there stay, and so do ours if they were edited, under another name.
    """

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self._key = folder, key
        self._old = _listed(folder, key)
        self._edited: list[Path] = []
        if self._old is None and os.path.lexists(folder):
            raise S2DLError(f"“{folder}” exists, and holds something else: choose another place.")
        try:
            aside = new_folder(folder.parent)
            # Also where a job was abandoned, and nobody ever sees its files.
            self.discard = weakref.finalize(self, discard, aside)
            self._replacement = Replacement(aside)
            self.new = self._replacement.new / folder.name
            (self.new / WORK).mkdir(parents=True)
        except OSError as error:
            raise S2DLError(
                f"The folder “{folder}” cannot be made ({error.strerror}): choose another place."
            ) from None

    def finish(self) -> None:
        """Once all is written. This reads every file, so it belongs in the job."""
        digests = {name.as_posix(): _digest(self.new / name) for name in self._names()}
        (self.new / LIST).write_text(json.dumps({"key": self._key, "files": digests}, indent=2))
        self._edited = [
            name
            for name, digest in (self._old or {}).items()
            if not name.name.endswith(_SIDECARS) and _digest(self.folder / name) not in ("", digest)
        ]

    def commit(self) -> list[Path]:
        """On the main thread. Returns the new names of the files that had been edited."""
        close_files()
        names, old = self._names(), [*(self._old or ()), LIST]
        old += [name.with_name(name.name + ending) for name in old for ending in _SIDECARS]
        moves: list[tuple[Path, Path]] = []
        is_new = not self.folder.exists()
        try:
            for name in (each for each in names if each not in old):
                if os.path.lexists(self.folder / name):
                    raise S2DLError(
                        f"“{self.folder / name}” is not from S2DL, and saving would replace it: "
                        "rename it, or save a copy."
                    )
            (self.folder / WORK).mkdir(parents=True, exist_ok=True)
            kept = {name: _free_name(self.folder / name) for name in self._edited}
            self._replacement.begin()
            for name in dict.fromkeys(old):
                if (self.folder / name).is_file():
                    target = kept.get(name) or self._replacement.old_place(self.folder / name)
                    os.replace(self.folder / name, target)
                    moves.append((self.folder / name, target))
            for name in names:
                moves.append((self.new / name, self.folder / name))
                _move(self.new / name, self.folder / name)
            self._replacement.finish()
            return list(kept.values())
        except OSError as error:
            for source, target in reversed(moves):
                with suppress(OSError):
                    os.replace(target, source)
            if is_new:
                discard(self.folder)
            raise S2DLError(
                f"“{error.filename}” cannot be replaced ({error.strerror}). Close it in other "
                "programs and remove its layer, or save a copy."
            ) from None
        finally:
            self.discard()

    def _names(self) -> list[Path]:
        files = (file for file in sorted(self.new.rglob("*")) if file.is_file())
        return [
            file.relative_to(self.new) for file in files if not file.name.endswith(_SIDECARS[2:])
        ]


def _listed(folder: Path, key: str) -> dict[Path, str] | None:
    """Our files in the folder with their digests, or None if it is not that work's."""
    try:
        document = json.loads((folder / LIST).read_bytes())
        files = {Path(name): str(digest) for name, digest in document["files"].items()}
        is_inside = all(name.parent in (Path(), WORK) and name.name != os.pardir for name in files)
        return files if document["key"] == key and is_inside else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _digest(path: Path) -> str:
    """Empty for a file that is gone."""
    return file_hash(path, Progress()).hex()[:24] if path.is_file() else ""


def _free_name(path: Path) -> Path:
    endings = (f" (edited {number})" if number > 1 else " (edited)" for number in count(1))
    names = (path.with_name(f"{path.stem}{ending}{path.suffix}") for ending in endings)
    return next(each for each in names if not os.path.lexists(each))


def _move(source: Path, target: Path) -> None:
    """Windows cannot move a file that QGIS still holds open, but can copy it."""
    try:
        os.replace(source, target)
    except PermissionError:
        shutil.copyfile(source, target)
