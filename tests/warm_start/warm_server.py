"""Runs `quakemill`, `snakemake` and `dvc` in forks of a process that has imported the large libraries already.

The workflows in the tests start hundreds of jobs, and each would spend most of its time on imports. support.py says
which commands start cold.
"""

import atexit
import gc
import importlib
import json
import os
import signal
import socket
import sys
import threading
import traceback
import weakref
from importlib.machinery import PathFinder

import numba
import numpy as np
import torch

from quakemill.report.style import JOURNAL_STYLE

LIBRARIES = """
    filelock h5py IPython jinja2 lightning matplotlib.pyplot mlflow mlflow.pyfunc mlflow.store.tracking.sqlalchemy_store
    obspy omegaconf optuna pandas pyarrow.dataset pyarrow.parquet ruamel.yaml scipy.signal scipy.stats sklearn.ensemble
    sklearn.metrics typer seisbench.data seisbench.models snakemake.cli snakemake.api dvc.cli.parser dvc.repo
    dvc.repo.reproduce dvc.dvcfile scmrepo.git.backend.dulwich git networkx
    quakemill.cli quakemill.commands.jobs quakemill.commands.catalog quakemill.training.trainer
"""
MAINS = {"quakemill": "quakemill.cli", "snakemake": "snakemake.cli", "dvc": "dvc.cli"}


def die_when_closed(file):
    file.read()
    os.kill(os.getpid(), signal.SIGKILL)


def forget_quakemill_if_the_caller_has_another():
    """Some tests run an old release, or an edited copy."""
    if PathFinder.find_spec("quakemill").origin != sys.modules["quakemill"].__file__:
        for name in [name for name in sys.modules if name.partition(".")[0] == "quakemill"]:
            del sys.modules[name]


def become_the_caller(connection):
    for number, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdout = os.fdopen(1, "w", buffering=1, closefd=False)
    caller = connection.makefile()
    request = json.loads(caller.readline())
    threading.Thread(target=die_when_closed, args=[caller], daemon=True).start()
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    sys.argv, sys.path[:] = request["command"], request["path"]
    forget_quakemill_if_the_caller_has_another()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # Or a job that forgot its seed would seem repeatable.
    np.random.seed()  # noqa: NPY002
    torch.seed()


def exit_status():
    try:
        return importlib.import_module(MAINS[sys.argv[0]]).main() or 0
    except SystemExit as stop:
        if not isinstance(stop.code, str):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1


def run_command(connection):
    become_the_caller(connection)
    status = exit_status()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    connection.sendall(b"%d\n" % status)


def serve(listener):
    for name in LIBRARIES.split():
        importlib.import_module(name)
    # Laying out fine figures is slow. A report that a test makes in its own process has them.
    JOURNAL_STYLE.update({"figure.constrained_layout.use": False, "savefig.dpi": 150})
    numba.njit(lambda: 0)()  # its first call loads the compiler
    for finalizer in weakref.finalize._registry:  # or each fork would unregister PyTorch's operators as it ends
        finalizer.atexit = False
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                try:
                    run_command(connection)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
