"""The architectures by name. An entry's module is imported only when a model is made."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakemill.errors import QuakemillError, suggest
from quakemill.models import options as schemas
from quakemill.models.settings import parse

if TYPE_CHECKING:
    from quakemill.models.network import Network


@dataclass(frozen=True)
class Architecture:
    module: str
    class_name: str
    options: type[schemas.NetworkOptions] = schemas.NetworkOptions
    superseded_by: str | None = None
    task: str = "magnitude"  # which decides what the network's `forward` gives
    gives_magnitude: bool = True

    @property
    def picks(self) -> bool:
        return self.task == "monitoring"


def _without_magnitude(module: str, class_name: str, options: type[schemas.NetworkOptions], task: str) -> Architecture:
    return Architecture(module, class_name, options, task=task, gives_magnitude=False)


ARCHITECTURES = {
    "magnet": Architecture("magnet", "MagNet", schemas.MagNetOptions),
    "phasenet_mag": Architecture("phasenet_mag", "PhaseNetMag", schemas.PhaseNetOptions),
    "eqtransformer_mag": Architecture("eqtransformer_mag", "EQTransformerMag", schemas.TransformerOptions),
    "amag_v3": Architecture("amag", "AmagV3", schemas.AmagOptions),
    "vit": Architecture("vit", "VisionTransformer", schemas.VitOptions),
    "umamba_v2": Architecture("umamba", "UMambaV2", schemas.UMambaV2Options),
    "umamba_v3": Architecture("umamba", "UMambaV3", schemas.UMambaV3Options),
    "cnn_baseline": Architecture("cnn_baseline", "CnnBaseline"),
    "amag_v2": Architecture("amag", "AmagV2", schemas.AmagOptions, superseded_by="amag_v3"),
    "umamba_v1": Architecture("umamba", "UMambaV1", schemas.UMambaEncoderOptions, superseded_by="umamba_v3"),
    "effiseism": Architecture("effiseism", "EffiSeisM", schemas.EffiSeisMOptions, task="monitoring"),
    "millnet": Architecture("millnet", "MillNet", schemas.MillNetOptions, task="monitoring"),
    "phasenet": _without_magnitude("pickers", "PhaseNet", schemas.PickerOptions, "monitoring"),
    "eqtransformer": _without_magnitude("pickers", "EQTransformer", schemas.PickerOptions, "monitoring"),
    "lstm": _without_magnitude("classifiers.recurrent", "SpectrumLstm", schemas.LstmOptions, "classification"),
    "lstm_fcn": _without_magnitude("classifiers.recurrent", "LstmFcn", schemas.LstmFcnOptions, "classification"),
    "cnn_vit": _without_magnitude("classifiers.cnn_vit", "CnnVit", schemas.CnnVitOptions, "classification"),
    "ddpm": _without_magnitude("diffusion.generator", "Generator", schemas.DiffusionOptions, "generation"),
}
TASKS = ("magnitude", "monitoring", "classification", "generation")
CLASS_BASELINES = ("majority", "features")
BASELINES = ("mean", "amplitude_distance", "boosted_trees")
SHIPPED_MODEL = "builtin:millnet"
SHIPPED_FOLDER = Path(__file__).with_name("shipped")


def list_models(task: str | None = None) -> list[str]:
    """The names that ``create_model`` takes: all, or those for one of ``TASKS``."""
    if task not in (None, *TASKS):
        raise QuakemillError(f"unknown task '{task}'. {suggest(task, TASKS)}")
    return [name for name, entry in ARCHITECTURES.items() if task in (None, entry.task)]


def find_architecture(name: str) -> Architecture:
    if name not in ARCHITECTURES:
        raise QuakemillError(f"unknown model '{name}'. {suggest(name, ARCHITECTURES)}")
    return ARCHITECTURES[name]


def create_model(name: str, **options: Any) -> "Network":
    """An untrained network. docs/models.md lists the options."""
    network = build_model(name, options)
    network.initialise()
    return network


def build_model(name: str, options: dict[str, Any]) -> "Network":
    """The layers alone, without fetching any pretrained weights."""
    entry = find_architecture(name)
    checked = parse(entry.options, options, name)
    return getattr(import_module(f"quakemill.models.{entry.module}"), entry.class_name)(name, checked)
