"""Notices when the files that a work reads have changed, and knows them again elsewhere."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...core.runtime.progress import Progress
from ...geodata.calls import try_open
from .state import Input, State

# It stands among the inputs for the CRS and no-data values that were set on the image's layer.
LAYER_SETTINGS = ""
CHUNK_BYTES = 1 << 22
# QGIS writes these by itself, and they hold no pixels of their own.
_DERIVED = (".aux.xml", ".ovr", ".qml")


class Watch:
    """Looks at a state's files. That is quick enough to do every few seconds."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[str, list[Path]]] = {}

    def look(self, state: State) -> tuple[Input, ...]:
        """The inputs as they are now, without their digests. A missing one has no stamp."""
        layer = hashlib.sha256(ascii((state.image.crs, state.image.nodata)).encode()).hexdigest()
        found = (Input(source, self._stamp(source), "") for source in state.sources)
        return (*found, Input(LAYER_SETTINGS, layer[:12], layer[:12]))

    def _stamp(self, source: str) -> str:
        """A file that has changed may also list other parts than before."""
        stamp, files = self._files.get(source, ("", []))
        if not stamp or (files and stamp != _stamp(files)):
            files = files_of(source)
            # A source without files, such as a web address, cannot be watched.
            stamp = _stamp(files) or ("" if _is_path(source) else "remote")
            self._files[source] = stamp, files
        return stamp


def is_there(source: str) -> bool:
    """A source without files, such as a web address, is taken to be."""
    return bool(files_of(source)) or not _is_path(source)


def files_of(source: str) -> list[Path]:
    """The files on this computer that a raster is read from: also headers, and a VRT's sources."""
    path = source.partition("|")[0]
    if os.path.isdir(path):
        return sorted(file for file in Path(path).rglob("*") if _counts(file))
    dataset = try_open(path)[0] if not re.match(r"/vsi(curl|s3|gs|az)|\w+://", path) else None
    names = (dataset and dataset.GetFileList()) or [path]
    # A part of an archive counts as the archive.
    outer = (Path(re.sub(r"^(/vsi\w+/)+\{?|\}", "", name)) for name in names)
    found = (next(filter(os.path.isfile, [each, *each.parents]), None) for each in outer)
    return list(dict.fromkeys(file for file in found if file and _counts(file)))


def identified(
    seen: Iterable[Input], known: Sequence[Input], progress: Progress
) -> tuple[Input, ...]:
    """The inputs from `Watch.look` with their digests. Only those not ``known`` are read."""
    return tuple(
        Input(each.source, each.stamp, each.digest or digest_of(each.source, progress))
        for each in with_known_digests(seen, known)
    )


def with_known_digests(seen: Iterable[Input], known: Sequence[Input]) -> tuple[Input, ...]:
    digests = {(each.source, each.stamp): each.digest for each in known}
    return tuple(
        Input(each.source, each.stamp, each.digest or digests.get((each.source, each.stamp), ""))
        for each in seen
    )


def digest_of(source: str, progress: Progress) -> str:
    """The same for a copy of the files, whatever it is called. Empty if there are none."""
    parts = [file_hash(file, progress) for file in files_of(source)]
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()[:24] if parts else ""


def file_hash(file: Path, progress: Progress) -> bytes:
    """The SHA-256 of its content."""
    digest, size = hashlib.sha256(), max(file.stat().st_size, 1)
    with file.open("rb") as stream:
        while chunk := stream.read(CHUNK_BYTES):
            progress.step(min(stream.tell() / size, 1))
            digest.update(chunk)
    return digest.digest()


def reconciled(stored: Sequence[Input], current: Sequence[Input]) -> tuple[Input, ...]:
    """What to store from now on: the current entries, but the old one where the content differs."""
    old = {each.source: each for each in stored}
    return tuple(
        each if each.source not in old or _is_same(old[each.source], each) else old[each.source]
        for each in current
    )


def _is_same(stored: Input, current: Input) -> bool:
    if stored.digest or not current.stamp:
        return bool(current.stamp) and stored.digest == current.digest
    # State version 1 has only the size of the image's own file, and its time in whole seconds. A
    # draft has no digest yet.
    return current.stamp.startswith(stored.stamp)


def _stamp(files: Sequence[Path]) -> str:
    try:
        found = [file.stat() for file in files]
    except OSError:
        return ""
    return ", ".join(f"{e.st_size} {e.st_mtime_ns // 10**9}.{e.st_mtime_ns % 10**9}" for e in found)


def _counts(file: Path) -> bool:
    return file.is_file() and not file.name.lower().endswith(_DERIVED)


def _is_path(source: str) -> bool:
    return not re.match(r"/vsi(curl|s3|gs|az|mem)|\w+://|\w{2,}:[^\"]*$", source)
