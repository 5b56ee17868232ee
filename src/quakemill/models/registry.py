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
    picks: bool = False
    gives_magnitude: bool = True


ARCHITECTURES = {
    "magnet": Architecture("magnet", "MagNet", schemas.MagNetOptions),
    "phasenet_mag": Architecture("phasenet_mag", "PhaseNetMag", schemas.PhaseNetOptions),
    "eqtransformer_mag": Architecture("eqtransformer_mag", "EQTransformerMag", schemas.TransformerOptions),
    "amag_v3": Architecture("amag", "AmagV3", schemas.AmagOptions),
    "vit": Architecture("vit", "VisionTransformer", schemas.VitOptions),
    "umamba_v2": Architecture("umamba", "UMambaV2", schemas.UMambaV2Options),
    "umamba_v3": Architecture("umamba", "UMambaV3", schemas.UMambaV3Options),
    "amag_v2": Architecture("amag", "AmagV2", schemas.AmagOptions, superseded_by="amag_v3"),
    "umamba_v1": Architecture("umamba", "UMambaV1", schemas.UMambaEncoderOptions, superseded_by="umamba_v3"),
    "effiseism": Architecture("effiseism", "EffiSeisM", schemas.EffiSeisMOptions, picks=True),
    "millnet": Architecture("millnet", "MillNet", schemas.MillNetOptions, picks=True),
    "phasenet": Architecture("pickers", "PhaseNet", schemas.PickerOptions, picks=True, gives_magnitude=False),
    "eqtransformer": Architecture("pickers", "EQTransformer", schemas.PickerOptions, picks=True, gives_magnitude=False),
}
TASKS = ("magnitude", "monitoring")
BASELINES = ("mean", "amplitude_distance", "boosted_trees")
SHIPPED_MODEL = "builtin:millnet"
SHIPPED_FOLDER = Path(__file__).with_name("shipped")


def list_models(task: str | None = None) -> list[str]:
    """The names that ``create_model`` takes: all, or those for the task ``magnitude`` or ``monitoring``."""
    if task not in (None, *TASKS):
        raise QuakemillError(f"unknown task '{task}'. {suggest(task, TASKS)}")
    return [name for name, entry in ARCHITECTURES.items() if task in (None, TASKS[entry.picks])]


def find_architecture(name: str) -> Architecture:
    if name not in ARCHITECTURES:
        raise QuakemillError(f"unknown model '{name}'. {suggest(name, ARCHITECTURES)}")
    return ARCHITECTURES[name]


def create_model(name: str, **options: Any) -> "Network":
    """An untrained network. docs/models.md lists the options."""
    entry = find_architecture(name)
    checked = parse(entry.options, options, name)
    return getattr(import_module(f"quakemill.models.{entry.module}"), entry.class_name)(name, checked)
