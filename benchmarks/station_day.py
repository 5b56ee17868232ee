"""Time and peak memory of `quakemill predict` on a day of noise: whole, in 5,000 fragments, and as one hour.

Usage: python benchmarks/station_day.py MODEL, for a model that picks. Needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime

RATE, DAY = 100, 86_400
CASES = {"one hour": (3600, 1), "one day": (DAY, 1), "one day in 5,000 fragments a channel": (DAY, 5000)}


def write(path: Path, seconds: int, fragments: int) -> None:
    rng, stream = np.random.default_rng(0), Stream()
    step = seconds * RATE // fragments
    for channel in ("HHZ", "HHN", "HHE"):
        for first in range(0, step * fragments, step):
            header = {"station": "DAY", "channel": channel, "sampling_rate": RATE}
            header["starttime"] = UTCDateTime(2020, 1, 1) + first / RATE
            stream.append(Trace(rng.integers(-200, 200, step - 20, dtype=np.int32), header))
    stream.write(str(path), "MSEED", reclen=512)


def main(model: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            write(Path(folder, "day.mseed"), *case)
            command = ["predict", f"{folder}/day.mseed", "--model", model, "--unit", "nm/s", "--out", f"{folder}/o.csv"]
            began = time.perf_counter()
            process = subprocess.Popen([sys.executable, "-m", "quakemill", *command], stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"`quakemill predict` failed on {name}.")
            print(f"{name}: {time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main(sys.argv[1])
