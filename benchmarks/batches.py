"""Training batches for a picker, beside SeisBench's GenericGenerator on the same uncompressed, cached data.

Both crop, detrend, normalise, draw three labels, and add gaps and dead channels. Quakemill also filters and adds
second events. Each gets its best number of worker processes.
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import seisbench.generate as sbg
import torch
from seisbench.data import WaveformDataset
from timing import medians_in_turn, show_timed
from torch.utils.data import DataLoader, Dataset

import quakemill
from quakemill.commands.jobs import run_step
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.models.amplitude import normalise
from quakemill.models.settings import Recipe, Window
from quakemill.pipeline.params import make_plan
from quakemill.resources import reuse_freed_memory

BATCH, RECORDS = 64, 2560
P, S = "trace_p_arrival_sample", "trace_s_arrival_sample"


class OurBatches(Dataset):
    def __init__(self, study: Path) -> None:
        self.windows = MonitoringWindows(quakemill.open_store(study), Window())
        self.rows = np.random.default_rng(0).permutation(RECORDS).reshape(-1, BATCH)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, step: int) -> dict:
        batch = self.windows.for_training(self.rows[step], Recipe(), np.random.default_rng(step))
        return {"X": normalise(torch.from_numpy(batch.windows), "std")[0], "y": batch.labels}


def their_generator(source: Path) -> sbg.GenericGenerator:
    data = WaveformDataset(source, component_order="ZNE", dimension_order="NCW", cache="full")
    data.preload_waveforms()
    generator = sbg.GenericGenerator(data)
    generator.add_augmentations(
        [
            sbg.WindowAroundSample([P], samples_before=1000, windowlen=3900, strategy="variable"),
            sbg.RandomWindow(windowlen=3000, strategy="pad"),
            sbg.Normalize(detrend_axis=-1, amp_norm_axis=-1, amp_norm_type="std"),
            sbg.ProbabilisticLabeller(label_columns={P: "P", S: "S"}, sigma=10, dim=0, noise_column=False),
            sbg.DetectionLabeller(P, S, key=("X", "detection")),
            sbg.OneOf([sbg.AddGap(label_keys=None), sbg.NullAugmentation()], [0.08, 0.92]),
            sbg.OneOf([sbg.ChannelDropout(), sbg.NullAugmentation()], [0.02, 0.98]),
            *(sbg.ChangeDtype(np.float32, key) for key in ("X", "y", "detection")),
        ]
    )
    return generator


def epoch(data: Dataset, workers: int, **options: object) -> Callable[[], int]:
    loader = DataLoader(data, num_workers=workers, persistent_workers=workers > 0, **options)
    return lambda: sum(len(batch["X"]) for batch in loader)


def main() -> None:
    reuse_freed_memory()
    with tempfile.TemporaryDirectory() as temporary:
        study, simulator = Path(temporary), {"events": RECORDS // 8, "stations_per_event": 8, "noise_share": 0}
        plan = make_plan({"data": {"simulator": simulator}, "models": {"magnet": {}}}, study)
        for step in ("download", "preprocess"):
            run_step(plan, step)
        ours, theirs = OurBatches(study), their_generator(study / "data/source")
        rates = []
        for workers in (0, len(os.sched_getaffinity(0))):
            epochs = [epoch(ours, workers, batch_size=None), epoch(theirs, workers, batch_size=BATCH, shuffle=True)]
            rates.append([RECORDS / taken for taken in medians_in_turn(epochs, 5)])
    best, peer = np.max(rates, 0)
    row = {"Quakemill, windows a second": f"{best:,.0f}", "SeisBench's `GenericGenerator`": f"{peer:,.0f}"}
    show_timed("batches", [row | {"gain": f"{best / peer:.1f}×"}])


if __name__ == "__main__":
    main()
