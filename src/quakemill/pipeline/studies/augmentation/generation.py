"""A generator's records, as a SeisBench data set."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from seisbench.data import WaveformDataWriter

from quakemill.config.schema import Data
from quakemill.data.index import read_index
from quakemill.data.store import write_small_store
from quakemill.errors import QuakemillError
from quakemill.models.storage import read_model
from quakemill.pipeline.engine.runner import Context
from quakemill.signal.constants import COMPONENTS, SAMPLING_RATE, VELOCITY

if TYPE_CHECKING:
    from quakemill.models.architectures.diffusion.network import Generator

_BATCH = 16


def generate(context: Context) -> str:
    """A SeisBench data set, and a store of it by the same path as any other data."""
    config, settings = context.plan.config, context.settings
    model: Any = read_model(context.plan.path(context.needed("train")[0]), use_gpu=True)
    dataset = context.out / "generated"
    bounds = settings.magnitudes or model.card.ranges["magnitude"]
    write_generated(model, bounds, settings.count, 0, settings.sampling_steps, dataset)
    data = Data(trim=config.data.trim)
    index = read_index(dataset, data)
    return write_small_store(context.out, dataset, index, index.records["split"] == "train", data).fingerprint


def write_generated(
    model: "Generator", bounds: tuple[float, float], count: int, seed: int, steps: int, folder: Path
) -> None:
    """Magnitudes are uniform between ``bounds``. Every record is in the train split, so none is ever scored on."""
    rng = np.random.default_rng(seed)
    magnitudes, seeds = rng.uniform(*bounds, count).round(2), rng.integers(2**62, size=count).tolist()
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.set_total(count)
        writer.data_format = {
            "dimension_order": "CW",
            "component_order": COMPONENTS,
            "sampling_rate": SAMPLING_RATE,
            "measurement": "velocity",
            "unit": "mps" if model.card.unit == VELOCITY else str(model.card.unit),
            "origin": "generated",
        }
        for first in range(0, count, _BATCH):
            waveforms = model.generate(magnitudes[first : first + _BATCH], seeds[first : first + _BATCH], steps)
            if not np.isfinite(waveforms).all():
                raise QuakemillError("the generator gave NaN samples. Train it for longer, or at a lower rate.")
            for number, waveform in enumerate(waveforms, first):
                metadata = {
                    "source_id": f"generated{seed}-{number:07d}",
                    "source_magnitude": magnitudes[number],
                    "station_network_code": "SY",  # the FDSN code for synthetic data
                    "station_code": "GEN",
                    "trace_category": "generated",
                    "trace_p_arrival_sample": model.p_sample,
                    "split": "train",
                }
                writer.add_trace(metadata, waveform)
