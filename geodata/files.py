"""Which files on disk a dataset is made of."""

from __future__ import annotations

import os
import re
import zipfile
import zlib
from pathlib import Path

from osgeo import gdal

from ..core.errors import S2DLError
from ..core.runtime.progress import Progress
from .calls import gdal_options, try_open

CHUNK_BYTES = 8 << 20
_VIRTUAL_PREFIX = re.compile(r"^(/vsi(zip|gzip|tar|7z|rar)/)+")
_ARCHIVES = {
    ".zip": "/vsizip/",
    ".tar": "/vsitar/",
    ".tgz": "/vsitar/",
    ".tar.gz": "/vsitar/",
    ".gz": "/vsigzip/",
}
# The paths that have passed their check, with the size and time of the archive.
_sound_members: set[tuple[str, int, int]] = set()


def raster_files(path: str) -> list[str]:
    """The files behind a raster: sidecars, the archive around it, and a VRT's sources in depth."""
    found, pending = {path}, [path]
    while pending:
        dataset, _ = try_open(pending.pop(), gdal.OF_RASTER)
        listed = set(dataset.GetFileList() or ()) if dataset else set()
        if dataset and dataset.GetDriver().ShortName == "VRT":
            pending += listed - found
        found |= listed
    return sorted({on_disk(file) for file in found})


def same_file(first: Path, second: Path) -> bool:
    """Also through links, and for files that do not exist yet."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return len({os.path.normcase(os.path.realpath(path)) for path in (first, second)}) == 1


def on_disk(path: str) -> str:
    """The archive that holds a path such as /vsizip/scene.zip/image.tif; else the path itself."""
    inner = _VIRTUAL_PREFIX.sub("", path)
    if inner == path:
        return path
    member = Path(inner.replace("{", "").replace("}", ""))
    return next((str(file) for file in (member, *member.parents) if os.path.isfile(file)), path)


def holds_files(path: str) -> bool:
    """Whether it is a folder, or a ZIP or TAR archive."""
    return os.path.isdir(path) or path.lower().endswith((".zip", ".tar", ".tar.gz", ".tgz"))


def names_in(folder: str) -> list[str]:
    """The files and folders in a folder or under an `archive_path`, without hidden ones."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with gdal_options(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"):
            names = gdal.ReadDir(folder) or ()
    except RuntimeError:
        names = ()
    finally:
        gdal.PopErrorHandler()
    return [name for name in names if not name.startswith((".", "__"))]


def archive_path(path: str) -> str:
    """GDAL's path for the inside of an archive; any other path as it is."""
    prefix = next((_ARCHIVES[end] for end in _ARCHIVES if path.lower().endswith(end)), "")
    return path if path.startswith(prefix) else prefix + path


def into_archive(path: str) -> str:
    """The path of the one file in an archive that GDAL cannot open as it is; else ``path``."""
    inner = archive_path(path)
    if not path.lower().endswith(tuple(_ARCHIVES)) or try_open(path)[0] is not None:
        return path
    # QGIS leaves its statistics inside an archive that it has shown.
    members = [name for name in gdal.ReadDir(inner) or () if not name.endswith((".aux.xml", "."))]
    inner = f"{inner}/{members[0]}" if len(members) == 1 else inner
    return path if try_open(inner)[0] is None else inner


def refuse_damaged_member(path: str, progress: Progress) -> None:
    """Hold a file in a ZIP archive against its checksum, which GDAL does not look at."""
    archive = on_disk(path)
    if not path.startswith("/vsizip/") or archive == path:
        return
    status = os.stat(archive)
    key = path, status.st_size, status.st_mtime_ns
    inner = Path(_VIRTUAL_PREFIX.sub("", path).replace("{", "").replace("}", ""))
    name = inner.relative_to(archive).as_posix()
    if key in _sound_members or not zipfile.is_zipfile(archive):
        return
    try:
        with zipfile.ZipFile(archive) as whole:
            # Without a name, the path stands for the archive's only file.
            for member in (each for each in whole.namelist() if name in (each, ".")):
                with whole.open(member) as stream:
                    while stream.read(CHUNK_BYTES):
                        progress.check()
    except (NotImplementedError, RuntimeError):
        # Python lacks Deflate64, with which Windows packs large files. GDAL may still read it.
        return
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise S2DLError(
            f"“{inner.name}” in “{archive}” is damaged ({error}). Download or copy the archive "
            "again."
        ) from error
    _sound_members.add(key)


def table_name(path: str, index: int) -> str:
    """The name of a vector file's table, or nothing if it cannot be told."""
    dataset, _ = try_open(path, gdal.OF_VECTOR)
    if dataset is None or index >= dataset.GetLayerCount():
        return ""
    return str(dataset.GetLayer(index).GetName())
