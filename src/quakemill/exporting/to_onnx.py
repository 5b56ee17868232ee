"""Export a network as one ONNX graph."""

import io
import json
import logging
import warnings
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch

from quakemill.errors import QuakemillError
from quakemill.exporting.graph import WholeModel, named_outputs
from quakemill.exporting.trial import largest_difference, trial_windows
from quakemill.files import atomic
from quakemill.models.network import Network

INPUT = "windows"
_TRACED_BATCH, _TRIAL_BATCHES = 3, (1, 8)


def export_onnx(network: Network, out: Path) -> tuple[list[str], float]:
    """Write the graph. Return its outputs' names, and its largest difference from the network in onnxruntime."""
    if not (find_spec("onnxscript") and find_spec("onnxruntime")):
        raise QuakemillError("an ONNX export needs the extra `export`. Run `pip install onnxscript onnxruntime`.")
    import onnxruntime

    card = network.card
    windows = _with_faults(trial_windows(card, sum(_TRIAL_BATCHES), card.window.samples))
    with torch.no_grad():
        own = named_outputs(network, network.annotate_batch_pre(torch.from_numpy(windows), {}))
    names = list(own)
    try:
        graph = _graph(network, torch.from_numpy(windows[:_TRACED_BATCH]), names)
        session = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"])
        parts = [session.run(names, {INPUT: part}) for part in np.split(windows, _TRIAL_BATCHES[:1])]
    except Exception as error:  # the errors of the exporter and of the runtime share no base
        raise QuakemillError(f"{card.architecture}: cannot be exported to ONNX ({_cause(error)}).") from error
    exported = {name: np.concatenate(values) for name, *values in zip(names, *parts, strict=True)}
    difference = largest_difference(exported, {name: value.numpy() for name, value in own.items()}, card.architecture)
    with atomic(out) as temporary:
        temporary.write_bytes(graph)
    return names, difference


def _with_faults(windows: np.ndarray) -> np.ndarray:
    """Add what the conditioning has to remove, an offset and a drift, and take a channel from the last window."""
    peaks = np.abs(windows).max((1, 2), keepdims=True)
    windows = windows + peaks * np.linspace(5, 7, windows.shape[-1], dtype=np.float32)
    windows[-1, 1] = 0
    return windows


def _graph(network: Network, example: torch.Tensor, names: list[str]) -> bytes:
    from onnxscript import optimizer

    for library in ("torch.onnx", "onnxscript"):
        logging.getLogger(library).setLevel(logging.ERROR)
    # After a failure, PyTorch prints the whole graph as far as it got.
    with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()), torch.no_grad():
        program = torch.onnx.export(
            WholeModel(network).eval(),
            (example,),
            input_names=[INPUT],
            output_names=names,
            dynamic_shapes=({0: "batch"},),
            dynamo=True,
            optimize=False,  # its rewriting would drop the 1e-10 that guards a division, as if that were 0
            verbose=False,
        )
    assert program
    optimizer.fold_constants(program.model)
    optimizer.remove_unused_nodes(program.model)
    for node in program.model.graph.all_nodes():  # their stack traces name this machine's folders
        node.metadata_props.clear()
    card: dict[str, Any] = network.card.model_dump(mode="json")
    program.model.metadata_props["quakemill.card"] = json.dumps(card)
    return program.model_proto.SerializeToString()


def _cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return " ".join(str(error).split())[:200] or type(error).__name__
