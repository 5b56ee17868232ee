"""A quiet and a busy station-day, from miniSEED to picks and magnitudes, beside ObsPy and SeisBench giving picks alone.

SeisBench's networks are untrained, which does not change their speed. They keep their default overlap, get their best
batch size, and a threshold at which they make no picks. Each side is timed as a whole process.
"""

import argparse
import contextlib
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from timing import medians_in_turn, run_command, show_timed

from quakemill.commands.jobs import run_step
from quakemill.config.schema import Simulator
from quakemill.pipeline.params import make_plan
from quakemill.resources import reuse_freed_memory
from quakemill.simulator.catalogue import simulate

RATE, DAY_S, EVENTS = 100, 86_400, 144
FIRST_DAY = obspy.UTCDateTime(2020, 1, 1)
PREDICT = [sys.executable, "-m", "quakemill", "predict", "--unit", "nm/s", "--out", "out.csv"]
PEER = """
import sys, obspy, seisbench.models
name, day, size = sys.argv[1:]
model = seisbench.models.PhaseNet(phases="PSN") if name == "PhaseNet" else seisbench.models.EQTransformer()
thresholds = {f"{curve}_threshold": 0.999 for curve in ("P", "S", "detection")}
model.eval().classify(obspy.read(day, "MSEED"), batch_size=int(size), **thresholds)
"""


def simulated_day() -> np.ndarray:
    """In nm/s, with an earthquake every ten minutes."""
    motion = np.random.default_rng(0).normal(0, 150, (3, DAY_S * RATE))
    records = simulate(Simulator(events=EVENTS, stations_per_event=1, noise_share=0, magnitudes=(1, 4)))
    for number, (_, velocity) in enumerate(records):
        first = number * motion.shape[1] // EVENTS + 10_000
        fade = np.clip(np.minimum(np.arange(6000), np.arange(6000)[::-1]) / 1000, 0, 1)
        motion[:, first : first + 6000] += 1e9 * velocity * fade
    return motion.astype(np.int32)


def busy_day(data: Path) -> np.ndarray:
    """In nm/s: the first 40 minutes of CI.JRC2 at Ridgecrest, over and over."""
    stream = obspy.read(str(data / "ridgecrest/waveforms/*JRC2*")).merge()
    stream.remove_sensitivity(obspy.read_inventory(data / "ridgecrest/stations.xml"))
    motion = np.stack([stream.select(component=letter)[0].data[: 2400 * RATE] for letter in "ZNE"])
    return np.tile(1e9 * motion, DAY_S // 2400).astype(np.int32)


def write_day(path: Path, counts: np.ndarray, day: int = 0, fragments: int = 1) -> None:
    stream, step = obspy.Stream(), counts.shape[1] // fragments
    for component, samples in zip("ZNE", counts, strict=True):
        for first in range(0, step * fragments, step):
            start = FIRST_DAY + day * DAY_S + first / RATE
            stats = {"station": "DAY", "channel": f"HH{component}", "sampling_rate": RATE, "starttime": start}
            stream.append(obspy.Trace(samples[first : first + step - 20 * (fragments > 1)], stats))
    path.parent.mkdir(exist_ok=True)
    stream.write(str(path), "MSEED", reclen=4096 if fragments == 1 else 512)


def train_effiseism(study: Path) -> str:
    """Briefly, but well enough to pick: the cost of a day depends on how much is found."""
    data = {"simulator": {"events": 250, "stations_per_event": 4, "magnitudes": [1, 4]}}
    training = {"epochs": 8, "cycle_epochs": 8, "batch_size": 16, "learning_rate": 0.01}
    models = {"effiseism": {"options": {"pick_weight": 8}, "training": training}}
    plan = make_plan({"data": data, "models": models}, study)
    with contextlib.redirect_stdout(io.StringIO()):
        for step in ("download", "preprocess", "train"):
            run_step(plan, step)
    return str(study / "results/runs/effiseism/seed-0")


def compare(day: Path, name: str, model: str, peer: str) -> dict[str, object]:
    folder = day.parent.parent

    def classify(size: int) -> float:
        return run_command([sys.executable, "-c", PEER, peer, day, size], folder).seconds

    size = min((256, 64, 32, 16), key=classify)
    rivals = [lambda: run_command([*PREDICT, day, "--model", model], folder), lambda: classify(size)]
    ours, theirs = medians_in_turn(rivals, 3)
    row = {
        "a station-day with": f"`{name}`",
        "its kind": day.parent.name,
        "picks": len(pd.read_csv(folder / "out.csv")),
        "seconds": f"{ours:.1f}",
    }
    return row | {"SeisBench's": peer, "its seconds": f"{theirs:.1f}", "gain": f"{theirs / ours:.1f}×"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effiseism", metavar="REF", help="a trained one; without it, one is trained first")
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data", help="has ridgecrest")
    given = parser.parse_args()
    reuse_freed_memory()
    with tempfile.TemporaryDirectory() as temporary:
        folder, counts = Path(temporary), simulated_day()
        write_day(day := folder / "quiet/day.mseed", counts)
        write_day(busy := folder / "busy/day.mseed", busy_day(given.data))
        show_timed("station-day", [compare(one, "millnet", "builtin:millnet", "PhaseNet") for one in (day, busy)])

        write_day(folder / "fragments/day.mseed", counts, fragments=5000)
        for number in range(10):
            write_day(folder / f"ten/{number}.mseed", counts, number)
        places = {"a quiet day": "quiet", "ten days": "ten", "a day in 5,000 fragments": "fragments"}
        rows = [
            {"`quakemill predict` on": name} | run_command([*PREDICT, place], folder).cells()
            for name, place in places.items()
        ]
        show_timed("station-days", rows)
        effiseism = given.effiseism or train_effiseism(folder / "study")
        show_timed("station-day-effiseism", [compare(day, "effiseism", effiseism, "EQTransformer")])


if __name__ == "__main__":
    main()
