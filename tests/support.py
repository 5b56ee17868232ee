"""Helpers that several test files share."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from quakemill import list_models
from quakemill.catalog.proposals import has_pyocto
from quakemill.commands.jobs import run_step
from quakemill.data.store import open_store
from quakemill.pipeline.params import load_plan, make_plan

ROOT = Path(__file__).parents[1]
COLD_START = {"WARM_SERVER": ""}
PICKER = "builtin:millnet-3"  # it learnt from simulated records alone, like those of the tests
SMALL_UMAMBA = {"widths": [8, 8], "strides": [4, 4], "blocks_per_stage": 1}


def one_size_each(task=None):
    """The models, without those that are only a larger size of another."""
    return [name for name in list_models(task) if not name.startswith(("seist_m", "seist_l"))]


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_pyocto():
    if not has_pyocto():
        unavailable("PyOcto is not installed")


def python_path(first):
    return os.pathsep.join(filter(None, [str(first), os.environ.get("PYTHONPATH")]))


def _words(command):
    return shlex.split(command) if isinstance(command, str) else [str(word) for word in command]


def run(command, cwd, fails=False, env=None):
    """Run a command, check its exit status, and give all that it printed."""
    read_on_import = set(env or ()) - {"PYTHONPATH", "DVC_STAGE"}
    result = subprocess.run(
        _words(command),
        cwd=cwd,
        env=os.environ | (env or {}) | (COLD_START if read_on_import else {}),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=900,
    )
    assert (result.returncode != 0) == fails, result.stdout[-6000:]
    return result.stdout


def run_gpu_tests(file, *options):
    """Run tests of `make test-gpu` in a process of their own, since a pretend GPU changes torch for good."""
    pytest = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--confcutdir", "."]
    return run([*pytest, file, *options], ROOT / "tests/gpu")


@contextmanager
def background(command, cwd, log, cold_job=None):
    """Run a command, and kill it with all its children afterwards.

    It starts cold, so signals act as for a user. With ``cold_job``, only that job of a workflow does.
    """
    env = os.environ | ({"COLD_JOB": cold_job} if cold_job else COLD_START)
    with log.open("w") as file:
        process = subprocess.Popen(_words(command), cwd=cwd, stdout=file, stderr=file, env=env, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def answers(url):
    try:
        return urllib.request.urlopen(url, timeout=5).status == 200
    except OSError:
        time.sleep(0.3)
        return False


def jobs_done(output, *steps):
    """The jobs that did work, as opposed to finding themselves up to date."""
    return sorted(name for name in re.findall(r"(?m)^(\S+): done$", output) if name.startswith(steps or ""))


def trained(output):
    return jobs_done(output, "train/", "ablate/", "baseline/", "tune/")


@contextmanager
def editing(study):
    yaml = YAML()
    params = yaml.load(study / "params.yaml")
    yield params
    yaml.dump(params, study / "params.yaml")


def plan_of(study):
    return load_plan(study / "params.yaml")


def stale(study):
    plan = plan_of(study)
    return [name for name, job in plan.jobs.items() if job.task in ("data", "magnitude") and not plan.receipt(job)]


def run_steps(study, *names):
    plan = plan_of(study)
    for name in names:
        run_step(plan, name)


def build_store(source, root, **data):
    plan = make_plan({"data": {"source": str(source), **data}, "models": {"magnet": {}}}, root)
    for step in ("download", "preprocess"):
        run_step(plan, step)
    return open_store(root)


def small_dataset(events=10, stations=2):
    """Metadata, and (records, 3, samples) of noise with a burst at P, for a test to spoil."""
    rng = np.random.default_rng(0)
    event = np.repeat(np.arange(events), stations)
    waveforms = rng.normal(size=(len(event), 3, 4000))
    waveforms[..., 1000:1500] *= 10 * 10.0 ** (event[:, None, None] / 5)
    metadata = pd.DataFrame(
        {
            "trace_name": [f"bucket${row},:3,:4000" for row in range(len(event))],
            "source_id": [f"{number:03d}" for number in event],
            "source_magnitude": 1 + event / 5,
            "station_network_code": "NA",
            "station_code": [f"S{row % stations}" for row in range(len(event))],
            "station_location_code": "00",
            "trace_channel": "HH",
            "trace_p_arrival_sample": 1000.0,
            "path_ep_distance_km": rng.uniform(5, 50, len(event)).round(1),
        }
    )
    return metadata, waveforms


def write_dataset(folder, metadata, waveforms, chunk="", **data_format):
    folder.mkdir(parents=True, exist_ok=True)
    metadata.to_csv(folder / f"metadata{chunk}.csv", index=False)
    defaults = {"component_order": "ZNE", "dimension_order": "CW", "sampling_rate": 100, "unit": "mps"}
    with h5py.File(folder / f"waveforms{chunk}.hdf5", "w") as file:
        file["data/bucket"] = waveforms
        for key, value in (defaults | data_format).items():
            file[f"data_format/{key}"] = value
    return folder
