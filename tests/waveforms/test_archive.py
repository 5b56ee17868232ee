"""Prediction over long data: the quick pass, the threads, and a job a day."""

import copy
import os
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from obspy import Stream, Trace, UTCDateTime
from predicting import predict
from support import ROOT, editing, jobs_done, one_size_each, plan_of, run, run_steps

import quakemill
from quakemill import QuakemillError
from quakemill.config.schema import Simulator
from quakemill.inference.monitor import Monitor
from quakemill.models.architectures.effiseism.network import SeismicScaleConv
from quakemill.models.layers.channels_last import BatchNorm1d
from quakemill.models.quick import QuickPicker, fold_batch_norms
from quakemill.simulator.catalogue import simulate
from quakemill.waveforms.archive import InMemory

MIDNIGHT = UTCDateTime(2020, 1, 2)


@pytest.fixture(scope="module")
def stream():
    """Forty minutes around midnight in m/s, with an earthquake every two, from faint to strong."""
    motion = np.random.default_rng(0).normal(0, 1e-7, (3, 240_000))
    settings = Simulator(events=20, stations_per_event=1, noise_share=0, magnitudes=(0.5, 3.5), seed=9)
    for number, (_, velocity) in enumerate(simulate(settings)):
        motion[:, 12_000 * number + 3000 :][:, :6000] += velocity * np.hanning(6000) ** 0.5
    header = {"network": "XX", "station": "A", "sampling_rate": 100, "starttime": MIDNIGHT - 1200}
    return Stream(
        [Trace(m.astype(np.float32), header | {"channel": f"HH{c}"}) for m, c in zip(motion, "ZNE", strict=True)]
    )


def table_of(model, stream, threads=1, **options):
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    monitor = Monitor(model, InMemory(stream), unit="m/s", **options)
    assert sum(result is not None for result in monitor.results()) == 2 and torch.get_num_threads() == threads
    torch.set_num_threads(before)
    return monitor.table()


@pytest.mark.parametrize("threshold", [0.1, 0.4])
@pytest.mark.parametrize("name", ["millnet", "millnet-1"])
def test_the_quick_scan_on_two_threads_gives_the_exact_picks(stream, name, threshold):
    model = quakemill.load_model(f"builtin:{name}")
    thresholds = {"P": threshold, "S": threshold}
    exact = table_of(model, stream, thresholds=thresholds, exact_curves=True)
    assert exact["magnitude"].count() >= 8
    pd.testing.assert_frame_equal(table_of(model, stream, 2, thresholds=thresholds), exact, atol=1e-3)


def test_the_screen_spares_the_network_most_of_a_quiet_record(stream, monkeypatch):
    model, quiet, counts = quakemill.load_model("builtin:millnet"), stream.copy(), []
    for seed, trace in enumerate(quiet):
        trace.data[24_000:] = np.random.default_rng(seed).normal(0, 1e-7, 216_000)
    estimate = model.estimate
    monkeypatch.setattr(model, "estimate", lambda windows: counts.append(len(windows)) or estimate(windows))
    screened, spent = table_of(model, quiet), sum(counts)
    pd.testing.assert_frame_equal(screened, table_of(model, quiet, exact_curves=True), atol=1e-3)
    assert len(screened) and spent < 0.1 * sum(counts)


@pytest.mark.parametrize("name", one_size_each("monitoring"))
def test_the_quick_copy_stays_close_and_leaves_the_model_alone(name):
    torch.manual_seed(0)
    model, x = quakemill.create_model(name), torch.randn(4, 3, 3000)
    model(x * torch.rand(3000) ** 4)  # moves the batch statistics
    exact = model.eval().outputs(x).logits
    fold_batch_norms(folded := copy.deepcopy(model))
    torch.testing.assert_close(folded.outputs(x).logits, exact, atol=1e-4, rtol=1e-4)
    assert name != "millnet" or not any(isinstance(layer, BatchNorm1d) for layer in folded.modules())
    np.testing.assert_allclose(QuickPicker(model)(x.numpy()), exact.sigmoid().detach(), atol=0.03)
    assert torch.equal(model.outputs(x).logits, exact)


@pytest.mark.parametrize("shape", [(3, 16, 11, 2), (16, 8, 5, 1), (8, 16, 5, 1), (16, 16, 7, 2)])
@pytest.mark.parametrize("steps", [40, 41])
@torch.no_grad()
def test_the_tabulated_radial_basis_matches_the_plain_one(shape, steps):
    torch.manual_seed(0)
    layer, x = SeismicScaleConv(*shape), 3 * torch.randn(3, shape[0], steps) + 1
    x[0, :, :9], x[1, 0, 5] = 0, 1e6  # a gap, and the largest that a standardised value can be
    layer.basis.norm.weight.normal_(1, 0.2), layer.basis.norm.bias.normal_(0, 0.2)
    layer.project = torch.nn.Identity()
    expected = layer(x)
    layer.quicken()
    torch.testing.assert_close(layer(x), expected, atol=0.02, rtol=1e-5)


def test_a_job_a_day_gives_what_one_command_does(study, stream, tmp_path):
    archive = tmp_path / "sds"
    for trace in stream:
        for day, part in enumerate((trace.slice(endtime=MIDNIGHT - 0.01), trace.slice(MIDNIGHT)), 1):
            (folder := archive / f"2020/XX/A/{trace.stats.channel}.D").mkdir(parents=True, exist_ok=True)
            part.write(str(folder / f"{trace.id}.D.2020.{day:03d}"), "MSEED")
    with editing(study) as params:
        params["predict"] = {"waveforms": str(archive), "unit": "m/s", "start": "2020-01-01", "end": "2020-01-03"}
    output = run("snakemake --cores 2 predict", study)
    assert len(jobs_done(output)) == 4 and "1 of 3 days have no data" in output
    assert predict([archive], "builtin:millnet", tmp_path / "whole.parquet", unit="m/s")
    whole, joined = (
        pd.read_parquet(p) for p in (tmp_path / "whole.parquet", study / "results/predictions/all/picks.parquet")
    )
    pd.testing.assert_frame_equal(joined, whole, atol=1e-3)
    assert joined["time"].dt.day.nunique() == 2

    os.utime(folder / f"{trace.id}.D.2020.001", (0, 0))
    plan = plan_of(study)
    assert [bool(plan.receipt(job)) for job in plan.select("predict")] == [False, False, True, False]
    with editing(study) as params:
        params["predict"].update(start="2021-01-01", end="2021-01-01")
    with pytest.raises(QuakemillError, match="no usable data lies between"):
        run_steps(study, "predict")


def test_predict_starts_without_what_it_does_not_use_and_can_still_get_it():
    script = """
import sys
from quakemill.start_up import put_off_unused_imports
put_off_unused_imports()
import quakemill.commands.predict
model = quakemill.load_model("builtin:millnet")
assert not {"matplotlib", "seisbench.models.phasenet", "scipy.stats"} & sys.modules.keys()
from concurrent.futures import ThreadPoolExecutor
import scipy
assert len(set(ThreadPoolExecutor(4).map(lambda _: scipy.signal.butter, range(4)))) == 1
assert not hasattr(scipy.signal, "nothing")
from obspy.signal import PPSD, trigger
from seisbench.models import PhaseNet, WaveformModel
print(isinstance(model, WaveformModel), issubclass(PhaseNet, WaveformModel), PPSD.__name__, trigger.__name__)
"""
    assert "True True PPSD obspy.signal.trigger" in run([sys.executable, "-c", script], ROOT)
