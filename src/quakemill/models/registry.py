"""The architectures by name: the built-in ones, and those that plugins add."""

import pkgutil
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from quakemill.errors import QuakemillError, suggest
from quakemill.models.options import NetworkOptions
from quakemill.models.settings import AnyWindow, Window, parse
from quakemill.signal.constants import USUAL_WINDOW

if TYPE_CHECKING:
    from quakemill.models.network import Network

TASKS = ("magnitude", "monitoring", "classification", "generation")
CLASS_BASELINES = ("majority", "features")
BASELINES = ("mean", "amplitude_distance", "boosted_trees")
SHIPPED_MODEL = "builtin:millnet"
SHIPPED_FOLDER = Path(__file__).with_name("shipped")
# A name with a number keeps its weights in every release. The one without has the newest.
SHIPPED_FOLDERS = {
    SHIPPED_MODEL: SHIPPED_FOLDER,
    f"{SHIPPED_MODEL}-1": SHIPPED_FOLDER.with_name("shipped_1"),
    f"{SHIPPED_MODEL}-2": SHIPPED_FOLDER.with_name("shipped_2"),
    f"{SHIPPED_MODEL}-3": SHIPPED_FOLDER.with_name("shipped_3"),
    f"{SHIPPED_MODEL}-4": SHIPPED_FOLDER,
}
# The earlier ones, by the digest that a calibration knows its weights by.
EARLIER_SHIPPED = {
    "f1e2299a43f06288": f"{SHIPPED_MODEL}-1",
    "617035e23e244727": f"{SHIPPED_MODEL}-2",
    "939ca6242789fc07": f"{SHIPPED_MODEL}-3",
}
ENTRY_POINTS = "quakemill.models"
# `list_models` gives these folders' models first, in this order. A new folder is found without being listed.
_LISTED_FIRST = (
    *("magnet", "phasenet_mag", "eqtransformer_mag", "amag", "vit", "umamba", "cnn_baseline"),
    *("effiseism", "millnet", "pickers", "seist", "recurrent", "cnn_vit"),
)
# How a network learns of its window while it is built. A plugin's constructor passes on only its name and options.
WINDOW_IN_THE_MAKING: ContextVar[AnyWindow] = ContextVar("window")
OptionsT = TypeVar("OptionsT", bound=type[NetworkOptions])


@dataclass(frozen=True)
class Architecture:
    module: str  # that holds the network's class
    load: Callable[[], type["Network"]] | None  # None for a stand-in, which only knows a plugin's options
    options: type[NetworkOptions]
    task: str = "magnitude"  # which decides what the network's `forward` gives
    gives_magnitude: bool = True
    superseded_by: str | None = None
    plugin: str | None = None  # the file's or the package's name, for a network that is not built in
    listed: bool = True  # False for one that only ever comes with its weights
    file: str | None = None  # of a plugin's module
    source: dict[str, bytes] = field(default_factory=dict, compare=False)  # a plugin's files, as they were run
    parsed_options: dict[str, NetworkOptions] = field(default_factory=dict, compare=False)  # by the values given

    @property
    def picks(self) -> bool:
        return self.task == "monitoring"

    def parse_options(self, values: dict[str, Any], where: str) -> NetworkOptions:
        """Return the checked options. An error names the faulty key below ``where``."""
        if (given := repr(sorted(values.items(), key=str))) not in self.parsed_options:
            self.parsed_options[given] = parse(self.options, values, where)
        return self.parsed_options[given]


_BUILT_IN: dict[str, Architecture] = {}
_FROM_PLUGINS: dict[str, Architecture] = {}


def builtin(name: str, class_name: str, **traits: Any) -> Callable[[OptionsT], OptionsT]:
    """Register these options, with the class of that name in the `network.py` beside them."""

    def register(options: OptionsT) -> OptionsT:
        module = f"{options.__module__}.network"
        _BUILT_IN[name] = Architecture(module, lambda: getattr(import_module(module), class_name), options, **traits)
        return options

    return register


