"""Run the `quakemill` command under the rules of Windows that Linux does not have: `like_windows.py ARGUMENTS`."""

import errno
import fcntl
import os
import re
import sys
import warnings
from pathlib import Path

POSIX_FUNCTIONS = "fork pread pwrite posix_fadvise sched_getaffinity getuid geteuid killpg setsid statvfs fdatasync"
real_fsync = os.fsync


def fsync(descriptor):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "Windows flushes only what is open for writing")
    real_fsync(descriptor)


def is_open(path):
    opened = (Path(os.path.realpath(entry)) for entry in Path("/proc/self/fd").iterdir())
    return any(file.is_relative_to(Path(path).resolve()) for file in opened)


def refuse_as_windows_does(event, arguments):
    if event == "os.rename":
        source, target, *_ = arguments
        if re.search(r'[<>:"|?*]', Path(target).name) or Path(target).is_dir() or is_open(source) or is_open(target):
            raise PermissionError(errno.EACCES, "Windows would not rename this", str(source))
    elif event in ("os.symlink", "os.fork"):
        raise PermissionError(errno.EACCES, f"Windows refuses {event}")


if __name__ == "__main__":
    # The libraries have their own code for Windows, so they are loaded before the pretence begins.
    import matplotlib.pyplot  # noqa: F401
    import obspy  # noqa: F401
    import pandas  # noqa: F401
    import torch  # noqa: F401

    from quakemill.cli import main

    os.fsync = fsync
    for name in POSIX_FUNCTIONS.split():
        delattr(os, name)
    sys.addaudithook(refuse_as_windows_does)
    # With `-X warn_default_encoding`. Text without a stated encoding would be in the user's code page.
    warnings.filterwarnings("error", category=EncodingWarning, module="quakemill")
    main()
