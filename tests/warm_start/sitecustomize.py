"""Python runs this file as it starts. It hands a `quakemill` command over to warm_server.py, which says why."""

import os
import sys
from pathlib import Path


def quakemill_arguments():
    match sys.orig_argv[1:]:
        case ["-m", "quakemill", *arguments]:
            return arguments
        case [script, *arguments] if Path(script).name == "quakemill":
            return arguments


def hand_over(address, arguments):
    import json
    import socket

    connection = socket.socket(socket.AF_UNIX)
    connection.connect(address)
    socket.send_fds(connection, [b"."], [0, 1, 2])
    request = {"arguments": arguments, "folder": str(Path.cwd()), "path": sys.path, "environment": dict(os.environ)}
    connection.sendall(json.dumps(request).encode() + b"\n")
    os._exit(int(connection.makefile().readline() or 1))


if os.environ.get("WARM_SERVER") and (arguments := quakemill_arguments()):
    hand_over(os.environ["WARM_SERVER"], arguments)
