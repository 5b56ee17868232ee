"""Pretrained weights, from a safetensors file here or on the Hugging Face hub."""

import os
from pathlib import Path

from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor

from quakemill.errors import QuakemillError

_HUB = "hf:"


def read_pretrained(source: str) -> dict[str, Tensor]:
    """``source`` is a path, or ``hf:OWNER/NAME`` with an optional ``@REVISION``."""
    path = _download(source) if source.startswith(_HUB) else Path(source).expanduser()
    try:
        return load_file(path)
    except (SafetensorError, OSError) as error:
        raise QuakemillError(
            f"{path}: is missing or is not a safetensors file ({error}). Name one, or {_HUB}OWNER/NAME."
        ) from error


def _download(source: str) -> Path:
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    try:
        from huggingface_hub import hf_hub_download
    except ImportError:
        raise QuakemillError(f"{source}: needs the hub's client. Run `pip install huggingface_hub`.") from None
    repository, _, revision = source.removeprefix(_HUB).partition("@")
    try:
        return Path(hf_hub_download(repository, "model.safetensors", revision=revision or None))
    except Exception as error:  # its HTTP client's errors share no base with its own
        raise QuakemillError(
            f"{source}: could not be fetched ({' '.join(str(error).split())[:200]}). "
            "Check the name, or download model.safetensors on a machine that is online and give its path."
        ) from error
