"""Replaces files in such a way that it can be taken back, even after the process was killed."""

from __future__ import annotations

import json
import os
from itertools import count
from pathlib import Path


class Replacement:
    """The files in the ``new`` part of a hidden folder, and the ``old`` ones that they replace.

    Both parts mirror the folder in which the hidden one lies. From `begin` to `finish` a journal
    lists the new files, and as long as it exists, ``old`` may hold the user's only copy of a file.
    """

    def __init__(self, folder: Path) -> None:
        self.new, self._old = folder / "new", folder / "old"
        self._home, self._journal = folder.parent, folder / "journal.json"

    def begin(self) -> None:
        """Call this once all new files are written, and before the first move."""
        stamps = {name.as_posix(): _stamp(self.new / name) for name in _files_in(self.new)}
        with self._journal.open("w", encoding="ascii") as file:
            json.dump(stamps, file)
            file.flush()
            os.fsync(file.fileno())

    def old_place(self, file: Path) -> Path:
        """Where to move a file that is about to be replaced."""
        place = self._old / file.relative_to(self._home)
        place.parent.mkdir(parents=True, exist_ok=True)
        return place

    def finish(self) -> None:
        """All new files are in place, and the old ones are no longer needed."""
        self._journal.unlink()

    def undo(self) -> str:
        """Take back a replacement that was begun and not finished, and say what became of it.

        If any of its files has been changed since, all stay, and the old ones go to a visible
        folder beside them. After an OSError, or another kill, this may be called again.
        """
        if not self._journal.exists():
            return ""
        old, stamps = _files_in(self._old), self._stamps()
        placed = [
            name
            for name in stamps
            if not (self.new / name).exists() and os.path.lexists(self._home / name)
        ]
        is_changed = any(_stamp(self._home / name) != stamps[name] for name in placed) or any(
            os.path.lexists(self._home / name) for name in old if name not in placed
        )
        names = ", ".join(f"“{name}”" for name in old)
        if not is_changed:
            for name in placed:
                os.replace(self._home / name, self.new / name)
            for name in old:
                (self._home / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(self._old / name, self._home / name)
        news = f"They are back in “{self._home}” as they were: {names}." if old else ""
        if is_changed and old:
            places = (self._home / f"S2DL recovered {number}" for number in count(1))
            place = next(each for each in places if not os.path.lexists(each))
            os.rename(self._old, place)
            news = f"Others have taken their place since, so they are now in “{place}”: {names}."
        self.finish()
        return news and f"A run was stopped while it was replacing files. {news}"

    def _stamps(self) -> dict[Path, list[int]]:
        """The journal. One that was cut short lists nothing, since nothing had been moved yet."""
        try:
            stamps = {Path(name): at for name, at in json.loads(self._journal.read_bytes()).items()}
        except (ValueError, AttributeError):
            return {}
        return {
            name: stamp
            for name, stamp in stamps.items()
            if not name.anchor and os.pardir not in name.parts
        }


def _files_in(folder: Path) -> list[Path]:
    found = (each for each in sorted(folder.rglob("*")) if each.is_symlink() or not each.is_dir())
    return [each.relative_to(folder) for each in found]


def _stamp(file: Path) -> list[int]:
    """The size and the time of the last change, which a move keeps."""
    status = file.lstat()
    return [status.st_size, status.st_mtime_ns]
