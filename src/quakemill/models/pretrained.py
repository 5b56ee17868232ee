"""Pretrained weights, from a file here or on the Hugging Face hub. No pickled code is run."""

import os
import pickle
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor

from quakemill.errors import QuakemillError

_HUB = "hf:"


def read_pretrained(source: str) -> dict[str, Tensor]:
    """``source`` is a path, or ``hf:OWNER/NAME`` with an optional ``@REVISION``."""
    path = download(source) if source.startswith(_HUB) else Path(source).expanduser()
    if path.suffix in (".pt", ".pth"):
        return read_checkpoint(path)
    try:
        return load_file(path)
    except (SafetensorError, OSError) as error:
        raise QuakemillError(
            f"{path}: is missing or is not a safetensors file ({error}). Name one, or {_HUB}OWNER/NAME."
        ) from error


def read_checkpoint(path: Path) -> dict[str, Tensor]:
    """The weights in a file from ``torch.save``: all of it, or its ``model_dict``, as SeisT's authors write them."""
    try:
        content = torch.load(path, map_location="cpu", weights_only=True)
        weights = content.get("model_dict", content)
        return {name.removeprefix("module."): value for name, value in weights.items()}
    except (pickle.UnpicklingError, OSError, RuntimeError, EOFError, AttributeError, KeyError) as error:
        raise QuakemillError(
            f"{path}: is missing, damaged, or holds more than tensors, which could run code ({type(error).__name__}). "
            "Save its state dict alone."
        ) from error


def download(source: str) -> Path:
    """Into the hub's cache, which also serves when the hub is out of reach."""
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    from huggingface_hub import hf_hub_download

    repository, _, revision = source.removeprefix(_HUB).partition("@")
    try:
        return Path(hf_hub_download(repository, "model.safetensors", revision=revision or None))
    except Exception as error:  # its HTTP client's errors share no base with its own
        raise QuakemillError(
            f"{source}: could not be fetched ({' '.join(str(error).split())[:200]}). "
            "Check the name, or download model.safetensors on a machine that is online and give its path."
        ) from error
