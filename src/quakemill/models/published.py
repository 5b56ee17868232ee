"""Finding and reading the files of a `seisbench:` reference. No pickled code is run."""

import json
from pathlib import Path

from packaging.version import Version
from seisbench import __version__ as SEISBENCH_VERSION
from seisbench import models as seisbench

from quakemill.errors import QuakemillError, private_attribute
from quakemill.locks import file_lock
from quakemill.models.architectures.published import ARCHITECTURE, PREFIX, Reference, parse_reference
from quakemill.models.network import Network
from quakemill.models.pretrained import read_checkpoint
from quakemill.models.registry import build_model


def read_published(text: str, root: Path) -> Network:
    """A relative path is taken from ``root``."""
    reference = parse_reference(text)
    settings_file, weights_file = reference.files(root) or _from_repository(reference)
    try:
        settings = json.loads(settings_file.read_bytes())
        arguments = {key: dict(settings.get(key) or {}) for key in ("model_args", "default_args")}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise QuakemillError(
            f"{settings_file}: is missing, or is not the settings that SeisBench's `save` writes ({error}). "
            f"Name the pair of files without their suffix. A path from the root is {PREFIX}{reference.picker}//PATH."
        ) from error
    weights = read_checkpoint(weights_file)
    filters = {"highpass_hz": reference.highpass_hz, "lowpass_hz": reference.lowpass_hz}
    try:
        if Version(needed := settings.get("seisbench_requirement") or "0") > Version(SEISBENCH_VERSION):
            raise ValueError(f"it needs SeisBench {needed} or later")
        network = build_model(ARCHITECTURE, {"picker": reference.picker, **arguments, **filters})
        network.get_submodule("body").load_state_dict(weights)
    except (QuakemillError, TypeError, ValueError, RuntimeError) as error:
        raise QuakemillError(
            f"{weights_file}: does not load as a {reference.picker} ({' '.join(str(error).split())[:200]}). "
            f"Check the model's name after {PREFIX}"
        ) from error
    network.card = network.card.model_copy(update={"published": text})
    return network.eval()


def _from_repository(reference: Reference) -> tuple[Path, Path]:
    """From SeisBench's cache, which is filled first if need be. Its own `from_pretrained` would unpickle them."""
    kind, name = getattr(seisbench, reference.picker), reference.weights
    try:
        versions = [reference.version] if reference.version else kind.list_versions(name, remote=False)
        if not (versions := versions or kind.list_versions(name, remote=True)):
            raise ValueError(f"it has only {', '.join(kind.list_pretrained())}")
        version = max(versions, key=Version)
        weights_file, settings_file = private_attribute(kind, "_pretrained_path", "seisbench")(name, version)
        if not (weights_file.is_file() and settings_file.is_file()):
            with file_lock(weights_file.with_name("quakemill.lock")):  # so a partial file is a killed job's
                fetch = private_attribute(kind, "_ensure_weight_files", "seisbench")
                fetch(name, version, weights_file, settings_file, force=True, wait_for_file=False)
    except (OSError, ValueError) as error:
        raise QuakemillError(
            f"{PREFIX}{reference.picker}/{name}: is no file here, and could not be fetched from SeisBench "
            f"({' '.join(str(error).split())[:300]}). Check the name. "
            "If compute nodes are offline, `quakemill check` on the login node fetches it."
        ) from error
    return settings_file, weights_file
