"""Lock files, which tell the folder of a living run from that of a killed one.

The system frees a lock when its process ends, however it ends. A process number would not do:
numbers are used again, and mean nothing on another computer or in another container.
"""

from __future__ import annotations

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_MOST_BYTES = 1024


def new_lock(path: Path) -> BinaryIO:
    """Make a lock file, which stays locked until the result is closed.

    It names this computer, but only once the lock has been seen to work on that disk.
    """
    file = path.open("xb", buffering=0)
    # A file that stays empty is never taken for a dead run's, so a failure here does no harm.
    with suppress(OSError), path.open("r+b", buffering=0) as rival:
        if _lock(file) and not _lock(rival):
            file.write(b"\n".join(_computer()))
    return file


def abandoned_lock(path: Path) -> BinaryIO | None:
    """Take over a lock file if its run is certainly dead; else None.

    Shared drives do not all pass locks on, so only this computer's own files are judged. So are
    only the user's own, since anyone can put files among the temporary ones.
    """
    try:
        is_foreign = sys.platform != "win32" and path.lstat().st_uid != os.getuid()
        # Locking an empty file, even for a moment, could disturb the run that is just making it.
        if is_foreign or path.is_symlink() or not path.stat().st_size:
            return None
        file = path.open("r+b", buffering=0)
    except OSError:
        return None
    with suppress(OSError):
        if _lock(file) and {*file.read(_MOST_BYTES).split(b"\n")} & {*_computer()}:
            return file
    file.close()
    return None


def _lock(file: BinaryIO) -> bool:
    """Without waiting. It also fails if this process has locked the file through another handle."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _computer() -> list[bytes]:
    """Its name and, on Linux, the id of its running kernel, which all its containers share."""
    names = [b"host " + os.fsencode(socket.gethostname())]
    with suppress(OSError):
        names.append(b"boot " + _BOOT_ID.read_bytes().strip())
    return names
