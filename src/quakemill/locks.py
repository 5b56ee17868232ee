"""Locks that the operating system holds, so that a killed job leaves none behind."""

import errno
import sys
from pathlib import Path
from tempfile import TemporaryFile

from filelock import BaseFileLock, FileLock

from quakemill.errors import QuakemillError

_ENOTSUPP = 524  # the kernel's own number, which network file systems let through
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, _ENOTSUPP}


def lock_fault(folder: Path) -> str | None:
    """Why files in this folder cannot be locked, or None if they can."""
    if sys.platform == "win32":
        return None
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            return f"flock fails with errno {error.errno}"
    return None


def require_locks(folder: Path) -> None:
    if fault := lock_fault(folder):
        raise QuakemillError(
            f"{folder.resolve()}: its file system has no file locks ({fault}), and jobs, DVC and MLflow's database "
            "need them. Use a folder on one that has, or ask for a mount with locks (`-o flock` on Lustre). "
            "The source data may stay where it is."
        )


def file_lock(path: Path) -> BaseFileLock:
    """Without flock, filelock would use a marker file, on which every job after a killed one waits for ever."""
    require_locks(path.parent)
    return FileLock(path)
