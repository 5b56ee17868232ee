"""Exported models in onnxruntime: how close they are to Quakemill, and how fast.

Usage: python benchmarks/exported.py [WEIYUAN]. Networks that are not shipped are first trained for an epoch.
The graphs run in a process that cannot import Quakemill or PyTorch.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from tables import show

import quakemill
from quakemill.commands.export import export_model
from quakemill.commands.jobs import run_step
from quakemill.pipeline.params import make_plan
from quakemill.signal.window import cut_windows

ROOT, BATCH = Path(__file__).parents[1], 64
TRAINED = ("umamba_v3", "magnet", "small_cnn")
RUNTIME = """
import json, sys, time
sys.modules["quakemill"] = sys.modules["torch"] = None
import numpy, onnxruntime
options = onnxruntime.SessionOptions()
options.intra_op_num_threads = 1
session, raw = onnxruntime.InferenceSession("model.onnx", options), numpy.load("raw.npy")
def timed(size):
    began = time.perf_counter()
    for first in range(0, len(raw), size):
        session.run(None, {"windows": raw[first : first + size]})
    return len(raw) / (time.perf_counter() - began)
names = [output.name for output in session.get_outputs()]
numpy.savez("out.npz", **dict(zip(names, session.run(None, {"windows": raw}))))
print(json.dumps([max(timed(size) for _ in range(3)) for size in (1, len(raw))]))
"""


def row_of(name: str, reference: str, raw: np.ndarray, folder: Path) -> dict[str, object]:
    export_model(reference, folder / "model.onnx", "onnx")
    printed = subprocess.run([sys.executable, "-c", RUNTIME], cwd=folder, check=True, capture_output=True).stdout
    model, exported, seconds = quakemill.load_model(reference), np.load(folder / "out.npz"), []
    for _ in range(4):
        began = time.perf_counter()
        own = model.estimate(cut_windows(raw, np.zeros(len(raw), int), 3000, model.card.window.highpass_hz))
        seconds.append(time.perf_counter() - began)
    curves = [np.abs(exported[f"{curve.lower()}_probability"] - values).max() for curve, values in own.curves.items()]
    alone, in_batches = json.loads(printed)
    return {
        "model": f"`{name}`",
        "largest difference in magnitude": f"{np.abs(exported['magnitude'] - own.magnitude).max():.0e}",
        "in probability": f"{max(curves):.0e}" if curves else "",
        "windows a second, one at a time": f"{alone:,.0f}",
        f"{BATCH} at a time": f"{in_batches:,.0f}",
        f"Quakemill, {BATCH} at a time": f"{len(raw) / min(seconds):,.0f}",
    }


def main() -> None:
    source = sys.argv[1] if len(sys.argv) > 1 else str(ROOT.parent / "shared/data/weiyuan")
    params = {"data": {"source": source}, "plugins": [str(ROOT / "examples/small_cnn.py")], "training": {"epochs": 1}}
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        plan = make_plan(params | {"models": {name: {} for name in TRAINED}}, folder)
        for step in ("download", "preprocess", "train"):
            run_step(plan, step)
        store = quakemill.open_store(folder)
        records = [record for record in map(store.waveform, store.earthquakes("dev")) if record.shape[1] >= 3000]
        raw = np.stack([record[:, :3000] for record in records[:BATCH]]).astype(np.float32)
        np.save(folder / "raw.npy", raw)
        torch.set_num_threads(1)
        runs = {name: str(folder / f"results/runs/{name}/seed-0") for name in TRAINED}
        rows = [row_of(name, run, raw, folder) for name, run in ({"builtin:millnet": "builtin:millnet"} | runs).items()]
    show("exported", rows, f"*On one thread, and on {BATCH} recorded windows of Weiyuan's dev split.*")


if __name__ == "__main__":
    main()