def add_from_plugin(name: str, architecture: Architecture) -> None:
    if name in (*_built_in(), *BASELINES, *CLASS_BASELINES):
        raise QuakemillError(f"'{name}' is one of Quakemill's own models. Register yours under another name.")
    if (other := _FROM_PLUGINS.get(name)) and other.module != architecture.module:
        raise QuakemillError(f"'{name}' is registered by {other.plugin} too. Rename one of them.")
    _FROM_PLUGINS[name] = architecture


def from_plugins() -> dict[str, Architecture]:
    """Return the architectures that plugins have added so far."""
    return dict(_FROM_PLUGINS)


def forget_stand_ins() -> None:
    for name in [name for name, architecture in _FROM_PLUGINS.items() if architecture.load is None]:
        del _FROM_PLUGINS[name]


def forget_plugin(module: str) -> None:
    for name in [name for name, architecture in _FROM_PLUGINS.items() if architecture.module == module]:
        del _FROM_PLUGINS[name]


@cache
def _built_in() -> dict[str, Architecture]:
    package = import_module("quakemill.models.architectures")
    folders = dict.fromkeys([*_LISTED_FIRST, *(found.name for found in pkgutil.iter_modules(package.__path__))])
    modules = [f"{import_module(f'{package.__name__}.{folder}').__name__}.network" for folder in folders]

    def place(name: str) -> tuple[int, bool, int]:
        entry = _BUILT_IN[name]
        return TASKS.index(entry.task), entry.superseded_by is not None, modules.index(entry.module)

    return {name: _BUILT_IN[name] for name in sorted(_BUILT_IN, key=place)}


@cache
def _import_installed_plugins() -> None:
    """Only when a name is unknown or all are asked for, since a plugin imports torch."""
    from importlib import metadata

    for entry_point in metadata.entry_points(group=ENTRY_POINTS):
        try:
            entry_point.load()
        except Exception as error:  # someone else's code can raise anything
            package = entry_point.dist.name if entry_point.dist else entry_point.module
            raise QuakemillError(
                f"the installed plugin {entry_point.value} fails to import ({type(error).__name__}: {error}). "
                f"Repair it, or run `pip uninstall {package}`."
            ) from error


def known_architecture(name: str) -> Architecture | None:
    """None for a baseline, and for a name that nothing registers."""
    if name not in (*_built_in(), *_FROM_PLUGINS, *BASELINES, *CLASS_BASELINES):
        _import_installed_plugins()
    return _built_in().get(name) or _FROM_PLUGINS.get(name)


def find_architecture(name: str) -> Architecture:
    if architecture := known_architecture(name):
        return architecture
    raise QuakemillError(
        f"unknown model '{name}'. {suggest(name, list_models())} For your own, name its file under `plugins`."
    )


def built_in_names() -> list[str]:
    return list(_built_in())


def list_models(task: str | None = None, *, gives_magnitude: bool | None = None) -> list[str]:
    """The names that ``create_model`` takes: all, or those for one of ``TASKS``.

    ``gives_magnitude=True`` lists every model that gives a magnitude, whether or not it also picks.
    """
    if task not in (None, *TASKS):
        raise QuakemillError(f"unknown task '{task}'. {suggest(task, TASKS)}")
    _import_installed_plugins()
    return [
        name
        for name, entry in (_built_in() | _FROM_PLUGINS).items()
        if entry.listed and task in (None, entry.task) and gives_magnitude in (None, entry.gives_magnitude)
    ]


def create_model(name: str, in_samples: int = USUAL_WINDOW, **options: Any) -> "Network":
    """An untrained network for windows of ``in_samples``. docs/models.md lists the options."""
    settled = parse(find_architecture(name).options, options, name).settled()
    network = build_model(name, settled.model_dump(), parse(Window, {"samples": in_samples}, name))
    network.initialise()
    return network


def build_model(name: str, options: dict[str, Any], window: AnyWindow | None = None) -> "Network":
    """The layers alone, without fetching any pretrained weights."""
    entry = find_architecture(name)
    assert entry.load, "only planning may use a stand-in"
    earlier = WINDOW_IN_THE_MAKING.set(window or AnyWindow())
    try:
        return entry.load()(name, parse(entry.options, options, name))
    finally:
        WINDOW_IN_THE_MAKING.reset(earlier)
