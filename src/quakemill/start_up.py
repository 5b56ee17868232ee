"""A quicker start for the commands that scan waveforms."""

import importlib.util
import sys
import threading
from typing import Any


def put_off_unused_imports() -> None:
    """SeisBench's base class imports these, and a network needs next to nothing of them. Whole, they take seconds."""
    for name in ("scipy.signal", "obspy.signal", "seisbench.models"):
        if name not in sys.modules:
            _put_off(name)


def _put_off(name: str) -> None:
    """Let a package's modules be imported, and run its ``__init__`` only when something that it defines is used."""
    spec = importlib.util.find_spec(name)
    assert spec and spec.loader
    package, waiting, lock = importlib.util.module_from_spec(spec), [spec.loader], threading.RLock()

    def attribute(wanted: str) -> Any:
        if importlib.util.find_spec(f"{name}.{wanted}"):
            return importlib.import_module(f"{name}.{wanted}")
        with lock:  # a second thread waits until the package is whole
            if waiting:
                waiting.pop().exec_module(package)
        if wanted not in vars(package):
            raise AttributeError(f"module {name!r} has no attribute {wanted!r}")
        return vars(package)[wanted]

    vars(package)["__getattr__"] = attribute
    parent, _, own = name.rpartition(".")
    sys.modules[name] = vars(sys.modules[parent])[own] = package
