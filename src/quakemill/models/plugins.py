"""Networks from outside Quakemill: the decorator that registers one, and loading a file that holds some."""

import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from quakemill.errors import QuakemillError
from quakemill.models.options import ClassifierOptions, MonitoringOptions, NetworkOptions
from quakemill.models.plugin_source import plugin_files
from quakemill.models.registry import Architecture, add_from_plugin, forget_plugin, forget_stand_ins

if TYPE_CHECKING:
    from quakemill.models.network import Network

NetworkT = TypeVar("NetworkT", bound="type[Network]")
_DEFAULT_OPTIONS = {"magnitude": NetworkOptions, "monitoring": MonitoringOptions, "classification": ClassifierOptions}
_LOADED: dict[str, tuple[Path, bytes]] = {}  # by module name: the file, and its text when it was run


def register_model(
    name: str, options: type[NetworkOptions] | None = None, *, gives_magnitude: bool = True
) -> Callable[[NetworkT], NetworkT]:
    """Make a subclass of ``MagnitudeNetwork``, ``MonitoringNetwork`` or ``Classifier`` known under ``name``.

    ``options`` has its options and its training recipe. A network that only picks sets ``gives_magnitude=False``.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,63}", name, re.ASCII):
        raise QuakemillError('write the decorator as @register_model("a_name"), with letters, digits, _ and -.')

    def register(network: NetworkT) -> NetworkT:
        task = getattr(network, "task", "")
        if task not in _DEFAULT_OPTIONS:
            raise QuakemillError(f"{name}: must be a subclass of MagnitudeNetwork, MonitoringNetwork or Classifier.")
        base = ClassifierOptions if task == "classification" else NetworkOptions
        chosen = options or _DEFAULT_OPTIONS[task]
        if not (isinstance(chosen, type) and issubclass(chosen, base)):
            raise QuakemillError(f"{name}: its options must be a subclass of {base.__name__}.")
        if required := [key for key, field in chosen.model_fields.items() if field.is_required()]:
            raise QuakemillError(f"{name}: its option {required[0]} has no default. Give it one.")
        module, sizes = network.__module__, gives_magnitude and task != "classification"
        file = getattr(sys.modules.get(module), "__file__", None)
        origin = _origin(module, file)
        source = plugin_files(module, Path(file)) if file and file.endswith(".py") and Path(file).is_file() else {}
        add_from_plugin(
            name, Architecture(module, lambda: network, chosen, task, sizes, plugin=origin, file=file, source=source)
        )
        return network

    return register


def _origin(module: str, file: str | None) -> str:
    """Return what a user has to name or install to get this module: a file, or a package."""
    if file is None or "." in module or Path(file).name == "__init__.py":
        return module.partition(".")[0]
    return Path(file).name


def load_plugins(files: Iterable[str | os.PathLike[str]], root: Path = Path()) -> None:
    """Run each file, unless it has been run as it is now. A relative path starts at ``root``."""
    forget_stand_ins()
    for file in files:
        path = root / Path(file).expanduser()
        if path.suffix != ".py" or not path.is_file():
            raise QuakemillError(f"{path}: is not a Python file that exists. Correct the plugin's name.")
        found = path.resolve(), path.read_bytes()
        if _LOADED.get(path.stem) != found:
            _run(path, found[1])
            _LOADED[path.stem] = found


def _run(path: Path, text: bytes) -> None:
    """As a module of the file's own name, with its folder importable: a process for a second GPU imports it anew."""
    name, place = path.stem, path.resolve()
    if "." in name or (name not in _LOADED and _module_file(name) not in (None, place)):
        raise QuakemillError(f"{path}: Python cannot import it as '{name}', since that is taken. Rename the file.")
    if str(place.parent) not in sys.path:
        sys.path.append(str(place.parent))
    forget_plugin(name)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(place)
    try:
        # From the text, since Python's cache misses an edit of the same size within a second.
        exec(compile(text, place, "exec"), vars(module))
    except Exception as error:  # the user's code can raise anything
        del sys.modules[name]
        _LOADED.pop(name, None)
        forget_plugin(name)
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(place)]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        cause = error if isinstance(error, QuakemillError) else f"{type(error).__name__}: {error}. Correct the plugin."
        raise QuakemillError(f"{where}: {cause}") from error


def _module_file(name: str) -> Path | None:
    if name in sys.modules:
        return Path(getattr(sys.modules[name], "__file__", None) or "built-in").resolve()
    spec = importlib.util.find_spec(name)
    return Path(spec.origin).resolve() if spec and spec.origin else None
