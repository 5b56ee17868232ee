"""Python runs this file as it starts. It hands some commands over to warm_server.py, which says why."""

import os
import sys
from pathlib import Path


def warm_command():
    """The program and its arguments, if it is to start warm."""
    words = sys.orig_argv[2:] if sys.orig_argv[1:2] == ["-m"] else sys.orig_argv[1:]
    if not words or not os.environ.get("WARM_SERVER"):
        return None
    # A signal to an engine has to reach its jobs, and so they have to be its children.
    programs = ("quakemill",) if (cold_job := os.environ.get("COLD_JOB")) else ("quakemill", "snakemake", "dvc")
    return [Path(words[0]).name, *words[1:]] if Path(words[0]).name in programs and cold_job not in words else None


def hand_over(address, command):
    import json
    import socket

    connection = socket.socket(socket.AF_UNIX)
    connection.connect(address)
    socket.send_fds(connection, [b"."], [0, 1, 2])
    request = {"command": command, "folder": str(Path.cwd()), "path": sys.path, "environment": dict(os.environ)}
    connection.sendall(json.dumps(request).encode() + b"\n")
    os._exit(int(connection.makefile().readline() or 1))


if command := warm_command():
    hand_over(os.environ["WARM_SERVER"], command)
