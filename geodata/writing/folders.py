"""Hidden folders for a run's own files. Those of a killed run are removed by a later one.

Beside each folder ``.s2dl-ID`` lies the file ``.s2dl.ID.lock``, which its run keeps locked.
"""

from __future__ import annotations

import os
import re
import secrets
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .locks import abandoned_lock, new_lock
from .replacement import Replacement

_LOCK_NAME = re.compile(r"\.s2dl\.([0-9a-f]{10})\.lock")
_locks: dict[Path, BinaryIO] = {}


def new_folder(parent: Path | None = None, is_private: bool = False) -> Path:
    """In ``parent``, or else among the system's temporary files. End with `remove_folder`.

    On Windows, files made in a private folder stay closed to other users even when moved out.
    """
    home, key = parent or Path(tempfile.gettempdir()), secrets.token_hex(5)
    folder = home / f".s2dl-{key}"
    _locks[folder] = new_lock(home / f".s2dl.{key}.lock")
    try:
        folder.mkdir(0o700 if is_private else 0o777)
    except OSError:
        remove_folder(folder)
        raise
    return folder


def remove_folder(folder: Path) -> str:
    """Remove it as far as that can be done now, and leave the rest to a later run. Never fails.

    An unfinished `Replacement` is taken back first. The result is what to tell the user of that.
    """
    try:
        news = Replacement(folder).undo()
        shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        news = (
            f"A run was stopped while it was replacing files, and they cannot be put back yet "
            f"({error.strerror}). They are safe in “{folder}”. Close “{error.filename}” in other "
            "programs, and the next run that writes to its folder puts them back."
        )
    if lock := _locks.pop(folder, None):
        with suppress(OSError):
            lock.close()
            if not os.path.lexists(folder):
                os.unlink(lock.name)
    return news


def remove_abandoned(parent: Path | None = None) -> list[str]:
    """Remove the folders that dead runs left in ``parent``, or else among the temporary files.

    Returns the warnings of `remove_folder`.
    """
    news = []
    with suppress(OSError):
        home = parent or Path(tempfile.gettempdir())
        for name in filter(None, map(_LOCK_NAME.fullmatch, os.listdir(home))):
            folder = home / f".s2dl-{name[1]}"
            if not folder.is_symlink() and (lock := abandoned_lock(home / name[0])):
                _locks[folder] = lock
                news.append(remove_folder(folder))
    return list(filter(None, news))
