"""A job that was given a GPU, on a machine that has none."""

import re
import shutil
import sys
import warnings

import pytest
import torch
from support import ROOT, editing, one_size_each, run, run_gpu_tests, run_steps, stale
from torch.nn import functional as F

from quakemill import QuakemillError, devices
from quakemill.commands.scaffold import presets
from quakemill.data.monitoring_batches import MonitoringWindows
from quakemill.models.layers import repeatable
from quakemill.models.settings import Recipe, Window
from quakemill.pipeline.params import load_plan
from quakemill.training import loading
from quakemill.training.replay import Replay


@pytest.fixture(autouse=True)
def look_at_cuda_again():
    def forget():
        devices.cuda_fault.cache_clear()
        devices.best_device.cache_clear()

    forget()
    yield
    forget()


@pytest.mark.thorough
def test_every_architecture_runs_on_another_device():
    # The slower tests are left to `make test-gpu`, but for the networks with recurrent layers or an interpolation.
    chosen = "scoring or refuses or wrongly or (first_part and (magnet or amag_v2 or lstm)) or (resumed and umamba_v3)"
    # So are these, which are close relatives of networks that are run here.
    alike = ("umamba_v2", "amag_v3", "seist_s_mag", "eqtransformer_mag")
    output = run_gpu_tests(
        "test_architectures.py", "--device", "other", "-k", f"({chosen}) and not ({' or '.join(alike)})"
    )
    assert int(re.search(r"(\d+) passed", output)[1]) > len(one_size_each()) - len(alike) + 2


@pytest.mark.thorough
def test_the_gpu_benchmark_can_be_rehearsed(triton):
    output = run(
        [
            sys.executable,
            "benchmarks/gpu.py",
        ],
        ROOT,
        env={"TRITON_INTERPRET": "1"},
    )
    assert re.findall(r"table: ([\w-]+)", output) == ["gpu-scans", "gpu-training", "gpu-station-day"]


@pytest.mark.parametrize(
    ("device", "slurm_cpus", "processes", "workers"),
    [("cuda", "6", 1, 5), ("cuda", "12", 2, 5), ("cuda", "1", 1, 0), ("cuda", None, 1, 8), ("cpu", "6", 1, 0)],
)
def test_a_gpu_job_loads_with_its_spare_cpus_into_pinned_memory(monkeypatch, device, slurm_cpus, processes, workers):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    if slurm_cpus:
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm_cpus)
    assert loading.default_workers(torch.device(device), processes) == workers
    assert loading.make_loader([], 0, torch.device(device)).pin_memory == (device == "cuda")


@pytest.mark.thorough
def test_a_spawned_worker_makes_the_same_batches(store, monkeypatch):
    monkeypatch.setattr(loading, "_CAN_FORK", False)
    windows, rows = MonitoringWindows(store, Window()), store.rows("train")[:8].reshape(2, 4)
    batches = loading.TrainingBatches(rows, windows, Recipe(), {}, Replay(windows, 2, True), seed=0, epoch=1, rank=0)
    spawned, own = (list(loading.make_loader(batches, workers, devices.CPU)) for workers in (1, 0))
    torch.testing.assert_close(spawned, own, rtol=0, atol=0, equal_nan=True)


@pytest.mark.parametrize(("steps", "length"), [(750, 3001), (188, 750), (7, 7), (1, 5), (9, 4)])
def test_a_gpus_interpolation_is_torchs(monkeypatch, steps, length):
    monkeypatch.setattr(repeatable, "_learns_on_gpu", lambda x: True)
    generator = torch.Generator().manual_seed(0)
    x, gradient = torch.randn(2, 3, steps, generator=generator), torch.randn(2, 3, length, generator=generator)
    ours, torchs = repeatable.interpolate_linearly(x.requires_grad_(), length), F.interpolate(x, length, mode="linear")
    results = [(out, torch.autograd.grad(out, x, gradient)) for out in (ours, torchs)]
    torch.testing.assert_close(*results, atol=1e-3, rtol=0)


@pytest.fixture
def old_driver(monkeypatch):
    def is_available():
        warnings.warn(
            "CUDA initialization: The NVIDIA driver on your system is too old (found version 12020).", stacklevel=1
        )
        return False

    monkeypatch.setattr(torch.cuda, "is_available", is_available)


@pytest.mark.parametrize("variable", ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS"])
@pytest.mark.parametrize(
    ("job", "folder"),
    [("train/magnet", "runs/magnet"), ("evaluate/magnet", "evaluations/magnet"), ("tune/umamba_v3", "tuning")],
)
def test_a_job_that_cannot_use_its_gpu_fails(study, old_driver, monkeypatch, variable, job, folder):
    monkeypatch.setenv(variable, "0")
    shutil.rmtree(study / "results" / folder)
    with pytest.raises(QuakemillError, match=r"cannot use CUDA .*driver on your system is too old.*cu126.*allow_cpu"):
        run_steps(study, job)


def test_allow_cpu_lets_it_go_on_with_a_warning_and_a_baseline_needs_none(study, monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setenv("SLURM_JOB_GPUS", "0,1")
    for name in ("mean", "magnet"):
        shutil.rmtree(study / "results/evaluations" / name)
    run_steps(study, "evaluate/mean")
    with editing(study) as params:
        params["compute"]["allow_cpu"] = True
    run_steps(study, "evaluate/magnet")
    assert "CUDA cannot be used" in caplog.text and not [name for name in stale(study) if "evaluate" in name]


def test_a_gpu_for_which_torch_has_no_kernels_is_found_out(monkeypatch):
    def no_kernel(*args, **kwargs):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nSearch for it")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "ones", no_kernel)
    with pytest.raises(QuakemillError, match=r"no kernel image .* For a V100"):
        devices.require_gpu(allow_cpu=False)
    assert devices.best_device() == devices.CPU


def test_no_preset_allows_the_cpu():
    assert not [name for name, path in presets().items() if load_plan(path).config.compute.allow_cpu]
