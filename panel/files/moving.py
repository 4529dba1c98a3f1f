"""Takes up a work whose folder or inputs have moved, and moves temporary inputs to safety."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count, takewhile
from pathlib import Path, PureWindowsPath

from qgis.core import QgsProcessingUtils

from ...core.errors import S2DLError
from ...core.runtime.progress import Progress
from ...geodata.calls import DISK_ADVICE
from ..state.inputs import digest_of, files_of, is_there
from ..state.state import State
from ..state.statefile import parse_state
from ..state.store import STATE_FILE
from .folder import WORK


def read_saved(chosen: Path) -> tuple[State, State, Path]:
    """For a saved folder or its work: the state as it was written, the same for where the folder
    is now, and the folder of the state's files.
    """
    folder = chosen.parent if (chosen / STATE_FILE).is_file() else chosen
    path = folder / WORK / STATE_FILE
    if not path.is_file():
        raise S2DLError(
            f"“{chosen}” holds no saved work. Choose the folder that Save made. If an earlier S2DL "
            "made it, choose its map.tif under “Start from” in the step Cluster."
        )
    state = parse_state(path.read_bytes(), str(path))
    for name in state.files:
        if not (folder / WORK / name).is_file():
            raise S2DLError(f"“{folder / WORK / name}” is missing: copy the whole folder again.")
    return state, replace(state, saved=str(folder)), folder / WORK


def likely_place(source: str, saved: str, folder: str, others: list[str]) -> str:
    """Where a ``source`` is now, of a work that was ``saved`` in one folder and is now in another.

    It may be where it was, at the same place relative to the folder, beside or in the folder, or
    among ``others``, such as the project's layers. The work may come from another system. Empty if
    it is in none of these.
    """
    if is_there(source):
        return source
    old, base = PureWindowsPath(source).parts, PureWindowsPath(saved).parts
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(old, base))))
    ways = [[os.pardir] * (len(base) - shared) + [*old[shared:]], [os.pardir, old[-1]], [old[-1]]]
    near = [os.path.normpath(Path(folder, *way)) for way in ways] if folder else []
    named = [each for each in others if PureWindowsPath(each).name == old[-1]]
    return next(filter(os.path.isfile, near + named), "")


def differing(state: State, places: Mapping[str, str], progress: Progress) -> list[str]:
    """The new ``places`` of sources whose content is not the one that the state knows."""
    known = {each.source: each for each in state.inputs}

    def differs(old: str, new: str) -> bool:
        if known[old].digest:
            return known[old].digest != digest_of(new, progress)
        # State version 1 knows only the size of the image's file.
        return os.path.isfile(new) and known[old].stamp.split()[:1] != [str(os.path.getsize(new))]

    return [new for old, new in places.items() if old in known and old != new and differs(old, new)]


def temporary(state: State) -> list[str]:
    """The sources in Processing's temporary folder, which goes when QGIS ends."""
    return [each for each in state.sources if os.path.isfile(each) and _is_temporary(Path(each))]


def usual_place(source: str) -> Path:
    """The folder beside a file if that can be written and will last, and else the user's own."""
    beside = Path(source).parent
    is_fit = os.path.exists(source) and os.access(beside, os.W_OK) and not _is_temporary(beside)
    return beside if is_fit else Path.home()


def _is_temporary(path: Path) -> bool:
    return path.resolve().is_relative_to(Path(QgsProcessingUtils.tempFolder()).resolve())


def kept(sources: Mapping[str, str], folder: Path, progress: Progress) -> dict[str, str]:
    """Copy each source with its sidecars into the folder, under its title. Gives the new places."""
    places: dict[str, str] = {}
    written: list[Path] = []
    try:
        for done, (source, title) in enumerate(sources.items()):
            progress.step(done / len(sources))
            path = Path(source)
            files = [
                each for each in path.parent.iterdir() if each.name.startswith(f"{path.stem}.")
            ]
            if not set(files_of(source)) <= set(files):
                raise S2DLError(
                    f"“{title}” only refers to other files. Export its layer as a GeoTIFF, and "
                    "work on that."
                )
            stem = free_stem(folder, title, [each.name[len(path.stem) :] for each in files])
            for file in files:
                written.append(folder / f"{stem}{file.name[len(path.stem) :]}")
                shutil.copyfile(file, written[-1])
            places[source] = str(folder / f"{stem}{path.suffix}")
        return places
    except BaseException as error:
        for file in written:
            with suppress(OSError):
                file.unlink()
        if isinstance(error, OSError):
            raise S2DLError(
                f"“{folder}” cannot be written ({error.strerror}). {DISK_ADVICE}"
            ) from None
        raise


def free_stem(folder: Path, title: str, endings: list[str]) -> str:
    """A file name from the title, under which the folder has nothing with any of these endings."""
    stem = re.sub(r"[^\w.-]+", "_", title).strip("._")[:60] or "image"
    suffixes = chain([""], (f"_{number}" for number in count(2)))
    stems = (stem + suffix for suffix in suffixes)
    return next(s for s in stems if not any(os.path.lexists(folder / (s + end)) for end in endings))
